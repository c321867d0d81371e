"""Hold BLAS to one thread while our own workers use the cores.

Some libraries keep one limit for the process, and others, such as MKL, one for each thread. So
each thread sets and restores its own, inside a limit that outlasts them all.
"""

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import ThreadpoolController


@functools.cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _OuterLimit:
    """Held from the first thread in to the last one out.

    It has a thread of its own, since OpenBLAS obeys only the thread that set its limit.
    """

    def __init__(self) -> None:
        self._lock, self._n_inside = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_inside:
                held, self._released = threading.Event(), threading.Event()
                self._holder = threading.Thread(target=self._hold, args=(held,), daemon=True)
                self._holder.start()
                held.wait()
            self._n_inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if not self._n_inside:
                self._released.set()
                self._holder.join()

    def _hold(self, held: threading.Event) -> None:
        try:
            with _blas().limit(limits=1):
                held.set()
                self._released.wait()
        finally:
            held.set()


_outer_limit = _OuterLimit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS for the calling thread, and leave every limit as it was found."""
    with _outer_limit, _blas().limit(limits=1):
        yield
