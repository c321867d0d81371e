"""The experiments of Das, Ndiaye and Takeuchi on the confidence machine for sparse high-order
interaction models: Tables 1 and 2, Friedman-2, and the pruning of Table 3 and Figure 6.

The forest and the MLP are those of `check_intervals`, which tunes them over smaller grids than the
paper. Except in Table 1 the data are fresh draws, so the paper's figures are a guide, not a target.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.datasets import make_friedman2
from sklearn.metrics import r2_score
from sklearn.preprocessing import minmax_scale, scale

from benchmarks.harness import Options, best_time, duration, print_table
from shimengine import ShimRegressor
from shimengine.evaluation.baselines import fit_baseline
from shimengine.evaluation.pruning import MAX_UNPRUNED, BoundResult, compare_bounds
from shimengine.evaluation.splits import Split
from shimengine.evaluation.trials import Rows, fit_copy, halves, split_trial
from shimengine.mining.trace import count_patterns
from shimengine.tables.synthetic import paper_model
from shimengine.tables.target import Target

ALPHA = 0.1
NAMES = {1: "lasso", 2: "shim 2", 3: "shim 3", None: "shim"}
#: The λ with which the authors' program gives Table 1.
TABLE_1_LAMS = {1: 0.5850, 2: 1.6116, 3: 1.5382}
#: The mean lengths that the paper prints, in the order of `_compare`.
PRINTED_1 = (1.94, 1.84, 2.32, 2.18, 2.00, 1.82, 1.96, 1.76)
PRINTED_2 = (3.39, 1.93, 2.45, 2.26, 2.20, 1.92, 2.27, 1.89)

Case = tuple[Rows, Split]


def run(options: Options) -> None:
    """Print one table for each experiment."""
    _table_1(options)
    _table_2(options)
    _friedman(options)
    _pruning(options)


def _shim(order: int | None, lam: float | str = "cv", *, intercept: bool = False) -> ShimRegressor:
    return ShimRegressor(lam, order, encoding="none", fit_intercept=intercept)


def _case(X: Any, y: Any, n_train: int) -> Case:
    rows = Rows(np.asarray(X, float), Target(np.asarray(y, float), "y"))
    return rows, Split(np.arange(n_train), np.arange(n_train, len(y)))


def _synthetic(n_train: int, n_test: int, n_columns: int, sparsity: float, seed: int) -> Case:
    table = paper_model(n_train + n_test, n_columns, sparsity, seed)
    return _case(table.drop(columns="y"), scale(table["y"]), n_train)


def _table_1(options: Options) -> None:
    if (table := options.outside_table("paper_table1.csv")) is None:
        return
    cases = []
    for _, part in table.groupby("dataset"):
        part = part.sort_values("part", ascending=False, kind="stable")  # "train" first
        cases.append(_case(part.filter(like="z"), part["y"], (part["part"] == "train").sum()))
    models = [_shim(order, lam) for order, lam in TABLE_1_LAMS.items()]
    rows = _compare(cases[:2] if options.quick else cases, models)
    print_table("Table 1: the paper's data, n = 150, m = 10", _beside(rows, PRINTED_1))


def _table_2(options: Options) -> None:
    """As in the paper, λ is the median choice of cross-validation on separate draws."""
    n_tuning, n_cases = (1, 2) if options.quick else (3, 15)
    draws = [_synthetic(150, 50, 100, 0.4, seed) for seed in range(n_tuning + n_cases)]
    models = []
    for order in (1, 2, 3):
        fits = [fit_copy(_shim(order), rows.take(split.train)) for rows, split in draws[:n_tuning]]
        models.append(_shim(order, float(np.median([fit.lam_ for fit in fits]))))
    rows = _beside(_compare(draws[n_tuning:], models), PRINTED_2)
    lams = ", ".join(f"{model.lam:.3g}" for model in models)
    print_table(f"Table 2: n = 150, m = 100, λ = {lams}", rows)


def _friedman(options: Options) -> None:
    table = []
    for n_train in (50,) if options.quick else (50, 100, 200):
        draws = (make_friedman2(n_train + 10, random_state=seed) for seed in range(3))
        cases = [_case(minmax_scale(X).clip(0, 1), scale(y), n_train) for X, y in draws]
        models = [_shim(order, intercept=True) for order in (1, None)]
        table += [{"n": n_train} | row for row in _compare(cases, models)]
    print_table("Figure 5: Friedman-2 without noise; an intercept, no order limit, λ by CV", table)


def _compare(cases: Sequence[Case], models: Sequence[ShimRegressor]) -> list[dict[str, Any]]:
    """Means over the data sets, and the standard deviation of the length between them."""
    names = ["method", "length", "coverage", "r2", "infinite"]
    scores = pd.DataFrame([row for case in cases for row in _scores(case, models)], columns=names)
    return [
        {
            "method": method,
            "length": own["length"].mean(),
            "sd": own["length"].std() if not own["infinite"].any() else "",
            "coverage": own["coverage"].mean(),
            "R²": own["r2"].mean(),
            "infinite": own["infinite"].sum(),
        }
        for method, own in scores.groupby("method", sort=False)
    ]


def _scores(case: Case, models: Sequence[ShimRegressor]) -> Iterator[tuple[Any, ...]]:
    rows, split = case
    (X, target, _), fitting = rows.take(split.test), rows.take(halves(split)[0])

    def score(name: str, widths: Any, covered: Any, predictions: Any) -> tuple[Any, ...]:
        r2 = r2_score(target.values, predictions)
        return name, np.mean(widths), np.mean(covered), r2, int(np.isinf(widths).sum())

    def split_score(name: str, fitted: Any) -> tuple[Any, ...]:
        trial = split_trial(fitted, rows, split)
        found = trial.read(ALPHA)
        return score(f"{name}, split", found.width, found.covered, trial.predictions)

    for name in ("mlp", "forest"):
        yield split_score(name, fit_baseline(name, models[0], fitting, seed=0))
    for model in models:
        name, whole = NAMES[model.max_order], fit_copy(model, rows.take(split.train))
        yield split_score(name, fit_copy(model, fitting))
        sets = whole.predict_set(X, ALPHA)
        covered = [truth in found for truth, found in zip(target.values, sets, strict=True)]
        yield score(f"{name}, full", [found.length for found in sets], covered, whole.predict(X))


def _beside(rows: list[dict[str, Any]], printed: Sequence[float]) -> list[dict[str, Any]]:
    return [row | {"paper's length": length} for row, length in zip(rows, printed, strict=True)]


def _pruning(options: Options) -> None:
    orders = (2, 3) if options.quick else (2, 3, 4, 5, 10, 25)
    rows = [
        {"λ": lam, "ζ": sparsity, "order": order} | _pruning_row(lam, sparsity, order)
        for lam in (1.0, 10.0)
        for sparsity in (0.4, 0.7, 0.9)
        for order in orders
    ]
    print_table(
        "Table 3 and Figure 6: n = 100, m = 30. The time is for one whole τ-path; the paper's is "
        "for one kink. Nodes are the mean for one search, over up to three kinks.",
        rows,
    )


def _pruning_row(lam: float, sparsity: float, order: int) -> dict[str, Any]:
    rows, split = _synthetic(100, 1, 30, sparsity, seed=0)
    model, n_patterns = (
        fit_copy(_shim(order, lam), rows.take(split.train)),
        count_patterns(30, order),
    )
    seconds, path = best_time(lambda: model.tau_path(rows.X[split.test]), repeats=2)
    row = {"patterns": f"{n_patterns:,}", "kinks": len(path.kinks), "path": duration(seconds)}
    spread = np.linspace(0, len(path.kinks), 5)[1:-1].astype(int)
    kinks = sorted(set(spread.tolist())) if len(path.kinks) else [None]
    searches = [compare_bounds(path, kink) for kink in kinks]
    return row | {f"nodes, {bound}": _nodes(searches, bound) for bound in searches[0]}


def _nodes(searches: Sequence[dict[str, BoundResult]], bound: str) -> str:
    """The nodes visited and their share of the tree. Every bound must find the same patterns."""
    results = [search[bound] for search in searches]
    if any(result.found is None for result in results):
        is_too_large = bound == "none" and results[0].n_patterns > MAX_UNPRUNED
        return "not run" if is_too_large else "past the work limit"
    if any(search[bound].found != search["tight"].found for search in searches):
        raise AssertionError(f"The bound {bound} found other patterns than ours.")
    visited = np.mean([result.n_visited for result in results])
    return f"{visited:,.0f} ({100 * visited / results[0].n_patterns:.3g}%)"
