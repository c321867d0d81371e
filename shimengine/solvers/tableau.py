"""The products between patterns from which a new row's τ-path follows with no pass over the rows.

Write A for the fit's members, G for the Gram matrix with its ridge, and c = Xᵀr. A tableau holds

    H = G_AA⁻¹,    W = H·G_AL for the near patterns L,    S = G_PP − G_PA·W_P for the pool P ⊂ L.

All patterns are listed, in the order in which a growing disturbance could bring them to λ. The near
ones are the head of that list. It and the pool grow as new rows turn out to need more.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from shimengine import tolerances
from shimengine.mining.listing import Listing, cross_products, list_patterns
from shimengine.solvers.lasso import LassoFit


class Members(NamedTuple):
    """The active patterns, with the intercept among them."""

    patterns: np.ndarray
    coef: np.ndarray
    sign: np.ndarray
    squares: np.ndarray
    inverse: np.ndarray  # H


class Near(NamedTuple):
    """What is known of the near patterns."""

    weights: np.ndarray  # W: member × near pattern
    distances: np.ndarray  # from the members' span
    #: Each one's row of `schur`, or −1. Row 0 is zero, and serves all that lie in that span.
    slots: np.ndarray
    schur: np.ndarray  # S


@dataclass(frozen=True, eq=False)
class Tableau:
    """It is never changed in place, so threads can share it."""

    fit: LassoFit
    conditions: np.ndarray  # condition × row
    heights: np.ndarray  # the largest size of each condition
    members: Members
    factor: np.ndarray  # of G_AA
    listing: Listing
    reaches: np.ndarray  # the least `disturbance` that could bring each listed pattern to λ
    near: Near

    @classmethod
    def build(cls, fit: LassoFit, conditions: np.ndarray) -> "Tableau | None":
        """With no near pattern yet. None if the members are too alike for H to be accurate."""
        pool, solution = fit.position.pool, fit.position.solution
        active = solution.members[: solution.size[0]]
        patterns = pool.patterns[active]
        gram = cross_products(conditions, patterns, patterns)
        gram += np.diag(fit.problem.l2 * (active > 0))
        if (inverted := _inverted(gram)) is None:
            return None
        factor, inverse = inverted
        coef, sign, squares = solution.coef[active], solution.sign[active], gram.diagonal().copy()
        members = Members(patterns, coef, sign, squares, inverse)

        listing = list_patterns(conditions, fit.problem.tree.width, fit.residual)
        heights = np.maximum(conditions.max(axis=1), -conditions.min(axis=1))
        heights[heights == 0] = 1.0
        # A pattern's c moves by at most its value × the new residual + its norm × ‖Δr‖.
        pace = np.append(heights, 1.0)[listing.patterns].prod(axis=1)
        pace += _typical_pull(fit) * np.sqrt(listing.squares)
        reaches = (fit.lam - np.abs(listing.products)) / pace
        others = np.flatnonzero(~np.isin(_codes(listing.patterns), _codes(patterns)))
        order = others[np.argsort(reaches[others], kind="stable")]
        listing = Listing(*(part[order] for part in listing))
        near = Near(np.empty((len(coef), 0)), np.empty(0), np.empty(0, np.int64), np.zeros((1, 1)))
        return cls(fit, conditions, heights, members, factor, listing, reaches[order], near)

    @property
    def n_near(self) -> int:
        return len(self.near.slots)

    def count_within_reach(self, own: float, moved: float) -> int:
        """How many listed patterns could reach λ; none after them can.

        `own` is the new row's residual times the most by which its value of a pattern exceeds the
        product of the heights. `moved` is the norm of the change in the other rows' residuals.
        """
        disturbance = max(own, moved / _typical_pull(self.fit)) * (1 + tolerances.STOP_MARGIN)
        return int(self.reaches.searchsorted(disturbance, "right"))

    def with_near(self, count: int) -> "Tableau":
        """The same, with the first `count` listed patterns as the near ones."""
        patterns, _, squares = (part[self.n_near : count] for part in self.listing)
        squares = squares + self.fit.problem.l2
        cross = cross_products(self.conditions, self.members.patterns, patterns)
        along = linalg.solve_triangular(self.factor, cross, trans="T", check_finite=False)
        beyond = squares - np.einsum("ij,ij->j", along, along)
        in_span = beyond <= tolerances.TABLEAU_IN_SPAN * squares
        weights = np.empty((len(cross), self.n_near + len(patterns)))
        weights[:, : self.n_near] = self.near.weights
        weights[:, self.n_near :] = linalg.solve_triangular(self.factor, along, check_finite=False)
        distances = np.append(self.near.distances, np.sqrt(np.where(in_span, 0.0, beyond)))
        slots = np.append(self.near.slots, np.where(in_span, 0, -1))
        return replace(self, near=Near(weights, distances, slots, self.near.schur))

    def with_pooled(self, joining: np.ndarray) -> "Tableau":
        """The same, with these near patterns in the pool too."""
        weights, distances, slots, old = self.near
        slots, patterns = slots.copy(), self.listing.patterns
        slots[joining] = len(old) + np.arange(len(joining))
        pooled = np.flatnonzero(slots > 0)
        pooled = pooled[np.argsort(slots[pooled])]
        cross = cross_products(self.conditions, patterns[pooled], patterns[joining])
        cross[len(old) - 1 :] += self.fit.problem.l2 * np.eye(len(joining))
        cross -= weights[:, pooled].T @ (self.factor.T @ (self.factor @ weights[:, joining]))
        schur = np.zeros((len(pooled) + 1, len(pooled) + 1))
        schur[: len(old), : len(old)] = old
        schur[1:, len(old) :], schur[len(old) :, 1:] = cross, cross.T
        return replace(self, near=Near(weights, distances, slots, schur))


def _typical_pull(fit: LassoFit) -> float:
    """‖Δr‖ over the new residual, for a row of average leverage. Any value above 0 is safe."""
    return math.sqrt(fit.position.solution.size[0] / fit.problem.tree.n_rows)


def _inverted(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The upper Cholesky factor and the inverse, if that passes a check."""
    try:
        factor = np.linalg.cholesky(gram).T
    except np.linalg.LinAlgError:
        return None
    inverse, norms = linalg.cho_solve((factor, False), np.eye(len(gram))), np.sqrt(gram.diagonal())
    inverse = np.ascontiguousarray(inverse + inverse.T) / 2
    errors = (gram @ inverse - np.eye(len(gram))) * norms / norms[:, None]
    return (factor, inverse) if np.abs(errors).max() <= tolerances.TABLEAU_INVERSE else None


def _codes(patterns: np.ndarray) -> np.ndarray:
    """Each padded pattern as one value."""
    return np.ascontiguousarray(patterns).view(f"S{patterns.strides[0]}").ravel()
