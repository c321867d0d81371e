"""The automatic model's time and memory on long tables, beside MAPIE's CV+ around LightGBM."""

import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from mapie.regression import CrossConformalRegressor
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from benchmarks.harness import Options, best_time, duration, peak_memory, print_table
from benchmarks.intervals import judge
from benchmarks.peers import LEVEL, as_numbers
from benchmarks.tables import real_tables
from shimengine import RuleRegressor, ShimRegressor

BATCH = 300
#: The papers' model of Ames takes long, so its batches are cut to so many rows.
_FEW = 15
#: The tables with hundreds of rules, and the limit that shows what a shorter model would cost.
_MANY_RULES, _SHORT = ("bike_hour", "hotel_rates"), 150
#: Training rows. 0 is all that two batches leave.
_SIZES = {"CPS1988": (2755, 5000, 0), "bike_hour": (5000,), "hotel_rates": (5000,), "ames": (1460,)}


def run(options: Options) -> None:
    """Print the times, with one thread each, and then the peak memory."""
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, X, y in real_tables(options, ("CPS1988",) if options.quick else tuple(_SIZES)):
            shuffled = np.random.default_rng(0).permutation(len(y))
            rest, first, second = np.split(shuffled, [-2 * BATCH, -BATCH])
            for size in _SIZES[name]:
                train = rest[: size or None]
                found = _compare(name, X, y, train, first, second)
                title = f"{name}, {len(train):,} rows: a fit, and one interval of {BATCH}"
                print_table(f"{title}; best of two runs", found)
        print_table("Concrete: one interval of a batch, by order", _by_order(options))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        row = process.submit(_long_table, 50_000 if options.quick else 500_000).result()
    print_table("30 numeric columns: fit, predict every row, and a batch of intervals", [row])


def _compare(
    name: str, X: pd.DataFrame, y: pd.Series, train: np.ndarray, *batches: np.ndarray
) -> list[dict[str, Any]]:
    numbers, known = as_numbers(X, train), (X.iloc[train], y.iloc[train])
    boosting = lightgbm.LGBMRegressor(
        n_estimators=300, learning_rate=0.05, n_jobs=1, verbose=-1, random_state=0
    )

    def peer() -> CrossConformalRegressor:
        folds = KFold(5, shuffle=True, random_state=1)
        mapie = CrossConformalRegressor(boosting, LEVEL, method="plus", cv=folds)
        return mapie.fit_conformalize(numbers[train], y.to_numpy()[train])

    def ours(model: ShimRegressor, rows: np.ndarray) -> np.ndarray:
        return model.predict_interval(X.iloc[rows], 1 - LEVEL)

    methods: dict[str, Any] = {
        "RuleRegressor": (lambda: RuleRegressor().fit(*known), ours),
        "MAPIE": (peer, lambda model, rows: model.predict_interval(numbers[rows])[1][:, :, 0]),
    }
    if name in _MANY_RULES:
        methods[f"max_rules={_SHORT}"] = (lambda: RuleRegressor(max_rules=_SHORT).fit(*known), ours)
    if name == "ames":
        methods["ShimRegressor"] = (lambda: ShimRegressor().fit(*known), ours)
    rows = []
    for method, (fit, ask) in methods.items():
        seconds, model = best_time(fit, 2)
        own = tuple(each[: _FEW if method == "ShimRegressor" else BATCH] for each in batches)
        times, ends = zip(*(_batch_times(model, ask, own) for _ in range(2)), strict=True)
        first, later = np.min(times, axis=0) / len(own[0])
        row = {"method": method, "rules": len(getattr(model, "coef_", ())) or ""}
        row |= {"fit": duration(seconds), "first batch": duration(first)}
        quality = judge(ends[0], y.iloc[np.concatenate(own)])
        rows.append(row | {"next batch": duration(later), **quality})
    return rows


def _batch_times(model: Any, ask: Any, batches: tuple[np.ndarray, ...]) -> tuple[Any, np.ndarray]:
    fresh = pickle.loads(pickle.dumps(model))  # without what earlier batches have built
    times, ends = zip(
        *(best_time(lambda r=rows: ask(fresh, r), 1) for rows in batches), strict=True
    )
    return times, np.vstack(ends)


def _by_order(options: Options) -> list[dict[str, Any]]:
    """At order 3 this table has too many patterns for a tableau, so each row walks alone."""
    _, X, y = next(real_tables(options, ("concrete",)))
    new, train = np.split(np.random.default_rng(0).permutation(len(y)), [BATCH])
    new, rows = new[: _FEW if options.quick else BATCH], []
    for order in (2, 3):
        model = RuleRegressor(max_order=order).fit(X.iloc[train], y.iloc[train])
        seconds, ends = best_time(partial(model.predict_interval, X.iloc[new], 1 - LEVEL), 1)
        row = {"order": order, "rules": len(model.coef_), "interval": duration(seconds / len(new))}
        rows.append(row | judge(ends, y.iloc[new]))
    return rows


def _long_table(n_rows: int) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((n_rows, 30)), columns=[f"x{j}" for j in range(30)], copy=False)
    y = 10 * np.sin(np.pi * X.x0 * X.x1) + 20 * (X.x2 - 0.5) ** 2 + 10 * X.x3 + 5 * X.x4
    y += rng.normal(size=n_rows)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        seconds, model = best_time(lambda: RuleRegressor().fit(X[BATCH:], y[BATCH:]), 1)
        after_fit, errors = peak_memory(), model.predict(X) - y
        coverage = judge(model.predict_interval(X[:BATCH], 1 - LEVEL), y[:BATCH])["coverage"]
    return {
        "rows": f"{n_rows:,}",
        "rules": len(model.coef_),
        "fit": duration(seconds),
        "RMSE (noise is 1)": float(errors.std()),
        "coverage": coverage,
        "peak after the fit": after_fit,
        "peak": peak_memory(),
    }
