"""Count the rows whose score is as large as the new row's, along a piecewise linear path."""

import numpy as np

from shimengine.conformal.sets import Staircase


class Tally:
    """Row i counts where |scoreᵢ| + `margin` ≥ |the new row's score|, for a margin of any sign."""

    def __init__(self, margin: float) -> None:
        self.margin = margin
        self._found: dict[float, list[np.ndarray]] = {-1.0: [], 1.0: []}

    def add(self, side: float, t: np.ndarray, scores: np.ndarray) -> None:
        """Take the next steps outward on one side. The new row is the last column of `scores`."""
        # Should the new row's score have the wrong sign, each choice errs on its safe side.
        own = side * scores[:, -1:] if self.margin >= 0 else np.abs(scores[:, -1:])
        own, others = own - self.margin, scores[:, :-1]
        # A row is left out while it lies below `own` and above its negative.
        below, above = others < own, others > -own
        found = self._found[side]
        if not found:
            found.append(np.tile([t[0], -1.0], (int((below[0] & above[0]).sum()), 1)))
        changes = np.flatnonzero((below[1:] != below[:-1]) | (above[1:] != above[:-1]))
        piece, row = np.divmod(changes, others.shape[1])
        first, last = np.zeros(len(row)), np.ones(len(row))
        for sign in (-1.0, 1.0):
            start, end = (own[at, 0] + sign * others[at, row] for at in (piece, piece + 1))
            root = (start / np.where(start == end, 1.0, start - end)).clip(0.0, 1.0)
            first = np.maximum(first, np.where(start > 0, 0.0, np.where(end > 0, root, np.inf)))
            last = np.minimum(last, np.where(end > 0, 1.0, root))
        was_out, is_out = (below[at, row] & above[at, row] for at in (piece, piece + 1))
        ever_out = was_out | is_out | (first < last)
        for share, happens, change in ((first, ~was_out, -1.0), (last, ~is_out, 1.0)):
            at, share = piece[ever_out & happens], share[ever_out & happens]
            where = np.minimum(t[at] + share * (t[at + 1] - t[at]), t[at + 1])
            found.append(np.column_stack([where, np.full(len(at), change)]))

    def staircase(self, prediction: float, limits: tuple[float, float], n_rows: int) -> Staircase:
        """The counts over the whole range."""
        below, above = (np.concatenate([np.empty((0, 2)), *self._found[s]]) for s in (-1.0, 1.0))
        return Staircase.from_crossings(prediction, below, above, limits, n_rows)
