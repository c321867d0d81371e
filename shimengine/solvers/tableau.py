"""The products between patterns from which a new row's τ-path follows with no pass over the rows.

Write A for the fit's members, G for the Gram matrix with its ridge, and c = Xᵀr. A tableau holds

    H = G_AA⁻¹,    W = H·G_AL for the near patterns L,    S = G_PP − G_PA·W_P for the pool P ⊂ L.

For the reference rows R it holds X_RA·H and X_RP − X_RA·W_P, from which their residuals follow.

All patterns are listed, in the order in which a growing disturbance could bring them to λ. The near
ones are the head of that list. It and the pool grow as new rows turn out to need more. A long walk
would need thousands in the pool, so the few patterns that enter on it get *wide* rows S_PL instead.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from shimengine import tolerances
from shimengine.mining.differences import Differences
from shimengine.mining.listing import Listing, list_patterns
from shimengine.mining.products import pattern_values, products_with, values_of
from shimengine.solvers.lasso import LassoFit

_BLOCK_PATTERNS, _BLOCK_POOLED, _MOST_ROOM = 256, 256, 1024


class Members(NamedTuple):
    """The active patterns, with the intercept among them."""

    patterns: np.ndarray
    coef: np.ndarray
    sign: np.ndarray
    squares: np.ndarray
    inverse: np.ndarray  # H


class Reach(NamedTuple):
    """A disturbance is the new row's residual, or the norm of the others' change over `pull`."""

    least: np.ndarray  # the least that could bring each listed pattern to λ; ascending
    pull: float


class Near(NamedTuple):
    """What is known of the near patterns."""

    weights: np.ndarray  # W: member × near pattern
    distances: np.ndarray  # from the members' span
    #: Each one's row of `schur`, or −1. Row 0 is zero, and serves all that lie in that span.
    slots: np.ndarray
    schur: np.ndarray  # S
    #: Each one's row of `wide`, or −1.
    wide_rows: np.ndarray
    wide: np.ndarray  # S_PL, for a few of the pool


class Ranked(NamedTuple):
    """The residuals of the reference rows, and how far a unit of each pattern's z lowers them."""

    residual: np.ndarray
    by_member: np.ndarray  # member × row
    by_slot: np.ndarray  # row of `schur` × row


