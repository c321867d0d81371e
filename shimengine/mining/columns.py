"""Sparse columns, and the products with them that every solver needs."""

from typing import NamedTuple

import numpy as np

from shimengine._compiler import simd
from shimengine._compiler.kernels import hot, inner, routine, summing
from shimengine._compiler.simd import copy_into


class Columns(NamedTuple):
    """Compressed sparse columns: column j is `value[start[j]:start[j + 1]]`, rows ascending.

    A pool may store a column in full, zeros and all; products with it then need no indices.
    """

    start: np.ndarray  # int64
    row: np.ndarray  # uint32, which spares a check for negative indices
    value: np.ndarray


@hot
def column_dot(columns: Columns, j: int, vector: np.ndarray) -> float:
    """The product of column j with a vector."""
    row, value = columns.row, columns.value
    k, stop = np.uint64(columns.start[j]), np.uint64(columns.start[j + 1])
    if stop - k == len(vector):
        return dot(value[k:stop], vector)
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    # Four running sums keep the adder busy; vector gathers are slower than this.
    a = b = c = d = 0.0
    while k + four <= stop:
        a += value[k] * vector[row[k]]
        b += value[k + one] * vector[row[k + one]]
        c += value[k + two] * vector[row[k + two]]
        d += value[k + three] * vector[row[k + three]]
        k += four
    while k < stop:
        a += value[k] * vector[row[k]]
        k += one
    return (a + b) + (c + d)


@routine
def write_products(
    rows: np.ndarray, values: np.ndarray, vectors: np.ndarray, products: np.ndarray
) -> None:
    """The products of a sparse column with the columns of `vectors`, a multiple of 8."""
    stride, first = vectors.shape[1], 0
    while first + 4 * simd.WIDTH <= stride:
        a = b = c = d = simd.zeros()
        for k in range(len(rows)):
            at = np.int64(rows[k]) * stride + first
            a = simd.add_scaled(a, values[k], simd.load(vectors, at))
            b = simd.add_scaled(b, values[k], simd.load(vectors, at + simd.WIDTH))
            c = simd.add_scaled(c, values[k], simd.load(vectors, at + 2 * simd.WIDTH))
            d = simd.add_scaled(d, values[k], simd.load(vectors, at + 3 * simd.WIDTH))
        simd.store(products, first, a)
        simd.store(products, first + simd.WIDTH, b)
        simd.store(products, first + 2 * simd.WIDTH, c)
        simd.store(products, first + 3 * simd.WIDTH, d)
        first += 4 * simd.WIDTH
    if first + 2 * simd.WIDTH <= stride:
        a = b = c = d = simd.zeros()
        last = len(rows) - 1
        # Two rows at a time, so that no sum waits for the one before.
        for k in range(0, last, 2):
            at, then = np.int64(rows[k]) * stride + first, np.int64(rows[k + 1]) * stride + first
            a = simd.add_scaled(a, values[k], simd.load(vectors, at))
            b = simd.add_scaled(b, values[k], simd.load(vectors, at + simd.WIDTH))
            c = simd.add_scaled(c, values[k + 1], simd.load(vectors, then))
            d = simd.add_scaled(d, values[k + 1], simd.load(vectors, then + simd.WIDTH))
        if last % 2 == 0:
            at = np.int64(rows[last]) * stride + first
            a = simd.add_scaled(a, values[last], simd.load(vectors, at))
            b = simd.add_scaled(b, values[last], simd.load(vectors, at + simd.WIDTH))
        simd.store(products, first, simd.add_scaled(a, 1.0, c))
        simd.store(products, first + simd.WIDTH, simd.add_scaled(b, 1.0, d))
        first += 2 * simd.WIDTH
    if first < stride:
        a = simd.zeros()
        for k in range(len(rows)):
            at = np.int64(rows[k]) * stride + first
            a = simd.add_scaled(a, values[k], simd.load(vectors, at))
        simd.store(products, first, a)


@hot
def column_products(columns: Columns, j: int, vectors: np.ndarray, products: np.ndarray) -> None:
    """`write_products` for column j."""
    first, stop = columns.start[j], columns.start[j + 1]
    write_products(columns.row[first:stop], columns.value[first:stop], vectors, products)


