"""Follow long work from outside, and stop it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from shimengine.errors import Cancelled

__all__ = ["Watcher", "watching"]


class Watcher:
    """Hears of the progress of the work in a `watching` block, and can cancel that work.

    Parameters
    ----------
    on_progress
        Called with the name of a stage and the fraction of it that is done.

    Examples
    --------
    >>> from shimengine import Watcher
    >>> Watcher(print).report("Fitting", 0.5)
    Fitting 0.5
    """

    def __init__(self, on_progress: Callable[[str, float], None] | None = None) -> None:
        self.on_progress = on_progress
        # An array, so that a running kernel sees the change.
        self.flag = np.zeros(1, np.int64)

    def cancel(self) -> None:
        """Make the watched work raise `Cancelled` soon. Any thread may call this.

        Examples
        --------
        >>> from shimengine import Watcher
        >>> watcher = Watcher()
        >>> watcher.cancel()
        >>> watcher.check()
        Traceback (most recent call last):
        shimengine.errors.Cancelled: The work was stopped before it finished.
        """
        self.flag[0] = 1

    def check(self) -> None:
        """Raise `Cancelled` if the work was cancelled.

        Examples
        --------
        >>> from shimengine import Watcher
        >>> Watcher().check()  # not cancelled, so nothing happens
        """
        if self.flag[0]:
            raise Cancelled("The work was stopped before it finished.")

    def report(self, stage: str, fraction: float) -> None:
        """Pass progress on to `on_progress`, or raise `Cancelled` if the work was cancelled.

        Parameters
        ----------
        stage
            What is being done.
        fraction
            How much of it is done; clipped to [0, 1].

        Examples
        --------
        >>> from shimengine import Watcher
        >>> Watcher(print).report("Fitting", 1.2)
        Fitting 1.0
        """
        self.check()
        if self.on_progress is not None:
            self.on_progress(stage, min(max(fraction, 0.0), 1.0))

    def muted(self) -> "Watcher":
        """A watcher for a part of this work.

        Returns
        -------
        Watcher
            It is cancelled with this one, but reports nothing.

        Examples
        --------
        >>> from shimengine import Watcher
        >>> Watcher(print).muted().report("Fitting", 0.5)  # prints nothing
        """
        part = Watcher()
        part.flag = self.flag
        return part

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process can share neither the callback nor the flag.
        return Watcher, ()


_CURRENT: ContextVar[Watcher | None] = ContextVar("shimengine_watcher", default=None)


@contextmanager
def watching(watcher: Watcher) -> Iterator[Watcher]:
    """Let `watcher` follow all shimengine work that this thread does inside the block.

    Parameters
    ----------
    watcher
        Hears the progress, and can cancel from any thread.

    Returns
    -------
    context manager
        It gives `watcher` to `as`.

    Examples
    --------
    >>> from shimengine import ShimRegressor, Watcher, load_sample, watching
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> with watching(Watcher()) as watcher:
    ...     watcher.cancel()
    ...     ShimRegressor(lam=20, max_order=2).fit(X, y)
    Traceback (most recent call last):
    shimengine.errors.Cancelled: The work was stopped before it finished.
    """
    token = _CURRENT.set(watcher)
    try:
        yield watcher
    finally:
        _CURRENT.reset(token)


def current_watcher() -> Watcher:
    """The watcher of the enclosing `watching` block, or one that nobody listens to."""
    return _CURRENT.get() or Watcher()
