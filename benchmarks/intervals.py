"""The automatic model's 90% intervals beside seven peers, by interval score, width and coverage."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import shimengine
from benchmarks.harness import Options, print_table
from benchmarks.peers import LEVEL, as_numbers, peer_intervals
from benchmarks.tables import real_tables

OURS = "shimengine"
SMALL, LARGE = 200, 3000
_LEAST_LARGE = 550


def run(options: Options) -> None:
    """Print every method's figures for every table, and ours over the best peer's."""
    for size in (SMALL, LARGE):
        rows = [
            {"table": name, "rows": len(train), "method": method, **judge(ends, y.iloc[test])}
            for name, X, y in real_tables(options)
            for train, test in splits(len(y), size, options.quick)
            for method, ends in _intervals(X, y, train, test).items()
        ]
        report(pd.DataFrame(rows), f"{'up to ' * (size == LARGE)}{size:,} training rows")


def splits(n_rows: int, size: int, quick: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Training and test rows. A short table takes part only at the small size."""
    n_train = SMALL if size == SMALL else min(LARGE, 3 * n_rows // 4)
    n_splits, n_test = (8, 150) if size == SMALL else (3 * (n_train >= _LEAST_LARGE), 400)
    for seed in range(min(n_splits, 1) if quick else n_splits):
        train, rest = np.split(np.random.default_rng(seed).permutation(n_rows), [n_train])
        yield train, rest[:n_test]


def _intervals(
    X: pd.DataFrame, y: pd.Series, train: np.ndarray, test: np.ndarray
) -> dict[str, np.ndarray]:
    numbers = as_numbers(X, train)
    with warnings.catch_warnings(action="ignore"):
        model = shimengine.RuleRegressor().fit(X.iloc[train], y.iloc[train])
    peers = peer_intervals(numbers[train], y.to_numpy()[train], numbers[test])
    return {OURS: model.predict_interval(X.iloc[test], 1 - LEVEL), **peers}


def judge(ends: np.ndarray, truth: pd.Series) -> dict[str, float]:
    """The interval score is the width, plus 2/α times the distance by which it misses."""
    (low, high), y = ends.T, np.asarray(truth)
    missed = np.maximum(low - y, 0) + np.maximum(y - high, 0)
    score = high - low + 2 / (1 - LEVEL) * missed
    return {"score": score.mean(), "width": np.mean(high - low), "coverage": np.mean(missed == 0)}


def report(results: pd.DataFrame, title: str) -> None:
    """Means over splits. The best peer of a table is the one with the least score on it."""
    means = results.groupby(["table", "rows", "method"], sort=False).mean().reset_index()
    best = means[means["method"] != OURS].sort_values("score").groupby("table").first()
    for name in ("score", "width"):
        means[f"{name} / best"] = means[name] / means["table"].map(best[name])
    print_table(f"Every method, {title}", means.to_dict("records"))
    ours = means[means["method"] == OURS].drop(columns="method")
    ours["best peer"] = ours["table"].map(best["method"])
    ours["its coverage"] = ours["table"].map(best["coverage"])
    print_table(f"shimengine, {title}", ours.to_dict("records"))
    overall = [
        {"method": method, "tables": len(own)}
        | {name: np.exp(np.log(own[name]).mean()) for name in ("score / best", "width / best")}
        | {"worst score / best": own["score / best"].max(), "coverage": own["coverage"].mean()}
        for method, own in means.groupby("method", sort=False)
    ]
    print_table(f"Geometric means over tables, {title}", overall)
