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

_BLOCK_ROWS, _BLOCK_PATTERNS = 512, 1024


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
        weighted = rest[:, rows] * column[rows]
        products += (weighted * vector[rows]) @ rest[:, rows].T
        weighted *= rest[:, rows]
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
    """XᵀZ for the columns X and Z of two lists of padded patterns."""
    products, watcher = np.zeros((len(left), len(right))), current_watcher()
    for start in range(0, conditions.shape[1], _BLOCK_ROWS):
        watcher.check()
        stop = min(start + _BLOCK_ROWS, conditions.shape[1])
        block = pattern_values(conditions, left, start, stop)
        for first in range(0, len(right), _BLOCK_PATTERNS):
            some = slice(first, first + _BLOCK_PATTERNS)
            products[:, some] += block @ pattern_values(conditions, right[some], start, stop).T
    return products


@kernel
def pattern_values(
    conditions: np.ndarray, patterns: np.ndarray, start: int, stop: int
) -> np.ndarray:
    """Patterns × the rows from `start` to `stop`. The empty pattern is all ones."""
    values = np.empty((len(patterns), stop - start), np.float64)
    for j in range(len(patterns)):
        column = values[j]
        for i in range(len(column)):
            column[i] = 1.0
        for condition in patterns[j]:
            if condition >= 0:
                factor = conditions[condition, start:stop]
                for i in range(len(column)):
                    column[i] *= factor[i]
    return values
