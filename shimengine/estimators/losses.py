"""The settings of the loss, and the solver that each calls for."""

import math
import numbers
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine.conformal.approximate import SmoothTauWalk
from shimengine.conformal.full import WalkMaker
from shimengine.conformal.lasso import LassoWalks
from shimengine.conformal.ridge import RidgeTauWalk
from shimengine.conformal.steps import DEFAULT_SHARE, POINT_SHARE, Accuracy
from shimengine.errors import InputError, ShimWarning
from shimengine.estimators.inputs import check_choice, check_number
from shimengine.solvers.lambda_path import lowest_lam
from shimengine.solvers.lasso import LassoFit, fit_lasso
from shimengine.solvers.losses import Linex, LogCosh, Loss, Power, spread_of
from shimengine.solvers.ridge import fit_ridge
from shimengine.solvers.smooth import Scale, SmoothFit, fit_smooth, restart
from shimengine.tuning.objectives import Objective, Request, SmoothObjective
from shimengine.tuning.plan import Plan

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
        check_choice("loss", name, LOSSES)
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

    def objective(self, y: np.ndarray, request: Request) -> Objective:
        """The loss for this target."""
        is_lasso = self.name == "squared" and request.lam != 0
        return Objective(request) if is_lasso else self.smooth_objective(y, request)

    def smooth_objective(self, y: np.ndarray, request: Request) -> SmoothObjective:
        """The same, in the form that the approximate homotopy takes."""
        gamma, spread, loss = self.scale_for(y), spread_of(y), Loss()
        if gamma is not None:
            loss = LogCosh(gamma) if self.name == "logcosh" else Linex(gamma)
        elif self.name == "power":
            corner = tolerances.POWER_CORNER_OF_SPAN * float(np.ptp(y))
            loss = Power(float(self.power), max(tolerances.POWER_CORNER * spread, corner))
        return SmoothObjective(request, loss, Scale.of(loss, spread))


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


class Solved(NamedTuple):
    """A fit, and the way in which a new row is added to it."""

    fit: LassoFit | SmoothFit
    walk: WalkMaker
    epsilon: float | None = None  # None if the sets are exact


def solve(
    plan: Plan, conditions: Any, y: np.ndarray, settings: LossRequest, is_seen: bool
) -> Solved:
    """Fit the chosen settings. On rows that the plan has not seen, `max_rules` may raise λ."""
    choice, objective, request, exact = plan.choice, plan.objective, plan.objective.request, None
    if choice.rules is not None:
        plain = settings.smooth_objective(y, replace(request, l2=0.0))
        ridge = fit_ridge(plain.problem(conditions, y, choice.max_order), choice.rules)
        return Solved(ridge, partial(RidgeTauWalk, ridge))
    if not isinstance(objective, SmoothObjective):
        lasso, lam = request.problem(conditions, y, choice.max_order), choice.lam
        if request.max_rules is not None and not is_seen:
            lam = lowest_lam(lasso, request.max_rules, lam)
        exact = fit_lasso(lasso, lam, leaps=request.leaps)
        if settings.epsilon is None:
            return Solved(exact, LassoWalks(exact))
        objective = settings.smooth_objective(y, request)
    problem = objective.problem(conditions, y, choice.max_order)
    if settings.name == "squared" and settings.epsilon is None:
        ridge = fit_ridge(problem, problem.all_patterns())
        return Solved(ridge, partial(RidgeTauWalk, ridge))
    accuracy, unit = Accuracy.of(problem, settings.epsilon), problem.scale.unit
    if settings.epsilon is None and accuracy.epsilon > unit:
        message = (
            "The target has values so far from the rest that this loss needs a coarse ε, so the "
            'intervals are rough. Check those values, or use loss="logcosh".'
        )
        warnings.warn(message, ShimWarning, stacklevel=3)
    # An ε too small to walk with should not cost the rules too.
    enough = POINT_SHARE * max(accuracy.epsilon, tolerances.FIT_GAP * DEFAULT_SHARE * unit)
    if exact is None:
        fit = fit_smooth(problem, choice.lam, enough, request.max_rules)
    else:  # from the same rules, so that the two homotopies can be compared
        fit = restart(problem, exact.lam, exact.patterns, exact.coef, enough)
    return Solved(exact or fit, partial(SmoothTauWalk, fit, accuracy), accuracy.epsilon)
