"""The inner loops of the search: all children of a node, scored in one pass over its rows.

A *block* is a dense row-major table in the search's arena: a node's rows by its surviving
children. `at[k]` is where the k-th row of interest starts. Every child is multiplied with the four
columns of `bound.signed_envelope`: two sums bound its own score, and two its descendants'.
"""

import numpy as np

from shimengine._compiler import simd
from shimengine._compiler.kernels import hot, routine
from shimengine.mining.columns import Columns

#: These loops read and write this far past the last column.
OVERRUN = 3 * simd.WIDTH
_CACHED_ROWS = 96  # a long block is summed in parts that stay in the cache


@hot
def select_rows(
    arena: np.ndarray,
    column: int,
    stride: int,
    rows: np.ndarray,
    weights: np.ndarray,
    first: int,
    stop: int,
    at: np.ndarray,
) -> int:
    """Push a child's rows and values on the stacks, above its parent's `first:stop`."""
    count, top, cell = np.uint64(0), np.uint64(stop), np.uint64(column)
    for k in range(np.uint64(first), top):
        weight = weights[k] * arena[cell]
        rows[top + count], weights[top + count], at[count] = rows[k], weight, cell + np.uint64(1)
        count += np.uint64(weight != 0.0)
        cell += np.uint64(stride)
    return int(np.int64(count))


@hot
def sum_children(
    arena: np.ndarray,
    at: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    envelope: np.ndarray,
    n_children: int,
    sums: np.ndarray,
) -> None:
    """All four sums of each child."""
    stride = sums.shape[1]
    for top in range(0, max(len(rows), 1), _CACHED_ROWS):
        for first in range(0, n_children, simd.WIDTH):
            a = b = c = d = simd.zeros()
            if top > 0:
                a, b = simd.load(sums, first), simd.load(sums, stride + first)
                c, d = simd.load(sums, 2 * stride + first), simd.load(sums, 3 * stride + first)
            for k in range(np.uint64(top), np.uint64(min(top + _CACHED_ROWS, len(rows)))):
                cells, row = simd.scaled(weights[k], simd.load(arena, at[k] + first)), rows[k]
                a = simd.add_scaled(a, envelope[row, 0], cells)
                b = simd.add_scaled(b, envelope[row, 1], cells)
                c = simd.add_scaled(c, envelope[row, 2], cells)
                d = simd.add_scaled(d, envelope[row, 3], cells)
            simd.store(sums, first, a)
            simd.store(sums, stride + first, b)
            simd.store(sums, 2 * stride + first, c)
            simd.store(sums, 3 * stride + first, d)


@hot
def sum_leaves(
    arena: np.ndarray,
    at: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    envelope: np.ndarray,
    n_children: int,
    sums: np.ndarray,
) -> None:
    """Only the first two sums: children at the max order have no descendants."""
    stride, width = sums.shape[1], simd.WIDTH
    for first in range(0, n_children, 3 * width):
        a = b = c = d = e = f = simd.zeros()
        for k in range(len(rows)):
            upper, lower = weights[k] * envelope[rows[k], 0], weights[k] * envelope[rows[k], 1]
            cells = simd.load(arena, at[k] + first)
            a, d = simd.add_scaled(a, upper, cells), simd.add_scaled(d, lower, cells)
            cells = simd.load(arena, at[k] + first + width)
            b, e = simd.add_scaled(b, upper, cells), simd.add_scaled(e, lower, cells)
            cells = simd.load(arena, at[k] + first + 2 * width)
            c, f = simd.add_scaled(c, upper, cells), simd.add_scaled(f, lower, cells)
        simd.store(sums, first, a)
        simd.store(sums, first + width, b)
        simd.store(sums, first + 2 * width, c)
        simd.store(sums, stride + first, d)
        simd.store(sums, stride + first + width, e)
        simd.store(sums, stride + first + 2 * width, f)


