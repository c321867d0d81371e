"""What cross-validation needs to know of a loss: how to fit it, and how to judge the errors."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from shimengine.conformal.steps import POINT_SHARE, Accuracy
from shimengine.mining.tree import Pattern, Rules
from shimengine.solvers.lambda_path import lowest_lam
from shimengine.solvers.lasso import LassoWalk, Problem
from shimengine.solvers.losses import Loss
from shimengine.solvers.smooth import Scale, SmoothProblem, SmoothWalk
from shimengine.tuning.calibration import Calibration
from shimengine.tuning.folds import N_FOLDS

#: A fold of the lasso on a long table learns from a sample of this many rows.
MOST_FOLD_ROWS = 8000
#: Steps down the λ grid without a gain, after which a setting is left.
_PATIENCE = 3
#: In a thorough search, each rule past so many must lower the loss by this share. Such rules
#: are hard to read, and slow down every fit and interval.
_MANY_RULES, _RULE_COST = 150, 3e-4
#: What a rule must save in a label's total held-out log loss.
_NATS_PER_RULE = 0.1
_GAIN = 0.002  # a smaller relative fall of the error is no gain
_LOWEST_SHARE = 1e-4  # of λ_max
_OUTLIER = 3.0  # spreads of y


@dataclass(frozen=True)
class Request:
    """The checked settings of a fit; "cv" and "auto" are left to the search."""

    lam: float | str
    max_order: int | str | None
    l2: float
    fit_intercept: bool
    max_rules: int | None
    n_jobs: int | None
    #: Spend more time on higher orders, and give up less accuracy for a shorter model.
    thorough: bool = False

    @property
    def leaps(self) -> bool:
        """Whether fits may skip the λ-path. The papers' model and `max_rules` are defined by it."""
        return self.thorough and self.max_rules is None

    def problem(self, conditions: Any, y: np.ndarray, max_order: int | None) -> Problem:
        """The lasso on these rows."""
        return Problem.build(
            conditions, y, max_order=max_order, l2=self.l2, fit_intercept=self.fit_intercept
        )


class Trial(NamedTuple):
    """One λ of one setting, over all folds."""

    lam: float
    errors: np.ndarray  # held out
    loss: float
    models: list[Rules]  # one for each fold

    @property
    def n_rules(self) -> float:
        return float(np.mean([len(patterns) for patterns, _, _ in self.models]))

    def mean_model(self) -> Rules:
        """The average of the folds' models."""
        totals: dict[Pattern, float] = defaultdict(float)
        for patterns, coef, _ in self.models:
            for pattern, weight in zip(patterns, coef.tolist(), strict=True):
                totals[pattern] += weight / len(self.models)
        intercept = float(np.mean([model[2] for model in self.models]))
        return list(totals), np.array(list(totals.values())), intercept


@dataclass(frozen=True)
class Objective:
    """Squared loss under the exact lasso."""

    request: Request
    lam_ratio: ClassVar[float] = 0.8
    #: Near λ_max the error can be flat before the rules that matter come in.
    least_steps: ClassVar[int] = 8

    @property
    def as_good(self) -> float:
        """Of the settings within this share of the least loss, that with the fewest rules wins."""
        return 0.003 if self.request.thorough else 0.01

    @property
    def most_fold_rows(self) -> int | None:
        return MOST_FOLD_ROWS

    def fold_walk(
        self, conditions: Any, y: np.ndarray, order: int | None
    ) -> LassoWalk | SmoothWalk:
        """A walk down λ on one fold's rows."""
        problem = self.request.problem(conditions, y, order)
        return LassoWalk(problem, leaps=self.request.leaps, work_share=1 / N_FOLDS)

    def grid(self, conditions: Any, y: np.ndarray, order: int | None) -> np.ndarray:
        """The λ to try, descending."""
        lam, max_rules = self.request.lam, self.request.max_rules
        if not isinstance(lam, str) and max_rules is None:
            return np.array([lam])
        problem = self.request.problem(conditions, y, order)
        top = LassoWalk(problem).lam_max or 1.0
        floor = top * _LOWEST_SHARE if isinstance(lam, str) else lam
        if max_rules is not None:
            floor = lowest_lam(problem, max_rules, floor)
        lams = self._down_from(top) if isinstance(lam, str) else np.empty(0)
        return np.append(lams[lams > floor], floor)

    def _down_from(self, top: float) -> np.ndarray:
        return top * self.lam_ratio ** np.arange(math.log(_LOWEST_SHARE, self.lam_ratio))

    def costs(self, errors: np.ndarray) -> np.ndarray:
        """What each held-out error counts for."""
        return errors**2

    def trial(self, lam: float, errors: np.ndarray, models: list[Rules]) -> Trial:
        """The folds' results at one λ, with their loss."""
        trial = Trial(lam, errors, float(self.costs(errors).mean()), models)
        return trial._replace(loss=trial.loss * (1 + _RULE_COST * self._excess_rules(trial)))

    def judged(self, trial: Trial, actual: np.ndarray) -> Trial:
        """The trial with its final loss, given the held-out rows' responses."""
        return trial

    def _excess_rules(self, trial: Trial) -> float:
        return max(trial.n_rules - _MANY_RULES, 0.0) if self.request.thorough else 0.0

    def steps_left(self, trials: list[Trial]) -> int:
        """How many more steps a setting gets without a gain. Those of a long model are costly."""
        return (1 if self._excess_rules(trials[-1]) else _PATIENCE) - self.idle_steps(trials)

    def idle_steps(self, trials: list[Trial]) -> int:
        """Steps since the loss last fell."""
        losses = np.array([trial.loss for trial in trials])
        return len(trials) - 1 - int((losses <= losses.min() * (1 + _GAIN)).argmax())

    def has_settled(self, trials: list[Trial]) -> bool:
        """Whether a lower λ is not worth trying."""
        return self._is_idle(trials) and trials[-1].n_rules > 0

    def _is_idle(self, trials: list[Trial]) -> bool:
        return len(trials) >= self.least_steps and self.steps_left(trials) <= 0


