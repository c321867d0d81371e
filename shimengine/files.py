"""Write a file whole or not at all."""

import contextlib
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from shimengine.errors import InputError

Destination = str | os.PathLike[str] | IO[bytes] | None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file to write to. Any old one at `path` stays whole until the new one is complete."""
    # A device or a named pipe cannot be replaced, and a read-only file must go on refusing.
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    draft = path.with_name(f".shimengine-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # no old file, or a disk without permissions
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(data: bytes, path: Destination) -> bytes:
    """The data, which is also written to any path or open file."""
    if isinstance(path, str | os.PathLike):
        try:
            with replacing(Path(os.path.expanduser(path))) as file:
                file.write(data)
        except OSError as error:  # it would name the draft
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    elif isinstance(path, io.TextIOBase):
        raise InputError('The export is bytes. Give a path, or a file opened with "wb".')
    elif path is not None:
        path.write(data)
    return data
