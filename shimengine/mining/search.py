"""The one search: which patterns have |xᵀu| above a threshold, for any of a few vectors u?

The search is depth first. A child is tried only if the sibling that adds the same condition
survived, so each level keeps a shrinking dense block of rows by surviving children. A sparse table
has no block for its root; its first level is swept by sparse rows instead.
"""

from typing import NamedTuple

import numpy as np

from shimengine.compiled import hot, inner, kernel, routine
from shimengine.mining import budget, sweeps
from shimengine.mining.budget import Meter
from shimengine.mining.columns import Columns, copy_into, empty_columns
from shimengine.mining.hits import Hits, is_known, new_hits, offer, score_column
from shimengine.mining.tree import Tree

#: The root gets a dense block when at least this share of its cells is non-zero.
_DENSE_SHARE = 0.15

# Columns of a trace, which has a row for each node visited.
PARENT, CONDITION, BOUND, SCORE, SUPPORT, FATE = range(6)
# Values of FATE.
PRUNED, KEPT, EQUAL, LEAF = range(4)


class Query(NamedTuple):
    """What a search looks for."""

    vectors: np.ndarray  # rows × a multiple of 8; a pattern's score is its largest |xᵀu|
    #: rows × 4. No descendant of x scores more than the largest entry of xᵀlanes. If `screened`,
    #: x itself scores no more than the larger of the first two.
    lanes: np.ndarray
    screened: bool
    threshold: float  # branches that cannot reach this are pruned
    floor: float  # visited patterns that reach this are returned, so it may be lower
    cap: int  # with more hits than this, the floor and the threshold rise
    gate: float = 0.0  # a screened pattern is scored only if its first two lanes reach this too


class _Stack(NamedTuple):
    """The branch being explored. Level d belongs to the node with d conditions."""

    arena: np.ndarray
    rows: np.ndarray  # the rows of each level's node, end to end
    weights: np.ndarray  # and its values on them
    levels: np.ndarray  # for each level: the entries named below
    children: np.ndarray  # level × surviving child: its condition,
    bounds: np.ndarray  # its bound,
    nodes: np.ndarray  # and its row in the trace
    path: np.ndarray  # the conditions of the node being scored
    pattern: np.ndarray  # the same, sorted and padded
    at: np.ndarray
    sums: np.ndarray
    kept: np.ndarray
    hit_rows: np.ndarray
    hit_values: np.ndarray


_ROW_START, _ROW_STOP, _BLOCK, _N_CHILDREN, _NEXT = range(5)


class _SparseRoot(NamedTuple):
    by_row: Columns
    cursor: np.ndarray
    totals: np.ndarray
    places: np.ndarray
    wanted: np.ndarray


@kernel
def search(
    tree: Tree,
    query: Query,
    known: np.ndarray,
    known_keys: np.ndarray,
    meter: Meter,
    trace: np.ndarray,
) -> Hits:
    """Find the best patterns besides the `known` ones, and fill `trace` as far as it has rows.

    The result is complete only if the meter is still running afterwards.
    """
    hits = new_hits(known, known_keys, query.cap, query.floor, query.vectors.shape[1])
    counts, n_conditions = meter.counts, len(tree.order)
    n_cells = tree.columns.start[n_conditions]
    dense = len(trace) > 0 or n_cells >= _DENSE_SHARE * tree.n_rows * n_conditions
    if tree.max_order > 1:
        root_block = tree.n_rows * n_conditions if dense else 0
        counts[budget.ARENA] = max(counts[budget.ARENA], root_block + 2 * n_cells)
    counts[budget.SEARCHES] += 1
    nodes_before = counts[budget.NODES]
    while True:
        stack = _new_stack(tree.n_rows, n_conditions, known.shape[1], counts[budget.ARENA])
        root = _new_root(tree.n_rows, n_conditions, 0 if dense else n_cells)
        counts[budget.NODES] = nodes_before + n_conditions
        counts[budget.WORK] += 2 * n_cells
        _score_root(tree, query, hits, stack, trace)
        if tree.max_order == 1 or _descend(tree, query, hits, stack, root, dense, meter, trace):
            return hits
        counts[budget.ARENA] = 2 * counts[budget.ARENA] + 1024


