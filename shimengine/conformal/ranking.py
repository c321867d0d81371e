"""The reference rows of a fitted model, from which each new row gets its score."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shimengine.conformal.fence import Fence
from shimengine.conformal.scores import Score

SIDES = ("both", "upper", "lower")


class Case(NamedTuple):
    """A new row, as far as its set depends on it."""

    conditions: Any  # 1 × conditions, dense or sparse, at their heights
    up: float
    down: float
    category: str | None
    centre: float = 0.0  # of its fence


@dataclass(frozen=True, eq=False)
class ReferenceRows:
    """Their places among the fitted rows, and all that their scores need but the residuals."""

    rows: np.ndarray
    up: np.ndarray
    down: np.ndarray
    #: False for a row outside the target's bounds. It scores infinity, as a new row there would.
    possible: np.ndarray
    #: With these, a new row is ranked only among the rows of its own category.
    categories: np.ndarray | None = None
    #: Their errors under the model that draws the fence, and the fence's distance in spreads.
    errors: np.ndarray | None = None
    fence: float = np.inf
    _scores: dict[tuple[str | None, str], Score] = field(default_factory=dict, repr=False)

    def score(self, case: Case, side: str = "both") -> Score:
        """The score that gives both ends of a case's set, or only the "upper" or "lower" one."""
        if (key := (case.category, side)) not in self._scores:
            self._scores[key] = self._shared_score(*key)
        score, (up, down) = self._scores[key], _one_sided(case.up, case.down, side)
        fence = score.fence and score.fence._replace(centre=case.centre)
        return Score(*score[:3], float(up), float(down), score.n_beyond, fence)

    def _shared_score(self, category: str | None, side: str) -> Score:
        among = np.ones(len(self.rows), bool)
        among = among if self.categories is None else self.categories == category
        ranked, n_beyond = among & self.possible, int(np.sum(among & ~self.possible))
        (up, down), fence = _one_sided(self.up, self.down, side), None
        if self.errors is not None and self.fence < np.inf:
            distances = np.maximum(self.errors / up, -self.errors / down)
            strays = ranked & (distances > self.fence)
            fence, ranked = Fence(0.0, np.sort([self.fence, *distances[strays]])), ranked & ~strays
        return Score(self.rows[ranked], up[ranked], down[ranked], n_beyond=n_beyond, fence=fence)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_scores": {}}  # arrays can come back from a pickle read-only


def _one_sided(up: Any, down: Any, side: str) -> tuple[Any, Any]:
    return up * (np.inf if side == "lower" else 1.0), down * (np.inf if side == "upper" else 1.0)