@hot
def child_column(
    arena: np.ndarray,
    at: np.ndarray,
    child: int,
    rows: np.ndarray,
    weights: np.ndarray,
    child_rows: np.ndarray,
    child_values: np.ndarray,
) -> int:
    """Write out the non-zero cells of one child, and return their number."""
    count = np.uint64(0)
    for k in range(len(rows)):
        value = weights[k] * arena[np.uint64(at[k] + child)]
        child_rows[count], child_values[count] = rows[k], value
        count += np.uint64(value != 0.0)
    return int(np.int64(count))


@hot
def equals_parent(arena: np.ndarray, at: np.ndarray, n_rows: int, child: int | np.int64) -> bool:
    """Whether a child's condition is 1 on all of its parent's rows."""
    k = 0
    while k < n_rows and arena[np.uint64(at[k] + child)] == 1.0:
        k += 1
    return k == n_rows


@hot
def project(
    arena: np.ndarray, at: np.ndarray, n_rows: int, kept: np.ndarray, start: int, runs: np.ndarray
) -> None:
    """Copy the columns `kept` of the rows `at` to a new block. `runs` is scratch."""
    # A vector copies a run of neighbours at once; the next copy overwrites what it took too much.
    n_runs = 0
    for k in range(len(kept)):
        if k == 0 or kept[k] != kept[k - 1] + 1 or k == runs[n_runs - 1] + simd.WIDTH:
            runs[n_runs] = k
            n_runs += 1
    for k in range(n_rows):
        for run in runs[:n_runs]:
            cells = simd.load(arena, at[k] + np.int64(kept[run]))
            simd.store(arena, start + k * len(kept) + np.int64(run), cells)


@routine
def transpose(columns: Columns, chosen: np.ndarray, by_row: Columns, cursor: np.ndarray) -> None:
    """Lay the chosen columns out by row, numbered by their place in `chosen`."""
    for i in range(len(cursor)):
        cursor[i] = 0
    for j in chosen:
        for k in range(columns.start[j], columns.start[j + 1]):
            cursor[columns.row[k]] += 1
    for i in range(len(cursor)):
        by_row.start[i + 1] = by_row.start[i] + cursor[i]
        cursor[i] = by_row.start[i]
    for place in range(len(chosen)):
        for k in range(columns.start[chosen[place]], columns.start[chosen[place] + 1]):
            cell = cursor[columns.row[k]]
            by_row.row[cell], by_row.value[cell] = place, columns.value[k]
            cursor[columns.row[k]] += 1
    for i in range(len(cursor)):
        cursor[i] = by_row.start[i]


@routine
def sum_sparse(
    by_row: Columns,
    cursor: np.ndarray,
    parent: int,
    rows: np.ndarray,
    weights: np.ndarray,
    envelope: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Add the four sums of each child of a first-level node to `totals`; count the cells."""
    n_cells = 0
    for k in range(len(rows)):
        row = rows[k]
        stop = by_row.start[row + 1]
        while cursor[row] < stop and by_row.row[cursor[row]] <= parent:
            cursor[row] += 1
        terms = simd.scaled(weights[k], simd.load_four(envelope, 4 * np.int64(row)))
        for cell in range(np.uint64(cursor[row]), np.uint64(stop)):
            simd.add_to_four(totals, 4 * np.int64(by_row.row[cell]), by_row.value[cell], terms)
        n_cells += stop - cursor[row]
    return n_cells


@routine
def project_sparse(
    by_row: Columns, cursor: np.ndarray, rows: np.ndarray, places: np.ndarray, block: np.ndarray
) -> None:
    """Fill a block from the sparse rows. Children that are not wanted have the place -1."""
    for cell in range(len(block)):
        block[cell] = 0.0
    stride = len(block) // max(len(rows), 1)
    for k in range(len(rows)):
        for cell in range(np.uint64(cursor[rows[k]]), np.uint64(by_row.start[rows[k] + 1])):
            place = places[by_row.row[cell]]
            if place >= 0:
                block[k * stride + place] = by_row.value[cell]
