"""The whole τ-path of one new row. It does not depend on α, so it serves every α."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from shimengine import tolerances
from shimengine.conformal.approximate import SmoothTauWalk
from shimengine.conformal.full import rank_along_tau
from shimengine.conformal.ridge import RidgeTauWalk
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import PredictionSet, Staircase
from shimengine.conformal.walk import TauWalk
from shimengine.errors import InputError
from shimengine.mining.trace import MAX_TRACED, SearchTrace, trace_search
from shimengine.mining.tree import Pattern, Tree, sparse_columns
from shimengine.solvers.newton import Points
from shimengine.solvers.path import Path, PathRecorder, interpolate

BOUNDS = ("tight", "lemma1", "none")


@dataclass(frozen=True, eq=False)
class TauPath:
    """The lasso on the training rows plus the new row with response τ, for every τ in the range.

    Coefficients are linear in τ between neighbouring `taus`.

    Attributes
    ----------
    prediction
        ŷ, where the walk starts.
    staircase
        The conformal p-value as a step function of τ: its `edges` and `p_values`.

    Examples
    --------
    >>> from shimengine import ShimRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
    >>> path = model.tau_path(X[:1])
    >>> path.events[["event", "rule"]].values.tolist()[-1]
    ['enters', 'weekend AND roadworks']
    """

    prediction: float
    staircase: Staircase
    _walk: TauWalk = field(repr=False)
    _score: Score = field(repr=False)
    _path: Path = field(repr=False)
    _describe: Callable[[Pattern], str] = field(repr=False)

    @property
    def exact(self) -> bool:
        """Whether the path is exact, and not one of ε-solutions."""
        return self._walk.exact

    @property
    def _stairs(self) -> list[Staircase]:
        return [self.staircase]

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
        return self._walk.data.original_intercept(path.intercept, path.patterns, path.coef)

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
        """The conformal p-value of each τ in the range; `staircase` holds the whole curve.

        Parameters
        ----------
        tau
            One trial response, or an array of them.

        Returns
        -------
        ndarray
            In the shape of `tau`.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> path = model.tau_path(X[:1])
        >>> path.p_value([path.prediction, 30]).round(2).tolist()
        [1.0, 0.02]
        """
        return self.staircase.p_value(tau)

    def prediction_set(self, alpha: float = 0.1) -> PredictionSet:
        """The τ whose p-value exceeds α.

        Parameters
        ----------
        alpha
            The share of misses allowed.

        Returns
        -------
        PredictionSet
            Read from the staircase; nothing is walked again.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> path = model.tau_path(X[:1])
        >>> path.prediction_set(alpha=0.1).intervals.round(1).tolist()
        [[5.7, 19.2]]
        """
        return PredictionSet._read(self._stairs, self.prediction, alpha, self.exact)

    def coefficients_at(self, tau: float) -> np.ndarray:
        """The coefficients of `patterns` at one τ of the range.

        Parameters
        ----------
        tau
            A trial response for the new row.

        Returns
        -------
        ndarray of shape (len(patterns),)
            0 for a pattern that is no rule at this τ.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> path = model.tau_path(X[:1])
        >>> round(float(path.coefficients_at(20)[path.rules.index("roadworks")]), 1)
        -7.8
        """
        return interpolate(self.taus, self.coefficients, tau)

    def residuals_at(self, tau: float) -> np.ndarray:
        """The residuals at one τ of the range.

        Parameters
        ----------
        tau
            A trial response for the new row.

        Returns
        -------
        ndarray of shape (n + 1,)
            The training rows', and then the new row's.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> path = model.tau_path(X[:1])
        >>> round(float(path.residuals_at(20)[-1]), 1)
        6.9
        """
        problem = self._walk.data
        response = np.append(problem.y, tau - problem.offset)
        intercept = interpolate(self.taus, self._path.intercept, tau)
        return response - intercept - self._columns @ self.coefficients_at(tau)

    @cached_property
    def _columns(self) -> sparse.csc_array:
        return sparse_columns(self._walk.tree, self.patterns).T

    def trace(
        self, kink: int | None = None, bound: str = "tight", *, max_nodes: int = MAX_TRACED
    ) -> SearchTrace:
        """The search that proves one kink.

        The walk goes outward from ŷ, and the trace's `active`, `entering` and `leaving` are seen
        that way.

        Parameters
        ----------
        kink
            A place in `kinks`, or None for the fit itself at τ = ŷ.
        bound
            "tight" (ours), "lemma1" (the paper's) or "none" (no pruning).
        max_nodes
            The most nodes to record.

        Returns
        -------
        SearchTrace
            The nodes visited, with their scores and fates.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> path = model.tau_path(X[:1])
        >>> len(path.trace(bound="none").nodes)  # four conditions and their six pairs
        10
        """
        if bound not in BOUNDS:
            raise InputError(f"“{bound}” is not a bound. Use one of {', '.join(BOUNDS)}.")
        if kink is not None and not 0 <= kink < len(self.kinks):
            count = f"{len(self.kinks)} {'kinks' if self.exact else 'steps'}"
            raise InputError(f"The path has {count}. Choose one below that, from 0.")
        before, here, after = self._around(kink)
        arriving = self.coefficients_at((before + here) / 2) != 0
        departing = self.coefficients_at((here + after) / 2) != 0
        tree = self._walk.tree._replace(prune=bound != "none")
        trace = self._search(tree, (before, here), bound, max_nodes)
        active, entering, leaving = (
            tuple(self.patterns[j] for j in np.flatnonzero(chosen))
            for chosen in (arriving, departing & ~arriving, arriving & ~departing)
        )
        return replace(trace, active=active, entering=entering, leaving=leaving)

    def _search(self, tree: Tree, taus: tuple[float, ...], bound: str, limit: int) -> SearchTrace:
        """The search at the end of the piece between two τ."""
        envelope, threshold = self._lemma1(*taus) if bound == "lemma1" else (None, None)
        residual, lam = self.residuals_at(taus[1]), self._walk.lam
        return trace_search(
            tree, residual, lam, envelope=envelope, threshold=threshold, max_nodes=limit
        )

    def _around(self, kink: int | None) -> tuple[float, float, float]:
        """The τ that the walk comes from, the kink, and the τ that it goes on to."""
        if kink is None:
            return self.prediction, self.prediction, self.prediction
        lower, here, upper = self.taus[kink : kink + 3].tolist()
        if here >= self.prediction:
            return max(lower, self.prediction), here, upper
        return min(upper, self.prediction), here, lower

    def _lemma1(self, before: float, here: float) -> tuple[np.ndarray, float]:
        """The paper's bound, which treats the residual, the fit's change and the step apart."""
        start, step = self.residuals_at(before), np.zeros(self._walk.tree.n_rows)
        step[-1] = here - before
        change = start + step - self.residuals_at(here)
        envelope = [
            np.maximum(a * start, 0) + np.maximum(b * change, 0) + np.abs(step)
            for a in (1, -1)
            for b in (1, -1)
        ]
        # The lemma compares with one active rule; we give it the most favourable.
        active = self.coefficients_at((before + here) / 2) != 0
        slack = (np.abs(change @ self._columns) + np.abs(step @ self._columns))[active]
        return np.column_stack(envelope), self._walk.lam - (
            float(slack.min()) if len(slack) else 0.0
        )


@dataclass(frozen=True, eq=False)
class StepPath(TauPath):
    """A τ-path whose `kinks` are the steps of the approximate homotopy.

    Coefficients are linear between them, and within `epsilon` of the best objective at every τ.
    Pure ridge under squared loss is one straight line: it is `exact`, and its `epsilon` is 0.

    Attributes
    ----------
    prediction, staircase
        As for `TauPath`.
    epsilon
        The duality gap that was allowed.
    gaps
        A proved bound on the duality gap between each two neighbouring `taus`.
    inner, outer
        Staircases below and above the exact one; None unless the loss has a smoothness constant.

    Examples
    --------
    >>> from shimengine import ShimRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=2, max_order=2, encoding="none", loss="logcosh").fit(X, y)
    >>> path = model.tau_path(X[:1])
    >>> path.exact, bool(path.gaps.max() <= path.epsilon)
    (False, True)
    """

    epsilon: float
    gaps: np.ndarray = field(repr=False)
    inner: Staircase | None = field(default=None, repr=False)
    outer: Staircase | None = field(default=None, repr=False)

    @property
    def _stairs(self) -> list[Staircase]:
        return [each for each in (self.staircase, self.inner, self.outer) if each is not None]

    def _search(self, tree: Tree, taus: tuple[float, ...], bound: str, limit: int) -> SearchTrace:
        """The search is at one τ, where Lemma 1 is our bound. Its dual is solved for again."""
        walk, tau = self._walk, taus[1]
        dual = self.residuals_at(tau)
        if isinstance(walk, SmoothTauWalk):
            problem, intercept = walk.fit.problem, interpolate(self.taus, self._path.intercept, tau)
            coef = np.append(intercept, self.coefficients_at(tau))
            start = Points(coef, dual, problem.loss.slope(dual), np.array(np.inf))
            aim = tolerances.FINE_GAP * problem.scale.unit
            dual = walk.solve_at(tau, start, self.patterns, aim).dual
        return trace_search(tree, dual, walk.lam, max_nodes=limit)


def walk_tau_path(walk: TauWalk, score: Score, describe: Callable[[Pattern], str] = str) -> TauPath:
    """Walk from τ = ŷ to both ends of the range, and keep the coefficients."""
    walk.recorder = PathRecorder()
    staircase, *bracket = rank_along_tau(walk, score, walk.limits)
    path, walk.recorder = walk.path(), None
    shared = walk.prediction, staircase, walk, score, path, describe
    if isinstance(walk, SmoothTauWalk):
        return StepPath(*shared, walk.accuracy.epsilon, walk.gaps, *bracket)
    if isinstance(walk, RidgeTauWalk):
        return StepPath(*shared, 0.0, np.zeros(len(path.knots) - 1))
    return TauPath(*shared)