@inner
def _new_stack(n_rows: int, n_conditions: int, depth: int, arena_size: int) -> _Stack:
    return _Stack(
        np.empty(arena_size + sweeps.OVERRUN, np.float64),
        np.empty(n_rows * (depth + 1) + 1, np.uint32),
        np.empty(n_rows * (depth + 1) + 1, np.float64),
        np.empty((depth + 1, 5), np.int64),
        np.empty((depth + 1, n_conditions), np.int32),
        np.empty((depth + 1, n_conditions), np.float64),
        np.empty((depth + 1, n_conditions), np.int64),
        np.empty(depth, np.int32),
        np.empty(depth, np.int32),
        np.empty(n_rows + 1, np.int64),
        np.empty((4, n_conditions + sweeps.OVERRUN), np.float64),
        np.empty(n_conditions + 1, np.uint32),
        np.empty(n_rows + 1, np.uint32),
        np.empty(n_rows + 1, np.float64),
    )


@inner
def _new_root(n_rows: int, n_conditions: int, n_cells: int) -> _SparseRoot:
    return _SparseRoot(
        empty_columns(n_rows, n_cells),
        np.empty(n_rows, np.int64),
        np.empty((n_conditions, 4), np.float64),
        np.empty(n_conditions, np.int32),
        np.empty(n_conditions, np.int32),
    )


@routine
def _score_root(tree: Tree, query: Query, hits: Hits, stack: _Stack, trace: np.ndarray) -> None:
    """Score the single conditions, and leave the survivors at level 0."""
    columns, lanes, n_kept = tree.columns, query.lanes, 0
    for node in range(len(tree.order)):
        condition = tree.order[node]
        rows = columns.row[columns.start[condition] : columns.start[condition + 1]]
        values = columns.value[columns.start[condition] : columns.start[condition + 1]]
        a = b = c = d = 0.0
        for k in range(len(rows)):
            a, b = a + values[k] * lanes[rows[k], 0], b + values[k] * lanes[rows[k], 1]
            c, d = c + values[k] * lanes[rows[k], 2], d + values[k] * lanes[rows[k], 3]
        if max(a, b) >= max(hits.floor[0], query.gate) or not query.screened:
            score = score_column(rows, values, query.vectors, hits.products)
            if score >= hits.floor[0]:
                stack.path[0] = condition
                _sort_path(stack.path, 1, stack.pattern)
                offer(hits, tree.merge_equal, stack.pattern, rows, values, score)
        bound = max(max(a, b), max(c, d))
        survives = bound >= query.threshold or not tree.prune
        if survives:
            stack.children[0, n_kept], stack.bounds[0, n_kept] = condition, bound
            stack.nodes[0, n_kept] = node
            n_kept += 1
        if node < len(trace):
            fate = LEAF if tree.max_order == 1 else KEPT if survives else PRUNED
            _record(trace[node], -1, condition, bound, fate, rows, values, query.vectors)
    level = stack.levels[0]
    level[_ROW_START], level[_ROW_STOP], level[_BLOCK] = 0, tree.n_rows, 0
    level[_N_CHILDREN], level[_NEXT] = n_kept, 0


@routine
def _lay_out_root(tree: Tree, stack: _Stack, root: _SparseRoot, dense: bool) -> None:
    columns, chosen = tree.columns, stack.children[0, : stack.levels[0, _N_CHILDREN]]
    if not dense:
        sweeps.transpose(columns, chosen, root.by_row, root.cursor)
        for place in range(len(chosen)):
            for lane in range(4):
                root.totals[place, lane] = 0.0
        return
    for i in range(tree.n_rows):
        stack.rows[i], stack.weights[i] = i, 1.0
    for cell in range(tree.n_rows * len(chosen)):
        stack.arena[cell] = 0.0
    for place in range(len(chosen)):
        for k in range(columns.start[chosen[place]], columns.start[chosen[place] + 1]):
            stack.arena[np.int64(columns.row[k]) * len(chosen) + place] = columns.value[k]


