"""Fits and exact intervals, beside peers that work on the expanded design."""

import warnings
from itertools import combinations
from typing import Any

import numpy as np
from celer import Lasso
from mapie.regression import CrossConformalRegressor
from online_cp import ConformalLassoRegressor
from sklearn.ensemble import RandomForestRegressor

from benchmarks.harness import Options, best_time, duration, print_table
from shimengine import ShimRegressor, load_sample
from shimengine.conformal.full import full_set
from shimengine.mining.budget import EVENTS
from shimengine.mining.tree import pattern_matrix
from shimengine.tables.synthetic import paper_model

Row = dict[str, Any]


def run(options: Options) -> None:
    """Print the timings, and the distance of each interval's time from its floor."""
    report = _Report(repeats=2 if options.quick else 5)
    warm = ShimRegressor(1.0, 2, encoding="none").fit(np.eye(12), np.arange(12.0))
    warm.predict_set(np.eye(12)), warm.tau_path(np.eye(12)[:1])
    for case in (_table_1, _hundred_columns, _table_3, _hiv, _abalone, _default_fit):
        case(report, options)
    print_table("Time, on one thread", report.rows)
    print_table("One interval against kinks × two products with the active columns", report.floors)


class _Report:
    def __init__(self, repeats: int) -> None:
        self.repeats = repeats
        self.rows: list[Row] = []
        self.floors: list[Row] = []

    def add(self, work: str, ours: float, peer: str = "", theirs: float = 0.0) -> None:
        """One timing, beside a peer's if there is one."""
        row = {"work": work, "shimengine": duration(ours)}
        if peer:
            row |= {"peer": peer, "its time": duration(theirs), "ratio": f"{theirs / ours:,.2f}×"}
        self.rows.append(row)

    def interval_time(self, name: str, model: ShimRegressor, new: Any) -> float:
        """Seconds for one interval. Its floor is timed too."""
        seconds = best_time(lambda: model.predict_interval(new), self.repeats)[0] / len(new)
        kinks = 0.0
        for case in model._cases(new):
            walk, score = model._predictor.start(case)
            full_set(walk, score, 0.1)
            kinks += walk.meter.counts[EVENTS] / len(new)
        active = pattern_matrix(model._design.conditions, model.patterns_)
        products = best_time(lambda: [(active @ model.coef_) @ active for _ in range(50)])[0] / 50
        floor = kinks * products
        self.floors.append(
            {
                "data": name,
                "rules": len(model.coef_),
                "kinks walked": round(kinks),
                "floor": duration(floor),
                "interval": duration(seconds),
                "ratio": f"{seconds / floor:.1f}×",
            }
        )
        return seconds


def _expand(conditions: np.ndarray, order: int) -> np.ndarray:
    columns = range(conditions.shape[1])
    patterns = [pattern for k in range(1, order + 1) for pattern in combinations(columns, k)]
    return pattern_matrix(conditions, patterns)


def _standardised(y: Any) -> np.ndarray:
    y = np.asarray(y, dtype=float)
    return (y - y.mean()) / y.std()


def _generated(n_columns: int, n_new: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    table = paper_model(100 + n_new, n_columns, 0.4, 0)
    conditions = table.drop(columns="y").to_numpy(float)
    return conditions[:100], _standardised(table["y"][:100]), conditions[100:]


def _table_1(report: _Report, options: Options) -> None:
    if (table := options.outside_table("paper_table1.csv")) is None:
        return
    table = table[table["dataset"] == 0]
    conditions, y, lam = table.filter(like="z").to_numpy(float), table["y"].to_numpy(), 1.5382
    model = ShimRegressor(lam, 3, encoding="none", fit_intercept=False)
    model.fit(conditions[:150], y[:150])
    ours = report.interval_time("Table 1", model, conditions[150:])

    design, peer = _expand(conditions, 3), ConformalLassoRegressor(lam=lam, search_range_factor=0.5)
    peer.learn_initial_training_set(design[:150], y[:150])
    rows, n = range(150, 152 if options.quick else 156), report.repeats
    seconds, sets = best_time(lambda: [peer.predict(design[i], epsilon=0.1) for i in rows], n)
    theirs = [(found.lower, found.upper) for found in sets]
    np.testing.assert_allclose(model.predict_interval(conditions[rows]), theirs, atol=1e-3)
    report.add("Table 1, order 3: one interval", ours, "online-cp", seconds / len(rows))


def _hundred_columns(report: _Report, options: Options) -> None:
    conditions, y, new = _generated(100, 20)
    model, design = ShimRegressor(3.2, 3, encoding="none"), _expand(conditions, 3)
    ours, _ = best_time(lambda: model.fit(conditions, y), report.repeats)
    peer = Lasso(alpha=3.2 / len(y), tol=1e-8)
    theirs, _ = best_time(lambda: peer.fit(design, y), report.repeats)
    np.testing.assert_allclose(model.predict(conditions), peer.predict(design), atol=1e-3)
    report.add("100 × 100, order 3: fit", ours, "celer", theirs)
    product, _ = best_time(lambda: y @ design, report.repeats)
    ours = report.interval_time("100 × 100", model, new)
    report.add("100 × 100, order 3: one interval", ours, "one product Xᵀr", product)


def _table_3(report: _Report, options: Options) -> None:
    conditions, y, new = _generated(30, 5)
    model = ShimRegressor(1.0, 25, encoding="none").fit(conditions, y)
    seconds, paths = best_time(lambda: [model.tau_path(row[None]) for row in new], report.repeats)
    kinks = np.mean([len(path.kinks) for path in paths])
    report.add(f"10⁹ patterns: whole τ-path, {kinks:.0f} kinks", seconds / len(new))


def _hiv(report: _Report, options: Options) -> None:
    if (table := options.outside_table("hiv_d4t.csv")) is None:
        return
    y, model = table.pop("log10_d4t_resistance"), ShimRegressor(1.0, None, encoding="none")
    seconds, _ = best_time(lambda: model.fit(table[:-25], y[:-25]), report.repeats)
    report.add("HIV, no order limit: fit", seconds)
    report.add("HIV: one interval", report.interval_time("HIV", model, table[-25:]))


def _abalone(report: _Report, options: Options) -> None:
    table = load_sample("abalone")
    y, model = _standardised(table.pop("rings")[:4100]), ShimRegressor(2.0, 3, encoding="ramp")
    report.add("Abalone, order 3: fit", best_time(lambda: model.fit(table[:4100], y), 2)[0])
    report.add("Abalone: one interval", report.interval_time("Abalone", model, table[4100:4120]))


def _default_fit(report: _Report, options: Options) -> None:
    table = load_sample("concrete")
    y = table.pop("strength")
    ours, _ = best_time(lambda: ShimRegressor().fit(table, y), 3)

    def fit_peer() -> None:
        forest = RandomForestRegressor(100, random_state=0)
        with warnings.catch_warnings(action="ignore"):
            CrossConformalRegressor(forest, random_state=0).fit_conformalize(table, y)

    report.add("Concrete: default fit", ours, "MAPIE CV+, forest", best_time(fit_peer, 3)[0])
