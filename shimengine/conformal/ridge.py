"""The τ-path of pure ridge, which is one straight line in closed form."""

from collections.abc import Callable, Iterator

import numpy as np

from shimengine.conformal.walk import Pieces, TauWalk
from shimengine.mining.tree import pattern_matrix
from shimengine.solvers.path import Path
from shimengine.solvers.ridge import RidgeFit


class RidgeTauWalk(TauWalk):
    """One piece on each side of the prediction."""

    def __init__(self, fit: RidgeFit, case: np.ndarray) -> None:
        data, self._case = fit.problem.data, case
        row = pattern_matrix(data.centred_case(case)[None], [(), *fit.working])[0]
        super().__init__(data, 0.0, data.tree, float(fit.point.coef @ row), fit.point.residual)
        self._fit, self._d_coef = fit, fit.response_to(row[1:])
        moved = self._d_coef[0] + fit.design @ self._d_coef[1:]
        self._d_residual = np.append(-moved, 1.0 - self._d_coef @ row)

    def pieces(self, side: float, goal: Callable[[], float]) -> Iterator[Pieces]:
        t = np.zeros(2)
        while t[1] < (t_end := goal()):
            t = np.array([t[1], t_end])
            if self.recorder is not None:
                coef = self._fit.point.coef + np.outer(side * t, self._d_coef)
                self.recorder.add(t, coef, self._fit.working)
            yield Pieces(t, self.residual + np.outer(side * t, self._d_residual))

    def path(self) -> Path:
        assert self.recorder is not None
        self.tree = self._fit.problem.with_case(self._case).data.tree  # only a path reads it
        return self.recorder.path(self._fit.problem.zero, every_point=True)
