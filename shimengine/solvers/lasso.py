"""Minimise ½‖y − b − Xβ‖² + lam·‖β‖₁ + ½·l2·‖β‖² over all patterns, as λ comes down."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from shimengine import tolerances
from shimengine.errors import InputError
from shimengine.lazy import cached_property
from shimengine.mining import budget
from shimengine.mining.find import find_patterns
from shimengine.mining.tree import (
    Pattern,
    Tree,
    build_tree,
    in_unit_range,
    lay_out,
    pattern_order,
    sparse_columns,
    unpad_patterns,
)
from shimengine.progress import current_watcher
from shimengine.solvers.homotopy import advance
from shimengine.solvers.leap import leap
from shimengine.solvers.path import Path, PathRecorder
from shimengine.solvers.state import UNFACTORED, Line, Pace, Pool, Position, Solution

_FIRST_PACE = Pace(stride=16, spare=96, gate=0.7)
#: One stretch lowers λ by at most this factor: far below the pool's reach, searches are costly.
_LAM_STEP = 0.5


class _WritableArrays:
    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _writable(value) for name, value in state.items()})


@dataclass(frozen=True)
class Problem(_WritableArrays):
    """The data of a lasso, moved to where rounding hurts least."""

    tree: Tree
    y: np.ndarray  # the response less `offset`
    offset: float
    shift: np.ndarray  # what was taken from each condition; zero unless they are real-valued
    l2: float
    fit_intercept: bool

    @classmethod
    def build(
        cls,
        conditions: Any,
        y: np.ndarray,
        *,
        max_order: int | None,
        l2: float = 0.0,
        fit_intercept: bool = True,
        prune: bool = True,
    ) -> "Problem":
        """Set up the lasso on a dense or sparse matrix of conditions."""
        shift = np.zeros(conditions.shape[1])
        linear = max_order == 1 and not sparse.issparse(conditions)
        if fit_intercept and linear and not in_unit_range(conditions):
            shift = np.median(conditions, axis=0).astype(np.float64)
            conditions = conditions - shift
        tree = build_tree(conditions, max_order, merge_equal=bool(l2 == 0), prune=prune)
        y = np.array(y, dtype=np.float64)
        offset = float(np.clip(y.mean(), y.min(), y.max())) if fit_intercept else 0.0
        return cls(tree, y - offset, offset, shift, float(l2), bool(fit_intercept))

    def with_usable_ridge(self) -> "Problem":
        """A ridge weight that would drown in rounding is raised to the least that does not."""
        if self.l2 == 0 or not self.tree.n_cells:
            return self
        start, values = self.tree.columns.start, np.abs(self.tree.columns.value)
        # The lowest column sets the scale, so that the change is tiny beside every one of them.
        height = np.maximum.reduceat(values, start[:-1][np.diff(start) > 0]).min()
        least = tolerances.LEAST_RIDGE * self.tree.n_rows * float(height) ** 2
        return self if self.l2 >= least else replace(self, l2=least)

    @cached_property
    def extremes(self) -> list[float]:
        """The least and the greatest of `y`."""
        return [float(self.y.min()), float(self.y.max())]

    @property
    def zero(self) -> float:
        """The size below which a coefficient is rounding noise."""
        return tolerances.ZERO_COEFFICIENT * math.sqrt(self.y @ self.y) / self.tree.largest_norm

    def original_intercept(self, intercept: Any, patterns: list[Pattern], coef: np.ndarray) -> Any:
        """The intercept for the data as they were given."""
        moved = np.array([self.shift[pattern[0]] for pattern in patterns])
        return intercept + self.offset - coef @ moved

    def centred_case(self, case: np.ndarray) -> np.ndarray:
        """A new row of conditions, as `add_case` takes it."""
        if self.tree.max_order > 1 and not in_unit_range(case):
            raise InputError(
                f"Rules of order above 1 need values between 0 and 1, but a new row has values "
                f"from {case.min():g} to {case.max():g}. Scale it as the training rows were scaled."
            )
        return np.asarray(case - self.shift, dtype=np.float64)


class SparseFit:
    """An exact or a smooth fit, read as its rules."""

    @cached_property
    def _rules(self) -> tuple[list[Pattern], np.ndarray]:
        raise NotImplementedError

    @property
    def patterns(self) -> list[Pattern]:
        """The patterns with a non-zero coefficient, shortest first."""
        return self._rules[0]

    @property
    def coef(self) -> np.ndarray:
        """Their coefficients."""
        return self._rules[1]


@dataclass(frozen=True)
class LassoFit(SparseFit):
    """The optimum at one λ, from which the τ-path and the inference line start."""

    problem: Problem
    lam: float
    position: Position
    has_leapt: bool = False  # and so may be another of the best models than the λ-path's

    @cached_property
    def _rules(self) -> tuple[list[Pattern], np.ndarray]:
        coef = self.position.solution.coef
        active = np.flatnonzero(np.abs(coef[1:]) > self.problem.zero) + 1
        patterns = unpad_patterns(self.position.pool.patterns[active])
        order = sorted(range(len(active)), key=lambda i: pattern_order(patterns[i]))
        return [patterns[i] for i in order], coef[active[order]]

    @property
    def intercept(self) -> float:
        """The intercept, which is 0 if none was fitted."""
        centred = self.position.solution.coef[0]
        return float(self.problem.original_intercept(centred, *self._rules))

    @cached_property
    def residual(self) -> np.ndarray:
        """Of the training rows."""
        (start, row, value), coef = self.position.pool.columns, self.position.solution.coef
        residual = self.problem.y.copy()
        for j in np.flatnonzero(coef).tolist():
            residual[row[start[j] : start[j + 1]]] -= coef[j] * value[start[j] : start[j + 1]]
        return residual

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, position=_writable(state["position"]))


def _writable(value: Any) -> Any:
    """Arrays can come back from a pickle read-only, which kernels would compile afresh for."""
    if isinstance(value, np.ndarray):
        return np.array(value, order="C")
    return type(value)(*map(_writable, value)) if isinstance(value, tuple) else value


class LassoWalk(_WritableArrays):
    """A walk down the λ-path, which can be resumed. Its position's t is −λ."""

    def __init__(
        self,
        problem: Problem,
        *,
        record: bool = False,
        leaps: bool = False,
        work_share: float = 1.0,
        floor: float = 0.0,
    ) -> None:
        """`floor` is a λ that the walk will not pass; knowing it prunes the first search.

        A walk that `leaps` skips the kinks, which is far quicker on a long model. It cannot be
        recorded, and where rules add up to other rules it can end on another of the best models.
        """
        self._leaps = leaps
        self.problem, self._recorder = (
            problem.with_usable_ridge(),
            PathRecorder() if record else None,
        )
        tree, y = problem.tree, problem.y
        self.meter = budget.new_meter(tree.n_cells)
        self.meter.counts[budget.LIMIT] *= work_share
        self.meter.counts[budget.PROOF] = budget.EVERY_KINK if record else budget.ENDS_SUFFICE
        mean = float(y.mean()) if problem.fit_intercept else 0.0
        found = find_patterns(
            tree, y - mean, threshold=floor, cap=_FIRST_PACE.spare, meter=self.meter
        )
        noise = 10 * tolerances.ROUNDING * math.sqrt(y @ y) * tree.largest_norm
        largest = float(found.scores.max(initial=0.0))
        #: The least λ with an empty model; 0 if below `floor`, or with nothing to explain.
        self.lam_max = largest if largest > noise else 0.0
        self._position = _empty_model(problem, found.patterns, mean, -self.lam_max)
        self._is_proven = True

    def start_from(self, patterns: list[Pattern], coef: np.ndarray, lam: float) -> None:
        """Give a walk that leaps a guess at the rules for `lam`. They must be independent."""
        if lam >= self.lam_max:
            return
        pool, coef = _empty_model(self.problem, patterns, 0.0, 0.0).pool, np.append(0.0, coef)
        members = np.arange(int(not self.problem.fit_intercept), len(coef), dtype=np.int64)
        size = np.array([len(members)], np.int64)
        solution = Solution(coef, np.sign(coef), members, size, np.eye(len(members)))
        self._position = Position(pool, solution, -lam, UNFACTORED, _FIRST_PACE)
        self._is_proven = False

    def descend(self, lam: float) -> LassoFit:
        """Walk on to `lam`, which must not be above an earlier stop below `lam_max`."""
        watcher, position, y = current_watcher(), self._position, self.problem.y
        line = Line(y, np.zeros(len(y)), 0.0, -1.0, self.problem.l2)
        self.meter = self.meter._replace(cancelled=watcher.flag)
        tree, is_proven = self.problem.tree, self._is_proven
        while position.t < -lam or not is_proven:
            t_end = min(-float(lam), position.t * _LAM_STEP)
            if self._leaps:
                position, is_proven = leap(tree, line, position, t_end, self.meter)
            else:
                position, stretch = advance(tree, line, position, t_end, self.meter)
            self._stop_if_hopeless(-position.t, lam)
            budget.raise_if_stopped(self.meter)
            if self._recorder is not None:
                self._recorder.add_stretch(stretch)
            whole = max(math.log(self.lam_max / lam), tolerances.SHORTEST_DESCENT)
            done = math.log(self.lam_max / -position.t) / whole
            watcher.report("Finding rules", done**2)
        self._position, self._is_proven = position, True
        return LassoFit(self.problem, float(lam), position._replace(t=0.0), self._leaps)

    def _stop_if_hopeless(self, reached: float, lam: float) -> None:
        """Searches only grow as λ falls, so refuse early if even the present rate is too slow."""
        counts, goal = self.meter.counts, max(lam, 0.01 * self.lam_max)
        whole = max(math.log(self.lam_max / goal), tolerances.SHORTEST_DESCENT)
        done = math.log(self.lam_max / reached) / whole
        allowed = counts[budget.LIMIT] * max(done, budget.SEARCH_SHARE)
        if counts[budget.STATUS] == budget.RUNNING and counts[budget.WORK] > allowed:
            counts[budget.STATUS] = budget.OVER_WORK

    def path(self) -> Path:
        """The recorded path so far, with λ as its descending knots."""
        assert self._recorder is not None
        if self._position.t == -self.lam_max:
            intercept = self._position.solution.coef[:1]
            path = Path(np.array([-self.lam_max]), [], np.empty((1, 0)), intercept, [])
        else:
            path = self._recorder.path(self.problem.zero)
        intercept = self.problem.original_intercept(path.intercept, path.patterns, path.coef)
        return replace(path, knots=-path.knots, intercept=intercept)


