"""Split conformal prediction: fit on one half of the rows, and size the interval on the other."""

import numpy as np

from shimengine.conformal.sets import rows_needed


def split_rows(n_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows to fit on and the rows to calibrate on: shuffled, but the same every time."""
    shuffled = np.random.RandomState(0).permutation(n_rows)
    return np.sort(shuffled[n_rows // 2 :]), np.sort(shuffled[: n_rows // 2])


def split_radius(errors: np.ndarray, alpha: float) -> float:
    """Half the interval's width, from the calibration rows' errors; inf if they are too few."""
    needed = rows_needed(alpha, len(errors))
    return float(np.sort(np.abs(errors))[-needed]) if needed else np.inf
