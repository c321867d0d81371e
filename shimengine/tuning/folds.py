"""Which rows each fold learns from, and which it holds out."""

import math

import numpy as np

N_FOLDS = 5
#: Folds stop being added once this many rows were held out.
ENOUGH_HELD_OUT = 600

Fold = tuple[np.ndarray, np.ndarray]


def make_folds(n_rows: int, most_rows: int | None = None) -> list[Fold]:
    """(training rows, held-out rows) for each fold: shuffled, but the same every time.

    A fold learns from a sample of at most `most_rows`.
    """
    if n_rows < 3:
        return []
    shuffled = np.random.RandomState(0).permutation(n_rows)
    parts = np.array_split(shuffled, min(N_FOLDS, n_rows))
    parts = parts[: math.ceil(ENOUGH_HELD_OUT / len(parts[0]))]
    rests = (np.random.RandomState(0).permutation(np.setdiff1d(shuffled, part)) for part in parts)
    return [
        (np.sort(rest[:most_rows]), np.sort(part)) for rest, part in zip(rests, parts, strict=True)
    ]


def lam_for_rows(lam: float, share: float) -> float:
    """The λ that does the same job on this share of the rows: noise in xᵀr grows like √n."""
    return lam * math.sqrt(share)
