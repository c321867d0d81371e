import gc
import threading
import warnings

import numpy as np
import pytest

from shimengine import Cancelled, InputError, ShimWarning
from shimengine.dashboard import jobs
from shimengine.dashboard.jobs import Job, JobStore
from shimengine.progress import current_watcher


def finished(job):
    assert job.done.wait(60)
    return job


def until_cancelled():
    while True:
        current_watcher().report("Waiting", 0.5)
        threading.Event().wait(0.005)


def test_a_key_is_computed_once_for_each_visitor():
    calls, mine, yours = [], JobStore(), JobStore()
    for store in (mine, mine, yours):
        finished(store.job("fit", 1, lambda: calls.append(1)))
    assert len(calls) == 2


@pytest.mark.parametrize("how", ["new key", "new settings", "stop", "tab closed"])
def test_unfinished_work_is_cancelled(how):
    store = JobStore()
    job = store.job("fit", 1, until_cancelled, basis="old")
    if how == "new key":
        store.job("fit", 2, int)
    elif how == "new settings":
        store.rebase("new")
    elif how == "stop":
        job.stop()
    else:
        del store
        gc.collect()
    assert isinstance(finished(job).error, Cancelled)


def test_other_work_on_the_same_settings_goes_on():
    store = JobStore()
    job = store.job("check", 1, until_cancelled, basis="same")
    store.rebase("same")
    finished(store.job("fit", 1, int))
    assert not job.stopped


def test_results_are_bounded_in_number_and_in_bytes(monkeypatch):
    monkeypatch.setattr(jobs, "MAX_RESULTS", 5)
    monkeypatch.setattr(jobs, "MAX_BYTES", 250_000)
    for size, n_kept in ((1, 5 + 1), (100_000, 2 + 1), (1_000_000, 1)):
        store = JobStore()
        for key in range(12):
            finished(store.job("fit", key, lambda size=size: np.zeros(size, np.uint8)))
        assert [key for key in range(12) if store.has("fit", key)] == list(range(12 - n_kept, 12))


def test_an_error_is_kept_as_the_outcome():
    def fail():
        raise InputError("No.")

    assert str(finished(Job(fail)).error) == "No."


def test_each_job_hears_only_its_own_warnings():
    together = threading.Barrier(4)

    def warn(i):
        together.wait(60)
        for message in (f"job {i}", "all", "all"):
            warnings.warn(message, ShimWarning, stacklevel=1)

    started = [Job(lambda i=i: warn(i)) for i in range(4)]
    assert [finished(job).warnings for job in started] == [[f"job {i}", "all"] for i in range(4)]
