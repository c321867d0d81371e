"""Fit any of the losses over all patterns: solve on a working set, and prove it on the tree.

For any θ with Σθᵢ = 0, the objective exceeds its minimum by at most the duality gap

    Σᵢ [ℓ(rᵢ) + ℓ*(θᵢ) − rᵢθᵢ] + Σⱼ [lam·|βⱼ| + ½·l2·βⱼ² − βⱼ·xⱼᵀθ + (|xⱼᵀθ| − lam)₊² / (2·l2)]

where j runs over all patterns, and θ is close to ℓ′(r). With l2 = 0 the last term becomes the
constraint |xⱼᵀθ| ≤ lam.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from shimengine import tolerances
from shimengine.errors import LimitError
from shimengine.lazy import cached_property
from shimengine.mining.budget import MAX_RULES, new_meter
from shimengine.mining.find import find_patterns
from shimengine.mining.trace import count_patterns
from shimengine.mining.tree import Pattern, build_tree, pattern_matrix, pattern_order
from shimengine.progress import current_watcher
from shimengine.solvers.lasso import Problem, SparseFit
from shimengine.solvers.losses import Loss
from shimengine.solvers.newton import Newton, Points, Work

#: Pure ridge makes a rule of every pattern, so it takes at most this many.
MAX_RIDGE_PATTERNS = MAX_RULES
#: The most cells (rows × patterns) that are held as dense columns.
MAX_CELLS = 50_000_000
_NEAR = 0.9  # a search also brings back patterns at this share of λ, which may be needed next
_LAM_STEP = 0.6


@dataclass(frozen=True)
class Scale:
    """What counts as small for one response and loss."""

    spread: float  # of y
    unit: float  # the loss of an error of that size

    @classmethod
    def of(cls, loss: Loss, spread: float) -> "Scale":
        """The scale of `loss`, on its cheaper side."""
        return cls(spread, float(loss.value(np.array([-spread, spread])).min()))


@dataclass(frozen=True, eq=False)
class SmoothProblem:
    """A loss, and the data as the tree sees them."""

    data: Problem
    conditions: Any  # less `data.shift`
    loss: Loss
    scale: Scale

    @classmethod
    def build(
        cls, data: Problem, conditions: Any, y: np.ndarray, loss: Loss, scale: Scale
    ) -> "SmoothProblem":
        """`data` must come from the same `conditions` and `y`."""
        if data.fit_intercept:  # one wild value would cost the others digits around the mean
            offset = float(np.median(y))
            data = replace(data, y=y - offset, offset=offset)
        return cls(data, conditions - data.shift if data.shift.any() else conditions, loss, scale)

    @property
    def zero(self) -> float:
        """The size below which a coefficient is rounding noise."""
        largest = np.abs(self.data.tree.columns.value).max(initial=0.0) or 1.0
        return tolerances.ZERO_COEFFICIENT * self.scale.spread / float(largest)

    def with_case(self, case: np.ndarray) -> "SmoothProblem":
        """The same with one more row of conditions. `data.y` still has the training rows only."""
        row, tree = self.data.centred_case(case)[None], self.data.tree
        if sparse.issparse(self.conditions):
            conditions = sparse.vstack([self.conditions, sparse.csr_array(row)], format="csr")
        else:
            conditions = np.vstack([self.conditions, row])
        tree = build_tree(conditions, tree.max_order, merge_equal=tree.merge_equal)
        return replace(self, data=replace(self.data, tree=tree), conditions=conditions)

    def columns(self, patterns: list[Pattern]) -> np.ndarray:
        """One row for each pattern; the empty pattern is the intercept."""
        return np.ascontiguousarray(pattern_matrix(self.conditions, patterns).T)

    def all_patterns(self) -> list[Pattern]:
        """The whole tree, for pure ridge."""
        (n_rows, n_conditions), max_order = self.conditions.shape, self.data.tree.max_order
        limit = min(MAX_RIDGE_PATTERNS, MAX_CELLS // n_rows)
        if count_patterns(n_conditions, max_order) > limit:
            raise LimitError(
                f"With λ = 0 every pattern is a rule, and {n_conditions:,} conditions up to order "
                f"{max_order} make more than the limit of {limit:,}. Use a λ above 0, lower the "
                "max order, or leave out some columns."
            )
        orders = range(1, max_order + 1)
        return [p for order in orders for p in itertools.combinations(range(n_conditions), order)]


class WorkingSet:
    """The patterns with explicit columns during one fit or one row's walk."""

    def __init__(self, problem: SmoothProblem, patterns: list[Pattern], share: float = 1.0) -> None:
        self.problem, self.patterns = problem, list(patterns)
        self.columns = problem.columns([(), *patterns])
        self.work, self._meter = Work(share), new_meter(problem.data.tree.n_cells)

    def newton(self, lam: float) -> Newton:
        """A solver on the present columns."""
        data = self.problem.data
        return Newton(self.columns, self.problem.loss, lam, data.l2, data.fit_intercept, self.work)

    def search(self, duals: np.ndarray, threshold: float, cap: int) -> tuple[list[Pattern], Any]:
        """The best patterns outside the set, with their largest |xᵀθ|."""
        meter = self._meter._replace(cancelled=current_watcher().flag)
        tree = self.problem.data.tree
        return find_patterns(
            tree, duals, threshold=threshold, cap=cap, exclude=self.patterns, meter=meter
        )

    def prove(self, duals: np.ndarray, lam: float) -> int:
        """How many of the leading duals have |xᵀθ| ≤ λ for every pattern outside the set.

        Such patterns add nothing to the gap, with or without a ridge term, so the gap on the
        working set is the gap over the whole tree. Offenders join the set.
        """
        if lam == 0:  # the set is the whole tree
            return len(duals)
        cap, limit = 50 + len(self.patterns) // 4, lam * (1 + tolerances.BOUNDARY)
        patterns, scores = self.search(duals, _NEAR * lam, cap)
        if not (scores > limit).any():
            return len(duals)
        columns = self.add(sorted(patterns, key=pattern_order))
        if len(patterns) == cap and scores.min() > limit:  # there may be more offenders
            return 0
        return int((np.abs(duals @ columns.T) > lam).any(axis=1).argmax())

    def add(self, patterns: list[Pattern]) -> np.ndarray:
        """Append patterns, and return their columns."""
        if (len(self.patterns) + len(patterns)) * self.columns.shape[1] > MAX_CELLS:
            raise LimitError(
                f"This loss would need the columns of over {len(self.patterns):,} patterns at "
                "once, which is too many for this many rows. Raise λ or lower the max order."
            )
        columns = self.problem.columns(patterns)
        self.patterns, self.columns = self.patterns + patterns, np.vstack([self.columns, columns])
        return columns

    def settle(self, y: np.ndarray, lam: float, start: Points, aim: float, enough: float) -> Points:
        """A solution whose gap holds over the whole tree."""
        while True:
            start = start.widened(len(self.columns))
            start, _ = self.newton(lam).solve(y, start.coef, start.dual, aim, enough)
            if self.prove(start.dual[None], lam):
                return start

    def drop_idle(self, point: Points, lam: float) -> Points:
        """Forget the patterns that are far from entering at λ."""
        keep = (point.coef != 0) | (np.abs(self.columns @ point.dual) >= 0.7 * lam)
        keep[0] = True
        self.patterns = list(itertools.compress(self.patterns, keep[1:]))
        self.columns = self.columns[keep]
        return point._replace(coef=point.coef[keep])


