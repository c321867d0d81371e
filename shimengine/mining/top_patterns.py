"""The best patterns that a search has met so far, each column once."""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import hot, inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining.columns import kth_largest, write_products
from shimengine.mining.tree import comes_before, name_key, pattern_key


class TopPatterns(NamedTuple):
    """The `n_known` patterns that the caller had already, then the new ones up to `size[0]`."""

    patterns: np.ndarray
    keys: np.ndarray
    scores: np.ndarray
    n_known: int
    cap: int
    size: np.ndarray
    floor: np.ndarray  # one number: the least score still wanted; it rises as the cap fills
    peaks: np.ndarray  # for each vector u, the largest |xᵀu| of a new pattern
    products: np.ndarray  # scratch: xᵀu for each vector
    spare: np.ndarray  # scratch: a copy of the scores
    slots: np.ndarray  # open-addressing index from key to position
    names: np.ndarray  # keys of the known patterns' conditions, which need no column
    name_slots: np.ndarray


@inner
def new_top_patterns(
    patterns: np.ndarray, keys: np.ndarray, cap: int, floor: float, n_vectors: int
) -> TopPatterns:
    """Start from the known patterns, with room for twice `cap` new ones."""
    n_known = len(keys)
    room = n_known + 2 * cap
    n_slots = 4
    while n_slots < 2 * room:
        n_slots *= 2
    best = TopPatterns(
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
        copy_into(best.patterns[i], patterns[i])
        best.keys[i], best.names[i] = keys[i], name_key(patterns[i])
    best.size[0], best.floor[0] = n_known, floor
    _index(best.slots, best.keys, n_known)
    _index(best.name_slots, best.names, n_known)
    return best


@hot
def is_known(best: TopPatterns, pattern: np.ndarray) -> bool:
    """Whether the caller has this very pattern already."""
    return best.name_slots[_slot(best.name_slots, best.names, name_key(pattern))] >= 0


@routine
def score_column(
    rows: np.ndarray, values: np.ndarray, vectors: np.ndarray, products: np.ndarray
) -> float:
    """The largest |xᵀu| over the columns u of `vectors`; each product goes to `products`."""
    write_products(rows, values, vectors, products)
    score = 0.0
    for k in range(vectors.shape[1]):
        score = max(score, abs(products[k]))
    return score


@routine
def offer(
    best: TopPatterns,
    merge_equal: bool,
    pattern: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    score: float,
) -> None:
    """Take a pattern that was just scored. A column met before keeps the better of its names."""
    key = pattern_key(merge_equal, pattern, rows, values)
    slot = _slot(best.slots, best.keys, key)
    place = best.slots[slot]
    if place >= 0:
        if comes_before(pattern, best.patterns[place]):
            copy_into(best.patterns[place], pattern)
        return
    for k in range(len(best.peaks)):
        best.peaks[k] = max(best.peaks[k], abs(best.products[k]))
    place = best.size[0]
    best.slots[slot], best.keys[place], best.scores[place] = place, key, score
    copy_into(best.patterns[place], pattern)
    best.size[0] += 1
    if best.size[0] == len(best.keys):
        _keep_best(best)


@routine
def _keep_best(best: TopPatterns) -> None:
    """Drop the worse half of the new patterns, and raise the floor to match."""
    copy_into(best.spare, best.scores[best.n_known :])
    cutoff = kth_largest(best.spare, best.cap)
    ties = 0
    for i in range(best.cap):
        ties += best.spare[i] == cutoff
    kept = best.n_known
    for i in range(best.n_known, len(best.keys)):
        score = best.scores[i]
        if score > cutoff or (score == cutoff and ties > 0):
            ties -= score == cutoff
            best.keys[kept], best.scores[kept] = best.keys[i], score
            copy_into(best.patterns[kept], best.patterns[i])
            kept += 1
    best.size[0] = kept
    best.floor[0] = max(best.floor[0], cutoff * (1.0 - tolerances.EQUAL_SCORES))
    _index(best.slots, best.keys, kept)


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
