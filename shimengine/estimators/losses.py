"""What `ShimRegressor` does for the other losses, for a given ε, and for pure ridge."""

import math
import numbers
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shimengine.conformal.approximate import StepPath, p_values_at, walk_steps
from shimengine.conformal.sets import PredictionSet, rows_needed
from shimengine.conformal.steps import DEFAULT_SHARE, POINT_SHARE, Accuracy
from shimengine.errors import InputError, ShimWarning
from shimengine.estimators.inputs import Design, check_number
from shimengine.estimators.loss_tuning import Objective, choose_for_loss
from shimengine.estimators.tuning import Choice, Request
from shimengine.mining.tree import Pattern
from shimengine.solvers.lasso import LassoFit
from shimengine.solvers.losses import Linex, LogCosh, Loss, Power, spread_of
from shimengine.solvers.ridge import RidgeFit, fit_ridge
from shimengine.solvers.smooth import Scale, SmoothFit, SmoothProblem, fit_smooth, restart

LOSSES = ("squared", "logcosh", "linex", "power")
#: γ may be this many times above or below its default; further out, doubles cannot hold the loss.
_SCALE_RANGE = 1e12


@dataclass(frozen=True)
class LossRequest:
    """The checked settings of the loss. Those that it does not use are ignored."""

    name: str
    scale: float | None
    power: float
    epsilon: float | None

    @classmethod
    def check(cls, name: Any, scale: Any, power: Any, epsilon: Any) -> "LossRequest":
        """Refuse settings that make no sense."""
        if not isinstance(name, str) or name not in LOSSES:
            raise InputError(f"loss is {name!r}. Use one of {', '.join(LOSSES)}.")
        default = ", or None to take it from the spread of the target"
        if epsilon is not None:
            epsilon = check_number("ε (epsilon)", epsilon, zero_allowed=False, otherwise=default)
        if name == "logcosh" and scale is not None:
            check_number("loss_scale", scale, zero_allowed=False, otherwise=default)
        if name == "linex" and scale is not None and not (_is_number(scale) and scale != 0):
            raise InputError(
                f"loss_scale is {scale!r}. For linex use a number above 0 if predicting too low "
                f"costs more, one below 0 if predicting too high does{default}."
            )
        if name == "power" and not (_is_number(power) and 1 < power <= 2):
            raise InputError(f"power is {power!r}. Use a number above 1 and at most 2.")
        return cls(name, scale if name in ("logcosh", "linex") else None, power, epsilon)

    def scale_for(self, y: np.ndarray) -> float | None:
        """γ, for the losses that have one."""
        if self.name not in ("logcosh", "linex"):
            return None
        usual = spread_of(y)
        if self.name == "linex":  # the highest row must not outweigh all the others
            usual = 1 / max(usual, float(y.max() - np.median(y)) / 5)
        if self.scale is not None and not 1 / _SCALE_RANGE < abs(self.scale) / usual < _SCALE_RANGE:
            raise InputError(
                f"loss_scale is {self.scale:g}, which is out of all proportion to this target. "
                f"Use a value near {usual:.2g}, or None."
            )
        return usual if self.scale is None else float(self.scale)

    def objective(self, y: np.ndarray) -> Objective:
        """The loss for this target."""
        gamma, spread, loss = self.scale_for(y), spread_of(y), Loss()
        if gamma is not None:
            loss = LogCosh(gamma) if self.name == "logcosh" else Linex(gamma)
        elif self.name == "power":
            loss = Power(float(self.power), max(1e-9 * spread, 1e-15 * float(np.ptp(y))))
        return Objective(loss, Scale.of(loss, spread))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True, eq=False)
class StepModel:
    """A fit whose sets come from the approximate homotopy, or from ridge's closed form."""

    fit: SmoothFit
    accuracy: Accuracy

    @property
    def epsilon(self) -> float | None:
        """The ε in use; None if the sets are exact."""
        return None if isinstance(self.fit, RidgeFit) else self.accuracy.epsilon

    def path(self, case: np.ndarray, describe: Callable[[Pattern], str] = str) -> StepPath:
        """The τ-path of one row of conditions."""
        return walk_steps(self.fit, self.accuracy, case, describe)

    def prediction_set(self, case: np.ndarray, alpha: float) -> PredictionSet:
        """Its full conformal set."""
        rows_needed(alpha, len(self.fit.problem.data.y))  # refuse a bad α before the walk
        return self.path(case).prediction_set(alpha)

    def p_values(self, case: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """The conformal p-values of a few responses."""
        return p_values_at(self.fit, self.accuracy, case, candidates)


def fit_with_loss(
    designs: list[Design], y: np.ndarray, request: Request, settings: LossRequest
) -> tuple[Choice, StepModel]:
    """Choose what is left open, and fit."""
    objective = settings.objective(y)
    choice = choose_for_loss(designs, y, request, objective)
    problem = objective.problem(request, choice.design.conditions, y, choice.max_order)
    accuracy = Accuracy.of(problem, settings.epsilon)
    if settings.name == "squared" and settings.epsilon is None:
        return choice, StepModel(fit_ridge(problem), accuracy)
    if settings.epsilon is None and accuracy.epsilon > problem.scale.unit:
        message = (
            "The target has values so far from the rest that this loss needs a coarse ε, so the "
            'intervals are rough. Check those values, or use loss="logcosh".'
        )
        warnings.warn(message, ShimWarning, stacklevel=3)
    fit = fit_smooth(problem, choice.lam, _enough(problem, accuracy), request.max_rules)
    from_y = settings.scale is None and settings.scale_for(y) is not None
    choice = replace(choice, lam=fit.lam, tuned=choice.tuned + ("loss_scale",) * from_y)
    return choice, StepModel(fit, accuracy)


def approximate_lasso(
    exact: LassoFit, conditions: Any, y: np.ndarray, settings: LossRequest
) -> StepModel:
    """The approximate homotopy from the same fit as the exact one, so that they can be compared."""
    problem = SmoothProblem.build(exact.problem, conditions, y, *settings.objective(y))
    accuracy = Accuracy.of(problem, settings.epsilon)
    fit = restart(problem, exact.lam, exact.patterns, exact.coef, _enough(problem, accuracy))
    return StepModel(fit, accuracy)


def _enough(problem: SmoothProblem, accuracy: Accuracy) -> float:
    """The largest gap of a fit. An ε too small to walk with should not cost the rules too."""
    return POINT_SHARE * max(accuracy.epsilon, 1e-3 * DEFAULT_SHARE * problem.scale.unit)
