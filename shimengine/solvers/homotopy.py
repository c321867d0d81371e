"""The one homotopy, exact over the whole tree: walk on the pool, then prove the walk by a search.

The λ-path, the conformal τ-path and the selective-inference line are all calls to `advance`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler import simd
from shimengine._compiler.kernels import hot, inner, kernel, routine
from shimengine.mining import budget
from shimengine.mining.budget import Meter, raise_if_stopped
from shimengine.mining.search import search
from shimengine.mining.stack import Query
from shimengine.mining.tree import Tree
from shimengine.solvers.pool import renew_pool
from shimengine.solvers.state import MAX_STRIDE, MIN_STRIDE, Line, Pace, Position
from shimengine.solvers.walk import Trail, rewind, rounding_noise, walk

_MIN_SPARE, _MAX_SPARE = 48, 4000
_POOL_CELLS = 20_000_000
#: Events in a row, for each pattern of the pool, that may fail to move t.
_STALL_EVENTS = 50


class Stretch(NamedTuple):
    """A proven part of the path. Its trail numbers patterns by their place in `patterns`."""

    trail: Trail
    patterns: np.ndarray
    keys: np.ndarray


def follow(
    tree: Tree, line: Line, position: Position, t_end: float, meter: Meter
) -> Iterator[tuple[Position, Stretch]]:
    """Each proven stretch up to `t_end`, with the position at its end."""
    while position.t < t_end:
        position, stretch = advance(tree, line, position, float(t_end), meter)
        raise_if_stopped(meter)
        yield position, stretch


@kernel
def advance(
    tree: Tree, line: Line, start: Position, t_end: float, meter: Meter
) -> tuple[Position, Stretch]:
    """Move towards `t_end` as far as one search can prove, which may be not at all."""
    counts, pool, pace = meter.counts, start.pool, start.pace
    spent = np.empty(len(counts), np.int64)
    simd.copy_into(spent, counts)
    max_events = pace.stride
    end, trail = walk(line, start, t_end, max_events, meter)
    # Ties can take more events than a stride holds before t moves.
    while end.t == start.t < t_end and counts[budget.STATUS] == budget.RUNNING:
        if max_events > _STALL_EVENTS * len(pool.keys) or max_events > 4 * budget.MAX_RULES:
            counts[budget.STATUS] = budget.STALLED
        else:
            max_events *= 2
            end, trail = walk(line, start, t_end, max_events, meter)
    if end.t == start.t or counts[budget.STATUS] != budget.RUNNING:
        return end, Stretch(trail, pool.patterns, pool.keys)

    walking = counts[budget.WORK] - spent[budget.WORK]
    ends_only = counts[budget.PROOF] == budget.ENDS_ONLY
    points = _points_to_prove(trail.t, ends_only)
    query = _stretch_query(tree, line, trail, points, pace, end.solution.size[0])
    hits = search(tree, query, pool.patterns, pool.keys, meter, np.empty((0, 6), np.float64))
    for i in range(len(spent)):
        spent[i] = counts[i] - spent[i]

    lam = min(line.lam + start.t * line.dlam, line.lam + end.t * line.dlam)
    limit = 1.0 + tolerances.VIOLATION + rounding_noise(line, end.t) * tree.largest_norm / lam
    n_proven = 0
    # A floor above the limit means that the cap hid some violations.
    while n_proven < len(points) and max(hits.peaks[n_proven], hits.floor[0]) <= limit:
        n_proven += 1
    heat = trail.heat
    if ends_only:
        n_columns = len(pool.keys) + end.solution.size[0]
        pace = _pace_to_ends(pace, n_proven > 0, walking / n_columns, spent, tree.n_rows)
    else:
        pace = _next_pace(pace, n_proven / len(points), walking, spent, tree.n_rows)
    if counts[budget.PROOF] == budget.ENDS_SUFFICE and spent[budget.TEST_WORK] > 2 * walking:
        counts[budget.PROOF] = budget.ENDS_ONLY
    if n_proven < len(points):
        end, trail = rewind(line, end, trail, 0 if ends_only else points[n_proven] - 1, meter)
    stretch = Stretch(trail, hits.patterns[: len(heat)], pool.keys)
    # Without progress the pool only grows, so the same failure cannot come back.
    end = renew_pool(tree, end, hits, heat, pace, n_proven == 0)
    return end, stretch


@inner
def _points_to_prove(t: np.ndarray, ends_only: bool) -> np.ndarray:
    """The first point at each new t of a trail, or only the last of those."""
    points, count = np.empty(len(t), np.int64), 0
    for point in range(1, len(t)):
        if t[point] > t[point - 1]:
            points[count] = point
            count += 1
    return points[count - 1 if ends_only else 0 : count]


@inner
def _stretch_query(
    tree: Tree, line: Line, trail: Trail, points: np.ndarray, pace: Pace, n_active: int
) -> Query:
    """The search for patterns with |xᵀr| > λ at any of these points of the trail.

    Write v = r / λ, and v_k = v_0 + s_k·d_k with 0 < s_k ≤ 1. Every pattern is feasible at v_0, so
    one that fails at v_k also fails at v_0 + max_k d_k. With s_k the share of the way walked, that
    envelope is the end point itself on a straight path, and stays tight on a gently bent one.
    A small s_k magnifies bends, which are sharp when the rules are many for the rows.
    """
    n_rows, n_kinks = tree.n_rows, len(points)
    least_share = 0.05 + 2.0 * n_active / n_rows
    times, inverse_lam, inverse_share = np.zeros(n_kinks), np.zeros(n_kinks), np.zeros(n_kinks)
    for k in range(n_kinks):
        times[k] = trail.t[points[k]]
        inverse_lam[k] = 1.0 / (line.lam + times[k] * line.dlam)
    for k in range(n_kinks):
        # v is linear in t / λ on each piece.
        share = (times[k] - trail.t[0]) * inverse_lam[k]
        share /= (times[n_kinks - 1] - trail.t[0]) * inverse_lam[n_kinks - 1]
        inverse_share[k] = 1.0 / min(1.0, max(share, least_share))

    width = (n_kinks + simd.WIDTH - 1) // simd.WIDTH * simd.WIDTH
    vectors, lanes = np.empty((n_rows, width), np.float64), np.empty((n_rows, 4), np.float64)
    inverse_start = 1.0 / (line.lam + trail.t[0] * line.dlam)
    for i in range(n_rows):
        origin, highest, lowest = trail.residuals[0, i] * inverse_start, -np.inf, np.inf
        for k in range(n_kinks):
            vectors[i, k] = trail.residuals[points[k], i] * inverse_lam[k]
            reach = (vectors[i, k] - origin) * inverse_share[k]
            highest, lowest = max(highest, reach), min(lowest, reach)
        for k in range(n_kinks, width):
            vectors[i, k] = 0.0
        lanes[i, 0], lanes[i, 1] = origin + highest, -origin - lowest
        lanes[i, 2], lanes[i, 3] = max(lanes[i, 0], 0.0), max(lanes[i, 1], 0.0)
    threshold, floor = 1.0 - tolerances.PRUNE_MARGIN, pace.gate - 0.2
    return Query(vectors, lanes, tree.bounded, threshold, floor, pace.spare, pace.gate)


@routine
def _next_pace(pace: Pace, proven: float, walking: int, spent: np.ndarray, n_rows: int) -> Pace:
    """Balance the three costs: the walk, the search's sweeps, and its tests of single patterns."""
    stride, spare, gate = pace
    testing = spent[budget.TEST_WORK]
    sweeping = spent[budget.WORK] - walking - testing
    if spent[budget.TESTS] > 3 * spare:
        # The envelope is loose, or the gate too low.
        gate = min(gate + 0.5 * (1.0 - gate), 1.0 - tolerances.PRUNE_MARGIN)
    elif spent[budget.TESTS] < spare:
        gate = max(gate - 0.1, 0.3)
    if proven < 0.3 or testing > 2 * (sweeping + walking):
        stride = max(MIN_STRIDE, stride * 2 // 3)
    elif proven == 1.0:
        stride = min(MAX_STRIDE, stride * 3 // 2)
    balance = (sweeping + testing) / (walking + 1.0)
    if proven < 1.0 and balance > 2.0:
        spare = min(spare * 3 // 2, _most_spare(n_rows))
    elif proven == 1.0 or balance < 1.0:
        spare = max(_MIN_SPARE, spare * 9 // 10)
    return Pace(stride, spare, gate)


@routine
def _pace_to_ends(
    pace: Pace, proven: bool, column_cost: float, spent: np.ndarray, n_rows: int
) -> Pace:
    """Where only ends are proved a failure costs the whole stretch, so insure against it.

    Spare patterns get half the work that the rest of a stretch takes, and testing up to 15%.
    """
    testing, gate = spent[budget.TEST_WORK], pace.gate
    rest = spent[budget.WORK] - testing
    if proven and testing > 0.15 * rest:
        gate = min(gate + 0.3 * (1.0 - gate), 0.95)
    elif testing < 0.075 * rest:
        gate = max(gate - 0.1, 0.3)
    building = 2 * (n_rows + 100)
    wanted = 0.5 * (rest - column_cost * pace.spare) / (column_cost + building)
    spare = int(min((wanted + pace.spare) / 2, _most_spare(n_rows)))
    return Pace(MAX_STRIDE, max(spare, _MIN_SPARE), gate)


@hot
def _most_spare(n_rows: int) -> int:
    return min(_MAX_SPARE, _MIN_SPARE + _POOL_CELLS // n_rows)
