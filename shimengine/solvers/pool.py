"""Changes to the pool: patterns come and go after a search, and a new row joins the table."""

import numpy as np

from shimengine import tolerances
from shimengine.compiled import inner, kernel
from shimengine.mining.columns import (
    copy_column,
    copy_into,
    dot,
    empty_columns,
    kth_largest,
    with_row,
)
from shimengine.mining.hits import Hits
from shimengine.mining.tree import Tree, cell_key, cells_at_most, next_factor, write_pattern
from shimengine.solvers.cholesky import add_row
from shimengine.solvers.state import Pace, Pool, Position, Solution, copy_solution


@inner
def renew_pool(
    tree: Tree, position: Position, hits: Hits, heat: np.ndarray, pace: Pace, keep_all: bool
) -> Position:
    """Keep the active patterns and the hottest `pace.spare` others, old or newly found."""
    old, solution, n_old, n_all = position.pool, position.solution, len(heat), hits.count[0]
    scores = hits.scores[:n_all]
    for j in range(n_old):
        scores[j] = np.inf if j == 0 or solution.sign[j] != 0.0 else heat[j]
    cutoff, n_wanted = 0.0, solution.size[0] + pace.spare
    if n_all > n_wanted:
        ranked = np.empty(n_all, np.float64)
        copy_into(ranked, scores)
        cutoff = min(kth_largest(ranked, n_wanted), 1.0 + tolerances.VIOLATION)

    kept, n_kept, room = np.empty(n_all, np.int64), 0, 0
    for j in range(n_all):
        needed = j < n_old and (keep_all or scores[j] >= 1.0 - tolerances.PRUNE_MARGIN)
        if needed or scores[j] >= cutoff:
            kept[n_kept] = j
            n_kept += 1
            if j < n_old:
                room += old.columns.start[j + 1] - old.columns.start[j]
            else:
                room += cells_at_most(tree, hits.patterns[j])

    pool = Pool(
        empty_columns(n_kept, room),
        np.empty((n_kept, old.patterns.shape[1]), np.int32),
        np.empty(n_kept, np.uint64),
        np.empty(n_kept, np.float64),
    )
    coef, sign, zeros = np.zeros(n_kept), np.zeros(n_kept), np.zeros(tree.n_rows)
    new_place = np.empty(n_old, np.int64)
    for place in range(n_kept):
        j = kept[place]
        copy_into(pool.patterns[place], hits.patterns[j])
        pool.keys[place] = hits.keys[j]
        if j < n_old:
            copy_column(pool.columns, place, old.columns, j)
            pool.norms[place], new_place[j] = old.norms[j], place
            coef[place], sign[place] = solution.coef[j], solution.sign[j]
        else:
            write_pattern(tree, hits.patterns[j], pool.columns, place, zeros)
            values = pool.columns.value[pool.columns.start[place] : pool.columns.start[place + 1]]
            pool.norms[place] = np.sqrt(dot(values, values))
    members = np.empty(solution.size[0], np.int64)
    for i in range(len(members)):
        members[i] = new_place[solution.members[i]]

    floor = 0.97 * min(cutoff, 1.0) if cutoff > 0.0 else 0.8 * pace.floor
    return Position(
        pool,
        Solution(coef, sign, members, solution.size, solution.factor),
        position.t,
        position.age,
        Pace(pace.stride, pace.spare, max(floor, 0.2)),
    )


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
        if tree.merge_equal and value != 0.0:
            keys[j] += cell_key(row, value)

    size = position.solution.size[0]
    solution, active_values = copy_solution(position.solution, size), np.zeros(size)
    for i in range(size):
        active_values[i] = values[solution.members[i]]
    add_row(solution.factor, active_values)

    bounded, largest = tree.bounded, tree.largest_norm
    for value in case:
        bounded &= 0.0 <= value <= 1.0
        largest = max(largest, abs(value))
    longer = Tree(
        with_row(tree.columns, row, case),
        tree.order,
        tree.rank,
        row + 1,
        tree.max_order,
        tree.merge_equal,
        bounded,
        tree.prune,
        largest,
    )
    pool = Pool(with_row(old.columns, row, values), old.patterns, keys, norms)
    return longer, Position(pool, solution, 0.0, 0, position.pace), dot(values, solution.coef)
