"""The unselected patterns that could upset a selection, found only as they are needed.

A stretch of the line is first worked out against those known so far. On it, each other pattern's
|xᵀr| is convex in t and the score to beat is concave, so a search at each end covers them all.
"""

from collections.abc import Sequence

import numpy as np

from shimengine.inference.truncated import Interval
from shimengine.mining.budget import new_meter
from shimengine.mining.find import find_patterns
from shimengine.mining.tree import Pattern, Tree, sparse_columns
from shimengine.solvers.greedy import MAX_TIES, too_many_ties


class Unselected:
    """A growing list of patterns outside `selected`, with their sparse columns."""

    def __init__(self, tree: Tree, selected: Sequence[Pattern], known: Sequence[Pattern]) -> None:
        self._tree, self._selected, self._meter = tree, selected, new_meter(tree.n_cells)
        self.patterns = list(known)
        self.columns = sparse_columns(tree, known)

    def add_reaching(self, residual: np.ndarray, level: float) -> bool:
        """Add new patterns with |xᵀr| ≥ `level`, best first. False if the tree has none."""
        found = find_patterns(
            self._tree,
            residual,
            threshold=level,
            cap=16 + len(self.patterns) // 8,
            exclude=[*self._selected, *self.patterns],
            meter=self._meter,
        )
        if not found.patterns:
            return False
        if len(self.patterns) > MAX_TIES:
            raise too_many_ties()
        self.patterns += found.patterns
        self.columns = sparse_columns(self._tree, self.patterns)
        return True


def where_all_hold(margins: np.ndarray, start: float, stop: float, slack: float) -> Interval | None:
    """Where linear margins, given at `start` (row 0) and `stop` (row 1), are all at least 0.

    One that stays within `slack` of 0 is a lasting tie, and holds.
    """
    first, last = margins[:, (np.abs(margins) > slack).any(axis=0)]
    if ((first <= 0) & (last <= 0)).any():
        return None
    rising, falling = first < 0, last < 0
    low = (first[rising] / (first - last)[rising]).max(initial=0.0)
    high = (first[falling] / (first - last)[falling]).min(initial=1.0)
    if low >= high:
        return None
    return start + low * (stop - start), stop if high == 1 else start + high * (stop - start)