@dataclass(frozen=True, eq=False)
class SmoothFit(SparseFit):
    """A certified solution at one λ, from which each new row's walk starts."""

    problem: SmoothProblem
    lam: float
    working: list[Pattern]
    point: Points

    @cached_property
    def _rules(self) -> tuple[list[Pattern], np.ndarray]:
        coef = self.point.coef[1:]
        used = np.flatnonzero(coef)
        sizes = np.abs(self.problem.columns([self.working[j] for j in used])).max(axis=1)
        noise = tolerances.ZERO_COEFFICIENT * self.problem.scale.spread
        kept = used[np.abs(coef[used]) * sizes > noise]
        order = sorted(kept, key=lambda j: pattern_order(self.working[j]))
        return [self.working[j] for j in order], coef[order]

    @property
    def intercept(self) -> float:
        """The intercept, which is 0 if none was fitted."""
        return float(self.problem.data.original_intercept(self.point.coef[0], *self._rules))


class SmoothWalk:
    """Warm-started fits at one λ after another. Each has a gap of at most `enough`."""

    def __init__(self, problem: SmoothProblem, enough: float, *, rough: bool = False) -> None:
        self.problem, self._enough = problem, enough
        fine = min(enough, tolerances.FINE_GAP * problem.scale.unit)
        self._rough = min(enough, tolerances.ROUGH_GAP * problem.scale.unit)
        self._aim = self._rough if rough else fine
        self._set, y = WorkingSet(problem, [], 0.4 if rough else 1.0), problem.data.y
        centre = np.array([problem.loss.centre(y) if problem.data.fit_intercept else 0.0])
        dual = problem.loss.slope(y - centre)
        self._point, _ = self._set.newton(1.0).solve(y, centre, dual, fine, enough)
        dual = self._point.dual
        largest = float(self._set.search(dual, 0.0, 1)[1].max(initial=0.0))
        noise = 10 * tolerances.ROUNDING * np.abs(dual).sum() * problem.data.tree.largest_norm
        #: The least λ with an empty model; 0 if no pattern has anything to explain.
        self.lam_max = self._lam = largest if largest > noise else 0.0

    def descend(self, lam: float) -> SmoothFit:
        """The fit at `lam`. A low one is approached in stages, which keeps the searches small."""
        working, y, start = self._set, self.problem.data.y, self._lam
        if lam == 0:
            working.add(self.problem.all_patterns()[len(working.patterns) :])
        while 0 < lam < self._lam * _LAM_STEP:
            self._lam *= _LAM_STEP
            point = working.settle(y, self._lam, self._point, self._rough, self._enough)
            self._point = working.drop_idle(point, self._lam)
            done = math.log(start / self._lam) / math.log(start / lam)
            current_watcher().report("Finding rules", done**2)
        point = working.settle(y, lam, self._point, self._aim, self._enough)
        self._point, self._lam = working.drop_idle(point, lam), min(lam, self.lam_max)
        return SmoothFit(self.problem, float(lam), working.patterns, self._point)


