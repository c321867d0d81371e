"""The one homotopy, exact over the whole tree: walk on the pool, then prove the walk by a search.

The λ-path, the conformal τ-path and the selective-inference line are all calls to `advance`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler import simd
from shimengine._compiler.kernels import inner, kernel, routine
from shimengine.mining import budget
from shimengine.mining.bound import Query, signed_envelope
from shimengine.mining.budget import Meter, raise_if_stopped
from shimengine.mining.search import search
from shimengine.mining.top_patterns import TopPatterns
from shimengine.mining.tree import Tree
from shimengine.solvers.pacing import cost_so_far, next_pace
from shimengine.solvers.pool import renew_pool
from shimengine.solvers.state import Line, Pace, Position, rounding_noise
from shimengine.solvers.walk import Trail, rewind, walk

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
    counts, pool = meter.counts, start.pool
    before = cost_so_far(counts)
    end, trail = _walk_past_ties(line, start, t_end, meter)
    if end.t == start.t or counts[budget.STATUS] != budget.RUNNING:
        return end, Stretch(trail, pool.patterns, pool.keys)
    walked = cost_so_far(counts)

    # The walk saw only the pool. It stands up to the first point where another pattern passes λ.
    ends_only = counts[budget.PROOF] == budget.ENDS_ONLY
    points = _points_to_prove(trail.t, ends_only)
    query = _stretch_query(tree, line, trail, points, start.pace, end.solution.size[0])
    best = search(tree, query, pool.patterns, pool.keys, meter, np.empty((0, 6), np.float64))
    n_proven = count_proven(tree, line, start.t, end.t, best, len(points))

    pace = next_pace(end, n_proven / len(points), before, walked, counts, tree.n_rows)
    if n_proven < len(points):
        end, trail = rewind(line, end, trail, 0 if ends_only else points[n_proven] - 1, meter)
    # Without progress the pool only grows, so the same failure cannot come back.
    end = renew_pool(tree, end, best, trail.peaks, pace, n_proven == 0)
    return end, Stretch(trail, best.patterns[: len(pool.keys)], pool.keys)


@inner
def _walk_past_ties(
    line: Line, start: Position, t_end: float, meter: Meter
) -> tuple[Position, Trail]:
    """Walk one stride, or more: ties can take more events than a stride holds before t moves."""
    counts, max_events = meter.counts, start.pace.stride
    end, trail = walk(line, start, t_end, max_events, meter)
    while end.t == start.t < t_end and counts[budget.STATUS] == budget.RUNNING:
        if max_events > _STALL_EVENTS * len(start.pool.keys) or max_events > 4 * budget.MAX_RULES:
            counts[budget.STATUS] = budget.STALLED
        else:
            max_events *= 2
            end, trail = walk(line, start, t_end, max_events, meter)
    return end, trail


@routine
def count_proven(
    tree: Tree, line: Line, t_start: float, t_end: float, best: TopPatterns, n_points: int
) -> int:
    """How many points, from the first on, have no pattern outside the pool above λ."""
    lam = min(line.lam + t_start * line.dlam, line.lam + t_end * line.dlam)
    limit = 1.0 + tolerances.VIOLATION + rounding_noise(line, t_end) * tree.largest_norm / lam
    count = 0
    # A floor above the limit means that the cap hid some violations.
    while count < n_points and max(best.peaks[count], best.floor[0]) <= limit:
        count += 1
    return count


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
    vectors = np.empty((n_rows, width), np.float64)
    upper, lower = np.empty(n_rows, np.float64), np.empty(n_rows, np.float64)
    inverse_start = 1.0 / (line.lam + trail.t[0] * line.dlam)
    for i in range(n_rows):
        origin, highest, lowest = trail.residuals[0, i] * inverse_start, -np.inf, np.inf
        for k in range(n_kinks):
            vectors[i, k] = trail.residuals[points[k], i] * inverse_lam[k]
            reach = (vectors[i, k] - origin) * inverse_share[k]
            highest, lowest = max(highest, reach), min(lowest, reach)
        for k in range(n_kinks, width):
            vectors[i, k] = 0.0
        upper[i], lower[i] = origin + highest, origin + lowest
    envelope = signed_envelope(upper, lower)
    threshold, floor = 1.0 - tolerances.PRUNE_MARGIN, pace.gate - 0.2
    return Query(vectors, envelope, tree.bounded, threshold, floor, pace.spare, pace.gate)
