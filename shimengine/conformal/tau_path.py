"""The whole τ-path of one new row. It does not depend on α, so it serves every α."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from shimengine.conformal.crossings import path_crossings
from shimengine.conformal.full import goal_for
from shimengine.conformal.sets import PredictionSet, Staircase
from shimengine.errors import InputError
from shimengine.mining.budget import new_meter
from shimengine.mining.trace import MAX_TRACED, SearchTrace, trace_search
from shimengine.mining.tree import Pattern, Tree, pad_patterns, pattern_columns
from shimengine.progress import current_watcher
from shimengine.solvers.homotopy import follow
from shimengine.solvers.lasso import LassoFit
from shimengine.solvers.path import Path, PathRecorder, interpolate
from shimengine.solvers.pool import add_case
from shimengine.solvers.state import Line

BOUNDS = ("tight", "lemma1", "none")


@dataclass(frozen=True, eq=False)
class TauPath:
    """The lasso on the training rows plus the new row with response τ, for every τ in the range.

    Coefficients are linear in τ between neighbouring `taus`.
    """

    prediction: float
    staircase: Staircase
    _fit: LassoFit = field(repr=False)
    _tree: Tree = field(repr=False)
    _path: Path = field(repr=False)
    _describe: Callable[[Pattern], str] = field(repr=False)
    exact = True

    @cached_property
    def taus(self) -> np.ndarray:
        """The low end of the range, the kinks, and the high end."""
        return self.prediction + self._path.knots

    @property
    def kinks(self) -> np.ndarray:
        """The τ at which rules enter or leave, ascending."""
        return self.taus[1:-1]

    @property
    def patterns(self) -> list[Pattern]:
        """Every pattern that is a rule somewhere on the path."""
        return self._path.patterns

    @cached_property
    def rules(self) -> list[str]:
        """The patterns in words."""
        return [self._describe(pattern) for pattern in self.patterns]

    @property
    def coefficients(self) -> np.ndarray:
        """Shape (len(taus), len(patterns))."""
        return self._path.coef

    @property
    def intercepts(self) -> np.ndarray:
        """The intercept at each of `taus`."""
        path = self._path
        return self._fit.problem.original_intercept(path.intercept, path.patterns, path.coef)

    @cached_property
    def events(self) -> pd.DataFrame:
        """What happens as τ rises: kink (a place in `kinks`), tau, event, rule, pattern."""
        words = dict(zip(self.patterns, self.rules, strict=True))
        rows = [
            (e.knot - 1, self.taus[e.knot], ("leaves", "enters")[e.enters], words[e.pattern])
            for e in self._path.events
            if e.knot > 0
        ]
        events = pd.DataFrame(rows, columns=["kink", "tau", "event", "rule"])
        events["pattern"] = [e.pattern for e in self._path.events if e.knot > 0]
        return events

    def p_value(self, tau: Any) -> np.ndarray:
        """The conformal p-value of each τ in the range; `staircase` holds the whole curve."""
        return self.staircase.p_value(tau)

    def prediction_set(self, alpha: float = 0.1) -> PredictionSet:
        """The τ whose p-value exceeds α."""
        return PredictionSet(self.staircase.intervals(alpha), self.prediction, alpha)

    def coefficients_at(self, tau: float) -> np.ndarray:
        """The coefficients of `patterns` at one τ of the range."""
        return interpolate(self.taus, self.coefficients, tau)

    def residuals_at(self, tau: float) -> np.ndarray:
        """The residuals at one τ of the range. The last is the new row's."""
        problem = self._fit.problem
        response = np.append(problem.y, tau - problem.offset)
        intercept = interpolate(self.taus, self._path.intercept, tau)
        return response - intercept - self._columns @ self.coefficients_at(tau)

    @cached_property
    def _columns(self) -> sparse.csc_array:
        (start, row, value), _ = pattern_columns(
            self._tree, pad_patterns(self.patterns, self._tree.width)
        )
        cells = value[: start[-1]], row[: start[-1]].astype(np.int64), start
        return sparse.csc_array(cells, shape=(self._tree.n_rows, len(self.patterns)))

    def trace(
        self, kink: int | None = None, bound: str = "tight", *, max_nodes: int = MAX_TRACED
    ) -> SearchTrace:
        """The search that proves `kinks[kink]`, or with None the fit itself at τ = ŷ.

        The walk goes outward from ŷ, and the trace's `active`, `entering` and `leaving` are seen
        that way. `bound` is "tight" (ours), "lemma1" (the paper's) or "none" (no pruning).
        """
        if bound not in BOUNDS:
            raise InputError(f"“{bound}” is not a bound. Use one of {', '.join(BOUNDS)}.")
        if kink is not None and not 0 <= kink < len(self.kinks):
            raise InputError(
                f"The path has {len(self.kinks)} kinks. Choose one below that, from 0."
            )
        before, here, after = self._around(kink)
        arriving = self.coefficients_at((before + here) / 2) != 0
        departing = self.coefficients_at((here + after) / 2) != 0
        tree = self._tree._replace(prune=bound != "none")
        lanes, threshold = (
            self._lemma1(before, here, arriving) if bound == "lemma1" else (None,) * 2
        )
        residual, lam = self.residuals_at(here), self._fit.lam
        trace = trace_search(
            tree, residual, lam, lanes=lanes, threshold=threshold, max_nodes=max_nodes
        )
        active, entering, leaving = (
            tuple(self.patterns[j] for j in np.flatnonzero(chosen))
            for chosen in (arriving, departing & ~arriving, arriving & ~departing)
        )
        return replace(trace, active=active, entering=entering, leaving=leaving)

    def _around(self, kink: int | None) -> tuple[float, float, float]:
        """The τ that the walk comes from, the kink, and the τ that it goes on to."""
        if kink is None:
            return self.prediction, self.prediction, self.prediction
        lower, here, upper = self.taus[kink : kink + 3].tolist()
        if here >= self.prediction:
            return max(lower, self.prediction), here, upper
        return min(upper, self.prediction), here, lower

    def _lemma1(self, before: float, here: float, active: np.ndarray) -> tuple[np.ndarray, float]:
        """The paper's bound, which treats the residual, the fit's change and the step apart."""
        start, step = self.residuals_at(before), np.zeros(self._tree.n_rows)
        step[-1] = here - before
        change = start + step - self.residuals_at(here)
        lanes = [
            np.maximum(a * start, 0) + np.maximum(b * change, 0) + np.abs(step)
            for a in (1, -1)
            for b in (1, -1)
        ]
        # The lemma compares with one active rule; we give it the most favourable.
        slack = (np.abs(change @ self._columns) + np.abs(step @ self._columns))[active]
        return np.column_stack(lanes), self._fit.lam - (float(slack.min()) if len(slack) else 0.0)


