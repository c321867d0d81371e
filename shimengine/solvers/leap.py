"""To one point of a line, with no path: settle on the pool, then search for what it lacks."""

import numpy as np

from shimengine import tolerances
from shimengine._compiler import simd
from shimengine._compiler.kernels import kernel
from shimengine.mining import budget
from shimengine.mining.bound import Query, signed_envelope
from shimengine.mining.budget import Meter
from shimengine.mining.search import search
from shimengine.mining.tree import Tree
from shimengine.solvers.active_set import settle
from shimengine.solvers.homotopy import count_proven
from shimengine.solvers.pacing import cost_so_far, pace_to_leap
from shimengine.solvers.pool import renew_pool
from shimengine.solvers.state import Line, Position


@kernel
def leap(tree: Tree, line: Line, start: Position, t: float, meter: Meter) -> tuple[Position, bool]:
    """The optimum at t over the pool of `start`, and whether it is that of the whole tree.

    If not, the patterns furthest past λ have joined the pool, and no work is lost: the next leap
    goes on from here. `start` itself need not be optimal anywhere.
    """
    counts, pool, pace = meter.counts, start.pool, start.pace
    end, ratios, peaks = settle(line, start, t, meter)
    if counts[budget.STATUS] != budget.RUNNING:
        return end, False
    before, vectors = cost_so_far(counts), np.zeros((tree.n_rows, simd.WIDTH))
    for i in range(tree.n_rows):
        vectors[i, 0] = ratios[i]
    envelope, threshold = signed_envelope(ratios, ratios), 1.0 - tolerances.PRUNE_MARGIN
    query = Query(vectors, envelope, tree.bounded, threshold, pace.gate, pace.spare, pace.gate)
    best = search(tree, query, pool.patterns, pool.keys, meter, np.empty((0, 6), np.float64))
    is_proven = count_proven(tree, line, t, t, best, 1) == 1
    pace = pace_to_leap(end, before, counts, tree.n_rows)
    return renew_pool(tree, end, best, peaks, pace, False), is_proven
