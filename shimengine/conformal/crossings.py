"""From residual pieces and a score to the τ at which reference rows pass the new row."""

import numpy as np

from shimengine._compiler.kernels import hot, inner, kernel
from shimengine.conformal.scores import Score


class Crossings:
    """One side of a walk, taken in piece by piece.

    A reference row counts while it scores as high as the new row would with a residual that is
    smaller by `margin`. That settles ties; a bracket uses a margin of either sign.
    """

    def __init__(self, score: Score, side: float, margin: float) -> None:
        self._score, self._own = score, (float(side), float(margin), float(score.own_spread(side)))
        self._below, self._found = np.zeros(len(score.rows), np.bool_), [np.empty((0, 2))]

    def add(self, t: np.ndarray, residuals: np.ndarray) -> None:
        """Take the next pieces outward."""
        self._found.append(_cross_pieces(t, residuals, self._own, *self._score[:3], self._below))

    @property
    def found(self) -> np.ndarray:
        """Rows (t, −1) where a reference row falls below the new row, and (t, +1) on its return."""
        return np.concatenate(self._found)


def count_as_high(score: Score, residuals: np.ndarray, tie: float) -> int:
    """How many reference rows score as high as the new row, at one τ."""
    crossings = Crossings(score, 1.0 if residuals[-1] > 0 else -1.0, tie)
    crossings.add(np.zeros(1), residuals[None])
    return score.n_ranked - len(crossings.found)


@kernel
def _cross_pieces(
    t: np.ndarray,
    residuals: np.ndarray,
    own: tuple[float, float, float],
    rows: np.ndarray,
    up: np.ndarray,
    down: np.ndarray,
    below: np.ndarray,
) -> np.ndarray:
    """`own` is the new row's side, margin and spread. `below` is kept from call to call."""
    (side, margin, spread), levels = own, np.empty(len(t), np.float64)
    for point in range(len(t)):
        # Should an approximate residual have the wrong sign, each choice errs on its safe side.
        size = side * residuals[point, -1] if margin >= 0.0 else abs(residuals[point, -1])
        levels[point] = (size - margin) / spread
    found, count = np.empty((2 * len(rows), 2), np.float64), 0
    for point in range(len(t)):
        found, last = _with_room(found, count, 2 * len(rows)), max(point - 1, 0)
        before, after = residuals[last], residuals[point]
        for i in range(len(rows)):
            start, end = before[rows[i]], after[rows[i]]
            is_below = max(end / up[i], -end / down[i]) < levels[point]
            if below[i] and is_below:
                continue
            # A score is convex along a piece, so it is below the level on one interval.
            first, final = _where_positive(
                levels[last] - start / up[i], levels[point] - end / up[i], 0.0, 1.0
            )
            first, final = _where_positive(
                levels[last] + start / down[i], levels[point] + end / down[i], first, final
            )
            if first < final or below[i] or is_below:
                for share, change in ((first, -1.0), (final, 1.0)):
                    if not (below[i] if change < 0.0 else is_below):
                        where = t[last] + max(share, 0.0) * (t[point] - t[last])
                        found[count, 0], found[count, 1] = min(where, t[point]), change
                        count += 1
            below[i] = is_below
    return found[:count]


@hot
def _where_positive(start: float, end: float, first: float, final: float) -> tuple[float, float]:
    """Narrow the shares `first` to `final` of a piece to where a line along it is above zero."""
    if start <= 0.0 and end <= 0.0:
        return first, -1.0
    if start <= 0.0:
        return max(first, start / (start - end)), final
    if end <= 0.0:
        return first, min(final, start / (start - end))
    return first, final


@inner
def _with_room(found: np.ndarray, count: int, room: int) -> np.ndarray:
    if count + room <= len(found):
        return found
    larger = np.empty((2 * (count + room), 2), np.float64)
    for i in range(count):
        larger[i, 0], larger[i, 1] = found[i, 0], found[i, 1]
    return larger
