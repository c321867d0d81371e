"""The one homotopy, exact over the whole tree: walk on the pool, then prove the walk by a search.

The λ-path, the conformal τ-path and the selective-inference line are all calls to `advance`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine.compiled import hot, inner, kernel
from shimengine.mining import budget, simd
from shimengine.mining.budget import Meter, raise_if_stopped
from shimengine.mining.search import Query, search
from shimengine.mining.tree import Tree
from shimengine.solvers.pool import renew_pool
from shimengine.solvers.state import Line, Pace, Position
from shimengine.solvers.walk import Trail, rounding_noise, walk

_MIN_STRIDE, _MAX_STRIDE = 8, 64
_MIN_SPARE, _MAX_SPARE = 48, 4000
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
    work_at_start = counts[budget.WORK]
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

    work_walking = counts[budget.WORK] - work_at_start
    query, times = _stretch_query(tree, line, trail, pace)
    hits = search(tree, query, pool.patterns, pool.keys, meter, np.empty((0, 6), np.float64))
    work_searching = counts[budget.WORK] - work_at_start - work_walking

    lam = min(line.lam + start.t * line.dlam, line.lam + end.t * line.dlam)
    limit = 1.0 + tolerances.VIOLATION + rounding_noise(line, end.t) * tree.largest_norm / lam
    n_proven = 0
    # A floor above the limit means that the cap hid some violations.
    while n_proven < len(times) and max(hits.peaks[n_proven], hits.floor[0]) <= limit:
        n_proven += 1
    heat = trail.heat
    pace = _next_pace(pace, n_proven / len(times), work_searching / (work_walking + 1.0))
    if n_proven < len(times):
        t_proven = times[n_proven - 1] if n_proven else start.t
        end, trail = walk(line, start, t_proven, max_events if n_proven else 0, meter)
    stretch = Stretch(trail, hits.patterns[: len(heat)], pool.keys)
    # Without progress the pool only grows, so the same failure cannot come back.
    return renew_pool(tree, end, hits, heat, pace, n_proven == 0), stretch


@inner
def _stretch_query(tree: Tree, line: Line, trail: Trail, pace: Pace) -> tuple[Query, np.ndarray]:
    """The search for patterns with |xᵀr| > λ at a kink of the trail, and the t of those kinks.

    Write v = r / λ, and v_k = v_0 + s_k·d_k with 0 < s_k ≤ 1. Every pattern is feasible at v_0, so
    one that fails at v_k also fails at v_0 + max_k d_k. With s_k the share of the way walked, that
    envelope is the end point itself on a straight path, and stays tight on a gently bent one.
    """
    n_rows, points, n_kinks = tree.n_rows, np.empty(len(trail.t), np.int64), 0
    for point in range(1, len(trail.t)):
        if trail.t[point] > trail.t[point - 1]:
            points[n_kinks] = point
            n_kinks += 1
    times, inverse_lam, inverse_share = np.zeros(n_kinks), np.zeros(n_kinks), np.zeros(n_kinks)
    for k in range(n_kinks):
        times[k] = trail.t[points[k]]
        inverse_lam[k] = 1.0 / (line.lam + times[k] * line.dlam)
    for k in range(n_kinks):
        # v is linear in t / λ on each piece.
        share = (times[k] - trail.t[0]) * inverse_lam[k]
        share /= (times[n_kinks - 1] - trail.t[0]) * inverse_lam[n_kinks - 1]
        inverse_share[k] = 1.0 / min(1.0, max(share, 0.3))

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
    threshold = 1.0 - tolerances.PRUNE_MARGIN
    return Query(vectors, lanes, tree.bounded, threshold, pace.floor, pace.spare), times


@hot
def _next_pace(pace: Pace, share_proven: float, search_to_walk: float) -> Pace:
    """Stride further after a success, and size the pool so that walks cost what searches do."""
    stride, spare = pace.stride, pace.spare
    if share_proven == 1.0:
        stride = min(_MAX_STRIDE, 2 * stride)
    elif share_proven < 0.3:
        stride = max(_MIN_STRIDE, stride * 3 // 4)
    if search_to_walk > 1.5:
        spare = min(_MAX_SPARE, spare * 3 // 2)
    elif search_to_walk < 0.5 and share_proven > 0.5:
        spare = max(_MIN_SPARE, spare * 4 // 5)
    return Pace(stride, spare, pace.floor)
