"""Files of machine code that may be damaged, unwritable, or written by two processes at once.

numba raises on the first two. It also numbers a kernel's files through a shared index, so two
processes can file different code under one number. Here each file is named for what it holds.
"""

import hashlib
import os
import pickle
import pkgutil
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from shimengine._compiler import internals

_CAN_GUARD = internals.has("caching:Cache.save_overload", "serialize:dumps")
_VERSIONS = f"{numba.__version__} {sys.implementation.cache_tag}"
_DIGEST_BYTES = hashlib.sha256().digest_size


class CheckedFiles:
    """One file for each signature of a kernel, behind a checksum. Anything amiss is a miss."""

    def __init__(self, folder: str, kernel: str) -> None:
        self._folder, self._kernel = Path(folder), kernel

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
            digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if hashlib.sha256(payload).digest() != digest:
                return None
            stored_key, code = pickle.loads(payload)
        except Exception:  # unpickling can raise anything, and compiling again always works
            return None
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        payload = pkgutil.resolve_name("numba.core.serialize:dumps")((key, code))
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            os.replace(draft, self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._kernel}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        digest = hashlib.sha256(f"{_VERSIONS}{key}".encode()).hexdigest()[:16]
        return self._folder / f"{self._kernel}.{digest}.nbc"


def guard_cache(dispatcher: Any) -> None:
    """Give a kernel checked files, and let it carry on when they cannot be written."""
    cache: Any = getattr(dispatcher, "_cache", None)
    if not _CAN_GUARD or not hasattr(cache, "_cache_file"):
        return
    cache._cache_file = CheckedFiles(cache.cache_path, dispatcher.py_func.__name__)
    save = cache.save_overload

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    cache.save_overload = save_if_possible
