"""Follow long work from outside, and stop it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from shimengine.errors import Cancelled

__all__ = ["Watcher", "watching"]


class Watcher:
    """Hears `on_progress(stage, fraction)` from the work it watches, and can cancel that work."""

    def __init__(self, on_progress: Callable[[str, float], None] | None = None) -> None:
        self.on_progress = on_progress
        # An array, so that a running kernel sees the change.
        self.flag = np.zeros(1, np.int64)

    def cancel(self) -> None:
        """Make the watched work raise `Cancelled` soon. Any thread may call this."""
        self.flag[0] = 1

    def check(self) -> None:
        """Raise `Cancelled` if the work was cancelled."""
        if self.flag[0]:
            raise Cancelled("The work was stopped before it finished.")

    def report(self, stage: str, fraction: float) -> None:
        """Say that `fraction` of `stage` is done."""
        self.check()
        if self.on_progress is not None:
            self.on_progress(stage, min(max(fraction, 0.0), 1.0))

    def muted(self) -> "Watcher":
        """A watcher for a part of this work: it is cancelled with this one but reports nothing."""
        part = Watcher()
        part.flag = self.flag
        return part

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process can share neither the callback nor the flag.
        return Watcher, ()


_CURRENT: ContextVar[Watcher | None] = ContextVar("shimengine_watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[Watcher]:
    """Let `watcher` follow all shimengine work that this thread does inside the block."""
    token = _CURRENT.set(watcher)
    try:
        yield watcher
    finally:
        _CURRENT.reset(token)


def current_watcher() -> Watcher:
    """The watcher of the enclosing `watching` block, or one that nobody listens to."""
    return _CURRENT.get() or Watcher()
