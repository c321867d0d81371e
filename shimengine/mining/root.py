"""The top of the search: the single conditions, and the layout of their children."""

from typing import NamedTuple

import numpy as np

from shimengine._compiler.kernels import inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining import child_sums
from shimengine.mining.bound import Query, pruning_bound
from shimengine.mining.columns import Columns, empty_columns
from shimengine.mining.recording import KEPT, LEAF, PRUNED, record_node
from shimengine.mining.stack import BLOCK, N_CHILDREN, NEXT, ROW_START, ROW_STOP, Stack
from shimengine.mining.top_patterns import TopPatterns, offer, score_column
from shimengine.mining.tree import Tree, sort_path


class SparseRoot(NamedTuple):
    by_row: Columns
    cursor: np.ndarray
    totals: np.ndarray
    places: np.ndarray
    wanted: np.ndarray


@inner
def new_root(n_rows: int, n_conditions: int, n_cells: int) -> SparseRoot:
    return SparseRoot(
        empty_columns(n_rows, n_cells),
        np.empty(n_rows, np.int64),
        np.empty((n_conditions, 4), np.float64),
        np.empty(n_conditions, np.int32),
        np.empty(n_conditions, np.int32),
    )


@routine
def score_root(
    tree: Tree, query: Query, best: TopPatterns, stack: Stack, trace: np.ndarray
) -> None:
    """Score the single conditions, and leave the survivors at level 0."""
    columns, envelope, n_kept = tree.columns, query.envelope, 0
    for node in range(len(tree.order)):
        condition = tree.order[node]
        rows = columns.row[columns.start[condition] : columns.start[condition + 1]]
        values = columns.value[columns.start[condition] : columns.start[condition + 1]]
        a = b = c = d = 0.0
        for k in range(len(rows)):
            a, b = a + values[k] * envelope[rows[k], 0], b + values[k] * envelope[rows[k], 1]
            c, d = c + values[k] * envelope[rows[k], 2], d + values[k] * envelope[rows[k], 3]
        if max(a, b) >= max(best.floor[0], query.gate) or not query.screened:
            score = score_column(rows, values, query.vectors, best.products)
            if score >= best.floor[0]:
                stack.path[0] = condition
                sort_path(stack.path, 1, stack.pattern)
                offer(best, tree.merge_equal, stack.pattern, rows, values, score)
        bound = pruning_bound(a, b, c, d)
        survives = bound >= query.threshold or not tree.prune
        if survives:
            stack.children[0, n_kept], stack.bounds[0, n_kept] = condition, bound
            stack.nodes[0, n_kept] = node
            n_kept += 1
        if node < len(trace):
            fate = LEAF if tree.max_order == 1 else KEPT if survives else PRUNED
            record_node(trace[node], -1, condition, bound, fate, rows, values, query.vectors)
    level = stack.levels[0]
    level[ROW_START], level[ROW_STOP], level[BLOCK] = 0, tree.n_rows, 0
    level[N_CHILDREN], level[NEXT] = n_kept, 0


@routine
def lay_out_root(tree: Tree, stack: Stack, root: SparseRoot, dense: bool) -> None:
    columns, chosen = tree.columns, stack.children[0, : stack.levels[0, N_CHILDREN]]
    if not dense:
        child_sums.transpose(columns, chosen, root.by_row, root.cursor)
        for place in range(len(chosen)):
            for side in range(4):
                root.totals[place, side] = 0.0
        return
    for i in range(tree.n_rows):
        stack.rows[i], stack.weights[i] = i, 1.0
    for cell in range(tree.n_rows * len(chosen)):
        stack.arena[cell] = 0.0
    for place in range(len(chosen)):
        for k in range(columns.start[chosen[place]], columns.start[chosen[place] + 1]):
            stack.arena[np.int64(columns.row[k]) * len(chosen) + place] = columns.value[k]


@routine
def open_sparse(
    tree: Tree, query: Query, stack: Stack, root: SparseRoot, floor: float, threshold: float
) -> tuple[int, int, int]:
    """Make a block for the next first-level node, of only those children that can matter.

    Returns its rows, its children (-1 if the arena is too small) and the work done.
    """
    parent, n_siblings = stack.levels[0, NEXT] - 1, stack.levels[0, N_CHILDREN]
    first, stop = tree.columns.start[stack.path[0]], tree.columns.start[stack.path[0] + 1]
    rows, values = tree.columns.row[first:stop], tree.columns.value[first:stop]
    totals, n_wanted = root.totals, 0
    work = child_sums.sum_sparse(
        root.by_row, root.cursor, parent, rows, values, query.envelope, totals
    )
    if tree.max_order == 2:
        threshold = np.inf
    for child in range(parent + 1, n_siblings):
        own = max(totals[child, 0], totals[child, 1])
        root.places[child] = -1
        if own >= floor or max(totals[child, 2], totals[child, 3]) >= threshold:
            root.places[child], root.wanted[n_wanted] = n_wanted, stack.children[0, child]
            n_wanted += 1
        for side in range(4):
            totals[child, side] = 0.0
    if len(rows) * n_wanted + child_sums.OVERRUN > len(stack.arena):
        return len(rows), -1, work
    if n_wanted:
        block = stack.arena[: len(rows) * n_wanted]
        child_sums.project_sparse(root.by_row, root.cursor, rows, root.places, block)
        copy_into(stack.rows[tree.n_rows :], rows)
        copy_into(stack.weights[tree.n_rows :], values)
        for k in range(len(rows)):
            stack.at[k] = k * n_wanted
    return len(rows), n_wanted, 3 * work + 2 * (n_siblings - parent)
