"""The best patterns that a search has met so far, each column once."""

from typing import NamedTuple

import numpy as np

from shimengine._compiler import simd
from shimengine._compiler.kernels import hot, inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining.columns import kth_largest
from shimengine.mining.tree import comes_before, name_key, pattern_key

# Equal columns can score differently in the last digits; the floor must let them all in.
_FLOOR_MARGIN = 1.0 - 1e-12


class Hits(NamedTuple):
    """The `n_known` patterns that the caller had already, then the new ones up to `n_hits[0]`."""

    patterns: np.ndarray
    keys: np.ndarray
    scores: np.ndarray
    n_known: int
    cap: int
    n_hits: np.ndarray
    floor: np.ndarray  # one number: the least score still wanted; it rises as the cap fills
    peaks: np.ndarray  # for each vector u, the largest |xᵀu| of a new pattern
    products: np.ndarray  # scratch: xᵀu for each vector
    spare: np.ndarray  # scratch: a copy of the scores
    slots: np.ndarray  # open-addressing index from key to position
    names: np.ndarray  # keys of the known patterns' conditions, which need no column
    name_slots: np.ndarray


@inner
def new_hits(
    patterns: np.ndarray, keys: np.ndarray, cap: int, floor: float, n_vectors: int
) -> Hits:
    """Hits that start from the known patterns, with room for twice `cap` new ones."""
    n_known = len(keys)
    room = n_known + 2 * cap
    n_slots = 4
    while n_slots < 2 * room:
        n_slots *= 2
    hits = Hits(
        np.empty((room, patterns.shape[1]), np.int32),
        np.empty(room, np.uint64),
        np.empty(room, np.float64),
        n_known,
        cap,
        np.empty(1, np.int64),
        np.empty(1, np.float64),
        np.zeros(n_vectors),
        np.empty(n_vectors, np.float64),
        np.empty(2 * cap, np.float64),
        np.empty(n_slots, np.int32),
        np.empty(n_known, np.uint64),
        np.empty(n_slots, np.int32),
    )
    for i in range(n_known):
        copy_into(hits.patterns[i], patterns[i])
        hits.keys[i], hits.names[i] = keys[i], name_key(patterns[i])
    hits.n_hits[0], hits.floor[0] = n_known, floor
    _index(hits.slots, hits.keys, n_known)
    _index(hits.name_slots, hits.names, n_known)
    return hits


@hot
def is_known(hits: Hits, pattern: np.ndarray) -> bool:
    """Whether the caller has this very pattern already."""
    return hits.name_slots[_slot(hits.name_slots, hits.names, name_key(pattern))] >= 0


@routine
def score_column(
    rows: np.ndarray, values: np.ndarray, vectors: np.ndarray, products: np.ndarray
) -> float:
    """The largest |xᵀu| over the columns u of `vectors`; each product goes to `products`."""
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
    while first < stride:
        a = simd.zeros()
        for k in range(len(rows)):
            at = np.int64(rows[k]) * stride + first
            a = simd.add_scaled(a, values[k], simd.load(vectors, at))
        simd.store(products, first, a)
        first += simd.WIDTH
    score = 0.0
    for k in range(stride):
        score = max(score, abs(products[k]))
    return score


@routine
def offer(
    hits: Hits,
    merge_equal: bool,
    pattern: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    score: float,
) -> None:
    """Take a pattern that was just scored. A column met before keeps the better of its names."""
    key = pattern_key(merge_equal, pattern, rows, values)
    slot = _slot(hits.slots, hits.keys, key)
    place = hits.slots[slot]
    if place >= 0:
        if comes_before(pattern, hits.patterns[place]):
            copy_into(hits.patterns[place], pattern)
        return
    for k in range(len(hits.peaks)):
        hits.peaks[k] = max(hits.peaks[k], abs(hits.products[k]))
    place = hits.n_hits[0]
    hits.slots[slot], hits.keys[place], hits.scores[place] = place, key, score
    copy_into(hits.patterns[place], pattern)
    hits.n_hits[0] += 1
    if hits.n_hits[0] == len(hits.keys):
        _keep_best(hits)


@routine
def _keep_best(hits: Hits) -> None:
    """Drop the worse half of the new patterns, and raise the floor to match."""
    copy_into(hits.spare, hits.scores[hits.n_known :])
    cutoff = kth_largest(hits.spare, hits.cap)
    ties = 0
    for i in range(hits.cap):
        ties += hits.spare[i] == cutoff
    kept = hits.n_known
    for i in range(hits.n_known, len(hits.keys)):
        score = hits.scores[i]
        if score > cutoff or (score == cutoff and ties > 0):
            ties -= score == cutoff
            hits.keys[kept], hits.scores[kept] = hits.keys[i], score
            copy_into(hits.patterns[kept], hits.patterns[i])
            kept += 1
    hits.n_hits[0] = kept
    hits.floor[0] = max(hits.floor[0], cutoff * _FLOOR_MARGIN)
    _index(hits.slots, hits.keys, kept)


@hot
def _slot(slots: np.ndarray, keys: np.ndarray, key: np.uint64) -> np.int64:
    mask = len(slots) - 1
    slot = np.int64(key & np.uint64(mask))
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = (slot + 1) & mask
    return slot


@routine
def _index(slots: np.ndarray, keys: np.ndarray, count: int) -> None:
    for slot in range(len(slots)):
        slots[slot] = -1
    for place in range(count):
        slots[_slot(slots, keys, keys[place])] = place
