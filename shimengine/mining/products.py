"""Products of many patterns with many vectors: sparse columns times dense blocks, tile by tile.

Here `factors` is dense, with a row for each condition and a column for each row of the table.
"""

from collections.abc import Callable

import numpy as np

from shimengine._compiler.kernels import kernel, routine
from shimengine.mining.columns import (
    Columns,
    add_scaled,
    column_products,
    copy_column,
    empty_columns,
)
from shimengine.progress import current_watcher

#: A block of so many rows and vectors stays in the cache, and so many cells are read against it.
_TILE_ROWS, _LANES, _GROUP_CELLS = 2048, 16, 400_000

#: Gives vectors × rows, for a run of rows.
Vectors = Callable[[slice], np.ndarray]


def products_with(factors: np.ndarray, patterns: np.ndarray, vectors: Vectors) -> np.ndarray:
    """Padded patterns × vectors."""
    watcher, n_rows = current_watcher(), factors.shape[1]
    products = np.zeros((len(patterns), len(vectors(slice(0, 0)))))
    used = np.bincount(patterns.ravel() + 1, minlength=len(factors) + 1) > 0
    for top in range(0, n_rows, _TILE_ROWS):
        tile, done = vectors(slice(top, min(top + _TILE_ROWS, n_rows))), 0
        blocks = np.zeros((-(-len(tile) // _LANES), tile.shape[1], _LANES))
        for first, block in zip(range(0, len(tile), _LANES), blocks, strict=True):
            block[:, : len(tile) - first] = tile[first : first + _LANES].T
        listed = _list_cells(factors, used, top)
        while done < len(patterns):
            watcher.check()
            done += _add_tile(factors, listed, patterns[done:], top, blocks, products[done:])
    return products


def values_of(factors: np.ndarray, patterns: np.ndarray) -> Vectors:
    """The columns of padded patterns, as vectors."""
    return lambda rows: pattern_values(factors, patterns, np.arange(rows.start, rows.stop))


@kernel
def _list_cells(factors: np.ndarray, used: np.ndarray, top: int) -> Columns:
    """The tile from the row `top` on, as a column of ones and then the factors that are `used`."""
    n_rows = min(_TILE_ROWS, factors.shape[1] - top)
    listed, at = empty_columns(len(used), len(used) * n_rows), np.uint64(0)
    for place in range(len(used)):
        values = factors[place - 1, top:] if place > 0 else np.ones(n_rows)
        for i in range(n_rows if used[place] else 0):
            listed.row[at], listed.value[at] = i, values[i]
            at += np.uint64(values[i] != 0.0)
        listed.start[place + 1] = at
    return listed


@kernel
def _add_tile(
    factors: np.ndarray,
    listed: Columns,
    patterns: np.ndarray,
    top: int,
    blocks: np.ndarray,
    products: np.ndarray,
) -> int:
    """Add a tile's share for a first group of the patterns, and return the size of that group."""
    columns, size = empty_columns(len(patterns), _GROUP_CELLS + _TILE_ROWS), 0
    while size < len(patterns) and columns.start[size] < _GROUP_CELLS:
        _write_column(factors, listed, patterns[size], top, columns, size)
        size += 1
    part = np.zeros(_LANES)
    for number in range(len(blocks)):
        block, first = blocks[number], number * _LANES
        for j in range(size):
            if columns.start[j + 1] > columns.start[j]:
                column_products(columns, j, block, part)
                add_scaled(products[j, first : first + _LANES], 1.0, part)
    return size


@routine
def _write_column(
    factors: np.ndarray, listed: Columns, pattern: np.ndarray, top: int, target: Columns, j: int
) -> None:
    """Start from the rarest factor's cells, and multiply the others in."""
    rarest, fewest = 0, _TILE_ROWS + 1
    for k in range(len(pattern)):
        cells = listed.start[pattern[k] + 2] - listed.start[pattern[k] + 1]
        if pattern[k] >= 0 and cells < fewest:
            rarest, fewest = k, cells
    source, place, is_written = listed, pattern[rarest] + 1, False
    for k in range(len(pattern)):
        if k != rarest and pattern[k] >= 0:
            _multiply(source, place, factors[pattern[k], top:], target, j)
            source, place, is_written = target, j, True
    if not is_written:
        copy_column(target, j, listed, place)


@routine
def _multiply(source: Columns, i: int, other: np.ndarray, target: Columns, j: int) -> None:
    """Write column i times `other` as the last column of `target`, which may be the same."""
    at = np.uint64(target.start[j])
    for k in range(np.uint64(source.start[i]), np.uint64(source.start[i + 1])):
        row = source.row[k]
        value = source.value[k] * other[row]
        target.row[at], target.value[at] = row, value
        at += np.uint64(value != 0.0)
    target.start[j + 1] = at


@kernel
def pattern_values(factors: np.ndarray, patterns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Patterns × these rows. The empty pattern is all ones."""
    values = np.empty((len(patterns), len(rows)), np.float64)
    is_run = len(rows) > 0
    for i in range(1, len(rows)):
        is_run &= rows[i] == rows[i - 1] + 1
    for j in range(len(patterns)):
        column = values[j]
        for i in range(len(column)):
            column[i] = 1.0
        for factor in patterns[j]:
            if factor >= 0 and is_run:
                own = factors[factor, rows[0] :]
                for i in range(len(column)):
                    column[i] *= own[i]
            elif factor >= 0:
                for i in range(len(column)):
                    column[i] *= factors[factor, np.uint64(rows[i])]
    return values