def walk_tau_path(
    fit: LassoFit, case: np.ndarray, describe: Callable[[Pattern], str] = str
) -> TauPath:
    """Walk from τ = ŷ to both ends of the range, for the row of conditions `case`."""
    problem, goal, watcher = fit.problem, goal_for(fit, 0), current_watcher()
    tree, start, prediction = add_case(problem.tree, fit.position, problem.centred_case(case))
    meter, recorder, crossings = new_meter(tree.n_cells), PathRecorder(), []
    reaches = max(prediction - goal.low, 0.0), max(goal.high - prediction, 0.0)
    for side, reach, done in ((-1.0, reaches[0], 0.0), (1.0, reaches[1], reaches[0])):
        direction = np.append(np.zeros(len(problem.y)), side)
        line = Line(np.append(problem.y, prediction), direction, fit.lam, 0.0, problem.l2)
        recorder.mirror()
        found, last = [np.empty((0, 2))], None
        for position, stretch in follow(tree, line, start, reach, meter):
            recorder.add(stretch)
            residuals = stretch.trail.residuals
            # Stretches must join to the last bit, or a crossing at the seam could count twice.
            residuals[0] = np.append(residuals[0, :-1], 0.0) if last is None else last
            found.append(path_crossings(stretch.trail.t, residuals, goal.tie))
            last = residuals[-1]
            watcher.report("Walking the τ-path", (done + position.t) / sum(reaches))
        crossings.append(np.concatenate(found))
    prediction, (below, above) = prediction + problem.offset, crossings
    limits = goal.low + problem.offset, goal.high + problem.offset
    staircase = Staircase.from_crossings(prediction, below, above, limits, len(problem.y))
    return TauPath(prediction, staircase, fit, tree, recorder.path(problem.zero), describe)
