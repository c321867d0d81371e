"""The reference rows of a fitted model, from which each new row gets its score."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shimengine.conformal.scores import Score

SIDES = ("both", "upper", "lower")


class Case(NamedTuple):
    """A new row, as far as its set depends on it."""

    conditions: Any  # 1 × conditions, dense or sparse, at their heights
    up: float
    down: float
    category: str | None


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
    _scores: dict[tuple[str | None, str], Score] = field(default_factory=dict, repr=False)

    def score(self, case: Case, side: str = "both") -> Score:
        """The score that gives both ends of a case's set, or only the "upper" or "lower" one."""
        if (key := (case.category, side)) not in self._scores:
            among = np.ones(len(self.rows), bool)
            among = among if self.categories is None else self.categories == case.category
            ranked, n_beyond = among & self.possible, int(np.sum(among & ~self.possible))
            spreads = _one_sided(self.up[ranked], self.down[ranked], side)
            self._scores[key] = Score(self.rows[ranked], *spreads, n_beyond=n_beyond)
        up, down = _one_sided(case.up, case.down, side)
        return self._scores[key]._replace(own_up=float(up), own_down=float(down))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_scores": {}}  # arrays can come back from a pickle read-only


def _one_sided(up: Any, down: Any, side: str) -> tuple[Any, Any]:
    return up * (np.inf if side == "lower" else 1.0), down * (np.inf if side == "upper" else 1.0)