@routine
def _open_sparse(
    tree: Tree, query: Query, stack: _Stack, root: _SparseRoot, floor: float, threshold: float
) -> tuple[int, int, int]:
    """Make a block for the next first-level node, of only those children that can matter.

    Returns its rows, its children (-1 if the arena is too small) and the work done.
    """
    parent, n_siblings = stack.levels[0, _NEXT] - 1, stack.levels[0, _N_CHILDREN]
    first, stop = tree.columns.start[stack.path[0]], tree.columns.start[stack.path[0] + 1]
    rows, values = tree.columns.row[first:stop], tree.columns.value[first:stop]
    totals, n_wanted = root.totals, 0
    work = sweeps.sweep_sparse(root.by_row, root.cursor, parent, rows, values, query.lanes, totals)
    if tree.max_order == 2:
        threshold = np.inf
    for child in range(parent + 1, n_siblings):
        own = max(totals[child, 0], totals[child, 1])
        root.places[child] = -1
        if own >= floor or max(totals[child, 2], totals[child, 3]) >= threshold:
            root.places[child], root.wanted[n_wanted] = n_wanted, stack.children[0, child]
            n_wanted += 1
        for lane in range(4):
            totals[child, lane] = 0.0
    if len(rows) * n_wanted + sweeps.OVERRUN > len(stack.arena):
        return len(rows), -1, work
    if n_wanted:
        block = stack.arena[: len(rows) * n_wanted]
        sweeps.project_sparse(root.by_row, root.cursor, rows, root.places, block)
        copy_into(stack.rows[tree.n_rows :], rows)
        copy_into(stack.weights[tree.n_rows :], values)
        for k in range(len(rows)):
            stack.at[k] = k * n_wanted
    return len(rows), n_wanted, 3 * work + 2 * (n_siblings - parent)


