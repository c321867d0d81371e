"""The lasso's exact τ-path from a tableau: the same residuals, for the reference rows alone."""

from collections.abc import Callable, Iterator

import numpy as np

from shimengine.conformal.walk import Pieces, TauWalk
from shimengine.solvers.new_row import new_row
from shimengine.solvers.tableau import Tableau
from shimengine.solvers.tableau_proof import proven_walk


class Shortfall(Exception):
    """The tableau cannot serve this row: it needs `n_near` near patterns, or those `to_pool`.

    The wide rows of `entrants` may do in place of those. With no such need, no tableau will serve.
    """

    def __init__(self, n_near: int, to_pool: np.ndarray, entrants: np.ndarray) -> None:
        self.n_near, self.to_pool, self.entrants = n_near, to_pool, entrants


class TableauTauWalk(TauWalk):
    """Its rows are numbered among the reference rows. It raises `Shortfall` rather than guess."""

    def __init__(self, tableau: Tableau, case: np.ndarray) -> None:
        data, members, ranked = tableau.fit.problem, tableau.members, tableau.ranked
        row = new_row(members, ranked, tableau.heights, tableau.n_near, data.centred_case(case))
        super().__init__(data, tableau.fit.lam, data.tree, row.prediction, ranked.residual)
        self._parts = members, tableau.listing, tableau.reach, tableau.near, ranked, row
        # It is 1 / (1 + leverage) at first, and rules that enter lower it.
        self.slope = 0.95 / (1 + 2 * row.leverage)

    def pieces(self, side: float, goal: Callable[[], float]) -> Iterator[Pieces]:
        reached, last = 0.0, self.residual
        while reached < (t_end := goal()):
            t, residuals, lacking = proven_walk(*self._parts, self.lam, side * t_end)
            if not len(t):
                raise Shortfall(*lacking)
            if reached:  # each walk starts afresh
                first = int(t.searchsorted(reached, "right")) - 1
                t, residuals = t[first:], residuals[first:]
                t[0], residuals[0] = reached, last
            reached, last = t_end, residuals[-1]
            yield Pieces(t, residuals)
