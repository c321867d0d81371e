"""Spare numba's compiler some needless work, only while it compiles one of our kernels."""

import functools
import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.targetconfig import TargetConfig

_flags: Any = TargetConfig


@contextmanager
def quicker_compiler() -> Iterator[None]:
    """Hold the compiler's lock, and cut down on garbage collections and on reading flags."""
    with global_compiler_lock, ExitStack() as undo:
        thresholds = gc.get_threshold()
        undo.callback(gc.set_threshold, *thresholds)
        gc.set_threshold(200_000, *thresholds[1:])
        # A version of numba that keeps its flags in another way is only slower.
        if {"values", "_values"} <= vars(_flags).keys():
            undo.callback(setattr, _flags, "values", _flags.values)
            _flags.values = _flag_values
        yield


def _flag_values(flags: Any) -> dict[str, Any]:
    """numba asks for these at every comparison of flags, and reads them one property at a time."""
    kind: Any = type(flags)
    return _default_flags(kind) | flags._values


@functools.cache
def _default_flags(kind: Any) -> dict[str, Any]:
    return {name: option.default for name, option in kind.options.items()}
