"""The exact τ-path of the lasso: Algorithm 1 of Das, Ndiaye and Takeuchi."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from shimengine.conformal.walk import Pieces, TauWalk
from shimengine.mining.budget import new_meter, raise_if_stopped
from shimengine.solvers.homotopy import advance
from shimengine.solvers.lasso import LassoFit
from shimengine.solvers.path import Path
from shimengine.solvers.pool import add_case
from shimengine.solvers.state import Line


@dataclass(frozen=True, eq=False)
class LassoWalks:
    """Adds rows to this fit."""

    fit: LassoFit

    def __call__(self, case: np.ndarray) -> "LassoTauWalk":
        return LassoTauWalk(self.fit, case)


class LassoTauWalk(TauWalk):
    """From kink to kink, each proved over the whole tree."""

    def __init__(self, fit: LassoFit, case: np.ndarray) -> None:
        data = fit.problem
        tree, self._start, centre = add_case(data.tree, fit.position, data.centred_case(case))
        super().__init__(data, fit.lam, tree, centre, fit.residual)
        self._y, self.meter = np.concatenate((data.y, [centre])), new_meter(data.tree.n_cells)

    def pieces(self, side: float, goal: Callable[[], float]) -> Iterator[Pieces]:
        direction, position = np.zeros(len(self._y)), self._start
        direction[-1] = side
        line = Line(self._y, direction, self.lam, 0.0, self.data.l2)
        while position.t < (t_end := goal()):
            position, stretch = advance(self.tree, line, position, t_end, self.meter)
            raise_if_stopped(self.meter)
            if self.recorder is not None:
                self.recorder.add_stretch(stretch)
            yield Pieces(stretch.trail.t, stretch.trail.residuals)

    def path(self) -> Path:
        assert self.recorder is not None
        del self._start  # a kept path need not hold a copy of the pool
        return self.recorder.path(self.data.zero)
