"""Every pattern of a small tree at once, with its products with a vector and with itself.

Here `conditions` is dense, with a row for each condition and a column for each row of the table.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shimengine._compiler.kernels import kernel
from shimengine.mining.tree import Tree
from shimengine.progress import current_watcher

#: Rows that are sorted into lists at once, and rows between two looks at Stop.
_TILE_ROWS, _STOP_ROWS = 64, 2048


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
    first, pairs = prefix[-1] + 1 if prefix else 0, np.triu_indices(len(rest), 1)
    sums = np.zeros((len(rest), len(rest), 2))
    for top in range(0, len(vector), _STOP_ROWS):
        current_watcher().check()
        _add_pair_sums(rest, vector, column, top, min(top + _STOP_ROWS, len(vector)), sums)
    patterns = np.full((len(pairs[0]), width), -1, np.int32)
    patterns[:, : len(prefix)] = prefix
    patterns[:, len(prefix) : len(prefix) + 2] = first + np.column_stack(pairs)
    yield Listing(patterns, sums[*pairs, 0], sums[*pairs, 1])
    for i in range(len(rest) - 2 if len(prefix) + 3 <= width else 0):
        held = np.flatnonzero(rest[i])
        details = rest[i + 1 :].take(held, axis=1), vector[held], column[held] * rest[i, held]
        yield from _two_longer((*prefix, first + i), *details, width)


@kernel
def _add_pair_sums(
    conditions: np.ndarray,
    vector: np.ndarray,
    column: np.ndarray,
    first: int,
    stop: int,
    sums: np.ndarray,
) -> None:
    """For x = `column` × each pair of conditions i < j, add xᵀ·vector and xᵀx over these rows."""
    held = np.empty((_TILE_ROWS, len(conditions)), np.uint32)
    values, counts = np.empty(held.shape, np.float64), np.empty(_TILE_ROWS, np.uint64)
    for top in range(first, stop, _TILE_ROWS):
        size = min(_TILE_ROWS, stop - top)
        for row in range(size):
            counts[row] = 0
        for i in range(len(conditions)):
            cells = conditions[i, top:]
            for row in range(size):
                held[row, counts[row]], values[row, counts[row]] = i, cells[row]
                counts[row] += np.uint64(cells[row] != 0.0)
        for row in range(size):
            own, cells, count = held[row], values[row], np.int64(counts[row])
            for k in range(count):
                scale, pairs = column[top + row] * cells[k], sums[own[k]]
                weight, square = scale * vector[top + row], scale * scale
                for other in range(np.uint64(k + 1), np.uint64(count)):
                    j, value = own[other], cells[other]
                    pairs[j, 0] += weight * value
                    pairs[j, 1] += square * value * value
