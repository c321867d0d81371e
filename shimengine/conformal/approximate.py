"""Full conformal sets from ε-solutions with their bracket, and from ridge in closed form."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from shimengine import tolerances
from shimengine.conformal.sets import PredictionSet, Staircase, search_range
from shimengine.conformal.steps import POINT_SHARE, Accuracy, SideWalk, Steps, step_limit
from shimengine.conformal.tally import Tally
from shimengine.conformal.tau_path import BOUNDS, TauPath
from shimengine.errors import InputError, LimitError
from shimengine.mining.trace import MAX_TRACED, SearchTrace, trace_search
from shimengine.mining.tree import Pattern
from shimengine.progress import current_watcher
from shimengine.solvers.lasso import LassoFit
from shimengine.solvers.newton import Points
from shimengine.solvers.path import Path, _events, interpolate
from shimengine.solvers.ridge import RidgeFit
from shimengine.solvers.smooth import SmoothFit, SmoothProblem, WorkingSet


@dataclass(frozen=True, eq=False)
class _Setting:
    """All that `TauPath` reads from a fit."""

    problem: object
    lam: float


@dataclass(frozen=True, eq=False)
class StepPath(TauPath):
    """A τ-path whose `kinks` are the steps of the approximate homotopy.

    Coefficients are linear between them, and within `epsilon` of the best objective at every τ.
    Pure ridge under squared loss is one straight line: it is `exact`, and its `epsilon` is 0.
    """

    epsilon: float
    #: A proved bound on the duality gap between each two neighbouring `taus`.
    gaps: np.ndarray = field(repr=False)
    #: Staircases below and above the exact one; None unless the loss has a smoothness constant.
    inner: Staircase | None = field(repr=False)
    outer: Staircase | None = field(repr=False)
    _problem: SmoothProblem = field(repr=False)
    _working: list[Pattern] = field(repr=False)
    exact: bool = False

    def prediction_set(self, alpha: float = 0.1) -> PredictionSet:
        """The τ whose p-value exceeds α, with the inner and the outer set where they exist."""
        inner = outer = None
        if self.inner is not None and self.outer is not None:
            inner, outer = self.inner.intervals(alpha), self.outer.intervals(alpha)
            inner = inner[inner[:, 0] < inner[:, 1]]  # a staircase always holds its prediction
        intervals = self.staircase.intervals(alpha)
        return PredictionSet(intervals, self.prediction, alpha, self.exact, inner, outer)

    def trace(
        self, kink: int | None = None, bound: str = "tight", *, max_nodes: int = MAX_TRACED
    ) -> SearchTrace:
        """The search that proves the dual feasible at `kinks[kink]`, or with None at τ = ŷ.

        Scores are xᵀθ, with θ the slope of the loss at the residuals. The search is at one τ,
        where "lemma1" and "tight" are the same bound.
        """
        if bound not in BOUNDS:
            raise InputError(f"“{bound}” is not a bound. Use one of {', '.join(BOUNDS)}.")
        if kink is not None and not 0 <= kink < len(self.kinks):
            raise InputError(
                f"The path has {len(self.kinks)} steps. Choose one below that, from 0."
            )
        before, here, after = self._around(kink)
        tree = self._tree._replace(prune=bound != "none")
        trace = trace_search(tree, self._dual_at(here), self._fit.lam, max_nodes=max_nodes)
        arriving = self.coefficients_at((before + here) / 2) != 0
        departing = self.coefficients_at((here + after) / 2) != 0
        active, entering, leaving = (
            tuple(self.patterns[j] for j in np.flatnonzero(chosen))
            for chosen in (arriving, departing & ~arriving, arriving & ~departing)
        )
        return replace(trace, active=active, entering=entering, leaving=leaving)

    def _dual_at(self, tau: float) -> np.ndarray:
        """Duals take too much room to keep, so one is solved for again."""
        problem, residual = self._problem, self.residuals_at(tau)
        if self.exact:
            return residual
        used = set(self.patterns)
        working = WorkingSet(problem, self.patterns + [p for p in self._working if p not in used])
        intercept = interpolate(self.taus, self._path.intercept, tau)
        coef = np.append(intercept, self.coefficients_at(tau))
        start = Points(coef, residual, problem.loss.slope(residual), np.array(np.inf))
        y, enough = np.append(problem.data.y, tau - problem.data.offset), POINT_SHARE * self.epsilon
        aim = min(enough, 1e-11 * problem.scale.unit)
        return working.settle(y, self._fit.lam, start, aim, enough).dual


def walk_steps(
    fit: SmoothFit, accuracy: Accuracy, case: np.ndarray, describe: Callable[[Pattern], str] = str
) -> StepPath:
    """Walk from τ = ŷ to both ends of the range, for the row of conditions `case`."""
    exact, data = isinstance(fit, RidgeFit), fit.problem.data
    limit = 2 if exact else 2 * step_limit(fit.problem, len(fit.patterns), accuracy.epsilon)
    working, start = _add_case(fit, case)
    centre, (low, high) = float(start.coef @ working.columns[:, -1]), search_range(data.y)
    reaches = {-1.0: max(centre - low, 0.0), 1.0: max(high - centre, 0.0)}
    tally, bracket = Tally(_tie(fit, accuracy)), _bracket(fit, accuracy)
    record = _Record(start.coef)
    for side, done in ((-1.0, 0.0), (1.0, reaches[-1.0])):
        for steps in _side(fit, working, start, side, reaches[side], accuracy):
            tally.add(side, steps.t, steps.points.residual)
            for bound in bracket:
                bound.add(side, steps.t, steps.points.dual)
            if record.add(side, steps) > limit:
                raise LimitError(
                    f"ε = {accuracy.epsilon:g} needs more than {limit:,} steps for this row. "
                    "Raise ε (epsilon): four times as much takes half the steps."
                )
            fraction = (done + steps.t[-1]) / sum(reaches.values())
            current_watcher().report("Walking the τ-path", float(fraction))

    prediction, limits = centre + data.offset, (low + data.offset, high + data.offset)
    stairs = [each.staircase(prediction, limits, len(data.y)) for each in (tally, *bracket)]
    inner, outer = stairs[1:] or (None, None)
    path, gaps = record.path(working)
    problem, setting = working.problem, cast(LassoFit, _Setting(data, fit.lam))
    shared = prediction, stairs[0], setting, problem.data.tree, path, describe
    epsilon, gaps = (0.0, 0.0 * gaps) if exact else (accuracy.epsilon, gaps)
    return StepPath(*shared, epsilon, gaps, inner, outer, problem, working.patterns, exact)


def p_values_at(
    fit: SmoothFit, accuracy: Accuracy, case: np.ndarray, candidates: np.ndarray
) -> np.ndarray:
    """The conformal p-value of a few responses, such as two labels, by solving at each."""
    if isinstance(fit, RidgeFit):
        return walk_steps(fit, accuracy, case).p_value(candidates)
    (working, start), data, counts = _add_case(fit, case), fit.problem.data, []
    for tau in candidates - data.offset:
        y, enough = np.append(data.y, tau), POINT_SHARE * accuracy.epsilon
        sizes = np.abs(working.settle(y, fit.lam, start, accuracy.aim, enough).residual)
        counts.append(np.count_nonzero(sizes + _tie(fit, accuracy) >= sizes[-1]))
    return np.array(counts) / (len(data.y) + 1)


def _add_case(fit: SmoothFit, case: np.ndarray) -> tuple[WorkingSet, Points]:
    """At τ = ŷ the new row has no residual and no dual, so the fit and its proof carry over."""
    point = fit.point
    start = point._replace(residual=np.append(point.residual, 0.0), dual=np.append(point.dual, 0.0))
    return WorkingSet(fit.problem.with_case(case), fit.working), start


def _tie(fit: SmoothFit, accuracy: Accuracy) -> float:
    data = fit.problem.data
    rounding = tolerances.ROUNDING * abs(data.offset)
    if isinstance(fit, RidgeFit):
        return rounding + tolerances.RESIDUAL_TIE * float(np.ptp(search_range(data.y)))
    return rounding + accuracy.tie


def _bracket(fit: SmoothFit, accuracy: Accuracy) -> list[Tally]:
    """Tallies for the inner and the outer set.

    The exact dual lies within √(2νε) of ours, so the difference of two of its entries is off by at
    most √2 times that. The losses with a ν are even, so |θ| ranks the rows as |r| does.
    """
    smoothness = fit.problem.loss.smoothness
    if smoothness is None or isinstance(fit, RidgeFit):
        return []
    margin = 2 * math.sqrt(smoothness * accuracy.epsilon)
    return [Tally(-margin), Tally(margin + smoothness * _tie(fit, accuracy))]


def _side(
    fit: SmoothFit, working: WorkingSet, start: Points, side: float, reach: float, goal: Accuracy
) -> Iterator[Steps]:
    if not isinstance(fit, RidgeFit):
        yield from SideWalk(working, fit.lam, start, side, goal).walk(reach)
    elif reach > 0:
        rate, t = side * fit.response_to(working.columns[1:, -1]), np.array([0.0, reach])
        residual = start.residual - np.outer(t, rate @ working.columns)
        residual[:, -1] += side * t
        yield Steps(t, Points(start.coef + np.outer(t, rate), residual, residual, np.zeros(2)))


class _Record:
    """Keeps the coefficients of each run of steps, and lets the rest go."""

    def __init__(self, start: np.ndarray) -> None:
        self._t, self._gaps = [np.zeros(1)], [np.zeros(1)]
        self._places, self._coef = [np.arange(len(start))], [start[None]]
        self._count = 0

    def add(self, side: float, steps: Steps) -> int:
        """Returns the number of steps so far."""
        coef = steps.points.coef[1:]
        self._places.append(np.flatnonzero(coef.any(axis=0)))
        self._coef.append(coef[:, self._places[-1]])
        self._t.append(side * steps.t[1:])
        self._gaps.append(steps.gaps)
        self._count += len(coef)
        return self._count

    def path(self, working: WorkingSet) -> tuple[Path, np.ndarray]:
        """The path in ascending τ, and the gap of each piece."""
        t = np.concatenate(self._t)
        used = np.unique(np.concatenate([[0], *self._places]))
        coef, first = np.zeros((len(t), len(used))), 0
        for places, part in zip(self._places, self._coef, strict=True):
            coef[first : first + len(part), np.searchsorted(used, places)] = part
            first += len(part)
        order = np.argsort(t)
        intercept, coef, used = coef[order, 0], coef[order, 1:], used[1:]
        noise = tolerances.ZERO_COEFFICIENT * working.problem.scale.spread
        coef[np.abs(coef) * np.abs(working.columns[used]).max(axis=1) <= noise] = 0.0
        rules = coef.any(axis=0)
        patterns, coef = [working.patterns[j - 1] for j in used[rules]], coef[:, rules]
        gaps = np.concatenate(self._gaps)[order[order > 0]]
        return Path(t[order], patterns, coef, intercept, _events(coef, patterns)), gaps
