"""Where, along the τ-path, training residuals pass the new row's in size.

The walk starts at τ = ŷ, where the new row has no residual, and goes outward. `t` is |τ − ŷ|.
"""

from typing import NamedTuple

import numpy as np

from shimengine._compiler.kernels import inner, kernel, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining import budget
from shimengine.mining.budget import Meter
from shimengine.mining.columns import kth_largest
from shimengine.mining.tree import Tree
from shimengine.solvers.homotopy import advance
from shimengine.solvers.pool import add_case
from shimengine.solvers.state import Line, Position, copy_solution, polish


class Goal(NamedTuple):
    """What is asked of one row's walk."""

    low: float
    high: float
    tie: float  # residuals this close count as equal
    needed: int  # stop once this many larger residuals are out of reach; 0 walks the whole range


@kernel
def walk_case(
    tree: Tree,
    y: np.ndarray,
    lam: float,
    l2: float,
    position: Position,
    case: np.ndarray,
    goal: Goal,
    meter: Meter,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The prediction for a new row, and the crossings below and above it."""
    tree, start, prediction = add_case(tree, position, case)
    response, down, up = np.zeros(len(y) + 1), np.zeros(len(y) + 1), np.zeros(len(y) + 1)
    copy_into(response, y)
    response[len(y)], down[len(y)], up[len(y)] = prediction, -1.0, 1.0
    line = Line(response, down, lam, 0.0, l2)
    below = _walk_side(tree, line, start, prediction - goal.low, goal, meter)
    line = Line(response, up, lam, 0.0, l2)
    return prediction, below, _walk_side(tree, line, start, goal.high - prediction, goal, meter)


@inner
def _walk_side(
    tree: Tree, line: Line, position: Position, reach: float, goal: Goal, meter: Meter
) -> np.ndarray:
    n = tree.n_rows - 1
    residual, largest = np.zeros(n + 1), np.zeros(n)
    solution = copy_solution(position.solution, position.solution.size[0])
    polish(line, 0.0, position.pool, solution, residual, np.zeros(solution.size[0]))
    residual[n] = 0.0
    found, count, slope = np.empty((4 * n, 2), np.float64), 0, 0.8
    while position.t < reach and meter.counts[budget.STATUS] == budget.RUNNING:
        t, own, aim = position.t, abs(residual[n]), reach
        if goal.needed > 0:
            for i in range(n):
                largest[i] = abs(residual[i]) + goal.tie
            kth_largest(largest, goal.needed)
            if out_of_reach(own, largest[: goal.needed], reach - t):
                break
            aim = min(reach, t + _distance_to_stop(own, largest[: goal.needed], reach - t, slope))
        position, stretch = advance(tree, line, position, aim if aim > t else reach, meter)
        trail = stretch.trail
        for point in range(1, len(trail.t)):
            found = _with_room(found, count, 2 * n)
            after, piece = trail.residuals[point], trail.t[point - 1 : point + 1]
            count += _cross_piece(residual, after, piece, goal.tie, found[count:])
            copy_into(residual, after)
        if position.t > t:
            slope = 0.9 * (abs(residual[n]) - own) / (position.t - t)
    return found[:count]


@kernel
def path_crossings(t: np.ndarray, residuals: np.ndarray, tie: float) -> np.ndarray:
    """The crossings along one side of a stored path."""
    found, count = np.empty((0, 2), np.float64), 0
    for point in range(1, len(t)):
        found = _with_room(found, count, 2 * residuals.shape[1])
        before, after = residuals[point - 1], residuals[point]
        count += _cross_piece(before, after, t[point - 1 : point + 1], tie, found[count:])
    return found[:count]


@inner
def _with_room(found: np.ndarray, count: int, room: int) -> np.ndarray:
    if count + room <= len(found):
        return found
    larger = np.empty((2 * (count + room), 2), np.float64)
    for i in range(count):
        larger[i, 0], larger[i, 1] = found[i, 0], found[i, 1]
    return larger


@routine
def _cross_piece(
    before: np.ndarray, after: np.ndarray, piece: np.ndarray, tie: float, found: np.ndarray
) -> int:
    """List (t, −1) where a training residual falls below the new row's, and (t, +1) on return.

    The new residual keeps its sign on each side, so a row is below it on one interval of a piece.
    """
    n, count = len(before) - 1, 0
    own_before, own_after = abs(before[n]) - tie, abs(after[n]) - tie
    for i in range(n):
        was_below, is_below = abs(before[i]) < own_before, abs(after[i]) < own_after
        if was_below and is_below:
            continue
        first, last = 0.0, 1.0
        for side in (1.0, -1.0):
            lead_before, lead_after = own_before - side * before[i], own_after - side * after[i]
            if lead_before <= 0.0 and lead_after <= 0.0:
                last = -1.0
            elif lead_before <= 0.0:
                first = max(first, lead_before / (lead_before - lead_after))
            elif lead_after <= 0.0:
                last = min(last, lead_before / (lead_before - lead_after))
        if first < last or was_below or is_below:
            if not was_below:
                found[count, 0], found[count, 1] = piece[0] + first * (piece[1] - piece[0]), -1.0
                count += 1
            if not is_below:
                found[count, 0], found[count, 1] = piece[0] + last * (piece[1] - piece[0]), 1.0
                count += 1
    return count


@routine
def out_of_reach(own: float, largest: np.ndarray, left: float) -> bool:
    """Whether `largest` can never all catch up with the new residual in the `left` of the range.

    Residuals are firmly non-expansive in y: if the new one grows by a, the squared changes of the
    others sum to at most a·(left − a). Catching up takes Σ max(own − largest + a, 0)². The
    difference is convex in a, and Newton's method from above finds its minimum exactly.
    """
    growth, cost = left / 2.0, 0.0
    for _ in range(len(largest) + 2):
        cost, total, n_behind = 0.0, 0.0, 0
        for size in largest:
            behind = max(own - size + growth, 0.0)
            cost, total, n_behind = cost + behind * behind, total + behind, n_behind + (behind > 0)
        better = max(growth - (total + growth - left / 2.0) / (n_behind + 1.0), 0.0)
        if better >= growth - 1e-12 * left:
            break
        growth = better
    return cost > growth * (left - growth) * (1.0 + 1e-6)


@routine
def _distance_to_stop(own: float, largest: np.ndarray, left: float, slope: float) -> float:
    """A guess at how much further the walk must go. Only speed depends on it."""
    near, far = 0.0, left
    for _ in range(7):
        middle = (near + far) / 2.0
        if out_of_reach(own + slope * middle, largest, left - middle):
            far = middle
        else:
            near = middle
    return far + 0.01 * left
