import gc
import threading
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from shimengine import Cancelled, InputError, ShimRegressor, ShimWarning
from shimengine.dashboard import jobs, stores
from shimengine.dashboard.jobs import Job
from shimengine.dashboard.settings import Settings
from shimengine.dashboard.stores import JobStore, TableKey
from shimengine.dashboard.view import View
from shimengine.progress import current_watcher

SAMPLE, UPLOAD = TableKey("toy", (), True), TableKey("digest", (), False)


def finished(work):
    job = getattr(work, "job", work)
    assert job.done.wait(60)
    return job


def until_cancelled():
    while True:
        current_watcher().report("Waiting", 0.5)
        threading.Event().wait(0.005)


@pytest.mark.parametrize(
    ("key", "n_calls"),
    [(((SAMPLE, "y"), 1), 1), ((UPLOAD, "y"), 2), (((SAMPLE, "y"), (UPLOAD,)), 2), (1, 2)],
)
def test_only_work_on_samples_alone_is_shared(key, n_calls):
    calls, mine, yours = [], JobStore(), JobStore()
    for store in (mine, mine, yours):
        finished(store.claim("fit", key, lambda: calls.append(1)))
    assert len(calls) == n_calls


@pytest.mark.parametrize("how", ["new key", "new settings", "stop", "tab closed"])
def test_unfinished_work_is_cancelled(how):
    store = JobStore()
    job = store.claim("fit", 1, until_cancelled, basis="old")
    if how == "new key":
        store.claim("fit", 2, int)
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
    job = store.claim("check", 1, until_cancelled, basis="same")
    store.rebase("same")
    finished(store.claim("fit", 1, int))
    assert not job.stopped


def test_results_are_bounded_in_number_and_in_bytes(monkeypatch):
    monkeypatch.setattr(stores, "MAX_RESULTS", 5)
    monkeypatch.setattr(stores, "MAX_BYTES", 250_000)
    for size, n_kept in ((1, 5 + 1), (100_000, 2 + 1), (1_000_000, 1)):
        store = JobStore()
        for key in range(12):
            finished(store.claim("fit", key, lambda size=size: np.zeros(size, np.uint8)))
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


@pytest.mark.parametrize("how", ["new key", "new settings", "stop", "tab closed"])
def test_shared_work_goes_on_until_the_last_visitor_gives_it_up(how):
    first, second = JobStore(), JobStore()
    mine, yours = (store.claim("fit", SAMPLE, until_cancelled, "old") for store in (first, second))
    assert mine.job is yours.job
    if how == "new key":
        first.claim("fit", 2, int)
    elif how == "new settings":
        first.rebase("new")
    elif how == "stop":
        mine.stop()
        mine.stop()  # a second press is not a second visitor
    else:
        del first
        gc.collect()
    assert mine.stopped and not yours.stopped and not yours.job.cancelled
    yours.stop()
    third = JobStore()
    assert finished(third.claim("fit", SAMPLE, lambda: "afresh")).result == "afresh"
    assert isinstance(finished(yours).error, Cancelled)


def test_a_failure_is_not_handed_to_the_next_visitor():
    def fail():
        raise InputError("No.")

    first, second = JobStore(), JobStore()
    assert finished(first.claim("fit", SAMPLE, fail)).error
    assert finished(second.claim("fit", SAMPLE, lambda: 7)).result == 7


def test_what_a_visitor_attaches_to_a_shared_model_is_theirs():
    visitors = JobStore(), JobStore()
    mine, yours = (store.claim("fit", SAMPLE, ShimRegressor) for store in visitors)
    finished(mine)
    mine.result.rule_tests_ = "mine"
    assert mine.result.rule_tests_ == "mine" and not hasattr(yours.result, "rule_tests_")


@pytest.mark.parametrize(("size", "n_kept"), [(1, 5), (100_000, 2), (1_000_000, 0)])
def test_shared_results_are_bounded_in_number_and_in_bytes(monkeypatch, size, n_kept):
    monkeypatch.setattr(stores, "MAX_SHARED_RESULTS", 5)
    monkeypatch.setattr(stores, "MAX_SHARED_BYTES", 250_000)
    store, results = JobStore(), []
    for key in range(12):
        job = finished(store.claim("fit", (SAMPLE, key), lambda: np.zeros(size, np.uint8)))
        results.append(weakref.ref(job.result))
        store.forget("fit", (SAMPLE, key))
    store.claim("fit", SAMPLE, until_cancelled)
    del job
    assert [key for key in range(11) if results[key]() is not None] == list(range(12 - n_kept, 11))


def test_fits_take_turns_and_hold_up_no_other_work(monkeypatch):
    monkeypatch.setattr(jobs, "MAX_RUNNING", 2)
    visitors, claims = [JobStore() for _ in range(5)], []

    def stage_of(claim, unlike=""):
        while claim.job.progress[0] in ("", unlike):
            assert not claim.job.done.wait(0.005)
        return claim.job.progress[0]

    for store in visitors:
        claims.append(store.claim("long fit", UPLOAD, until_cancelled))
        stage_of(claims[-1])
    queued = "Waiting for other visitors' work"
    assert [stage_of(claim) for claim in claims] == ["Waiting"] * 2 + [queued] * 3
    assert finished(visitors[4].claim("interval", UPLOAD, lambda: 7)).result == 7
    for leaving in (claims[2], claims[0]):
        leaving.stop()
        assert isinstance(finished(leaving).error, Cancelled)
    assert stage_of(claims[3], unlike=queued) == "Waiting"
    assert stage_of(claims[4]) == queued


def test_a_page_that_waits_for_its_fit_holds_up_no_other_page(monkeypatch):
    both_waiting = threading.Barrier(2)
    monkeypatch.setattr(View, "stored", lambda: None)
    monkeypatch.setattr(View, "run_on_fit", lambda *_, label: both_waiting.wait(timeout=20))
    views = [View(None, None, "y", Settings(), 0.1) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda view: view.predictor, views))
    assert sorted(outcomes) == [0, 1]
