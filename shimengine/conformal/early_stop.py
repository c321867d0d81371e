"""End an exact walk once no τ further out can be accepted.

Residuals are firmly non-expansive in y: if the new row's grows by a over the `left` of the range,
the squared changes of all others sum to at most a·(left − a). A reference row catches up only by
moving its residual to its own spread times the new row's score. When the k cheapest such moves
cost more than that, for every a, the set has ended.
"""

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import kernel, routine
from shimengine.mining.columns import dot, kth_largest

_MOST_ROUNDS, _LEAST_GAIN = 40, 1.03


@kernel
def distance_to_walk(
    residuals: np.ndarray,
    rows: np.ndarray,
    up: np.ndarray,
    down: np.ndarray,
    own: float,
    spread: float,
    needed: int,
    left: float,
    slope: float,
) -> float:
    """0 if the set has provably ended, else a guess at the rest. Only speed rests on the guess.

    `own` is the size of the new row's residual, which grows by about `slope` per unit of τ.
    """
    ranked, gaps = np.empty((3, len(rows)), np.float64), np.zeros(len(rows))
    for i in range(len(rows)):
        ranked[0, i] = residuals[np.uint64(rows[i])]
    for i in range(len(rows)):
        ranked[1, i], ranked[2, i] = up[i] / spread, down[i] / spread
    if out_of_reach(ranked, own, needed, left, gaps):
        return 0.0

    # The guess looks only at the rows that will be the cheapest to move.
    probe, n_near = max(own, 0.0) + left / 4.0, 0
    _write_gaps(ranked, probe, gaps)
    furthest = kth_largest(gaps, needed)
    _write_gaps(ranked, probe, gaps)
    for i in range(len(rows)):
        for field in range(3):
            ranked[field, n_near] = ranked[field, i]
        n_near += gaps[i] >= furthest
    near, far = 0.0, left
    for _ in range(7):
        middle = (near + far) / 2.0
        if out_of_reach(ranked, own + slope * middle, needed, left - middle, gaps[:n_near]):
            far = middle
        else:
            near = middle
    return far + 0.01 * left


@routine
def out_of_reach(
    ranked: np.ndarray, own: float, needed: int, left: float, gaps: np.ndarray
) -> bool:
    """Whether no `needed` of the first `len(gaps)` rows can all catch up.

    `ranked` holds their residuals, and their spreads up and down over the new row's. The cost only
    rises with a. So the cost at one a rules out every larger a that cannot pay even that, and the
    next round starts from the first that can.
    """
    growth = 0.0
    for _ in range(_MOST_ROUNDS if own > 0.0 else 0):
        _write_gaps(ranked, own + growth, gaps)
        if needed < len(gaps):
            kth_largest(gaps, needed)
        for i in range(needed):
            gaps[i] = min(gaps[i], 0.0)
        cost = dot(gaps[:needed], gaps[:needed]) * (1.0 - tolerances.STOP_MARGIN)
        if 4.0 * cost > left * left:
            return True
        affordable = 2.0 * cost / (left + np.sqrt(left * left - 4.0 * cost))
        if affordable <= _LEAST_GAIN * growth:
            break
        growth = affordable
    return False


@routine
def _write_gaps(ranked: np.ndarray, own: float, gaps: np.ndarray) -> None:
    """Minus how far each row's residual must move, up or down, to score as high as the new row."""
    residuals, up, down = ranked[0], ranked[1], ranked[2]
    for i in range(len(gaps)):
        gaps[i] = max(residuals[i] - up[i] * own, -residuals[i] - down[i] * own)
