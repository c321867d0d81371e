"""What a search is asked, and the bound that lets it skip a pattern's whole subtree."""

from typing import NamedTuple

import numpy as np

from shimengine._compiler.kernels import hot, kernel


class Query(NamedTuple):
    """What a search looks for."""

    vectors: np.ndarray  # rows × a multiple of 8; a pattern's score is its largest |xᵀu|
    #: rows × 4, for `pruning_bound`. If `screened`, the first two also bound x's own score.
    envelope: np.ndarray
    screened: bool
    threshold: float  # branches that cannot reach this are pruned
    floor: float  # visited patterns that reach this are returned, so it may be lower
    cap: int  # with more patterns than this, the floor and the threshold rise
    gate: float = 0.0  # a screened pattern is scored only if its first two sums reach this too


@kernel
def signed_envelope(highest: np.ndarray, lowest: np.ndarray) -> np.ndarray:
    """The four columns h, −l, h⁺ and (−l)⁺, for vectors u with l ≤ u ≤ h in every row.

    A pattern's products with them are the arguments of `pruning_bound`.
    """
    envelope = np.empty((len(highest), 4), np.float64)
    for i in range(len(highest)):
        envelope[i, 0], envelope[i, 1] = highest[i], -lowest[i]
        envelope[i, 2], envelope[i, 3] = max(highest[i], 0.0), max(-lowest[i], 0.0)
    return envelope


@hot
def pruning_bound(above: float, below: float, positive: float, negative: float) -> float:
    """The most that a pattern x or any descendant z can score, from xᵀ`signed_envelope`.

    Conditions lie in [0, 1], so 0 ≤ z ≤ x in every row. For every u with l ≤ u ≤ h,

        |xᵀu| ≤ max(xᵀh, −xᵀl)          = max(above, below)
        |zᵀu| ≤ max(xᵀh⁺, xᵀ(−l)⁺)      = max(positive, negative)

    For one residual l = h = r, and the second line is max(Σ_{rᵢ>0} xᵢ·rᵢ, Σ_{rᵢ<0} xᵢ·|rᵢ|).
    It is never below the first. All four are compared so that a trace can put the four terms of
    another bound in their place.
    """
    return max(max(above, below), max(positive, negative))
