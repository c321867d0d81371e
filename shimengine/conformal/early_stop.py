"""End an exact walk once no τ further out can be accepted.

Residuals are firmly non-expansive in y: if the new row's grows by a over the `left` of the range,
the squared changes of all others sum to at most a·(left − a). A reference row catches up only by
moving its residual to its own spread times the new row's score. When the k cheapest such moves
cost more than that, for every a, the set has ended.
"""

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import hot, kernel, routine
from shimengine.mining.columns import kth_largest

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
    ranked, gaps = np.empty((len(rows), 3), np.float64), np.zeros(len(rows))
    for i in range(len(ranked)):
        ranked[i, 0] = residuals[rows[i]]
        ranked[i, 1], ranked[i, 2] = up[i] / spread, down[i] / spread
    if out_of_reach(ranked, own, needed, left, gaps):
        return 0.0

    # The guess looks only at the rows that will be the cheapest to move.
    probe, n_near = max(own, 0.0) + left / 4.0, 0
    for i in range(len(ranked)):
        gaps[i] = -_gap(ranked, i, probe)
    furthest = -kth_largest(gaps, needed)
    for i in range(len(ranked)):
        if _gap(ranked, i, probe) <= furthest:
            for field in range(3):
                ranked[n_near, field] = ranked[i, field]
            n_near += 1
    near, far = 0.0, left
    for _ in range(7):
        middle = (near + far) / 2.0
        if out_of_reach(ranked[:n_near], own + slope * middle, needed, left - middle, gaps):
            far = middle
        else:
            near = middle
    return far + 0.01 * left


@routine
def out_of_reach(
    ranked: np.ndarray, own: float, needed: int, left: float, costs: np.ndarray
) -> bool:
    """Whether no `needed` rows (residual, up, down; spreads over the new row's) can all catch up.

    The cost only rises with a. So the cost at one a rules out every larger a that cannot pay even
    that, and the next round starts from the first that can.
    """
    growth, costs = 0.0, costs[: len(ranked)]
    for _ in range(_MOST_ROUNDS if own > 0.0 else 0):
        for i in range(len(ranked)):
            gap = max(_gap(ranked, i, own + growth), 0.0)
            costs[i] = -gap * gap
        if needed < len(costs):
            kth_largest(costs, needed)
        cost = 0.0
        for i in range(needed):
            cost -= costs[i] * (1.0 - tolerances.STOP_MARGIN)
        if 4.0 * cost > left * left:
            return True
        affordable = 2.0 * cost / (left + np.sqrt(left * left - 4.0 * cost))
        if affordable <= _LEAST_GAIN * growth:
            break
        growth = affordable
    return False


@hot
def _gap(ranked: np.ndarray, i: int, own: float) -> float:
    """How far row i's residual must move, up or down, to score as high as the new row."""
    return min(ranked[i, 1] * own - ranked[i, 0], ranked[i, 2] * own + ranked[i, 0])
