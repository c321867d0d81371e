"""Which rows each fold learns from, and which it holds out."""

import math

import numpy as np

N_FOLDS = 5
#: Folds stop being added once this many rows were held out.
ENOUGH_HELD_OUT = 600

Fold = tuple[np.ndarray, np.ndarray]


def make_folds(
    n_rows: int, most_rows: int | None = None, groups: np.ndarray | None = None
) -> list[Fold]:
    """(training rows, held-out rows) for each fold: shuffled, but the same every time.

    A fold learns from a sample of at most `most_rows`. A group is never on both sides.
    """
    units = np.arange(n_rows) if groups is None else np.unique(groups, return_inverse=True)[1]
    if (n_units := int(units.max(initial=-1)) + 1) < 3:
        return []
    folds: list[Fold] = []
    random = np.random.RandomState(0)
    for part in np.array_split(random.permutation(n_units), min(N_FOLDS, n_units)):
        is_held_out = np.bincount(part, minlength=n_units)[units] > 0
        random.seed(0)
        rest = random.permutation(np.flatnonzero(~is_held_out))
        folds.append((np.sort(rest[:most_rows]), np.flatnonzero(is_held_out)))
    return folds[: math.ceil(ENOUGH_HELD_OUT / len(folds[0][1]))]


def lam_for_rows(lam: float, share: float) -> float:
    """The λ that does the same job on this share of the rows: noise in xᵀr grows like √n."""
    return lam * math.sqrt(share)
