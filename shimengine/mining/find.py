"""The search as Python code calls it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shimengine._compiler import simd
from shimengine.mining.bound import Query, signed_envelope
from shimengine.mining.budget import Meter, new_meter, raise_if_stopped
from shimengine.mining.search import search
from shimengine.mining.tree import Pattern, Tree, lay_out, pattern_order, unpad_patterns

_NO_TRACE = np.empty((0, 6))
_SMALLEST = float(np.finfo(np.float64).tiny)


class Found(NamedTuple):
    """Patterns with their scores, best first."""

    patterns: list[Pattern]
    scores: np.ndarray


def find_patterns(
    tree: Tree,
    vectors: np.ndarray,
    *,
    threshold: float = 0.0,
    cap: int = 1,
    exclude: Sequence[Pattern] = (),
    meter: Meter | None = None,
) -> Found:
    """The `cap` patterns with the largest |xᵀu| ≥ `threshold`, over one vector u or a few rows.

    Patterns that score exactly zero are never returned. Where the tree merges equal columns,
    excluding a pattern excludes its copies.
    """
    meter = meter or new_meter(tree.n_cells)
    query = plain_query(tree, vectors, max(float(threshold), _SMALLEST), cap)
    known, _, keys = lay_out(tree, exclude)
    best = search(tree, query, known, keys, meter, _NO_TRACE)
    raise_if_stopped(meter)
    new = slice(best.n_known, best.size[0])
    patterns, scores = unpad_patterns(best.patterns[new]), best.scores[new]
    ranks = sorted(range(len(patterns)), key=lambda i: (-scores[i], pattern_order(patterns[i])))
    return Found([patterns[i] for i in ranks[:cap]], scores[ranks[:cap]])


def plain_query(tree: Tree, vectors: np.ndarray, threshold: float, cap: int) -> Query:
    """A query that is screened by the element-wise envelope of the vectors."""
    vectors = np.atleast_2d(np.asarray(vectors, np.float64))
    padded = np.zeros((tree.n_rows, -(-len(vectors) // simd.WIDTH) * simd.WIDTH))
    padded[:, : len(vectors)] = vectors.T
    envelope = signed_envelope(vectors.max(axis=0), vectors.min(axis=0))
    return Query(padded, envelope, tree.bounded, threshold, threshold, int(cap))
