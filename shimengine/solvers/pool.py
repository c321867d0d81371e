"""Changes to the pool: patterns come and go after a search, and a new row joins the table."""

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import inner, kernel
from shimengine._compiler.simd import copy_into
from shimengine.mining import columns
from shimengine.mining.top_patterns import TopPatterns
from shimengine.mining.tree import Tree, cell_key, cells_at_most, next_factor, write_pattern
from shimengine.solvers.cholesky import add_row
from shimengine.solvers.pacing import MAX_STRIDE
from shimengine.solvers.state import Pace, Pool, Position, Solution, copy_solution


@inner
def renew_pool(
    tree: Tree, position: Position, best: TopPatterns, peaks: np.ndarray, pace: Pace, keep_all: bool
) -> Position:
    """Keep the patterns that touched λ and the best `pace.spare` others, old or newly found."""
    old, solution, n_old, n_all = position.pool, position.solution, len(peaks), best.size[0]
    scores = best.scores[:n_all]
    for j in range(n_old):
        scores[j] = np.inf if j == 0 or solution.sign[j] != 0.0 else peaks[j]
    # Patterns in the span of the active ones can ride on the boundary; they come on top.
    cutoff, n_wanted = 0.0, pace.spare
    for j in range(n_old):
        n_wanted += scores[j] >= 1.0 - tolerances.PRUNE_MARGIN
    if n_all > n_wanted:
        ranked = np.empty(n_all, np.float64)
        copy_into(ranked, scores)
        cutoff = min(columns.kth_largest(ranked, n_wanted), 1.0 + tolerances.VIOLATION)

    # While the pool fits in the cache, a full column is quicker than all but the sparsest.
    full_from = tree.n_rows // 5 - 15 if tree.n_rows <= 512 else tree.n_rows
    kept, n_kept, room = np.empty(n_all, np.int64), 0, 0
    for j in range(n_all):
        needed = j < n_old and (keep_all or scores[j] >= 1.0 - tolerances.PRUNE_MARGIN)
        if needed or scores[j] >= cutoff:
            kept[n_kept] = j
            n_kept += 1
            if j < n_old:
                room += old.columns.start[j + 1] - old.columns.start[j]
            else:
                cells = cells_at_most(tree, best.patterns[j])
                room += tree.n_rows if cells > full_from else cells

    pool = Pool(
        columns.empty_columns(n_kept, room),
        np.empty((n_kept, old.patterns.shape[1]), np.int32),
        np.empty(n_kept, np.uint64),
        np.empty(n_kept, np.float64),
    )
    coef, sign, zeros = np.zeros(n_kept), np.zeros(n_kept), np.zeros(tree.n_rows)
    new_place = np.empty(n_old, np.int64)
    for place in range(n_kept):
        j = kept[place]
        copy_into(pool.patterns[place], best.patterns[j])
        pool.keys[place] = best.keys[j]
        if j < n_old:
            columns.copy_column(pool.columns, place, old.columns, j)
            pool.norms[place], new_place[j] = old.norms[j], place
            coef[place], sign[place] = solution.coef[j], solution.sign[j]
        else:
            write_pattern(tree, best.patterns[j], pool.columns, place, zeros)
            values = pool.columns.value[pool.columns.start[place] : pool.columns.start[place + 1]]
            pool.norms[place] = np.sqrt(columns.dot(values, values))
            if full_from < len(values):
                columns.store_in_full(pool.columns, place, tree.n_rows)
    members = np.empty(solution.size[0], np.int64)
    for i in range(len(members)):
        members[i] = new_place[solution.members[i]]

    solution = Solution(coef, sign, members, solution.size, solution.factor)
    return Position(pool, solution, position.t, position.age, pace)


@kernel
def add_case(tree: Tree, position: Position, case: np.ndarray) -> tuple[Tree, Position, float]:
    """Append a row of conditions, and return the fit's prediction for it.

    With that prediction as its response the row has no residual, so the fit is still optimal.
    """
    old, n_pool, row = position.pool, len(position.pool.keys), tree.n_rows
    values, keys, norms = np.zeros(n_pool), np.empty(n_pool, np.uint64), np.zeros(n_pool)
    for j in range(n_pool):
        value, condition = 1.0, next_factor(tree.rank, old.patterns[j], -1)
        while condition >= 0:
            value *= case[condition]
            condition = next_factor(tree.rank, old.patterns[j], condition)
        values[j], keys[j] = value, old.keys[j]
        norms[j] = np.sqrt(old.norms[j] * old.norms[j] + value * value)
        if j > 0 and tree.merge_equal and value != 0.0:
            keys[j] += cell_key(row, value)

    size = position.solution.size[0]
    solution, active_values = copy_solution(position.solution, size), np.zeros(size)
    for i in range(size):
        active_values[i] = values[solution.members[i]]
    add_row(solution.factor, active_values)

    bounded, largest = tree.bounded, tree.largest_norm
    for value in case:
        bounded &= -tolerances.UNIT_RANGE <= value <= 1.0 + tolerances.UNIT_RANGE
        largest = max(largest, abs(value))
    longer = Tree(
        columns.with_row(tree.columns, row, case, False),
        tree.order,
        tree.rank,
        row + 1,
        tree.max_order,
        tree.merge_equal,
        bounded,
        tree.prune,
        largest,
    )
    pool = Pool(columns.with_row(old.columns, row, values, True), old.patterns, keys, norms)
    # One row's walk is short, so it gathers few patterns for later use.
    pace = Pace(MAX_STRIDE, position.pace.spare, max(position.pace.gate, 0.95))
    return longer, Position(pool, solution, 0.0, 0, pace), columns.dot(values, solution.coef)
