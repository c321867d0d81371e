"""Repeated held-out splits of one table, and how much evidence they hold."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

#: The confidence level of every error band.
CONFIDENCE = 0.95


class Split(NamedTuple):
    """Positions of the rows to learn from and of the rows to predict."""

    train: np.ndarray
    test: np.ndarray


def draw_splits(n_rows: int, n_splits: int, n_train: int, n_test: int, seed: int) -> list[Split]:
    """Random splits that hold out fresh rows for as long as the table has them."""
    rng, splits = np.random.default_rng(seed), []
    fresh = np.empty(0, np.int64)
    for _ in range(n_splits):
        if len(fresh) < n_test:
            fresh = rng.permutation(n_rows)
        test, fresh = fresh[:n_test], fresh[n_test:]
        train = rng.choice(np.setdiff1d(np.arange(n_rows), test), n_train, replace=False)
        splits.append(Split(train, test))
    return splits


def effective_rows(*uses: Sequence[int] | np.ndarray) -> float:
    """How many independent trials a coverage figure is worth.

    Each argument lists, with repeats, the rows behind one source of error: those held out, and
    those that set the width. A row that is used again is taken to bring nothing new, so a source
    adds Σ wᵢ² to 1/n, where wᵢ is row i's share of the uses.
    """
    shares = (np.bincount(rows) / len(rows) for rows in uses)
    return 1 / sum(float(share @ share) for share in shares)


def error_band(coverage: float, n_effective: float) -> tuple[float, float]:
    """The Clopper–Pearson interval for a share of that many trials."""
    if math.isnan(coverage):
        return math.nan, math.nan
    hits, misses, tail = coverage * n_effective, (1 - coverage) * n_effective, (1 - CONFIDENCE) / 2
    low = stats.beta.ppf(tail, hits, misses + 1) if hits else 0.0
    high = stats.beta.isf(tail, hits + 1, misses) if misses else 1.0
    return float(low), float(high)


def pooled_share(passed: np.ndarray, tested: np.ndarray) -> tuple[float, float]:
    """The share passed over all groups, and its standard error if only groups are independent."""
    total = max(tested.sum(), 1)
    share = passed.sum() / total
    return float(share), float(np.linalg.norm(passed - share * tested) / total)
