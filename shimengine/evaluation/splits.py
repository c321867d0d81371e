"""Repeated held-out splits of one table, and how much evidence they hold."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from shimengine.errors import InputError

#: The confidence level of every error band.
CONFIDENCE = 0.95
COVERAGE = ["coverage", "coverage_low", "coverage_high", "n_test", "n_effective"]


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


def draw_group_splits(
    groups: np.ndarray, n_splits: int, n_train: int, n_test: int, seed: int
) -> list[Split]:
    """Hold out `n_test` whole groups and predict one row of each, so that each counts alike."""
    n_groups, rng = int(groups.max()) + 1, np.random.default_rng(seed)
    splits = []
    for kept, held in draw_splits(n_groups, n_splits, n_groups - n_test, n_test, seed):
        place = np.argsort(np.concatenate([kept, held]))[groups]
        train = np.argsort(place, kind="stable")[: np.sum(place < len(kept))]
        splits.append(Split(train[:n_train], _pick_rows(groups, rng)[held]))
    return splits


def last_split(groups: np.ndarray, n_train: int, n_test: int, seed: int) -> Split:
    """Hold out the groups (or rows) that appear last, and learn from the rows before them."""
    picks = _pick_rows(groups, np.random.default_rng(seed))
    start = int(np.argmax(groups >= len(picks) - n_test))  # numbered by first appearance
    if len(picks) < len(groups) and 2 * start < n_train:
        raise InputError(
            "The groups run through the whole table, so its last rows hold too few new ones. "
            "Hold out rows at random, or check without groups."
        )
    return Split(np.arange(start)[-n_train:], picks[-n_test:])


def _pick_rows(groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    shuffled = rng.permutation(len(groups))
    return shuffled[np.unique(groups[shuffled], return_index=True)[1]]


def renumber(groups: np.ndarray | None, positions: np.ndarray) -> np.ndarray | None:
    """The groups of some rows, numbered from 0 by first appearance, as a model numbers them."""
    return None if groups is None else pd.factorize(groups[positions])[0]


def effective_rows(*uses: Sequence[int] | np.ndarray) -> float:
    """How many independent trials a coverage figure is worth.

    Each argument lists, with repeats, the rows behind one source of error: those held out, and
    those that set the width. A row that is used again is taken to bring nothing new, so a source
    adds Σ wᵢ² to 1/n, where wᵢ is row i's share of the uses.
    """
    shares = (np.bincount(rows) / len(rows) for rows in uses if len(rows))
    return 1 / sum(float(share @ share) for share in shares)


def error_band(coverage: float, n_effective: float) -> tuple[float, float]:
    """The Clopper–Pearson interval for a share of that many trials."""
    if math.isnan(coverage):
        return math.nan, math.nan
    hits, misses, tail = coverage * n_effective, (1 - coverage) * n_effective, (1 - CONFIDENCE) / 2
    low = stats.beta.ppf(tail, hits, misses + 1) if hits else 0.0
    high = stats.beta.isf(tail, hits + 1, misses) if misses else 1.0
    return float(low), float(high)


def coverage_figures(
    covered: np.ndarray, tested: np.ndarray, ranked: np.ndarray
) -> dict[str, float]:
    """The columns `COVERAGE`, given the rows or groups that were held out and that set the sets."""
    coverage, n_effective = math.nan, 0.0
    if len(tested):
        coverage, n_effective = float(covered.mean()), effective_rows(tested, ranked)
    values = coverage, *error_band(coverage, n_effective), len(tested), n_effective
    return dict(zip(COVERAGE, values, strict=True))


def pooled_share(passed: np.ndarray, tested: np.ndarray) -> tuple[float, float]:
    """The share passed over all groups, and its standard error if only groups are independent."""
    total = max(tested.sum(), 1)
    share = passed.sum() / total
    return float(share), float(np.linalg.norm(passed - share * tested) / total)
