"""Squared loss with a ridge term alone, in closed form, over listed patterns."""

from dataclasses import dataclass

import numpy as np

from shimengine import tolerances
from shimengine.mining.tree import Pattern
from shimengine.solvers.newton import Points
from shimengine.solvers.smooth import SmoothFit, SmoothProblem


@dataclass(frozen=True, eq=False)
class RidgeFit(SmoothFit):
    """The fit, with the singular value decomposition of the centred columns."""

    design: np.ndarray  # row × pattern
    means: np.ndarray
    singular: np.ndarray
    directions: np.ndarray  # singular value × pattern

    def response_to(self, row: np.ndarray) -> np.ndarray:
        """How the intercept and the coefficients move per unit of a new row's response.

        `row` holds its value of each pattern. By Sherman and Morrison the answer is
        H⁻¹x / (1 + xᵀH⁻¹x), with H the training rows' Hessian.
        """
        data, centred = self.problem.data, row - self.means
        along = self.directions @ centred
        beyond = centred - along @ self.directions
        solved = (along / (self.singular**2 + data.l2)) @ self.directions
        # A tiny l2 would magnify the rounding.
        if beyond @ beyond > tolerances.PROJECTION_NOISE * (centred @ centred):
            if data.l2 == 0:  # the new row has a direction to itself, which fits it exactly
                return np.append(-self.means @ beyond, beyond) / (beyond @ beyond)
            solved += beyond / data.l2
        own = 1 / len(data.y) if data.fit_intercept else 0.0
        return np.append(own - self.means @ solved, solved) / (1 + own + centred @ solved)


def fit_ridge(problem: SmoothProblem, patterns: list[Pattern]) -> RidgeFit:
    """Minimise ½‖y − b − Xβ‖² + ½·l2·‖β‖² over these patterns. Here l2 may be 0."""
    data, design = problem.data, problem.columns(patterns).T
    means = design.mean(axis=0) if data.fit_intercept else np.zeros(len(patterns))
    level = data.y.mean() if data.fit_intercept else 0.0
    left, singular, directions = np.linalg.svd(design - means, full_matrices=False)
    real = singular > singular.max(initial=0.0) * max(design.shape) * tolerances.SINGULAR
    left, singular, directions = left[:, real], singular[real], directions[real]
    coef = (singular / (singular**2 + data.l2) * ((data.y - level) @ left)) @ directions
    intercept = level - means @ coef
    residual = data.y - intercept - design @ coef
    point = Points(np.append(intercept, coef), residual, residual, np.array(0.0))
    return RidgeFit(problem, 0.0, patterns, point, design, means, singular, directions)