def fit_lasso(problem: Problem, lam: float, *, leaps: bool = False) -> LassoFit:
    """The exact optimum at one λ."""
    return LassoWalk(problem, leaps=leaps, floor=lam).descend(lam)


def with_rules(fit: LassoFit, patterns: list[Pattern], coef: np.ndarray) -> LassoFit:
    """The fit, solved again from these rules. If they are another of the best models, they stay."""
    tree = fit.problem.tree
    short = [i for i in np.flatnonzero(coef) if 0 < len(patterns[i]) <= tree.width]
    scores = np.abs(sparse_columns(tree, [patterns[i] for i in short]) @ fit.residual)
    kept = [i for i, score in zip(short, scores, strict=True) if score > fit.lam / 2]
    walk = LassoWalk(fit.problem, leaps=True, floor=fit.lam)
    walk.start_from([patterns[i] for i in kept], coef[kept], fit.lam)
    return walk.descend(fit.lam)


def _empty_model(problem: Problem, patterns: list[Pattern], mean: float, t: float) -> Position:
    padded, columns, keys = lay_out(problem.tree, [(), *patterns])
    keys[0] = 0  # a condition that always holds is a pattern, not the intercept
    squares = np.add.reduceat(columns.value[: columns.start[-1]] ** 2, columns.start[:-1])
    pool = Pool(columns, padded, keys, np.sqrt(squares))
    size, coef = int(problem.fit_intercept), np.zeros(len(keys))
    coef[0] = mean
    factor = np.full((size, size), pool.norms[0])
    solution = Solution(
        coef, np.zeros(len(keys)), np.zeros(size, np.int64), np.array([size], np.int64), factor
    )
    return Position(pool, solution, t, 0, _FIRST_PACE)
