"""Every pattern of a small tree at once, and products between patterns, by dense algebra.

Here `conditions` is dense, with a row for each condition and a column for each row of the table.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shimengine._compiler.kernels import kernel
from shimengine.mining.tree import Tree
from shimengine.progress import current_watcher

_BLOCK_ROWS, _BLOCK_PATTERNS, _BAND = 256, 1024, 48
_BLOCK_CELLS, _CACHED_CELLS = 4_000_000, 60_000
#: In multiplications: the work of picking out a cell, and of the calls for one group of patterns.
_PICKING, _CALLING = 20, 1e6
_LEAST_TO_GROUP = 100_000  # products


class Listing(NamedTuple):
    """Padded patterns, with the product of each one's column with a vector, and with itself."""

    patterns: np.ndarray
    products: np.ndarray
    squares: np.ndarray


def dense_conditions(tree: Tree) -> np.ndarray:
    """The tree's conditions × rows."""
    start, row, value = tree.columns
    return sparse.csr_array((value, row, start), shape=(len(tree.order), tree.n_rows)).toarray()


def list_patterns(conditions: np.ndarray, max_order: int, vector: np.ndarray) -> Listing:
    """All patterns, even those that no row holds: a new row might."""
    singles = np.full((len(conditions), max_order), -1, np.int32)
    singles[:, 0] = np.arange(len(conditions))
    parts = [Listing(singles, conditions @ vector, np.einsum("ij,ij->i", conditions, conditions))]
    parts += _two_longer((), conditions, vector, np.ones(len(vector)), max_order)
    return Listing(*map(np.concatenate, zip(*parts, strict=True)))


def _two_longer(
    prefix: tuple[int, ...], rest: np.ndarray, vector: np.ndarray, column: np.ndarray, width: int
) -> Iterator[Listing]:
    """The prefix with each pair of the later conditions `rest`, and so on for longer prefixes."""
    if len(prefix) + 2 > width or len(rest) < 2:
        return
    current_watcher().check()
    first, pairs = prefix[-1] + 1 if prefix else 0, np.triu_indices(len(rest), 1)
    products, squares = np.zeros((2, len(rest), len(rest)))
    for start in range(0, len(vector), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        block = np.ascontiguousarray(rest[:, rows])
        weighted = block * (column[rows] * vector[rows])
        for top in range(0, len(rest), _BAND):  # only pairs above the diagonal are read
            products[top : top + _BAND, top:] += weighted[top : top + _BAND] @ block[top:].T
        weighted = block * block * column[rows]
        squares += weighted @ weighted.T
    patterns = np.full((len(pairs[0]), width), -1, np.int32)
    patterns[:, : len(prefix)] = prefix
    patterns[:, len(prefix) : len(prefix) + 2] = first + np.column_stack(pairs)
    yield Listing(patterns, products[pairs], squares[pairs])
    for i in range(len(rest) - 2 if len(prefix) + 3 <= width else 0):
        held = np.flatnonzero(rest[i])
        details = rest[i + 1 :].take(held, axis=1), vector[held], column[held] * rest[i, held]
        yield from _two_longer((*prefix, first + i), *details, width)


def cross_products(conditions: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """XᵀZ for the columns X and Z of two lists of padded patterns. Z should be the longer list."""
    products, watcher = np.zeros((len(right), len(left))), current_watcher()
    groups, rest = _by_rarest_condition(conditions, right, len(left))
    n_rows = conditions.shape[1]
    fitting = _BLOCK_CELLS // len(left) if groups else _CACHED_CELLS // (len(left) + len(right))
    step = max(fitting, _BLOCK_ROWS)
    for start in range(0, n_rows, step):
        rows = np.arange(start, min(start + step, n_rows))
        by_row = pattern_values(conditions, left, rows).T
        by_row = np.ascontiguousarray(by_row) if groups else by_row
        parts = [(conditions[shared, rows].nonzero()[0], places) for shared, places in groups]
        for held, places in [*parts, (rows - start, rest)]:
            for first in range(0, len(places), _BLOCK_PATTERNS):
                watcher.check()
                some = places[first : first + _BLOCK_PATTERNS]
                products[some] += _sum_over(conditions, right[some], by_row, held, start)
    return products.T


def _sum_over(
    conditions: np.ndarray, patterns: np.ndarray, by_row: np.ndarray, held: np.ndarray, start: int
) -> np.ndarray:
    """The products with `by_row`, which begins at the row `start`, over its rows `held`."""
    total = np.zeros((len(patterns), by_row.shape[1]))
    step = max(_CACHED_CELLS // sum(total.shape), _BLOCK_ROWS)
    for first in range(0, len(held), step):
        rows = held[first : first + step]
        block = by_row[rows[0] : rows[-1] + 1] if len(held) == len(by_row) else by_row[rows]
        total += pattern_values(conditions, patterns, rows + start) @ block
    return total


def _by_rarest_condition(
    conditions: np.ndarray, patterns: np.ndarray, n_left: int
) -> tuple[list[tuple[int, np.ndarray]], np.ndarray]:
    """Patterns that share a condition are zero wherever it is, so they can skip those rows.

    Returns each condition for which that pays, with its patterns' places, and the other places.
    """
    n_rows = conditions.shape[1]
    if len(patterns) * n_left < _LEAST_TO_GROUP:
        return [], np.arange(len(patterns))
    counts = np.append(np.count_nonzero(conditions, axis=1), n_rows)
    rarest = patterns[np.arange(len(patterns)), counts[patterns].argmin(axis=1)] % len(counts)
    sizes = np.bincount(rarest, minlength=len(counts))
    pays = sizes * (n_rows - counts) > _PICKING * counts + _CALLING / n_left
    groups = [(int(shared), np.flatnonzero(rarest == shared)) for shared in np.flatnonzero(pays)]
    return groups, np.flatnonzero(~pays[rarest])


@kernel
def pattern_values(conditions: np.ndarray, patterns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Patterns × these rows. The empty pattern is all ones."""
    values = np.empty((len(patterns), len(rows)), np.float64)
    is_run = len(rows) > 0
    for i in range(1, len(rows)):
        is_run &= rows[i] == rows[i - 1] + 1
    for j in range(len(patterns)):
        column = values[j]
        for i in range(len(column)):
            column[i] = 1.0
        for condition in patterns[j]:
            if condition >= 0 and is_run:
                factor = conditions[condition, rows[0] :]
                for i in range(len(column)):
                    column[i] *= factor[i]
            elif condition >= 0:
                for i in range(len(column)):
                    column[i] *= conditions[condition, np.uint64(rows[i])]
    return values
