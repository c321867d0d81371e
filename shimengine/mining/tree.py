"""The pattern tree over a table of conditions, and the columns of its patterns.

In kernels a pattern is a row of ascending condition indices, padded with -1.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from shimengine import tolerances
from shimengine._compiler.kernels import hot, kernel, routine
from shimengine.errors import InputError
from shimengine.mining.budget import MAX_DEPTH
from shimengine.mining.columns import Columns, add_column, copy_column, empty_columns

Pattern = tuple[int, ...]
#: Patterns, their coefficients and the intercept.
Rules = tuple[list[Pattern], np.ndarray, float]


class Tree(NamedTuple):
    """All patterns of up to `max_order` conditions, without their columns."""

    columns: Columns
    #: Conditions from the rarest to the commonest, as the search visits them. A node's rows
    #: times its children then never exceed the non-zero cells of the table.
    order: np.ndarray
    rank: np.ndarray  # the inverse of `order`
    n_rows: int
    max_order: int
    #: Patterns with equal columns count as one: the shortest, then the first.
    merge_equal: bool
    #: All values lie in [0, 1]. If not, the order is 1 and no bound is used.
    bounded: bool
    prune: bool
    largest_norm: float

    @property
    def n_cells(self) -> int:
        """The number of non-zero cells."""
        return int(self.columns.start[-1])

    @property
    def width(self) -> int:
        """The length of a padded pattern."""
        return min(self.max_order, MAX_DEPTH)


def build_tree(
    conditions: Any, max_order: int | None, *, merge_equal: bool = True, prune: bool = True
) -> Tree:
    """Lay out a dense or sparse (rows × conditions) matrix for the search."""
    columns = _as_columns(conditions)
    n_rows, n_conditions = conditions.shape
    limit = max(1, n_conditions if max_order is None else min(int(max_order), n_conditions))
    bounded = in_unit_range(columns.value)
    if limit > 1 and not bounded:
        raise InputError(
            f"Rules of order above 1 need values between 0 and 1, but they run from "
            f"{columns.value.min():.15g} to {columns.value.max():.15g}. "
            'Choose an encoding other than "none", or set the max order to 1.'
        )
    counts = np.diff(columns.start)
    order = np.argsort(counts, kind="stable").astype(np.int32)
    largest = 1.0 if bounded else float(np.abs(columns.value).max())
    norm = largest * float(np.sqrt(counts.max(initial=1)))
    rank = np.argsort(order).astype(np.int32)
    return Tree(columns, order, rank, int(n_rows), limit, merge_equal, bounded, prune, norm)


def in_unit_range(conditions: Any) -> bool:
    """Whether every value of a dense or sparse matrix lies in [0, 1]."""
    values = conditions.data if sparse.issparse(conditions) else conditions
    slack = tolerances.UNIT_RANGE
    return bool(values.min(initial=0.0) >= -slack and values.max(initial=0.0) <= 1.0 + slack)


def _as_columns(conditions: Any) -> Columns:
    if sparse.issparse(conditions):
        matrix = sparse.csc_array(conditions, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Columns(
            matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
        )
    by_column = np.asarray(conditions, dtype=np.float64).T
    present = by_column != 0
    start = np.zeros(len(by_column) + 1, np.int64)
    np.cumsum(present.sum(axis=1), out=start[1:])
    rows = np.broadcast_to(np.arange(by_column.shape[1], dtype=np.uint32), by_column.shape)
    return Columns(start, rows[present], by_column[present])


def pad_patterns(patterns: Sequence[Pattern], width: int) -> np.ndarray:
    """Patterns in the form that kernels take."""
    padded = np.full((len(patterns), width), -1, np.int32)
    for row, pattern in zip(padded, patterns, strict=True):
        row[: len(pattern)] = pattern
    return padded


def unpad_patterns(padded: np.ndarray) -> list[Pattern]:
    """Patterns as tuples."""
    lengths = (padded >= 0).sum(axis=1).tolist()
    rows = padded[:, : max(lengths, default=0)].tolist()
    return [tuple(row[:length]) for row, length in zip(rows, lengths, strict=True)]


def pattern_order(pattern: Pattern) -> tuple[int, Pattern]:
    """The sort key that breaks every tie: shortest first, then by column."""
    return len(pattern), pattern


def pattern_matrix(conditions: Any, patterns: Iterable[Pattern]) -> np.ndarray:
    """The dense columns of a few patterns, on any rows of conditions."""
    patterns = list(patterns)
    used = sorted({condition for pattern in patterns for condition in pattern})
    place = {condition: i for i, condition in enumerate(used)}
    if sparse.issparse(conditions):
        factors = sparse.csr_array(conditions)[:, used].T.toarray()
    else:
        factors = np.ascontiguousarray(np.asarray(conditions)[:, used].T)
    products = np.ones((len(patterns), conditions.shape[0]))
    for product, pattern in zip(products, patterns, strict=True):
        for condition in pattern:
            product *= factors[place[condition]]
    return products.T


def lay_out(tree: Tree, patterns: Sequence[Pattern]) -> tuple[np.ndarray, Columns, np.ndarray]:
    """Patterns as kernels take them: padded, with their columns and their keys."""
    padded = pad_patterns(patterns, tree.width)
    return padded, *pattern_columns(tree, padded)


def sparse_columns(tree: Tree, patterns: Sequence[Pattern]) -> sparse.csr_array:
    """Patterns × rows."""
    start, row, value = lay_out(tree, patterns)[1]
    cells = value[: start[-1]], row[: start[-1]].astype(np.int64), start
    return sparse.csr_array(cells, shape=(len(patterns), tree.n_rows))


@hot
def sort_path(path: np.ndarray, order: int, pattern: np.ndarray) -> None:
    """Write the first `order` conditions of `path` as a padded pattern."""
    for i in range(order):
        place = i
        while place > 0 and pattern[place - 1] > path[i]:
            pattern[place] = pattern[place - 1]
            place -= 1
        pattern[place] = path[i]
    for i in range(order, len(pattern)):
        pattern[i] = -1


def predict_rules(rules: Rules, conditions: Any) -> np.ndarray:
    """The intercept plus each rule's coefficient times its column."""
    patterns, coef, intercept = rules
    return pattern_matrix(conditions, patterns) @ coef + intercept


