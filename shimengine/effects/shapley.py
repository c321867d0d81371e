"""Exact Shapley values of a product of one-column factors g, against background rows b.

A set of columns is worth the mean over b of the product, with the case's factors for the columns in
the set and those of b for the rest. Short products are expanded; long ones are integrated.
"""

from collections.abc import Iterator
from math import comb

import numpy as np
from numpy.polynomial.legendre import leggauss

from shimengine.progress import current_watcher

_BLOCK_CELLS = 1_000_000


def coalition_weights(n_factors: int) -> Iterator[tuple[list[int], list[int], list[float]]]:
    """Each set of factors, the rest, and the weight of its worth in each factor's Shapley value."""
    everyone = range(n_factors)
    joining = [1 / (n_factors * comb(n_factors - 1, size)) for size in everyone]
    for bits in range(2**n_factors):
        inside = [c for c in everyone if bits >> c & 1]
        size = len(inside)
        weights = [joining[size - 1] if c in inside else -joining[size] for c in everyone]
        yield inside, [c for c in everyone if c not in inside], weights


def integrated_shapley(cases: np.ndarray, background: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """φ_c = Σ_b share_b · (g_c(x) − g_c(b)) · ∫₀¹ Π_{k≠c} (t·g_k(x) + (1 − t)·g_k(b)) dt.

    Both tables are rows × factors. The integrand is a polynomial, so Gauss's rule is exact. The
    cost grows with the pairs of distinct rows, and not with the number of sets of factors.
    """
    distinct, copies = np.unique(cases, axis=0, return_inverse=True)
    nodes, weights = leggauss((cases.shape[1] + 1) // 2)
    values, size = np.zeros(distinct.shape), max(1, _BLOCK_CELLS // background.size)
    for first in range(0, len(distinct), size):
        current_watcher().check()
        x = distinct[first : first + size, None, :]
        gap = x - background
        for t, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
            others = _products_of_others(background + t * gap)
            values[first : first + size] += weight * (shares @ (gap * others))
    return values[copies.ravel()]


def _products_of_others(factors: np.ndarray) -> np.ndarray:
    """Along the last axis, without division, since factors are often 0."""
    products = np.ones_like(factors)
    products[..., 1:] = factors[..., :-1].cumprod(axis=-1)
    products[..., :-1] *= factors[..., :0:-1].cumprod(axis=-1)[..., ::-1]
    return products
