"""The approximate homotopy: steps in τ so short that the line between them is an ε-solution.

It follows Ndiaye and Takeuchi, "Computing Full Conformal Prediction Set with Approximate
Homotopy", but joins neighbouring solutions where they hold each one constant. The duality gap is
jointly convex in (β, θ, τ) but for the term −θ_new·τ. So on the line between two certified points
it is at most the larger of their gaps plus ¼·Δθ_new·Δτ, and the duals there are feasible too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine.conformal.sets import search_range
from shimengine.errors import LimitError
from shimengine.solvers.newton import Points, Quadratic, unproved
from shimengine.solvers.smooth import SmoothProblem, WorkingSet

#: The most steps in one row's walk.
MAX_STEPS = 200_000
#: The most steps × rows, and steps × patterns, in one row's walk.
_MAX_ROW_STEPS, _MAX_PATTERN_STEPS = 3e8, 4e7
#: The default ε, as a share of the loss of an error as large as the spread of y.
DEFAULT_SHARE = 5e-4
#: The default ε is raised until a walk is expected to take at most this many steps.
_DEFAULT_STEPS = 2000
#: The share of ε that the gap at a step may take, and the share that a step's length aims for.
POINT_SHARE, _STEP_SHARE = 0.1, 0.75
_MOVES_PER_PROOF = 8
_BATCH_CELLS = 30_000  # a batch's arrays should stay in the cache


@dataclass(frozen=True)
class Accuracy:
    """ε, and what follows from it."""

    epsilon: float
    aim: float  # the gap that the solver aims for at each step
    tie: float  # residuals closer than the solver can tell apart count as equal

    @classmethod
    def of(cls, problem: SmoothProblem, epsilon: float | None) -> "Accuracy":
        """With None, ε follows the scale of y."""
        scale = problem.scale
        usual = DEFAULT_SHARE * scale.unit
        epsilon = epsilon or max(usual, (_path_length(problem) / _DEFAULT_STEPS) ** 2)
        aim = max(tolerances.STEP_GAP * min(epsilon, usual), tolerances.LEAST_STEP_GAP * scale.unit)
        aim = min(aim, POINT_SHARE * epsilon)
        return cls(epsilon, aim, 2 * scale.spread * math.sqrt(aim / scale.unit))


def _path_length(problem: SmoothProblem) -> float:
    """About √ε times the number of steps, if the new row had no pull on the fit."""
    y, loss = problem.data.y, problem.loss
    low, high = search_range(*problem.data.extremes)
    # The other rows must balance the new row's slope, which holds back an exponential.
    bound = len(y) * min(map(abs, loss.slope_range))
    length = 0.0
    for reach in (low - np.median(y), high - np.median(y)):
        errors = reach * np.append(0.0, np.geomspace(1e-15, 1, 200))
        slopes = loss.slope(errors).clip(-bound, bound)
        length += np.sqrt(np.abs(np.diff(slopes) * np.diff(errors))).sum()
    return float(length / (2 * math.sqrt(_STEP_SHARE)))


def step_limit(problem: SmoothProblem, n_patterns: int, epsilon: float) -> int:
    """The most steps that a walk may take. Refuses an ε that is expected to need more."""
    affordable = min(_MAX_ROW_STEPS / len(problem.data.y), _MAX_PATTERN_STEPS / (n_patterns + 1))
    limit = int(min(MAX_STEPS, max(affordable, 2 * _DEFAULT_STEPS)))
    length = _path_length(problem)
    if length > limit * math.sqrt(epsilon):
        raise LimitError(
            f"ε = {epsilon:g} would take about {length / math.sqrt(epsilon):.2g} steps for each "
            f"row, and the limit here is {limit:,}. Use an ε (epsilon) of "
            f"{2 * (length / limit) ** 2:.1g} or more, or leave it at its default."
        )
    return limit


class Steps(NamedTuple):
    """Consecutive steps at distances `t` from the prediction. The first was already known."""

    t: np.ndarray
    points: Points

    def take(self, which: slice) -> "Steps":
        """Some of the steps."""
        return Steps(self.t[which], self.points.take(which))

    def joined(self, *later: "Steps") -> "Steps":
        """These steps, then those of each later run but its first."""
        runs = [self, *(run.take(slice(1, None)) for run in later)]
        fields = zip(*(run.points for run in runs), strict=True)
        return Steps(np.concatenate([run.t for run in runs]), Points(*map(np.concatenate, fields)))

    @property
    def gaps(self) -> np.ndarray:
        """A bound on the duality gap all along each piece between two steps."""
        gap, own = self.points.gap, self.points.dual[:, -1]
        return np.maximum(gap[1:], gap[:-1]) + np.abs(np.diff(own)) * np.diff(self.t) / 4


class SideWalk:
    """Walks from the prediction in one direction (`side` is −1 or 1)."""

    def __init__(
        self, working: WorkingSet, lam: float, start: Points, side: float, accuracy: Accuracy
    ) -> None:
        self.working, self.lam, self.side, self.accuracy = working, lam, side, accuracy
        problem, start = working.problem, start.widened(len(working.columns))
        self._y = np.append(problem.data.y, start.coef @ working.columns[:, -1])
        self._tail = Steps(np.zeros(1), Points(*(np.asarray(part)[None] for part in start)))
        self._stride = problem.scale.spread * math.sqrt(accuracy.epsilon / problem.scale.unit)
        self._model: Quadratic | None = None
        self._aim, self._batch = accuracy.aim, 16
        self._rest = self._failures = 0

    def walk(self, reach: float) -> Iterator[Steps]:
        """Runs of steps out to `reach`, each proved over the whole tree."""
        if self._tail.points.gap[0] > POINT_SHARE * self.accuracy.epsilon:
            raise unproved()
        while self._tail.t[-1] < reach:
            before, moves = self._tail, list[Steps]()
            while len(moves) < _MOVES_PER_PROOF and self._tail.t[-1] < reach:
                moves.append(self._many_steps(reach) or self._one_step(reach))
                self._tail = moves[-1].take(slice(-2, None))
            run = moves[0].joined(*moves[1:])
            proved = self.working.prove(run.points.dual[1:], self.lam)
            if proved < len(run.t) - 1:  # go back, now with the patterns that were missing
                run, self._model = run.take(slice(proved + 1)), None
                t, points = run.take(slice(-2, None)) if proved else before
                self._tail = Steps(t, points.widened(len(self.working.columns)))
            if proved:
                yield run

    def _horizon(self) -> float:
        """The longest step, so that even a large ε resolves the region near the prediction."""
        return 0.25 * float(self._tail.t[-1] + self.working.problem.scale.spread)

    def _one_step(self, reach: float) -> Steps:
        epsilon, newton = self.accuracy.epsilon, self.working.newton(self.lam)
        while True:
            t = np.array([min(self._tail.t[-1] + min(self._stride, self._horizon()), reach)])
            if t[0] <= self._tail.t[-1]:
                raise unproved()
            last = self._tail.points.coef[-1]
            coef, dual = self._extend(self._tail.points.coef, t), self._tail.points.dual
            coef = np.where(coef[0] * last > 0, coef[0], last)
            point, self._model = newton.solve(
                self._responses(t)[0],
                coef,
                self._extend(dual, t)[0],
                max(self.accuracy.aim, self._aim / 2),
                POINT_SHARE * epsilon,
            )
            # Later steps need not beat what rounding let this one reach.
            self._aim = min(max(self.accuracy.aim, 2 * float(point.gap)), POINT_SHARE * epsilon)
            steps = self._after_tail(t, Points(*(np.asarray(part)[None] for part in point)))
            self._adapt_stride(steps)
            if steps.gaps[0] <= epsilon:
                return steps

    def _many_steps(self, reach: float) -> Steps | None:
        """The next steps on the last Hessian, as far as that succeeds."""
        self._rest -= 1
        if self._model is None or self._rest >= 0:
            return None
        here, stride = self._tail.t[-1], min(self._stride, self._horizon())
        count = min(self._batch, max(4, int(self._horizon() / stride)))
        t = np.unique(np.minimum(here + stride * np.arange(1, count + 1), reach))
        if t[0] <= here:
            return None
        guess = self._extend(self._tail.points.coef, t)
        newton = self.working.newton(self.lam)
        points = newton.solve_many(self._responses(t), guess, self._model, self._aim)
        steps, solved = self._after_tail(t, points), points.gap <= self._aim
        with np.errstate(all="ignore"):
            good = int(np.append(solved & (steps.gaps <= self.accuracy.epsilon), False).argmin())
        if good < len(t) and not solved[good]:
            self._model = None
        self._batch = max(4, min(4 * good, _BATCH_CELLS // len(self._y)))
        self._failures = 0 if good else min(self._failures + 1, 4)
        self._rest = 2**self._failures - 1
        if not good:
            return None
        steps = steps.take(slice(good + 1))
        self._adapt_stride(steps)
        return steps

    def _adapt_stride(self, steps: Steps) -> None:
        """Aim the next step's ¼·Δθ·Δτ at its share of ε, going by the last piece."""
        length = float(steps.t[-1] - steps.t[-2])
        cost = abs(float(steps.points.dual[-1, -1] - steps.points.dual[-2, -1])) * length / 4
        room = _STEP_SHARE * self.accuracy.epsilon
        self._stride = length * math.sqrt(room / max(cost, room / 4))

    def _extend(self, values: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Continue the line through the last two steps."""
        known = self._tail.t
        rate = (values[-1] - values[0]) / (known[-1] - known[0] or 1.0)
        return values[-1] + np.outer(t - known[-1], rate)

    def _responses(self, t: np.ndarray) -> np.ndarray:
        responses = np.tile(self._y, (len(t), 1))
        responses[:, -1] += self.side * t
        return responses

    def _after_tail(self, t: np.ndarray, points: Points) -> Steps:
        pairs = zip(self._tail.points, points, strict=True)
        joined = Points(*(np.concatenate([old[-1:], new]) for old, new in pairs))
        return Steps(np.append(self._tail.t[-1], t), joined)
