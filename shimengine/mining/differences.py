"""Conditions as sums of sparse columns, so that products with many patterns read few cells.

Neighbouring ramps or thresholds of one column differ on few rows, and a falling ramp is a constant
less the rising one. So each condition is written as ± a rarer neighbour + a constant + a
*difference*. Multiplied out, patterns of conditions are short sums of patterns of differences.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from shimengine import tolerances

_OFFSETS = (-1, 1, -2, 2, -3, 3)
#: Neighbours are chosen on so many rows, and must leave at most this share of the cells.
_SAMPLE, _WORTH = 256, 0.7
#: The most terms for one condition, and for all patterns together.
_MOST_TERMS, _MOST_IN_ALL = 9, 4_000_000
#: Single conditions are too few to gain, and longer patterns would have too many terms.
_ORDERS = (2, 3)


class Expansion(NamedTuple):
    """The columns of some patterns are `sums` @ those of the padded `terms`."""

    factors: np.ndarray  # what the terms multiply
    terms: np.ndarray
    sums: sparse.csr_array


class Differences(NamedTuple):
    """`conditions` = `mix` @ [ones; `values`]."""

    conditions: np.ndarray
    values: np.ndarray  # difference × row
    mix: sparse.csr_array  # its last row, for the −1 that pads a pattern, picks the ones

    @classmethod
    def of(cls, conditions: np.ndarray, max_order: int) -> "Differences":
        """`conditions` is dense, condition × row."""
        heights, sums = conditions.max(axis=1), [{i + 1: 1.0} for i in range(len(conditions))]
        chosen = _choose_neighbours(conditions, heights) if max_order in _ORDERS else []
        values = conditions.copy() if chosen else conditions
        for i, neighbour, sign in chosen:
            terms = {j: sign * weight for j, weight in sums[neighbour].items()}
            terms[0] = terms.get(0, 0.0) + heights[i] * (sign <= 0)
            if sum(map(bool, terms.values())) < _MOST_TERMS:
                values[i] = _difference(conditions[i], conditions[neighbour], sign, heights[i])
                terms[i + 1] = float(values[i].any())
                sums[i] = {j: weight for j, weight in terms.items() if weight}
        sums.append({0: 1.0})
        starts = np.cumsum([0, *map(len, sums)])
        cells = [w for each in sums for w in each.values()], [j for each in sums for j in each]
        return cls(conditions, values, sparse.csr_array((*cells, starts), shape=(len(sums),) * 2))

    def expand(self, patterns: np.ndarray) -> Expansion:
        """The patterns as sums of patterns of differences; as themselves, if those are too many."""
        mix, owners, weights = self.mix, np.arange(len(patterns)), np.ones(len(patterns))
        factors, sizes = np.empty((len(patterns), 0), np.int32), np.diff(self.mix.indptr)
        plain = Expansion(self.conditions, patterns, sparse.eye_array(len(patterns), format="csr"))
        if self.values is self.conditions or sizes[patterns].prod(axis=1).sum() > _MOST_IN_ALL:
            return plain
        for conditions in patterns.T:
            counts, ends = sizes[conditions[owners]], mix.indptr[1:][conditions[owners]]
            cells = np.arange(counts.sum()) + np.repeat(ends - counts.cumsum(), counts)
            owners, weights = owners.repeat(counts), weights.repeat(counts) * mix.data[cells]
            factors = np.column_stack([factors.repeat(counts, axis=0), mix.indices[cells]])
        shape = (len(sizes),) * patterns.shape[1]
        codes = np.ravel_multi_index(tuple(np.sort(factors).T), shape)
        codes, places = np.unique(codes, return_inverse=True)
        found = np.column_stack(np.unravel_index(codes, shape)).astype(np.int32) - 1
        starts = np.searchsorted(owners, np.arange(len(patterns) + 1))
        sums = sparse.csr_array((weights, places, starts), shape=(len(patterns), len(found)))
        return Expansion(self.values, found, sums) if len(found) <= 2 * len(patterns) else plain


def _difference(own: np.ndarray, other: np.ndarray, sign: int, height: np.ndarray) -> np.ndarray:
    """Less the other if `sign` is 1, less its opposite if −1, and less the height alone if 0."""
    rest = own - other if sign > 0 else own - height - sign * other
    return np.where(np.abs(rest) > tolerances.SAME_CELL * np.abs(height), rest, 0.0)


def _choose_neighbours(conditions: np.ndarray, heights: np.ndarray) -> list[tuple[int, int, int]]:
    """Each condition for which it pays, its neighbour and the sign; the rarer conditions first."""
    sample, every = conditions[:, :: -(-conditions.shape[1] // _SAMPLE)], np.arange(len(conditions))
    counts = np.count_nonzero(sample, axis=1)
    order = np.argsort(counts, kind="stable")
    rank, least = np.argsort(order), _WORTH * counts
    neighbours, signs = np.full(len(every), -1), np.zeros(len(every), int)
    for offset, sign in [(0, 0), *((offset, sign) for offset in _OFFSETS for sign in (1, -1))]:
        other = (every + offset) % len(every)
        cells = np.count_nonzero(_difference(sample, sample[other], sign, heights[:, None]), axis=1)
        is_better = (cells < least) & (rank[other] <= rank - abs(sign))
        least[is_better], neighbours[is_better] = cells[is_better], other[is_better]
        signs[is_better] = sign
    return [(i, int(neighbours[i]), int(signs[i])) for i in order.tolist() if neighbours[i] >= 0]
