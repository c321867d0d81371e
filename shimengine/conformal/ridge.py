"""The τ-path of pure ridge, which is one straight line in closed form."""

from collections.abc import Callable, Iterator

import numpy as np

from shimengine.conformal.walk import Pieces, TauWalk
from shimengine.solvers.path import Path
from shimengine.solvers.ridge import RidgeFit


class RidgeTauWalk(TauWalk):
    """One piece on each side of the prediction."""

    def __init__(self, fit: RidgeFit, case: np.ndarray) -> None:
        problem = fit.problem.with_case(case)
        columns = problem.columns([(), *fit.working])
        centre = float(fit.point.coef @ columns[:, -1])
        super().__init__(fit.problem.data, 0.0, problem.data.tree, centre, fit.point.residual)
        self._fit, self._d_coef = fit, fit.response_to(columns[1:, -1])
        self._d_residual = -self._d_coef @ columns
        self._d_residual[-1] += 1.0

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
        return self.recorder.path(self._fit.problem.zero, every_point=True)
