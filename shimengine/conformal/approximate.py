"""The τ-path of a smooth loss, from ε-solutions, and the bracket around its exact set.

Where ℓ″ ≤ ν, an ε-solution's dual θ is within √(2νε) of the exact one. Comparing each |θᵢ| with the
new row's, with a margin of 2√(νε) either way, gives the inner and the outer set.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from shimengine import tolerances
from shimengine.conformal.steps import POINT_SHARE, Accuracy, SideWalk, step_limit
from shimengine.conformal.walk import Pieces, TauWalk
from shimengine.errors import LimitError
from shimengine.mining.tree import Pattern
from shimengine.solvers.newton import Points
from shimengine.solvers.path import Path
from shimengine.solvers.smooth import SmoothFit, WorkingSet


class SmoothTauWalk(TauWalk):
    """Steps so short that every point between them is within ε of the best objective."""

    exact = False

    def __init__(self, fit: SmoothFit, accuracy: Accuracy, case: np.ndarray) -> None:
        data, point = fit.problem.data, fit.point
        self.fit, self.accuracy = fit, accuracy
        self.working = WorkingSet(fit.problem.with_case(case), fit.working)
        centre = float(point.coef @ self.working.columns[:, -1])
        super().__init__(data, fit.lam, self.working.problem.data.tree, centre, point.residual)
        # The new row has no dual either, so the fit's proof carries over.
        self.start = point._replace(residual=self.residual, dual=np.append(point.dual, 0.0))
        self.tie = tolerances.ROUNDING * abs(data.offset) + accuracy.tie
        #: The proved duality gap of each piece, in ascending τ.
        self.gaps = np.empty(0)
        if (smoothness := fit.problem.loss.smoothness) is not None:
            # The exact dual lies within √(2νε) of ours, so the difference of two entries is off by
            # at most √2 times that. The losses with a ν are even, so |θ| ranks rows as |r| does.
            margin = 2 * math.sqrt(smoothness * accuracy.epsilon)
            self.bracket = -margin, margin + smoothness * self.tie

    def pieces(self, side: float, goal: Callable[[], float]) -> Iterator[Pieces]:
        epsilon = self.accuracy.epsilon
        limit = 2 * step_limit(self.fit.problem, len(self.fit.patterns), epsilon)
        for steps in SideWalk(self.working, self.lam, self.start, side, self.accuracy).walk(goal()):
            parts = (self.gaps, steps.gaps) if side > 0 else (steps.gaps[::-1], self.gaps)
            self.gaps = np.concatenate(parts)
            if len(self.gaps) > limit:
                raise LimitError(
                    f"ε = {epsilon:g} needs more than {limit:,} steps for this row. "
                    "Raise ε (epsilon): four times as much takes half the steps."
                )
            if self.recorder is not None:
                self.recorder.add(steps.t, steps.points.coef, self.working.patterns)
            yield Pieces(steps.t, steps.points.residual, steps.points.dual)

    def path(self) -> Path:
        assert self.recorder is not None
        return self.recorder.path(self.fit.problem.zero, every_point=True)

    def solve_at(self, tau: float, start: Points, patterns: list[Pattern], aim: float) -> Points:
        """The solution at one τ, from a start whose coefficients belong to `patterns`."""
        known = set(patterns)
        others = [pattern for pattern in self.working.patterns if pattern not in known]
        working = WorkingSet(self.working.problem, patterns + others)
        y = np.append(self.data.y, tau - self.data.offset)
        enough = POINT_SHARE * self.accuracy.epsilon
        return working.settle(y, self.lam, start, min(aim, enough), enough)
