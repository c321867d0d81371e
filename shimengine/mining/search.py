"""The one search: which patterns have |xᵀu| above a threshold, for any of a few vectors u?

The search is depth first. A child is tried only if the sibling that adds the same condition
survived, so each level keeps a shrinking dense block of rows by surviving children. A sparse table
has no block for its root; its first level is summed by sparse rows instead. Where conditions are
common, the last level goes through `leaf_bounds`.
"""

import numpy as np

from shimengine._compiler.kernels import hot, kernel, routine
from shimengine.mining import budget, child_sums, leaf_bounds, top_patterns
from shimengine.mining.bound import Query, pruning_bound
from shimengine.mining.budget import Meter
from shimengine.mining.recording import FATE, KEPT, record_children
from shimengine.mining.root import SparseRoot, lay_out_root, new_root, open_sparse, score_root
from shimengine.mining.stack import BLOCK, N_CHILDREN, NEXT, ROW_START, ROW_STOP, Stack, new_stack
from shimengine.mining.top_patterns import TopPatterns
from shimengine.mining.tree import Tree, sort_path

#: The root gets a dense block when at least this share of its cells is non-zero.
_DENSE_SHARE = 0.15


@kernel
def search(
    tree: Tree,
    query: Query,
    known: np.ndarray,
    known_keys: np.ndarray,
    meter: Meter,
    trace: np.ndarray,
) -> TopPatterns:
    """Find the best patterns besides the `known` ones, and fill `trace` as far as it has rows.

    The result is complete only if the meter is still running afterwards.
    """
    n_vectors = query.vectors.shape[1]
    best = top_patterns.new_top_patterns(known, known_keys, query.cap, query.floor, n_vectors)
    counts, n_conditions = meter.counts, len(tree.order)
    n_cells = tree.columns.start[n_conditions]
    dense = len(trace) > 0 or n_cells >= _DENSE_SHARE * tree.n_rows * n_conditions
    if tree.max_order > 1:
        root_block = tree.n_rows * n_conditions if dense else 0
        counts[budget.ARENA] = max(counts[budget.ARENA], root_block + 2 * n_cells)
    nodes_before = counts[budget.NODES]
    while True:
        stack = new_stack(tree.n_rows, n_conditions, known.shape[1], counts[budget.ARENA])
        root = new_root(tree.n_rows, n_conditions, 0 if dense else n_cells)
        counts[budget.NODES] = nodes_before + n_conditions
        counts[budget.WORK] += 2 * n_cells
        score_root(tree, query, best, stack, trace)
        if tree.max_order == 1:
            return best
        lay_out_root(tree, stack, root, dense)
        bounds = leaf_bounds.new_leaf_bounds(n_conditions)
        if _descend(tree, query, best, stack, root, bounds, dense, meter, trace):
            return best
        counts[budget.ARENA] = 2 * counts[budget.ARENA] + 1024


