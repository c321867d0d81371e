"""The last level of a dense search, as a matrix product in single precision.

The leaves below a node's children are the pairs of columns of its block. A batch of those
children is multiplied with all later ones at once. The envelope is first raised by more than
rounding can take away, so the sums are upper bounds: they rule leaves out, and the rest are scored
exactly.
"""

from typing import NamedTuple

import numpy as np

from shimengine._compiler import simd
from shimengine._compiler.kernels import inner, routine
from shimengine._compiler.simd import SINGLES, WIDTH
from shimengine.mining.tree import Tree
from shimengine.tolerances import SINGLE_ROUNDING, SINGLE_UNDERFLOW

#: The most parents in a batch: a multiple of three, and of `SINGLES`.
PARENTS = 48
_CHUNK = 64  # rows that are summed as singles, before the sum moves to a double
_LEAST_PARENTS, _LEAST_DENSITY = 5, 0.3  # below these, skipping each parent's zeros is quicker

# Where things lie in `LeafBounds.scratch`.
_STRIP = _CHUNK * PARENTS
_ENVELOPE = _STRIP + _CHUNK * 2 * SINGLES
_SCRATCH = _ENVELOPE + _CHUNK * 2


class LeafBounds(NamedTuple):
    """Bounds on the first two sums, for the leaves below consecutive siblings."""

    sums: np.ndarray  # parent × side × the place of the leaf's last condition among the siblings
    peaks: np.ndarray  # the largest of each parent's sums
    scratch: np.ndarray  # one chunk as singles: the parents, a strip of leaves, and the envelope


@inner
def new_leaf_bounds(n_conditions: int) -> LeafBounds:
    return LeafBounds(
        np.empty((PARENTS, 2, n_conditions + SINGLES), np.float64),
        np.empty(PARENTS, np.float64),
        np.empty(_SCRATCH, np.float32),
    )


@routine
def pays_off(tree: Tree, parents: np.ndarray) -> bool:
    """Whether these bounds are the quicker way to search below the first of these conditions."""
    start, parents, n_cells = tree.columns.start, parents[:PARENTS], 0
    for condition in parents:
        n_cells += start[condition + 1] - start[condition]
    enough = _LEAST_DENSITY * tree.n_rows * len(parents)
    return len(parents) >= _LEAST_PARENTS and n_cells >= enough


@routine
def bound_leaves(
    block: np.ndarray,
    n_siblings: int,
    first: int,
    rows: np.ndarray,
    weights: np.ndarray,
    envelope: np.ndarray,
    bounds: LeafBounds,
) -> int:
    """Bound the leaves below the siblings from `first` on, and return the work done."""
    sums, scratch = bounds.sums, bounds.scratch
    n_parents, stride = min(PARENTS, n_siblings - 1 - first), sums.shape[2]
    for top in range(0, max(len(rows), 1), _CHUNK):
        count, unit = min(_CHUNK, len(rows) - top), 0.0
        for k in range(top, top + count):
            unit = max(unit, weights[k] * max(abs(envelope[rows[k], 0]), abs(envelope[rows[k], 1])))
        for k in range(count):
            for side in range(2):
                share = weights[top + k] * envelope[rows[top + k], side] / unit if unit else 0.0
                scratch[np.uint64(_ENVELOPE + 2 * k + side)] = share + SINGLE_ROUNDING * abs(share)
            for parent in range(0, n_parents, SINGLES):
                cells = simd.load_as_singles(block, (top + k) * n_siblings + first + parent)
                simd.store(scratch, k * PARENTS + parent, cells)
        for place in range(first + 1, n_siblings, SINGLES):
            for k in range(count):
                cells = simd.load_as_singles(block, (top + k) * n_siblings + place)
                for side in range(2):
                    weighted = simd.scaled(scratch[np.uint64(_ENVELOPE + 2 * k + side)], cells)
                    simd.store(scratch, _STRIP + (2 * k + side) * SINGLES, weighted)
            before = min(n_parents, place + SINGLES - 1 - first)
            _multiply_strip(scratch, count, before, unit, sums, place, top == 0)

    for parent in range(n_parents):
        peak = simd.zeros()
        for line in range(2 * parent, 2 * parent + 2):
            simd.store(sums, line * stride + n_siblings, simd.zeros())
            for place in range(first + parent + 1, n_siblings, WIDTH):
                peak = simd.larger(simd.load(sums, line * stride + place), peak)
        bounds.peaks[parent] = simd.largest(peak)
    return n_parents * (20 + len(rows) * (n_siblings - first - n_parents // 2 + 24) // 24)


@routine
def _multiply_strip(
    scratch: np.ndarray,
    n_rows: int,
    n_parents: int,
    unit: float,
    sums: np.ndarray,
    place: int,
    fresh: bool,
) -> None:
    """Add one chunk's share to the sums of sixteen leaves under each parent, three at a time."""
    stride = sums.shape[2]
    for parent in range(0, n_parents, 3):
        a = b = c = d = e = f = simd.singles(SINGLE_UNDERFLOW)
        for k in range(n_rows):
            upper = simd.load(scratch, _STRIP + 2 * k * SINGLES)
            lower = simd.load(scratch, _STRIP + (2 * k + 1) * SINGLES)
            cell = scratch[np.uint64(k * PARENTS + parent)]
            a, b = simd.add_scaled(a, cell, upper), simd.add_scaled(b, cell, lower)
            cell = scratch[np.uint64(k * PARENTS + parent + 1)]
            c, d = simd.add_scaled(c, cell, upper), simd.add_scaled(d, cell, lower)
            cell = scratch[np.uint64(k * PARENTS + parent + 2)]
            e, f = simd.add_scaled(e, cell, upper), simd.add_scaled(f, cell, lower)
        at = 2 * parent * stride + place
        simd.add_singles(sums, at, unit, a, fresh)
        simd.add_singles(sums, at + stride, unit, b, fresh)
        simd.add_singles(sums, at + 2 * stride, unit, c, fresh)
        simd.add_singles(sums, at + 3 * stride, unit, d, fresh)
        simd.add_singles(sums, at + 4 * stride, unit, e, fresh)
        simd.add_singles(sums, at + 5 * stride, unit, f, fresh)
