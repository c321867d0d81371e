"""BLAS limits, whether a library keeps one for the process or one for each thread."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from shimengine import blas
from shimengine.parallel import map_items


class Library:
    def __init__(self, place):
        self.place = place

    def threads(self, *_):
        return getattr(self.place, "threads", 8)

    @contextmanager
    def limit(self, limits):
        before, self.place.threads = self.threads(), limits
        yield
        self.place.threads = before


@pytest.fixture(params=["process", "thread", "installed"])
def threads(request, monkeypatch):
    """Reads the limit that applies to the calling thread."""
    if request.param == "installed":
        return lambda *_: max(pool["num_threads"] for pool in blas._blas().info())
    library = Library(threading.local() if request.param == "thread" else SimpleNamespace())
    monkeypatch.setattr(blas, "_blas", lambda: library)
    return library.threads


def test_every_worker_is_limited_and_the_caller_gets_its_threads_back(threads):
    before = threads()
    assert map_items(threads, None, range(8), n_jobs=2, stage="") == [1] * 8
    assert threads() == before


def test_the_first_thread_in_may_be_the_first_out(threads):
    before, other = threads(), blas.single_threaded_blas()
    with ThreadPoolExecutor(1) as second:
        with blas.single_threaded_blas():
            second.submit(other.__enter__).result()
        assert second.submit(threads).result() == 1
        second.submit(other.__exit__, None, None, None).result()
        assert threads() == second.submit(threads).result() == before
