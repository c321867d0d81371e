"""How kernels are compiled, and where the machine code is kept between runs."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from shimengine._compiler import internals, simd
from shimengine._compiler.cache import guard_cache
from shimengine._compiler.linking import streamline_calls

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # its annotations leave out the settings used here
config = _numba.config

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^ *(?:from|import) (shimengine[\w.]*)(?: import (\([^)]*\)|.*))?", re.M)
_PRIVATE_OPTIONS = ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")


def kernel(function: Function) -> Function:
    """Compile a function that Python may call. It releases the GIL."""
    if config.DISABLE_JIT:
        # As in compiled code, keys wrap around and the unused end of a vector may hold anything.
        return np.errstate(all="ignore")(function)
    return _compile(function, copied=False)


def inner(function: Function) -> Function:
    """Compile a function that only kernels may call, which saves compiling its wrapper."""
    return _compile(function, copied=False, no_cpython_wrapper=True)


def routine(function: Function) -> Function:
    """Like `inner`, for a function that allocates nothing: it skips reference counting."""
    return _compile(function, copied=False, no_cpython_wrapper=True, _nrt=False)


def hot(function: Function) -> Function:
    """Like `routine`, for a small function that is called so often that it should be inlined."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def summing(function: Function) -> Function:
    """Like `hot`, and sums may be reordered so that they vectorise."""
    flags = {"reassoc", "contract"}
    return _compile(function, no_cpython_wrapper=True, _nrt=False, fastmath=flags)


def _compile(function: Function, copied: bool = True, **options: Any) -> Function:
    if config.DISABLE_JIT:
        return function
    options["no_cfunc_wrapper"] = True
    options = {name: value for name, value in options.items() if _is_usable(name)}
    folder = _cache_folder(function.__module__)
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or config.CACHE_DIR)
    try:
        jit = _numba.njit(nogil=True, error_model="numpy", cache=folder is not None, **options)
        dispatcher = jit(function)
    finally:
        config.CACHE_DIR = previous
    guard_cache(dispatcher)
    streamline_calls(dispatcher, by_address=not copied)
    return cast(Function, dispatcher)


@functools.cache
def _is_usable(option: str) -> bool:
    if option == "_nrt" and not simd.NATIVE:
        return False  # vectors are then arrays, which need reference counting
    return option not in _PRIVATE_OPTIONS or internals.has(f"cpu:CPUTargetOptions.{option}")


@functools.cache
def _cache_folder(module: str) -> Path | None:
    """The first writable cache folder. None is inside the package, which may be read-only."""
    name = f"{module.removeprefix('shimengine.')}-{_source_digest(module)}"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    user = os.getuid() if hasattr(os, "getuid") else None
    bases = [Path(config.CACHE_DIR) / "shimengine"] if config.CACHE_DIR else []
    bases.append(Path(home or os.path.expanduser("~/.cache")) / "shimengine")
    bases.append(Path(tempfile.gettempdir()) / f"shimengine-{user}")
    for base in filter(Path.is_absolute, bases):
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so never read one that another user prepared.
            if user is not None and base.stat().st_uid != user:
                continue
            (base / name).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=base / name).close()
        except OSError:
            continue
        return base / name
    return None


def _source_digest(module: str) -> str:
    """A digest of a module and all that it imports from the package: numba watches one file."""
    sources, waiting = {}, {module}
    while waiting:
        name = waiting.pop()
        sources[name], imports = _read_module(name)
        waiting |= imports - sources.keys()
    text = "".join(sources[name] for name in sorted(sources))
    return hashlib.sha256(f"{simd.NATIVE}{text}".encode()).hexdigest()[:16]


@functools.cache
def _read_module(name: str) -> tuple[str, set[str]]:
    """A module's source and the dotted names that it imports. Both are empty for other names."""
    path = _ROOT / f"{name.replace('.', '/')}.py"
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    imports = set()
    for home, members in _IMPORT.findall(source):
        imports |= {home, *(f"{home}.{member}" for member in re.findall(r"\w+", members))}
    return source, imports
