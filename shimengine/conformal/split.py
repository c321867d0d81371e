"""Split conformal prediction: fit on one half of the rows, and size the interval on the other."""

import numpy as np

from shimengine.conformal.reference import one_row_each
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import rows_needed


def split_rows(n_rows: int, groups: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The rows to fit on and the rows to calibrate on: shuffled, but the same every time.

    With `groups`, numbered from 0, whole groups are split, and each calibrates with one row.
    """
    if groups is not None:
        picks = one_row_each(groups)
        fitting, calibrating = split_rows(len(picks))
        return np.flatnonzero(np.isin(groups, fitting)), np.sort(picks[calibrating])
    shuffled = np.random.RandomState(0).permutation(n_rows)
    return np.sort(shuffled[n_rows // 2 :]), np.sort(shuffled[: n_rows // 2])


def split_ends(score: Score, errors: np.ndarray, alpha: float) -> np.ndarray:
    """How far the interval reaches down and up, from the calibration rows' errors."""
    needed = rows_needed(alpha, score.n_ranked) - score.n_beyond
    level = np.sort(score.values(np.append(errors, 0.0))[:-1])[-needed] if needed > 0 else np.inf
    spreads = np.array([-score.own_down, score.own_up])
    return np.where(np.isinf(spreads), spreads, level * np.nan_to_num(spreads, posinf=1, neginf=1))
