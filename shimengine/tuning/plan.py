"""Everything that is chosen before the fit, from the tuning rows alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from shimengine.tables.design import Design
from shimengine.tables.scale import SCALES, TargetScale
from shimengine.tables.units import Bounds, Units, is_whole
from shimengine.tuning.choice import Choice, Search
from shimengine.tuning.cross_validation import CrossValidation
from shimengine.tuning.folds import Fold, lam_for_rows
from shimengine.tuning.objectives import Objective, Request
from shimengine.tuning.spread import Spread, fit_spread

#: Scales are compared at this α, whatever is asked for later.
_ALPHA = 0.1
#: Another scale must beat the target's own by this share, since its effects are harder to read.
_WORTH_A_SCALE = 0.01
#: Scales are first compared with about so many rules, and those within this share go on.
_HEAT_RULES, _CLOSE = 80, 0.04
_STRAY_SHARE, _LEAST_RATIO = 0.02, 1.5


@dataclass(frozen=True)
class Wishes:
    """The checked settings of the intervals; "auto" is left to the tuning rows."""

    target_scale: str
    spread: str
    bounds: Bounds | str | None


class Plan(NamedTuple):
    """What to fit, and how to score it."""

    choice: Choice
    objective: Objective
    units: Units
    spread: Spread
    wishes: Wishes
    folds: list[Fold]  # of the tuning rows

    def without_rows(self) -> "Plan":
        """The same, without its copy of the tuning rows' conditions."""
        design = self.choice.design.take(np.arange(0))
        return self._replace(choice=replace(self.choice, design=design))


def make_plan(
    designs: list[Design],
    y: np.ndarray,
    groups: np.ndarray | None,
    request: Request,
    wishes: Wishes,
    objective_of: Callable[[np.ndarray, Request], Objective],
    share: float,
) -> Plan:
    """The arguments hold only the tuning rows, which are this `share` of the rows to be fitted."""
    bounds, scales = _bounds(wishes.bounds, y), _scales(wishes.target_scale, y)
    on_fewer, searches = for_tuning_rows(request, share), {}
    for i, scale in enumerate(scales):
        scaled = scale.forward(y)
        search = Search(designs, scaled, objective_of(scaled, on_fewer), groups)
        shares = 0.4 * i / len(scales), 0.4 * (i + 1) / len(scales)
        search.begin(*shares, always=wishes.spread != "constant", pause_at=_HEAT_RULES)
        searches[Units(scale, bounds)] = search
    units = _best_scale(searches, y)
    search = searches[units]
    choice, folds = search.finish(0.6, 1.0), search.folds.folds
    spread = spread_for(wishes.spread, choice, search.y, folds)
    chosen = {"target_scale": len(scales) > 1, "spread": spread.kind != "constant"}
    tuned = choice.tuned + tuple(name for name in chosen if chosen[name])
    choice = _for_all_rows(replace(choice, tuned=tuned), request, share)
    return Plan(choice, search.objective, units, spread, wishes, folds)


def for_tuning_rows(request: Request, share: float) -> Request:
    """The request with the λ that does the same job on this share of the rows."""
    lam = request.lam
    return request if isinstance(lam, str) else replace(request, lam=lam_for_rows(lam, share))


def _best_scale(searches: dict[Units, Search], y: np.ndarray) -> Units:
    """Only the scales that are close to the best with short models go on to long ones."""
    scores = {units: _interval_score(search, units, y) for units, search in searches.items()}
    close = [units for units in scores if scores[units] <= min(scores.values()) * (1 + _CLOSE)]
    for i, units in enumerate(close):
        searches[units].folds.run([], 0.4 + 0.2 * i / len(close), 0.4 + 0.2 * (i + 1) / len(close))
    return min(close, key=lambda units: _interval_score(searches[units], units, y))


def spread_for(kind: str, choice: Choice, y: np.ndarray, folds: list[Fold]) -> Spread:
    """The spread of a choice's held-out errors. `y` holds the tuning rows, on the model's scale."""
    if choice.trial is None:
        return Spread()
    rows, errors = np.concatenate([rows for _, rows in folds]), choice.trial.errors
    held_out = choice.design.conditions[rows], choice.design.encoder.heights, y[rows] - errors
    return fit_spread(kind, *held_out, errors, choice.trial.mean_model())


def with_errors(plan: Plan, design: Design, y: np.ndarray) -> Plan:
    """A plan that had nothing to choose, with the held-out errors of its given settings."""
    folds = CrossValidation(y, plan.objective, plan.folds)
    folds.run([(design, plan.choice.max_order)], 0.0, 1.0)
    return plan._replace(choice=replace(plan.choice, trial=folds.pick()[1]))


def _for_all_rows(choice: Choice, request: Request, share: float) -> Choice:
    if share == 1:
        return choice
    # More rows can afford more rules, so the best λ grows more slowly than the noise in xᵀr.
    growth = share**-0.25 if isinstance(request.lam, str) else 1 / lam_for_rows(1.0, share)
    table = None if choice.table is None else choice.table.assign(lam=choice.table["lam"] * growth)
    is_given = not isinstance(request.lam, str) and request.max_rules is None
    return replace(choice, lam=float(request.lam) if is_given else choice.lam * growth, table=table)


def _bounds(wanted: Bounds | str | None, y: np.ndarray) -> Bounds:
    if isinstance(wanted, Bounds):
        return replace(wanted, whole=is_whole(y))
    return Bounds() if wanted is None else Bounds.suggested_by(y)


def _scales(wanted: str, y: np.ndarray) -> list[TargetScale]:
    """A root or a logarithm is tried where values are hardly ever negative, and differ enough."""
    if wanted != "auto":
        return [TargetScale.of(wanted, y)]
    is_positive = np.mean(y < 0) <= _STRAY_SHARE and y.max() > max(_LEAST_RATIO * y.min(), 0)
    return [TargetScale.of(name, y) for name in (SCALES if is_positive else SCALES[:1])]


def _interval_score(search: Search, units: Units, y: np.ndarray) -> float:
    """Of out-of-fold intervals, in the target's units: squared errors cannot compare scales."""
    if not search.folds.candidates or not (trials := search.folds.leader.trials):
        return np.inf
    rows, errors = search.folds.held_out, min(trials, key=lambda trial: trial.loss).errors
    radius = np.quantile(np.abs(errors), 1 - _ALPHA)
    low, high = (units.predictions(search.y[rows] - errors + side * radius) for side in (-1, 1))
    missed = np.maximum(low - y[rows], 0) + np.maximum(y[rows] - high, 0)
    handicap = 1 + _WORTH_A_SCALE * (units.scale.name != "plain")
    return float(np.mean(high - low + 2 / _ALPHA * missed)) * handicap
