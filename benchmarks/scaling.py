"""Time and memory as tables grow, the gain from a second core, and the first start."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.harness import Options, best_time, duration, peak_memory, print_table
from shimengine import ShimRegressor, load_sample
from shimengine.tables.synthetic import paper_model

_FIRST_USE = """
import numpy as np, shimengine
model = shimengine.ShimRegressor(1.0, 2, encoding="none").fit(np.eye(12), np.arange(12.0))
model.predict_set(np.eye(12)), model.tau_path(np.eye(12)[:1])
"""


def run(options: Options) -> None:
    """Print the three tables."""
    sizes = (400, 4000) if options.quick else (400, 4000, 40_000)
    rows = []
    for kind in ("binary", "ramps", "sparse"):
        for n_rows in sizes:
            # A process for each, so that the peak memory is this case's own.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                rows.append(process.submit(_measure, kind, n_rows).result())
    print_table("Growth with the rows, at order 3 and λ in proportion to √rows", rows)
    print_table("Two cores against one; the results are identical", _two_cores())
    print_table("A new process: import, fit, one interval and one τ-path", _first_start())


def _data(kind: str, n_rows: int) -> tuple[str, Any, np.ndarray]:
    rng = np.random.default_rng(0)
    if kind == "binary":
        table = paper_model(n_rows, 30, 0.6, 0)
        return "30 binary columns", table.drop(columns="y").to_numpy(float), table["y"].to_numpy()
    if kind == "ramps":
        X = rng.random((n_rows, 6))
        y = 4 * np.sin(3 * X[:, 0] * X[:, 1]) + 2 * X[:, 2] + rng.normal(size=n_rows)
        return "6 numeric columns, ramps", X, y
    common = rng.random((n_rows, 10)) < 0.2
    rare = sparse.random_array((n_rows, 9990), density=0.002, rng=rng, data_sampler=_ones)
    y = 3.0 * common[:, 0] + 3.0 * common[:, 1] * common[:, 2] + rng.normal(size=n_rows)
    return "10,000 sparse columns", sparse.hstack([common, rare], "csr", float), y


def _ones(size: int) -> np.ndarray:
    return np.ones(size)


def _measure(kind: str, n_rows: int) -> dict[str, Any]:
    name, X, y = _data(kind, n_rows + 10)
    encoding, share = ("ramp", 0.5) if kind == "ramps" else ("none", 0.25)
    model = ShimRegressor(share * n_rows**0.5, 3, encoding=encoding)
    fit, _ = best_time(lambda: model.fit(X[:n_rows], y[:n_rows]), 2)
    intervals, _ = best_time(lambda: model.predict_interval(X[n_rows:]), 2)
    return {
        "table": name,
        "rows": f"{n_rows:,}",
        "rules": len(model.coef_),
        "fit": duration(fit),
        "one interval": duration(intervals / 10),
        "peak memory": peak_memory(),
    }


def _two_cores() -> list[dict[str, str]]:
    table = load_sample("concrete")
    y = table.pop("strength")
    model = ShimRegressor(20.0, 2, encoding="ramp").fit(table, y)
    generated = paper_model(300, 30, 0.5, 0)
    binary = ShimRegressor(4.0, 4, encoding="none").fit(generated.drop(columns="y"), generated["y"])
    cases = generated.drop(columns="y")[:40]
    generated = paper_model(500, 120, 0.4, 0)
    wide = ShimRegressor(max_order=3, encoding="none")
    wide_data = generated.drop(columns="y"), generated["y"]
    jobs: dict[str, Callable[[int], Any]] = {
        "rows: 400 intervals": lambda n: model.set_params(n_jobs=n).predict_interval(table[:400]),
        "rows: 40 slow intervals": lambda n: binary.set_params(n_jobs=n).predict_interval(cases),
        "folds: default fit on concrete": lambda n: ShimRegressor(n_jobs=n).fit(table, y).coef_,
        "folds: 120 columns, order 3": lambda n: wide.set_params(n_jobs=n).fit(*wide_data).coef_,
        "rules: p-values": lambda n: binary.set_params(n_jobs=n).test_rules(1.0)["p_value"],
    }
    rows = []
    for name, job in jobs.items():
        (one, first), (two, second) = (best_time(lambda n=n, job=job: job(n)) for n in (1, 2))
        np.testing.assert_array_equal(first, second)
        times = {"one core": duration(one), "two": duration(two), "gain": f"{one / two:.2f}×"}
        rows.append({"work": name, **times})
    return rows


def _first_start() -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as cache:
        settings = {**os.environ, "NUMBA_CACHE_DIR": cache}

        def start() -> None:
            subprocess.run([sys.executable, "-c", _FIRST_USE], env=settings, check=True)

        cold, warm = best_time(start, 1)[0], best_time(start, 2)[0]
    return [{"first time": duration(cold), "from the cache": duration(warm)}]
