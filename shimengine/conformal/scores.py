"""The conformity score, and the rows among which a new row is ranked by it."""

from typing import NamedTuple

import numpy as np

from shimengine.conformal.fence import Fence


class Score(NamedTuple):
    """A row with residual r scores s = max(r / up, −r / down).

    The spreads are fixed before the walk, so a score is linear in τ wherever the residual is. An
    infinite spread leaves that side out, as for a one-sided bound.
    """

    rows: np.ndarray  # positions of the reference rows
    up: np.ndarray  # their spreads
    down: np.ndarray
    own_up: float = 1.0  # the new row's
    own_down: float = 1.0
    n_beyond: int = 0  # further reference rows, whose scores are infinite
    fence: Fence | None = None  # its strays are further reference rows too

    @classmethod
    def absolute(cls, n_rows: int) -> "Score":
        """The papers' score |r|, with every training row as a reference row."""
        return cls(np.arange(n_rows), np.ones(n_rows), np.ones(n_rows))

    @property
    def n_ranked(self) -> int:
        """m: the number of reference rows."""
        return len(self.rows) + self.n_above

    @property
    def n_above(self) -> int:
        """The reference rows that outrank the new row whatever its residual."""
        return self.n_beyond + (self.fence.n_strays if self.fence else 0)

    def own_spread(self, side: float) -> float:
        """The new row's spread below (−1) or above (1) its prediction."""
        return self.own_up if side > 0 else self.own_down

    def values(self, residuals: np.ndarray) -> np.ndarray:
        """The scores of the reference rows and then of the new row, from all n + 1 residuals."""
        ranked = np.append(residuals[self.rows], residuals[-1])
        up, down = np.append(self.up, self.own_up), np.append(self.down, self.own_down)
        return np.maximum(ranked / up, -ranked / down)
