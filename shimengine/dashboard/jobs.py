"""Work in background threads, of which only a few run at once."""

import logging
import pickle
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from joblib import cpu_count
from numba.core import event

from shimengine.blas import single_threaded_blas
from shimengine.errors import Cancelled, ShimError, ShimWarning
from shimengine.progress import Watcher, watching

#: Jobs of one queue that run at once. On few cores, two long fits must not hold up a short one.
MAX_RUNNING = max(cpu_count(), 4)
#: Guards the queues and all claims. It is one re-entrant lock, because the garbage collector can
#: stop a closed tab's work from inside any thread.
LOCK = threading.Condition()

_LOG = logging.getLogger(__name__)
_HEARD: ContextVar[list[str] | None] = ContextVar("shimengine_warnings", default=None)
_QUEUES: defaultdict[Hashable, list["Job"]] = defaultdict(list)


class Job:
    """One call, running in its own thread under a `Watcher` once it has its turn in `queue`."""

    def __init__(self, function: Callable[[], Any], queue: Hashable = None) -> None:
        self.progress = "", 0.0
        self.result: Any = None
        self.error: Exception | None = None
        self.warnings: list[str] = []
        self.n_bytes = 0
        self.cancelled = False
        self.done = threading.Event()
        self._watcher = Watcher()
        _route_warnings()
        threading.Thread(target=self._run, args=(function, queue), daemon=True).start()

    def cancel(self) -> None:
        """End the work soon, unless it has finished."""
        if not self.done.is_set():
            with LOCK:
                self.cancelled = True
                self._watcher.cancel()
                LOCK.notify_all()

    def _run(self, function: Callable[[], Any], queue: Hashable) -> None:
        _HEARD.set(self.warnings)
        self._watcher.on_progress = lambda *progress: setattr(self, "progress", progress)
        try:
            with self._turn(queue), watching(self._watcher), single_threaded_blas():
                self.result = function()
            self.n_bytes = _size_of(self.result)
        except Exception as error:
            if not isinstance(error, ShimError | Cancelled):
                _LOG.exception("Background work failed")
            self.error = error.with_traceback(None)  # its frames would keep their arrays alive
        finally:
            self._watcher.on_progress = None  # a cycle would delay freeing the result
            self.done.set()

    @contextmanager
    def _turn(self, queue: Hashable) -> Iterator[None]:
        try:
            with LOCK:
                _QUEUES[queue].append(self)
                while _QUEUES[queue].index(self) >= MAX_RUNNING:
                    self._watcher.report("Waiting for other visitors' work", 0.0)
                    LOCK.wait()
            self._watcher.report("", 0.0)
            yield
        finally:
            with LOCK:
                _QUEUES[queue].remove(self)
                LOCK.notify_all()


class _ByteCounter:
    total = 0

    def write(self, data: Any) -> None:
        self.total += memoryview(data).nbytes


def _size_of(result: Any) -> int:
    """Roughly the memory held. Pickle visits every array, and here copies none of them."""
    counter = _ByteCounter()
    with suppress(pickle.PicklingError, TypeError, AttributeError, RuntimeError):
        pickle.Pickler(counter, protocol=5, buffer_callback=counter.write).dump(result)
    return counter.total


class _WarningRouter:
    """Gives each `ShimWarning` to its own thread's job, as `catch_warnings` cannot."""

    def __init__(self, otherwise: Callable[..., None]) -> None:
        self._otherwise = otherwise

    def __call__(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        heard = _HEARD.get()
        if heard is None or not issubclass(category, ShimWarning):
            self._otherwise(message, category, *args, **kwargs)
        elif str(message) not in heard:
            heard.append(str(message))


def _route_warnings() -> None:
    # Repeated for each job, because a library's `catch_warnings` can undo it.
    warnings.simplefilter("always", ShimWarning)
    if not isinstance(warnings.showwarning, _WarningRouter):
        warnings.showwarning = _WarningRouter(warnings.showwarning)


class _Compilations(event.Listener):
    """numba compiles under one lock, and says nothing when it loads from its cache."""

    depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth = max(self.depth - 1, 0)


_COMPILATIONS = _Compilations()
event.register("numba:compile", _COMPILATIONS)


def is_compiling() -> bool:
    """Whether a kernel is being compiled right now."""
    return _COMPILATIONS.depth > 0
