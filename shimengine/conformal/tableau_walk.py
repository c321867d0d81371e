"""The lasso's exact τ-path from a tableau: the same residuals, for the reference rows alone."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from shimengine.conformal.walk import Pieces, TauWalk
from shimengine.mining.listing import pattern_values
from shimengine.solvers.pivoting import NewRow, Pivots, new_row, pivot_along, unproven
from shimengine.solvers.tableau import Tableau

#: Guesses at what kinks add to a straight path. The proof makes up for a wrong one.
_BEND, _BEND_BEYOND, _BEND_WITHIN = 1.15, 0.15, 0.03
_FIRST_ROOM, _MOST_ROOM, _MOST_TRIES = 64, 1024, 8


class Shortfall(Exception):
    """The tableau cannot serve this row: it needs `n_near` near patterns, or those `to_pool`.

    With neither, no tableau will.
    """

    def __init__(self, n_near: int = 0, to_pool: np.ndarray | None = None) -> None:
        self.n_near, self.to_pool = n_near, np.empty(0, np.int64) if to_pool is None else to_pool


class RankedRows(NamedTuple):
    """The reference rows, with one more column of zeros for the new row."""

    conditions: np.ndarray
    members: np.ndarray
    residual: np.ndarray

    @classmethod
    def of(cls, tableau: Tableau, rows: np.ndarray) -> "RankedRows":
        conditions = np.zeros((len(tableau.conditions), len(rows) + 1))
        conditions[:, :-1] = tableau.conditions[:, rows]
        members = pattern_values(conditions, tableau.members.patterns, 0, len(rows) + 1)
        return cls(conditions, members, tableau.fit.residual[rows])


class TableauTauWalk(TauWalk):
    """Its rows are numbered among the reference rows. It raises `Shortfall` rather than guess."""

    def __init__(self, tableau: Tableau, ranked: RankedRows, case: np.ndarray) -> None:
        self._tableau, self._ranked, data = tableau, ranked, tableau.fit.problem
        self._case = data.centred_case(case)
        self._row = new_row(tableau.members, tableau.listing, tableau.near, self._case, 0)
        excess = float(np.max(np.abs(self._case) / tableau.heights, initial=1.0))
        self._excess = excess**data.tree.width
        centre = float(self._row.member_values @ tableau.members.coef)
        super().__init__(data, tableau.fit.lam, data.tree, centre, ranked.residual)

    def pieces(self, side: float, goal: Callable[[], float]) -> Iterator[Pieces]:
        known = Pieces(np.zeros(1), self.residual[None])
        while known.t[-1] < (t_end := goal()):
            t, residuals = self._residuals(*self._proven_walk(side * t_end))
            if known.t[-1] > 0:  # each walk starts afresh
                later = t > known.t[-1]
                t = np.append(known.t[-1], t[later])
                residuals = np.vstack([known.residuals[-1], residuals[later]])
            yield (known := Pieces(t, residuals))

    def _proven_walk(self, end: float) -> tuple[Pivots, np.ndarray]:
        """The walk, and the listed patterns that took part in it."""
        tableau, leverage = self._tableau, self._row.leverage
        listing, near, own = tableau.listing, tableau.near, end / (1 + leverage)
        moved = abs(own) * math.sqrt(leverage)
        row = self._knowing(_BEND * abs(own), _BEND * moved)
        count = len(row.slopes)
        start, distances = listing.products[:count], near.distances[:count]
        margin = _BEND_BEYOND * distances + _BEND_WITHIN * np.sqrt(listing.squares[:count])
        floor = self.lam - moved * margin
        chosen = np.flatnonzero(np.abs(start + own * row.slopes) >= floor)
        if (near.slots[chosen] < 0).any():  # ask for the other side's too
            wanted = np.abs(start) + np.abs(own * row.slopes) >= floor
            raise Shortfall(to_pool=np.flatnonzero(wanted & (near.slots[:count] < 0)))
        for _ in range(_MOST_TRIES):
            walk = self._walk(row, chosen, end)
            row = self._knowing(float(np.abs(walk.own).max()), float(walk.moved.max()))
            if not len(missed := unproven(listing, near, row, chosen, self.lam, walk)):
                return walk, chosen
            if len(to_pool := missed[near.slots[missed] < 0]):
                raise Shortfall(to_pool=to_pool)
            chosen = np.append(chosen, missed)
        raise Shortfall

    def _knowing(self, own: float, moved: float) -> NewRow:
        """The new row with its slopes for all patterns that such a disturbance could bring to λ."""
        tableau = self._tableau
        if (count := tableau.count_within_reach(self._excess * own, moved)) > tableau.n_near:
            raise Shortfall(n_near=count)
        if count > len(self._row.slopes):
            self._row = new_row(tableau.members, tableau.listing, tableau.near, self._case, count)
        return self._row

    def _walk(self, row: NewRow, chosen: np.ndarray, end: float) -> Pivots:
        tableau, room = self._tableau, _FIRST_ROOM + len(row.member_values) // 8
        while room <= _MOST_ROOM:
            parts = tableau.members, tableau.listing, tableau.near
            walk = pivot_along(*parts, row, chosen, self.lam, end, room)
            if len(walk.t) and walk.t[-1] == abs(end):
                return walk
            room = 3 * room if len(walk.t) else _MOST_ROOM + 1
        raise Shortfall

    def _residuals(self, walk: Pivots, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ranked, n_members = self._ranked, len(self._row.member_values)
        residuals = self.residual - walk.member_changes @ ranked.members
        if len(entered := np.flatnonzero(walk.touched >= n_members)):
            patterns = self._tableau.listing.patterns[chosen[walk.touched[entered] - n_members]]
            values = pattern_values(ranked.conditions, patterns, 0, len(self.residual))
            residuals -= walk.z[:, entered] @ values
        residuals[:, -1] = walk.own
        return walk.t, residuals
