import os
import subprocess
import sys

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from shimengine import RuleRegressor, ShimRegressor
from shimengine.parallel import map_items
from shimengine.tables.synthetic import paper_model
from tests.estimator.tables import bills


def rows_folds_and_rules(n_jobs):
    table = paper_model(120, 8, 0.4, 0)
    X, y = table.drop(columns="y"), table["y"]
    model = ShimRegressor(max_order=3, encoding="none", n_jobs=n_jobs).fit(X, y)
    p_values = model.test_rules(1.0).p_value
    return np.concatenate([model.cv_results_.mse, model.predict_interval(X[:9]).ravel(), p_values])


def automatic_answers(n_jobs):
    X, y = bills(80)
    model = RuleRegressor(max_order=2, spread="rules", cover_by="region", n_jobs=n_jobs).fit(X, y)
    return np.hstack([model.predict_interval(X[:6], 0.2), model.predict_cdf(X[:6], [200, 400])])


def test_threads_give_identical_results():
    np.testing.assert_array_equal(rows_folds_and_rules(2), rows_folds_and_rules(1))
    np.testing.assert_array_equal(automatic_answers(2), automatic_answers(1))


def blas_threads(*_):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_workers_hold_blas_to_one_thread_and_give_it_back():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        assert map_items(blas_threads, None, range(4), n_jobs=2, stage="") == [{1}] * 4
        assert blas_threads() == before


class CountsItsTrips:
    trips = 0

    def __reduce__(self):
        CountsItsTrips.trips += 1
        return CountsItsTrips, ()


def process_id(*_):
    return os.getpid()


def test_a_dask_cluster_of_processes_gives_identical_results():
    distributed = pytest.importorskip("dask.distributed")
    expected, automatic = rows_folds_and_rules(1), automatic_answers(1)
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, processes=True, **settings) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        np.testing.assert_array_equal(rows_folds_and_rules(None), expected)
        np.testing.assert_array_equal(automatic_answers(None), automatic)
        workers = map_items(process_id, CountsItsTrips(), range(2000), n_jobs=None, stage="")
    assert os.getpid() not in workers
    assert 0 < CountsItsTrips.trips < 200


def test_a_new_process_loads_the_kernels_and_compiles_none():
    rows_folds_and_rules(1)
    script = (
        "from numba.core import event\n"
        "from tests.estimator.test_parallel import rows_folds_and_rules\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    rows_folds_and_rules(1)\n"
        "print(len(compiled.buffer))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "0"


def test_the_cache_finds_a_folder_when_home_cannot_be_written(tmp_path, monkeypatch):
    from shimengine._compiler import kernels

    (tmp_path / "home").write_text("a file, so nothing can be made inside it")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(kernels.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernels.tempfile, "gettempdir", lambda: str(tmp_path))
    assert kernels._cache_folder.__wrapped__("mining").parent.parent == tmp_path
