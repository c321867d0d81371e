"""A far limit on each set, drawn by a model of the tuning rows alone.

A new row can get a rule of its own, which then absorbs any τ: its residual stops growing, and the
set has no end. So a row whose error under the tuning rows' model is several times the usual one is
a stray. Strays outrank all other rows, and rank among themselves by that error. The rule is the
same for reference rows and the new row, which keeps coverage exact.
"""

from typing import NamedTuple

import numpy as np


class Fence(NamedTuple):
    """Where a new row would be a stray. Distances are in the row's own spreads."""

    centre: float  # what the tuning rows' model predicts for the new row
    levels: np.ndarray  # the fence's distance, then those of the strays among the reference rows

    @property
    def n_strays(self) -> int:
        return len(self.levels) - 1

    def posts(self, prediction: float, side: float, spread: float) -> np.ndarray:
        """The τ, going outward, at which the new row becomes a stray and then passes each other.

        Where the two models disagree, the fence gives way to the fit, which can only widen the set.
        """
        nearest = side * prediction + self.levels[0] / 2 * spread
        return side * np.maximum(side * self.centre + self.levels * spread, nearest)