@routine
def add_column(columns: Columns, j: int, scale: float, vector: np.ndarray) -> None:
    """vector += scale · column j."""
    rows = columns.row[columns.start[j] : columns.start[j + 1]]
    values = columns.value[columns.start[j] : columns.start[j + 1]]
    if len(values) == len(vector):
        for k in range(len(values)):
            vector[k] += scale * values[k]
    else:
        for k in range(len(values)):
            vector[rows[k]] += scale * values[k]


@hot
def dot(left: np.ndarray, right: np.ndarray) -> float:
    """The product of two contiguous vectors, without a call to BLAS."""
    a = b = simd.zeros()
    i, width = 0, simd.WIDTH
    while i + 2 * width <= len(left):
        a = simd.add_product(a, simd.load(left, i), simd.load(right, i))
        b = simd.add_product(b, simd.load(left, i + width), simd.load(right, i + width))
        i += 2 * width
    if i + width <= len(left):
        a = simd.add_product(a, simd.load(left, i), simd.load(right, i))
        i += width
    total = 0.0
    for k in range(np.uint64(i), np.uint64(len(left))):
        total += left[k] * right[k]
    return total + simd.add_up(simd.add_scaled(a, 1.0, b))


@summing
def add_scaled(total: np.ndarray, scale: float, vector: np.ndarray) -> None:
    """total += scale · vector, over the length of `total`."""
    for i in range(len(total)):
        total[i] += scale * vector[i]


@inner
def empty_columns(n_columns: int, n_cells: int) -> Columns:
    """Room for columns, to be filled from the first on."""
    start = np.empty(n_columns + 1, np.int64)
    start[0] = 0
    return Columns(start, np.empty(n_cells, np.uint32), np.empty(n_cells, np.float64))


@routine
def copy_column(target: Columns, place: int, source: Columns, j: int) -> None:
    """Write column j of `source` as the next column, number `place`, of `target`."""
    first, stop, at = source.start[j], source.start[j + 1], target.start[place]
    copy_into(target.row[at:], source.row[first:stop])
    copy_into(target.value[at:], source.value[first:stop])
    target.start[place + 1] = at + stop - first


@routine
def store_in_full(columns: Columns, place: int, n_rows: int) -> None:
    """Write out the zeros of the last column written, number `place`."""
    first = columns.start[place]
    rows, values, k = columns.row[first:], columns.value[first:], columns.start[place + 1] - first
    for i in range(n_rows - 1, -1, -1):
        present = k > 0 and rows[k - 1] == i
        rows[i], values[i] = i, values[k - 1] if present else 0.0
        k -= present
    columns.start[place + 1] = first + n_rows


@inner
def with_row(columns: Columns, row: int, values: np.ndarray, keep_full: bool) -> Columns:
    """The same columns with one more row at the bottom."""
    longer = empty_columns(len(values), columns.start[len(values)] + len(values))
    for j in range(len(values)):
        copy_column(longer, j, columns, j)
        if values[j] != 0.0 or (keep_full and columns.start[j + 1] - columns.start[j] == row):
            at = longer.start[j + 1]
            longer.row[at], longer.value[at] = row, values[j]
            longer.start[j + 1] = at + 1
    return longer


@routine
def kth_largest(values: np.ndarray, k: int) -> float:
    """Move the k ≥ 1 largest values to the front, and return the least of them.

    This is quickselect: numba's own `np.partition` would add seconds to the first start.
    """
    low, high = 0, len(values)
    while True:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        larger = low + _to_front(values[low:high], pivot, False)
        if k <= larger:
            high = larger
            continue
        low = larger + _to_front(values[larger:high], pivot, True)
        if k <= low or low == larger:
            return pivot


@hot
def _to_front(values: np.ndarray, pivot: float, or_equal: bool) -> int:
    """Move the values above the pivot to the front, with no branch to guess, and count them."""
    count = np.uint64(0)
    for i in range(len(values)):
        value = values[i]
        values[i] = values[count]
        values[count] = value
        count += np.uint64(value >= pivot if or_equal else value > pivot)
    return int(np.int64(count))
