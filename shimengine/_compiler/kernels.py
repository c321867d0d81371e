"""How kernels are compiled, and where the machine code is kept between runs."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import types

from shimengine._compiler.linking import link_by_address

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # its annotations leave out the settings used here
config = _numba.config

_PACKAGE = Path(__file__).resolve().parent.parent
_ALWAYS_USED = (
    "_compiler/kernels.py",
    "_compiler/linking.py",
    "_compiler/simd.py",
    "tolerances.py",
    "mining/budget.py",
)


def kernel(function: Function) -> Function:
    """Compile a function that Python may call. It releases the GIL."""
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
    dispatcher = _numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    folder = _cache_folder(function.__module__.split(".")[1])
    if folder is not None:
        previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            config.CACHE_DIR = previous

    resolve = dispatcher.get_call_template

    def resolve_call(args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        # numba would compile a callee afresh for each constant that is passed to it.
        args = tuple(types.unliteral(arg) for arg in args)
        template = resolve(args, keywords)
        if not copied and args in dispatcher.overloads:
            link_by_address(dispatcher, args)
        return template

    dispatcher.get_call_template = resolve_call
    return cast(Function, dispatcher)


@functools.cache
def _cache_folder(layer: str) -> Path | None:
    """The first writable cache folder. None is inside the package, which may be read-only."""
    name = f"{layer}-{_source_digest(layer)}"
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


def _source_digest(layer: str) -> str:
    """A digest of all that a layer's kernels can call: numba itself watches only one file."""
    layers = {"mining", layer} if layer == "mining" else {"mining", "solvers", layer}
    digest = hashlib.sha256()
    for name in _ALWAYS_USED:
        digest.update((_PACKAGE / name).read_bytes())
    for path in sorted(path for name in layers for path in (_PACKAGE / name).glob("*.py")):
        source = path.read_bytes()
        if b"shimengine._compiler.kernels" in source:
            digest.update(source)
    return digest.hexdigest()[:16]
