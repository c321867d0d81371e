"""The whole τ-path of one new row. It does not depend on α, so it serves every α."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from shimengine import tolerances
from shimengine.conformal.approximate import SmoothTauWalk
from shimengine.conformal.full import rank_along_tau, read_set
from shimengine.conformal.ridge import RidgeTauWalk
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import PredictionSet, Staircase
from shimengine.conformal.walk import TauWalk
from shimengine.errors import InputError
from shimengine.lazy import cached_property
from shimengine.mining.trace import MAX_TRACED, SearchTrace, trace_search
from shimengine.mining.tree import Pattern, Tree, sparse_columns
from shimengine.solvers.newton import Points
from shimengine.solvers.path import Path, PathRecorder, interpolate
from shimengine.tables.encoder import ConditionEncoder
from shimengine.tables.units import Units

BOUNDS = ("tight", "lemma1", "none")


@dataclass(frozen=True, eq=False)
class TauPath:
    """The lasso on the training rows plus the new row with response τ, for every τ in the range.

    τ is in the target's units. Coefficients and residuals are on the model's target scale, on which
    they are linear in τ between neighbouring `taus`.

    Attributes
    ----------
    prediction
        ŷ, where the walk starts. It is not cut at the target's bounds.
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
    _encoder: ConditionEncoder | None = field(repr=False)
    _units: Units = field(repr=False)
    _stairs: list[Staircase] = field(repr=False)  # on the model's scale, with any bracket

    @property
    def exact(self) -> bool:
        """Whether the path is exact, and not one of ε-solutions."""
        return self._walk.exact

    @property
    def target_scale(self) -> str:
        """The scale of the coefficients and residuals: "plain", "sqrt" or "log"."""
        return self._units.scale.name

    @property
    def units(self) -> Units:
        """The map between τ and that scale, and the target's bounds."""
        return self._units

    @property
    def reference_rows(self) -> np.ndarray:
        """The places in `residuals_at` of the rows that `scores_at` ranks."""
        return self._score.rows

    @property
    def _knots(self) -> np.ndarray:
        return self._walk.prediction + self._path.knots

    @cached_property
    def taus(self) -> np.ndarray:
        """The low end of the range, the kinks, and the high end."""
        return self._units.scale.inverse(self._knots)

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
        return list(map(self._encoder.describe if self._encoder else str, self.patterns))

    @cached_property
    def coefficients(self) -> np.ndarray:
        """Shape (len(taus), len(patterns))."""
        return self._path.coef * (self._encoder.heights_of(self.patterns) if self._encoder else 1)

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
        bounds, score, tau = self._units.bounds, self._score, np.asarray(tau)
        within = self._stairs[0].p_value(self._units.scale.forward(tau))
        beyond = (score.n_beyond + 1) / (score.n_ranked + 1)
        return np.where((tau < bounds.low) | (tau > bounds.high), beyond, within)[()]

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
        return read_set(self._stairs, self._walk, self._score, alpha, self._units)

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
        return interpolate(self._knots, self.coefficients, self._units.scale.forward(tau))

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
        problem, (intercept, coef) = self._walk.data, self._solution_at(tau)
        response = np.append(problem.y, self._units.scale.forward(tau) - problem.offset)
        return response - intercept - self._columns @ coef

    def scores_at(self, tau: float) -> np.ndarray:
        """What is ranked at one τ: each residual over its row's spread on that side.

        Parameters
        ----------
        tau
            A trial response for the new row.

        Returns
        -------
        ndarray
            The scores of `reference_rows`, and then the new row's. Reference rows outside the
            target's bounds are left out: they outrank every other row.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> round(float(model.tau_path(X[:1]).scores_at(20)[-1]), 1)
        6.9
        """
        return self._score.values(self.residuals_at(tau))

    def _solution_at(self, tau: float) -> tuple[np.ndarray, np.ndarray]:
        """The intercept and the coefficients as the solver has them."""
        path, at = self._path, self._units.scale.forward(tau)
        return interpolate(self._knots, path.intercept, at), interpolate(self._knots, path.coef, at)

    @cached_property
    def _columns(self) -> sparse.csc_array:
        return sparse_columns(self._walk.tree, self.patterns).T

    def trace(
        self, kink: int | None = None, bound: str = "tight", *, max_nodes: int = MAX_TRACED
    ) -> SearchTrace:
        """The tree search that checks, at one kink, that no other pattern should be a rule.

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
        step[-1] = self._units.scale.forward(here) - self._units.scale.forward(before)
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

    def _search(self, tree: Tree, taus: tuple[float, ...], bound: str, limit: int) -> SearchTrace:
        """The search is at one τ, where Lemma 1 is our bound. Its dual is solved for again."""
        walk, tau = self._walk, taus[1]
        dual = self.residuals_at(tau)
        if isinstance(walk, SmoothTauWalk):
            problem, coef = walk.fit.problem, np.append(*self._solution_at(tau))
            start = Points(coef, dual, problem.loss.slope(dual), np.array(np.inf))
            aim = tolerances.FINE_GAP * problem.scale.unit
            dual = walk.solve_at(self._units.scale.forward(tau), start, self.patterns, aim).dual
        return trace_search(tree, dual, walk.lam, max_nodes=limit)


def walk_tau_path(
    walk: TauWalk, score: Score, encoder: ConditionEncoder | None = None, units: Units | None = None
) -> TauPath:
    """Walk from τ = ŷ to both ends of the range, and keep the coefficients."""
    walk.recorder = PathRecorder()
    stairs, units = rank_along_tau(walk, score, walk.limits), units or Units()
    staircase, *bracket = (replace(each, edges=units.scale.inverse(each.edges)) for each in stairs)
    path, walk.recorder = walk.path(), None
    prediction = float(units.scale.inverse(walk.prediction))
    shared = prediction, staircase, walk, score, path, encoder, units, stairs
    if isinstance(walk, SmoothTauWalk):
        return StepPath(*shared, walk.accuracy.epsilon, walk.gaps, *bracket)
    if isinstance(walk, RidgeTauWalk):
        return StepPath(*shared, 0.0, np.zeros(len(path.knots) - 1))
    return TauPath(*shared)
