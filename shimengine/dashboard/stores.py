"""Bounded stores of jobs: one for each visitor, and one for the work on samples that all share."""

import copy
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator

from shimengine.dashboard.jobs import LOCK, Job
from shimengine.lazy import cached_property

#: One visitor keeps at most this many results and bytes, besides the latest of each kind.
MAX_RESULTS = 40
MAX_BYTES = 200_000_000
#: The same for finished work on the samples.
MAX_SHARED_RESULTS = 400
MAX_SHARED_BYTES = 200_000_000

Place = tuple[str, Hashable]  # a job's kind and key


class TableKey(NamedTuple):
    """Stands for a table inside a job's key. Work is shared only if all its tables are samples."""

    source: str
    options: Hashable
    is_sample: bool


def is_shared(key: Hashable) -> bool:
    """Whether the work with this key is on samples and on nothing else."""
    return {table.is_sample for table in _tables_in(key)} == {True}


def _tables_in(key: Hashable) -> Iterator[TableKey]:
    if isinstance(key, TableKey):
        yield key
    elif isinstance(key, tuple):
        for part in key:
            yield from _tables_in(part)


class Claim:
    """One visitor's interest in a job. The job is cancelled when its last claim is stopped."""

    def __init__(self, job: Job, basis: Hashable, holders: set[object]) -> None:
        self.job, self.basis, self.stopped = job, basis, False
        self._holders, self._token = holders, object()
        holders.add(self._token)

    def stop(self) -> None:
        """Give up the work, unless it has finished."""
        with LOCK:
            if not self.job.done.is_set():
                self.stopped = True
                self._holders.discard(self._token)
                if not self._holders:
                    self.job.cancel()

    @cached_property
    def result(self) -> Any:
        """The finished job's result. A model is a shallow copy, since pages attach tests to it."""
        result = self.job.result
        return copy.copy(result) if isinstance(result, BaseEstimator) else result


class SharedJobs:
    """The jobs on samples. The least recently claimed results go first."""

    def __init__(self) -> None:
        self._jobs: OrderedDict[Place, tuple[Job, set[object]]] = OrderedDict()

    def claim(self, place: Place, function: Callable[[], Any], basis: Hashable) -> Claim:
        """Join the job at this place, or start it."""
        with LOCK:
            job, holders = self._jobs.pop(place, (None, set()))
            if job is None or job.cancelled or job.error is not None:
                job, holders = Job(function, (place[0], "samples")), set()
            claim = Claim(job, basis, holders)
            self._jobs[place] = job, holders
            self._trim()
            return claim

    def clear(self) -> None:
        """Forget all jobs. Those who have claimed one keep it."""
        with LOCK:
            self._jobs.clear()

    def _trim(self) -> None:
        finished = [place for place, (job, _) in self._jobs.items() if job.done.is_set()]
        n_bytes = sum(self._jobs[place][0].n_bytes for place in finished)
        while len(finished) > MAX_SHARED_RESULTS or n_bytes > MAX_SHARED_BYTES:
            n_bytes -= self._jobs.pop(finished.pop(0))[0].n_bytes


SHARED = SharedJobs()


class JobStore:
    """One visitor's claims, on running and on finished jobs."""

    def __init__(self) -> None:
        self._claims: OrderedDict[Place, Claim] = OrderedDict()
        self._lock = threading.Lock()  # reruns overlap
        weakref.finalize(self, _stop_all, self._claims)

    def claim(
        self, kind: str, key: Hashable, function: Callable[[], Any], basis: Hashable = None
    ) -> Claim:
        """The work for this key, started if need be. It replaces unfinished work of its kind."""
        place = kind, key
        with self._lock:
            self._drop_unfinished(lambda other, _: other[0] == kind and other != place)
            if place not in self._claims:
                self._claims[place] = (
                    SHARED.claim(place, function, basis)
                    if is_shared(key)
                    else Claim(Job(function, kind), basis, set())
                )
            self._claims.move_to_end(place)
            self._trim()
            return self._claims[place]

    def has(self, kind: str, key: Hashable) -> bool:
        """Whether this visitor asked for this work, and its outcome is still kept."""
        return (kind, key) in self._claims

    def has_finished(self, kind: str, key: Hashable) -> bool:
        """Whether it has also ended."""
        claim = self._claims.get((kind, key))
        return claim is not None and claim.job.done.is_set()

    def forget(self, kind: str, key: Hashable) -> None:
        """Drop the claim, so that work which was stopped runs again when it is next asked for."""
        with self._lock:
            if (claim := self._claims.pop((kind, key), None)) is not None:
                claim.stop()

    def rebase(self, basis: Hashable) -> None:
        """Give up the work that was started for other data or settings."""
        with self._lock:
            self._drop_unfinished(lambda _, claim: claim.basis not in (None, basis))

    def _drop_unfinished(self, is_stale: Callable[[Place, Claim], bool]) -> None:
        for place, claim in list(self._claims.items()):
            if (claim.stopped or not claim.job.done.is_set()) and is_stale(place, claim):
                self._claims.pop(place).stop()

    def _trim(self) -> None:
        latest = {place[0]: place for place in self._claims}
        older = [place for place in self._claims if place != latest[place[0]]]
        n_bytes = sum(self._claims[place].job.n_bytes for place in older)
        while len(older) > MAX_RESULTS or n_bytes > MAX_BYTES:
            n_bytes -= self._claims.pop(older.pop(0)).job.n_bytes


def _stop_all(claims: dict[Place, Claim]) -> None:
    for claim in claims.values():
        claim.stop()
