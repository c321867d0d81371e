"""From residual pieces and a score to the τ at which reference rows pass the new row."""

import numpy as np

from shimengine._compiler.kernels import hot, inner, kernel
from shimengine._compiler.simd import copy_into
from shimengine.conformal.scores import Score
from shimengine.mining.columns import kth_largest


class Crossings:
    """One side of a walk, taken in piece by piece.

    A reference row counts while it scores as high as the new row would with a residual that is
    smaller by `margin`. That settles ties; a bracket uses a margin of either sign.

    With `enough` above 0, a higher count than that may come out lower, but never below `enough`.
    """

    def __init__(self, score: Score, side: float, margin: float, enough: int = 0) -> None:
        self._ranked, self._enough = (score.rows, score.up, score.down), enough
        self._own = float(side), float(margin), float(score.own_spread(side))
        self._below, self._found = np.zeros(len(score.rows), np.bool_), [np.empty((0, 2))]

    def add(self, t: np.ndarray, residuals: np.ndarray) -> None:
        """Take the next pieces outward."""
        details = *self._ranked, self._below, self._enough
        self._found.append(_cross_pieces(t, residuals, self._own, *details))

    @property
    def found(self) -> np.ndarray:
        """Rows (t, −k) where k reference rows fall below the new row, and (t, +1) for a return."""
        return np.concatenate(self._found)


def count_as_high(score: Score, residuals: np.ndarray, tie: float) -> int:
    """How many reference rows score as high as the new row, at one τ."""
    crossings = Crossings(score, 1.0 if residuals[-1] > 0 else -1.0, tie)
    crossings.add(np.zeros(1), residuals[None])
    return score.n_ranked + int(crossings.found[:, 1].sum())


@kernel
def _cross_pieces(
    t: np.ndarray,
    residuals: np.ndarray,
    own: tuple[float, float, float],
    rows: np.ndarray,
    up: np.ndarray,
    down: np.ndarray,
    below: np.ndarray,
    enough: int,
) -> np.ndarray:
    """`own` is the new row's side, margin and spread. `below` is kept from call to call."""
    (side, margin, spread), levels = own, np.empty(len(t), np.float64)
    for point in range(len(t)):
        # Should an approximate residual have the wrong sign, each choice errs on its safe side.
        size = side * residuals[point, -1] if margin >= 0.0 else abs(residuals[point, -1])
        levels[point] = (size - margin) / spread
    in_doubt, n_fallen = _settle(residuals, levels, rows, up, down, below, enough)
    found, count = np.empty((2 * len(in_doubt) + 1, 2), np.float64), min(n_fallen, 1)
    found[0, 0], found[0, 1] = t[0], -n_fallen
    for point in range(len(t)):
        found, last = _with_room(found, count, 2 * len(in_doubt)), max(point - 1, 0)
        before, after = residuals[last], residuals[point]
        for i in in_doubt:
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


@inner
def _settle(
    residuals: np.ndarray,
    levels: np.ndarray,
    rows: np.ndarray,
    up: np.ndarray,
    down: np.ndarray,
    below: np.ndarray,
    enough: int,
) -> tuple[np.ndarray, int]:
    """The rows that have to be followed along these pieces, and how many others fall at once.

    A row that always scores less than `enough` others matters to no count below that many. So it
    is taken to be below the new row throughout.
    """
    least, most = np.zeros(len(rows)), np.zeros(len(rows))
    lowest_level, highest_level = np.inf, -np.inf
    for point in range(len(levels)):
        lowest_level = min(lowest_level, levels[point])
        highest_level = max(highest_level, levels[point])
        for i in range(len(rows)):
            residual = residuals[point, np.uint64(rows[i])]
            least[i] = min(least[i], residual) if point else residual
            most[i] = max(most[i], residual) if point else residual
    for i in range(len(rows)):  # from residuals to scores
        low, high = least[i], most[i]
        least[i], most[i] = max(low / up[i], -high / down[i]), max(high / up[i], -low / down[i])
    if 0 < enough < len(rows):
        spare = np.zeros(len(rows))
        copy_into(spare, least)
        lowest_level = max(lowest_level, kth_largest(spare, enough))
    in_doubt, count, n_fallen = np.empty(len(rows), np.int64), 0, 0
    for i in range(len(rows)):
        is_below = most[i] < lowest_level
        in_doubt[count] = i
        count += (not is_below) & (below[i] | (least[i] < highest_level))
        n_fallen += is_below & (not below[i])
        below[i] |= is_below
    return in_doubt[:count], n_fallen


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