@dataclass(frozen=True)
class LabelObjective(Objective):
    """The lasso of a label against the rest, judged by the chances that its values give.

    Squared error would spend hundreds of rules on bringing clear cases to exactly 0 and 1.
    """

    def judged(self, trial: Trial, actual: np.ndarray) -> Trial:
        values, codes = actual - trial.errors, actual.astype(int)
        both = np.column_stack([1 - values, values])
        log_loss = Calibration.fit(both, codes).log_loss(both, codes)
        return trial._replace(loss=(log_loss + _NATS_PER_RULE * trial.n_rules) / len(codes))


@dataclass(frozen=True)
class SmoothObjective(Objective):
    """Any other loss, or pure ridge. All folds share the scale, so that their errors compare."""

    loss: Loss
    scale: Scale
    lam_ratio, least_steps = 0.75, 7

    @property
    def as_good(self) -> float:
        return 0.0

    @property
    def most_fold_rows(self) -> None:
        return None

    def problem(self, conditions: Any, y: np.ndarray, order: int | None) -> SmoothProblem:
        """This loss on these rows."""
        data = self.request.problem(conditions, y, order)
        return SmoothProblem.build(data, conditions, y, self.loss, self.scale)

    def fold_walk(self, conditions: Any, y: np.ndarray, order: int | None) -> SmoothWalk:
        problem = self.problem(conditions, y, order)
        return SmoothWalk(problem, POINT_SHARE * Accuracy.of(problem, None).epsilon, rough=True)

    def grid(self, conditions: Any, y: np.ndarray, order: int | None) -> np.ndarray:
        if not isinstance(self.request.lam, str):
            return np.array([self.request.lam])
        top = self.fold_walk(conditions, y, order).lam_max
        return self._down_from(top or self.scale.unit / self.scale.spread)

    def tamed(self, values: np.ndarray, centre: float = 0.0) -> np.ndarray:
        """The values, with outliers drawn in to the limit."""
        limit = _OUTLIER * self.scale.spread
        return values.clip(centre - limit, centre + limit)

    def costs(self, errors: np.ndarray) -> np.ndarray:
        """The loss, and its tangent beyond the limit: an outlier thus only adds a constant."""
        within = self.tamed(errors)
        return self.loss.value(within) + self.loss.slope(within) * (errors - within)

    def _excess_rules(self, trial: Trial) -> float:
        return 0.0

    def idle_steps(self, trials: list[Trial]) -> int:
        best, idle = math.inf, 0
        for trial in trials:
            gain = _GAIN * self.loss.value(self.tamed(trial.errors)).mean()
            idle, best = 0 if trial.loss < best - gain else idle + 1, min(best, trial.loss)
        return idle

    def has_settled(self, trials: list[Trial]) -> bool:
        return self._is_idle(trials) or trials[-1].n_rules > 2 * (self.request.max_rules or np.inf)