def fit_smooth(
    problem: SmoothProblem, lam: float, enough: float, max_rules: int | None = None
) -> SmoothFit:
    """The fit at `lam`, or at about the higher λ where the model first outgrows `max_rules`."""
    walk = SmoothWalk(problem, enough)
    if max_rules is None:
        return walk.descend(lam)
    fit = walk.descend(max(lam, walk.lam_max * (1 + tolerances.ABOVE_LAM_MAX)))
    ratio = 0.8
    while fit.lam > lam and ratio < 0.998:
        lower = walk.descend(max(lam, fit.lam * ratio))
        if len(lower.patterns) <= max_rules:
            fit = lower
        else:
            ratio = math.sqrt(ratio)
    return fit


def restart(
    problem: SmoothProblem, lam: float, patterns: list[Pattern], coef: np.ndarray, enough: float
) -> SmoothFit:
    """Certify the rules that the exact solver found under squared loss."""
    working, data = WorkingSet(problem, patterns), problem.data
    residual = data.y - coef @ working.columns[1:]
    intercept = residual.mean() if data.fit_intercept else 0.0
    residual = residual - intercept
    start = Points(np.append(intercept, coef), residual, residual, np.array(np.inf))
    aim = min(enough, tolerances.FINE_GAP * problem.scale.unit)
    point = working.settle(data.y, lam, start, aim, enough)
    return SmoothFit(problem, lam, working.patterns, point)
