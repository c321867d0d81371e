"""Work in background threads, and one visitor's bounded store of its results."""

import logging
import pickle
import threading
import warnings
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

from numba.core import event

from shimengine.errors import Cancelled, ShimError, ShimWarning
from shimengine.parallel import single_threaded_blas
from shimengine.progress import Watcher, watching

#: One visitor keeps at most this many results and bytes, besides the latest of each kind.
MAX_RESULTS = 40
MAX_BYTES = 200_000_000

_LOG = logging.getLogger(__name__)
_HEARD: ContextVar[list[str] | None] = ContextVar("shimengine_warnings", default=None)


class Job:
    """One call, running in its own thread under a `Watcher`."""

    def __init__(self, function: Callable[[], Any], basis: Hashable = None) -> None:
        self.basis = basis
        self.progress = "", 0.0
        self.result: Any = None
        self.error: Exception | None = None
        self.warnings: list[str] = []
        self.n_bytes = 0
        self.stopped = False
        self.done = threading.Event()
        self._watcher = Watcher()
        _route_warnings()
        threading.Thread(target=self._run, args=(function,), daemon=True).start()

    def stop(self) -> None:
        """Cancel the work, unless it has finished."""
        if not self.done.is_set():
            self.stopped = True
            self._watcher.cancel()

    def _run(self, function: Callable[[], Any]) -> None:
        _HEARD.set(self.warnings)
        self._watcher.on_progress = lambda *progress: setattr(self, "progress", progress)
        try:
            with watching(self._watcher), single_threaded_blas():
                self.result = function()
            self.n_bytes = _size_of(self.result)
        except Exception as error:
            if not isinstance(error, ShimError | Cancelled):
                _LOG.exception("Background work failed")
            self.error = error.with_traceback(None)  # its frames would keep their arrays alive
        finally:
            self._watcher.on_progress = None  # a cycle would delay freeing the result
            self.done.set()


class JobStore:
    """One visitor's jobs, running and finished. Nothing here is shared with another visitor."""

    def __init__(self) -> None:
        self._jobs: OrderedDict[tuple[str, Hashable], Job] = OrderedDict()
        self._lock = threading.Lock()  # reruns overlap
        weakref.finalize(self, _stop_all, self._jobs)

    def job(
        self, kind: str, key: Hashable, function: Callable[[], Any], basis: Hashable = None
    ) -> Job:
        """The job for this key, started if need be. It replaces unfinished work of its kind."""
        with self._lock:
            self._drop_unfinished(lambda place, _: place[0] == kind and place[1] != key)
            if (kind, key) not in self._jobs:
                self._jobs[kind, key] = Job(function, basis)
            self._jobs.move_to_end((kind, key))
            self._trim()
            return self._jobs[kind, key]

    def has(self, kind: str, key: Hashable) -> bool:
        """Whether this job was started, and its outcome is still kept."""
        return (kind, key) in self._jobs

    def forget(self, kind: str, key: Hashable) -> None:
        """Let this job run afresh when it is next asked for."""
        with self._lock:
            if (job := self._jobs.pop((kind, key), None)) is not None:
                job.stop()

    def rebase(self, basis: Hashable) -> None:
        """Cancel the work that was started for other data or settings."""
        with self._lock:
            self._drop_unfinished(lambda _, job: job.basis not in (None, basis))

    def _drop_unfinished(self, is_stale: Callable[[tuple[str, Hashable], Job], bool]) -> None:
        for place, job in list(self._jobs.items()):
            if (job.stopped or not job.done.is_set()) and is_stale(place, job):
                self._jobs.pop(place).stop()

    def _trim(self) -> None:
        latest = {place[0]: place for place in self._jobs}
        older = [place for place in self._jobs if place != latest[place[0]]]
        n_bytes = sum(self._jobs[place].n_bytes for place in older)
        while len(older) > MAX_RESULTS or n_bytes > MAX_BYTES:
            n_bytes -= self._jobs.pop(older.pop(0)).n_bytes


def _stop_all(jobs: dict[Any, Job]) -> None:
    for job in jobs.values():
        job.stop()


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