@routine
def comes_before(left: np.ndarray, right: np.ndarray) -> bool:
    """`pattern_order` for padded patterns."""
    difference = 0
    for i in range(len(left)):
        if left[i] < 0 or right[i] < 0:
            if left[i] >= 0 or right[i] >= 0:
                return left[i] < 0
            break
        if difference == 0:
            difference = left[i] - right[i]
    return difference < 0


@hot
def _scramble(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@hot
def cell_key(row: int | np.int64, value: float) -> np.uint64:
    """A cell's share of its column's key."""
    bits = np.float64(value).view(np.uint64)
    return _scramble(bits + np.uint64(row + 1) * np.uint64(0x9E3779B97F4A7C15))


@hot
def name_key(pattern: np.ndarray) -> np.uint64:
    """A 64-bit key of a pattern's conditions."""
    key = np.uint64(0)
    for condition in pattern:
        if condition < 0:
            break
        key += cell_key(np.int64(condition), 1.0)
    return key


@routine
def pattern_key(
    merge_equal: bool, pattern: np.ndarray, rows: np.ndarray, values: np.ndarray
) -> np.uint64:
    """A 64-bit key of a pattern, shared by patterns that count as one."""
    if not merge_equal:
        return name_key(pattern)
    key = np.uint64(0)
    for k in range(len(rows)):
        key += cell_key(np.int64(rows[k]), values[k])
    return key


@routine
def next_factor(rank: np.ndarray, pattern: np.ndarray, previous: int) -> int:
    """The condition that the search multiplies in after `previous` (-1 at both ends).

    Products are always taken in this order, so a column has the same bits and key everywhere.
    """
    best = -1
    for condition in pattern:
        if condition < 0:
            break
        later = previous < 0 or rank[condition] > rank[previous]
        if later and (best < 0 or rank[condition] < rank[best]):
            best = condition
    return best


@routine
def cells_at_most(tree: Tree, pattern: np.ndarray) -> int:
    """The room that `write_pattern` needs."""
    rarest = next_factor(tree.rank, pattern, -1)
    if rarest < 0:
        return tree.n_rows
    return tree.columns.start[rarest + 1] - tree.columns.start[rarest]


@routine
def write_pattern(
    tree: Tree, pattern: np.ndarray, target: Columns, place: int, zeros: np.ndarray
) -> None:
    """Write a pattern's column as the next column of `target`. `zeros` is left as it was."""
    first = target.start[place]
    condition = next_factor(tree.rank, pattern, -1)
    if condition < 0:
        for i in range(tree.n_rows):
            target.row[first + i], target.value[first + i] = i, 1.0
        target.start[place + 1] = first + tree.n_rows
        return
    copy_column(target, place, tree.columns, condition)
    rows, values = target.row[first:], target.value[first:]
    condition = next_factor(tree.rank, pattern, condition)
    while condition >= 0:
        add_column(tree.columns, condition, 1.0, zeros)
        kept = np.uint64(0)
        for k in range(target.start[place + 1] - first):
            product = values[k] * zeros[rows[k]]
            rows[kept], values[kept] = rows[k], product
            kept += np.uint64(product != 0.0)
        target.start[place + 1] = first + np.int64(kept)
        add_column(tree.columns, condition, -1.0, zeros)
        condition = next_factor(tree.rank, pattern, condition)


@kernel
def pattern_columns(tree: Tree, patterns: np.ndarray) -> tuple[Columns, np.ndarray]:
    """The sparse columns of padded patterns, and their keys. The empty pattern is all ones."""
    room = 0
    for j in range(len(patterns)):
        room += cells_at_most(tree, patterns[j])
    columns = empty_columns(len(patterns), room)
    keys = np.empty(len(patterns), np.uint64)
    zeros = np.zeros(tree.n_rows)
    for j in range(len(patterns)):
        write_pattern(tree, patterns[j], columns, j, zeros)
        first, stop = columns.start[j], columns.start[j + 1]
        rows, values = columns.row[first:stop], columns.value[first:stop]
        keys[j] = pattern_key(tree.merge_equal, patterns[j], rows, values)
    return columns, keys