@routine
def _descend(
    tree: Tree,
    query: Query,
    best: TopPatterns,
    stack: Stack,
    root: SparseRoot,
    bounds: leaf_bounds.LeafBounds,
    dense: bool,
    meter: Meter,
    trace: np.ndarray,
) -> bool:
    """Explore below the root. Returns False if the arena is too small."""
    arena, at, sums, levels, kept = stack.arena, stack.at, stack.sums, stack.levels, stack.kept
    counts, n_traced, depth = meter.counts, len(tree.order), 0
    allowed = counts[budget.WORK] + int(budget.SEARCH_SHARE * counts[budget.LIMIT])
    allowed = min(allowed, counts[budget.LIMIT])
    while depth >= 0:
        place, n_siblings = levels[depth, NEXT], levels[depth, N_CHILDREN]
        if place + 1 >= n_siblings:
            depth -= 1
            continue
        levels[depth, NEXT] = place + 1
        floor = max(best.floor[0], query.gate)
        threshold = max(query.threshold, floor) if tree.prune else -np.inf
        if stack.bounds[depth, place] < threshold:
            continue
        if meter.cancelled[0] or counts[budget.WORK] > allowed:
            counts[budget.STATUS] = budget.CANCELLED if meter.cancelled[0] else budget.OVER_WORK
            return True
        if depth + 2 > len(stack.path):
            counts[budget.STATUS] = budget.TOO_DEEP
            return True

        stack.path[depth] = stack.children[depth, place]
        first, top = levels[depth, ROW_START], levels[depth, ROW_STOP]
        last = depth + 2 == tree.max_order
        has_block = dense or depth > 0
        parents = stack.children[depth, place : n_siblings - 1]
        if last and has_block and len(trace) == 0 and leaf_bounds.pays_off(tree, parents):
            _visit_leaves(tree, query, best, stack, bounds, depth, meter)
            continue
        counts[budget.NODES] += n_siblings - place - 1
        if not has_block:
            n_rows, n_children, work = open_sparse(tree, query, stack, root, floor, threshold)
            if n_children < 0:
                return False
            children, free = root.wanted[:n_children], n_rows * n_children
        else:
            block = levels[depth, BLOCK]
            n_rows = child_sums.select_rows(
                arena, block + place, n_siblings, stack.rows, stack.weights, first, top, at
            )
            children = stack.children[depth, place + 1 : n_siblings]
            n_children, free, work = len(children), block + (top - first) * n_siblings, top - first
        rows, weights = stack.rows[top : top + n_rows], stack.weights[top : top + n_rows]
        if last and len(trace) == 0:
            child_sums.sum_leaves(arena, at, rows, weights, query.envelope, n_children, sums)
        else:
            child_sums.sum_children(arena, at, rows, weights, query.envelope, n_children, sums)
        work += 30 + n_children + n_rows * (1 + n_children // 8)

        for child in range(n_children):
            if max(sums[0, child], sums[1, child]) >= floor or not query.screened:
                stack.path[depth + 1] = children[child]
                _test_child(tree, query, best, stack, depth + 2, child, rows, weights, counts)
                floor = max(best.floor[0], query.gate)

        n_kept = 0
        if not last:
            skip_equal = tree.merge_equal and tree.prune
            n_kept = _survivors(arena, at, n_rows, sums, n_children, threshold, skip_equal, kept)
        if n_traced < len(trace):
            parent = stack.nodes[depth, place]
            limit = np.nan if last else threshold
            record_children(trace[n_traced:], parent, children, limit, query, stack, rows, weights)
            for k in range(n_kept):
                trace[min(n_traced + kept[k], len(trace) - 1), FATE] = KEPT
        if n_kept > 1:
            if free + n_rows * n_kept + child_sums.OVERRUN > len(arena):
                return False
            child_sums.project(arena, at, n_rows, kept[:n_kept], free, stack.runs)
            work += n_rows * (1 + n_kept // 6)
            depth += 1
            for k in range(n_kept):
                stack.children[depth, k] = children[kept[k]]
                stack.bounds[depth, k] = sums[0, kept[k]]
                stack.nodes[depth, k] = n_traced + np.int64(kept[k])
            levels[depth, ROW_START], levels[depth, ROW_STOP] = top, top + n_rows
            levels[depth, BLOCK], levels[depth, N_CHILDREN] = free, n_kept
            levels[depth, NEXT] = 0
        n_traced += n_children
        counts[budget.WORK] += work
    return True


@routine
def _visit_leaves(
    tree: Tree,
    query: Query,
    best: TopPatterns,
    stack: Stack,
    bounds: leaf_bounds.LeafBounds,
    depth: int,
    meter: Meter,
) -> None:
    """Visit the leaves below the child that was just taken, and below its next siblings."""
    level, arena, rows, weights = stack.levels[depth], stack.arena, stack.rows, stack.weights
    first, top, block = level[ROW_START], level[ROW_STOP], level[BLOCK]
    start, n_siblings, counts = level[NEXT] - 1, level[N_CHILDREN], meter.counts
    level[NEXT] = min(start + leaf_bounds.PARENTS, n_siblings - 1)
    counts[budget.WORK] += leaf_bounds.bound_leaves(
        arena[block:],
        n_siblings,
        start,
        rows[first:top],
        weights[first:top],
        query.envelope,
        bounds,
    )
    for place in range(start, level[NEXT]):
        counts[budget.NODES] += n_siblings - place - 1
        if bounds.peaks[place - start] < max(best.floor[0], query.gate):
            continue
        if meter.cancelled[0]:
            counts[budget.STATUS] = budget.CANCELLED
            return
        stop = top + child_sums.select_rows(
            arena, block + place, n_siblings, rows, weights, first, top, stack.at
        )
        counts[budget.WORK] += top - first + n_siblings - place
        own_rows, values, sums = rows[top:stop], weights[top:stop], bounds.sums[place - start]
        stack.path[depth] = stack.children[depth, place]
        for leaf in range(place + 1, n_siblings):
            if max(sums[0, leaf], sums[1, leaf]) >= max(best.floor[0], query.gate):
                stack.path[depth + 1], child = stack.children[depth, leaf], leaf - place - 1
                _test_child(tree, query, best, stack, depth + 2, child, own_rows, values, counts)


@hot
def _survivors(
    arena: np.ndarray,
    at: np.ndarray,
    n_rows: int,
    sums: np.ndarray,
    n_children: int,
    threshold: float,
    skip_equal: bool,
    kept: np.ndarray,
) -> int:
    """List the children worth exploring. Each child's bound replaces its first sum."""
    n_alive = np.uint64(0)
    for child in range(n_children):
        bound = pruning_bound(sums[0, child], sums[1, child], sums[2, child], sums[3, child])
        sums[0, child], kept[n_alive] = bound, child
        n_alive += np.uint64(bound >= threshold)
    if not skip_equal:
        return int(np.int64(n_alive))
    n_kept = 0
    for k in range(n_alive):
        kept[n_kept] = kept[k]
        n_kept += not child_sums.equals_parent(arena, at, n_rows, np.int64(kept[k]))
    return n_kept


@routine
def _test_child(
    tree: Tree,
    query: Query,
    best: TopPatterns,
    stack: Stack,
    order: int,
    child: int,
    rows: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Score a child that the envelope could not rule out."""
    sort_path(stack.path, order, stack.pattern)
    if top_patterns.is_known(best, stack.pattern):
        return
    if tree.merge_equal and child_sums.equals_parent(stack.arena, stack.at, len(rows), child):
        return
    count = child_sums.child_column(
        stack.arena, stack.at, child, rows, weights, stack.child_rows, stack.child_values
    )
    child_rows, child_values = stack.child_rows[:count], stack.child_values[:count]
    score = top_patterns.score_column(child_rows, child_values, query.vectors, best.products)
    if score >= best.floor[0]:
        top_patterns.offer(best, tree.merge_equal, stack.pattern, child_rows, child_values, score)
    cost = 50 + len(rows) + count * (8 + query.vectors.shape[1]) // 16
    counts[budget.TESTS] += 1
    counts[budget.TEST_WORK] += cost
    counts[budget.WORK] += cost