@dataclass(frozen=True, eq=False)
class Tableau:
    """What it holds never changes, so threads can share it."""

    fit: LassoFit
    differences: Differences
    heights: np.ndarray  # the largest size of each condition
    members: Members
    factor: np.ndarray  # of G_AA
    listing: Listing
    reach: Reach
    near: Near
    rows: np.ndarray  # the reference rows
    ranked: Ranked
    n_slots: int = 1  # `schur` and `by_slot` have room for more
    #: The first tableau that grows from this one takes the token, and may fill that room.
    _token: list[bool] = field(default_factory=lambda: [True])

    @classmethod
    def build(cls, fit: LassoFit, conditions: np.ndarray, rows: np.ndarray) -> "Tableau | None":
        """With no near pattern yet. None if the members are too alike for H to be accurate."""
        pool, solution = fit.position.pool, fit.position.solution
        active = solution.members[: solution.size[0]]
        patterns = pool.patterns[active]
        gram = products_with(conditions, patterns, values_of(conditions, patterns))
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
        pace += (pull := _typical_pull(fit)) * np.sqrt(listing.squares)
        reaches = (fit.lam - np.abs(listing.products)) / pace
        is_member = np.abs(listing.products) > fit.lam / 2
        is_member[is_member] = np.isin(_codes(listing.patterns[is_member]), _codes(patterns))
        others = np.flatnonzero(~is_member)
        order = others[np.argsort(reaches[others], kind="stable")]
        listing = Listing(*(part[order] for part in listing))
        none, empty = np.empty(0, np.int64), np.empty((0, 0))
        near = Near(np.empty((len(coef), 0)), np.empty(0), none, np.zeros((1, 1)), none, empty)
        by_member = inverse @ pattern_values(conditions, patterns, rows)
        ranked = Ranked(fit.residual[rows], by_member, np.zeros((1, len(rows))))
        details = members, factor, listing, Reach(reaches[order], pull), near, rows, ranked
        return cls(fit, Differences.of(conditions, patterns.shape[1]), heights, *details)

    @property
    def conditions(self) -> np.ndarray:
        """Condition × row."""
        return self.differences.conditions

    @property
    def n_near(self) -> int:
        return len(self.near.slots)

    def with_near(self, count: int) -> "Tableau":
        """The same, with the first `count` listed patterns as the near ones."""
        patterns, _, squares = (part[self.n_near : count] for part in self.listing)
        squares = squares + self.fit.problem.l2
        factors, terms, sums = self.differences.expand(patterns)
        cross = products_with(factors, terms, values_of(self.conditions, self.members.patterns)).T
        weights = np.empty((len(cross), self.n_near + len(patterns)))
        weights[:, : self.n_near], beyond = self.near.weights, squares.copy()
        blocks = [slice(j, j + _BLOCK_PATTERNS) for j in range(0, len(patterns), _BLOCK_PATTERNS)]
        # Products with the factor's inverse are quicker than solves with the factor.
        root = np.asfortranarray(linalg.solve_triangular(self.factor, np.eye(len(cross))))
        along = blas.dtrmm(1.0, root, cross, trans_a=True, overwrite_b=True)
        for some in blocks:
            within = sums[some] @ along.T
            beyond[some] -= np.einsum("ij,ij->i", within, within)
        of_terms = blas.dtrmm(1.0, root, along, overwrite_b=True)
        for some in blocks:
            weights[:, self.n_near :][:, some] = (sums[some] @ of_terms.T).T
        in_span = beyond <= tolerances.TABLEAU_IN_SPAN * squares
        distances = np.append(self.near.distances, np.sqrt(np.where(in_span, 0.0, beyond)))
        slots = np.append(self.near.slots, np.where(in_span, 0, -1))
        wide = np.full(len(slots), -1), np.empty((0, len(slots)))  # the old rows are too short
        return replace(self, near=Near(weights, distances, slots, self.near.schur, *wide))

    def with_pooled(self, joining: np.ndarray) -> "Tableau":
        """The same, with these near patterns in the pool too."""
        weights, patterns = self.near.weights, self.listing.patterns
        size, slots = self.n_slots + len(joining), self.near.slots.copy()
        slots[joining] = np.arange(self.n_slots, size)
        pooled = np.flatnonzero(slots > 0)
        pooled = pooled[np.argsort(slots[pooled])]
        of_pool, (schur, by_slot) = weights.take(pooled, axis=1), self._room_for(size)
        # S is symmetric, so each block of the new ones needs only those up to itself.
        for first in range(self.n_slots, size, _BLOCK_POOLED):
            stop = min(first + _BLOCK_POOLED, size)
            new, upto = slice(first - 1, stop - 1), slice(stop - 1)
            vectors = values_of(self.conditions, patterns[pooled[new]])
            cross = products_with(self.conditions, patterns[pooled[upto]], vectors).T
            cross[:, new] += self.fit.problem.l2 * np.eye(stop - first)
            with_members = of_pool[:, new].T @ self.factor.T @ self.factor
            cross -= with_members @ of_pool[:, upto]
            schur[first:stop, 1:stop], schur[1:stop, first:stop] = cross, cross.T
            values = pattern_values(self.conditions, patterns[pooled[new]], self.rows)
            by_slot[first:stop] = values - with_members @ self.ranked.by_member
        near = self.near._replace(slots=slots, schur=schur)
        ranked = self.ranked._replace(by_slot=by_slot)
        return replace(self, near=near, ranked=ranked, n_slots=size, _token=[True])

    def with_wide(self, widening: np.ndarray) -> "Tableau":
        """The same, with the wide rows of these pool patterns too."""
        weights, patterns, old = self.near.weights, self.listing.patterns, self.near.wide
        factors, terms, sums = self.differences.expand(patterns[: self.n_near])
        vectors = values_of(self.conditions, patterns[widening])
        cross = (sums @ products_with(factors, terms, vectors)).T
        cross[np.arange(len(widening)), widening] += self.fit.problem.l2
        cross -= weights[:, widening].T @ self.factor.T @ self.factor @ weights
        rows, wide = self.near.wide_rows.copy(), np.empty((len(old) + len(cross), self.n_near))
        rows[widening], wide[: len(old)], wide[len(old) :] = range(len(old), len(wide)), old, cross
        return replace(self, near=self.near._replace(wide_rows=rows, wide=wide))

    def _room_for(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        schur, by_slot, old = self.near.schur, self.ranked.by_slot, self.n_slots
        with suppress(IndexError):
            if size <= len(schur) and self._token.pop():
                return schur, by_slot
        room = size + min(size, _MOST_ROOM)
        larger, longer = np.zeros((room, room)), np.zeros((room, len(self.rows)))
        larger[:old, :old], longer[:old] = schur[:old, :old], by_slot[:old]
        return larger, longer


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
    return np.ascontiguousarray(patterns).view(f"S{patterns.shape[1] * patterns.itemsize}").ravel()