@routine
def _descend(
    tree: Tree,
    query: Query,
    hits: Hits,
    stack: _Stack,
    root: _SparseRoot,
    dense: bool,
    meter: Meter,
    trace: np.ndarray,
) -> bool:
    """Explore below the root. Returns False if the arena is too small."""
    _lay_out_root(tree, stack, root, dense)
    arena, at, sums, levels, kept = stack.arena, stack.at, stack.sums, stack.levels, stack.kept
    counts, n_traced, depth = meter.counts, len(tree.order), 0
    allowed = counts[budget.WORK] + int(budget.SEARCH_SHARE * counts[budget.LIMIT])
    allowed = min(allowed, counts[budget.LIMIT])
    while depth >= 0:
        place, n_siblings = levels[depth, _NEXT], levels[depth, _N_CHILDREN]
        if place + 1 >= n_siblings:
            depth -= 1
            continue
        levels[depth, _NEXT] = place + 1
        floor = max(hits.floor[0], query.gate)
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
        first, top = levels[depth, _ROW_START], levels[depth, _ROW_STOP]
        counts[budget.NODES] += n_siblings - place - 1
        if depth == 0 and not dense:
            n_rows, n_children, work = _open_sparse(tree, query, stack, root, floor, threshold)
            if n_children < 0:
                return False
            children, free = root.wanted[:n_children], n_rows * n_children
        else:
            block = levels[depth, _BLOCK]
            n_rows = sweeps.select_rows(
                arena, block + place, n_siblings, stack.rows, stack.weights, first, top, at
            )
            children = stack.children[depth, place + 1 : n_siblings]
            n_children, free, work = len(children), block + (top - first) * n_siblings, top - first
        rows, weights = stack.rows[top : top + n_rows], stack.weights[top : top + n_rows]
        last = depth + 2 == tree.max_order
        if last and len(trace) == 0:
            sweeps.sweep_leaves(arena, at, rows, weights, query.lanes, n_children, sums)
        else:
            sweeps.sweep_inner(arena, at, rows, weights, query.lanes, n_children, sums)
        work += 30 + n_children + n_rows * (1 + n_children // 8)

        for child in range(n_children):
            if max(sums[0, child], sums[1, child]) >= floor or not query.screened:
                stack.path[depth + 1] = children[child]
                cost = _test_child(tree, query, hits, stack, depth + 2, child, rows, weights)
                counts[budget.TESTS] += cost > 0
                counts[budget.TEST_WORK] += cost
                work, floor = work + cost, max(hits.floor[0], query.gate)

        n_kept = 0
        if not last:
            skip_equal = tree.merge_equal and tree.prune
            n_kept = _survivors(arena, at, n_rows, sums, n_children, threshold, skip_equal, kept)
        if n_traced < len(trace):
            parent = stack.nodes[depth, place]
            limit = np.nan if last else threshold
            _record_children(trace[n_traced:], parent, children, limit, query, stack, rows, weights)
            for k in range(n_kept):
                trace[min(n_traced + kept[k], len(trace) - 1), FATE] = KEPT
        if n_kept > 1:
            if free + n_rows * n_kept + sweeps.OVERRUN > len(arena):
                return False
            sweeps.project(arena, at, n_rows, kept[:n_kept], free)
            work += n_rows * n_kept // 2
            depth += 1
            for k in range(n_kept):
                stack.children[depth, k] = children[kept[k]]
                stack.bounds[depth, k] = sums[0, kept[k]]
                stack.nodes[depth, k] = n_traced + np.int64(kept[k])
            levels[depth, _ROW_START], levels[depth, _ROW_STOP] = top, top + n_rows
            levels[depth, _BLOCK], levels[depth, _N_CHILDREN] = free, n_kept
            levels[depth, _NEXT] = 0
        n_traced += n_children
        counts[budget.WORK] += work
    return True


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
        bound = max(max(sums[0, child], sums[1, child]), max(sums[2, child], sums[3, child]))
        sums[0, child], kept[n_alive] = bound, child
        n_alive += np.uint64(bound >= threshold)
    if not skip_equal:
        return int(np.int64(n_alive))
    n_kept = 0
    for k in range(n_alive):
        kept[n_kept] = kept[k]
        n_kept += not sweeps.equals_parent(arena, at, n_rows, np.int64(kept[k]))
    return n_kept


@hot
def _test_child(
    tree: Tree,
    query: Query,
    hits: Hits,
    stack: _Stack,
    order: int,
    child: int,
    rows: np.ndarray,
    weights: np.ndarray,
) -> int:
    """Score a child that the lanes could not rule out, and return the work done."""
    _sort_path(stack.path, order, stack.pattern)
    if is_known(hits, stack.pattern):
        return 0
    if tree.merge_equal and sweeps.equals_parent(stack.arena, stack.at, len(rows), child):
        return 0
    count = sweeps.child_column(
        stack.arena, stack.at, child, rows, weights, stack.hit_rows, stack.hit_values
    )
    hit_rows, hit_values = stack.hit_rows[:count], stack.hit_values[:count]
    score = score_column(hit_rows, hit_values, query.vectors, hits.products)
    if score >= hits.floor[0]:
        offer(hits, tree.merge_equal, stack.pattern, hit_rows, hit_values, score)
    return 50 + len(rows) + count * (8 + query.vectors.shape[1]) // 16


@hot
def _sort_path(path: np.ndarray, order: int, pattern: np.ndarray) -> None:
    for i in range(order):
        place = i
        while place > 0 and pattern[place - 1] > path[i]:
            pattern[place] = pattern[place - 1]
            place -= 1
        pattern[place] = path[i]
    for i in range(order, len(pattern)):
        pattern[i] = -1


@routine
def _record_children(
    trace: np.ndarray,
    parent: int,
    children: np.ndarray,
    threshold: float,
    query: Query,
    stack: _Stack,
    rows: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Trace a node's children; `threshold` is NaN for leaves. The caller marks the survivors."""
    sums = stack.sums
    for child in range(min(len(children), len(trace))):
        count = sweeps.child_column(
            stack.arena, stack.at, child, rows, weights, stack.hit_rows, stack.hit_values
        )
        bound = max(max(sums[0, child], sums[1, child]), max(sums[2, child], sums[3, child]))
        fate = PRUNED if bound < threshold else EQUAL if bound >= threshold else LEAF
        cells, values = stack.hit_rows[:count], stack.hit_values[:count]
        _record(trace[child], parent, children[child], bound, fate, cells, values, query.vectors)


@routine
def _record(
    entry: np.ndarray,
    parent: int,
    condition: int,
    bound: float,
    fate: int,
    rows: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
) -> None:
    score = 0.0
    for k in range(len(rows)):
        score += values[k] * vectors[rows[k], 0]
    entry[PARENT], entry[CONDITION], entry[BOUND] = parent, condition, bound
    entry[SCORE], entry[SUPPORT], entry[FATE] = score, len(rows), fate
