"""Stepwise selection among all patterns up to a max order."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from shimengine import tolerances
from shimengine.errors import InputError
from shimengine.estimators.cautions import warn_of_pitfalls
from shimengine.estimators.greedy import GreedyModel
from shimengine.estimators.inputs import check_count
from shimengine.inference.line_search import Event
from shimengine.inference.noise import Noise
from shimengine.inference.stepwise import AicEvent, ForwardEvent
from shimengine.mining.trace import count_patterns
from shimengine.mining.tree import Pattern, Rules
from shimengine.solvers.aic import ForwardBackward
from shimengine.solvers.candidates import Candidates, candidate_limit, list_patterns
from shimengine.solvers.forward import Forward
from shimengine.solvers.step_count import StepCount
from shimengine.tables.design import Design
from shimengine.tuning.folds import make_folds

_CRITERIA = ("rss", "correlation")


class _Settings(NamedTuple):
    n_rules: int | str
    criterion: str
    max_rules: int


class _Selection(NamedTuple):
    patterns: list[Pattern]
    event: ForwardEvent | AicEvent
    noise: Noise | None


class StepwiseRegressor(GreedyModel):
    """Add rules one at a time, each the one that improves the least-squares fit most.

    Every distinct pattern is listed, so there can be at most 50,000 of them, and at most
    25 million patterns × rows.

    Parameters
    ----------
    n_rules
        The number of forward steps; "cv" to choose it from 1 to `max_rules` by cross-validation,
        a choice that the tests condition on; or "aic" to add and drop rules while AIC falls.
    criterion
        What a forward step maximises: "rss", the fall in the residual sum of squares, or
        "correlation" between a pattern and the residual. AIC does not use it.
    sigma
        The noise's standard deviation or covariance matrix, for AIC and as the default of
        `test_rules`. None estimates it from out-of-fold errors.
    max_order, encoding, fit_intercept, n_jobs, roles
        As for `ScreeningRegressor`. The order "auto" is 1 where 2 would pass the limit.
    max_rules
        The most steps that cross-validation tries.

    Attributes
    ----------
    patterns_, coef_, intercept_, rules_
        The model, in the order in which the rules entered.
    max_order_, encoding_
        The settings in use.

    Examples
    --------
    >>> from shimengine import StepwiseRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = StepwiseRegressor(n_rules=3, encoding="none").fit(X, y)
    >>> model.rules_["rule"].tolist()
    ['sunny AND weekend', 'roadworks', 'sunny']
    """

    conditionings = ("minimal", "signs", "history", "polytope")

    def __init__(
        self,
        n_rules: int | str = 5,
        criterion: str = "rss",
        sigma: Any = None,
        max_order: int | str | None = "auto",
        encoding: str = "auto",
        fit_intercept: bool = True,
        n_jobs: int | None = None,
        *,
        max_rules: int = 10,
        roles: Mapping[Any, str] | None = None,
    ) -> None:
        self.n_rules = n_rules
        self.criterion = criterion
        self.sigma = sigma
        self.max_order = max_order
        self.encoding = encoding
        self.fit_intercept = fit_intercept
        self.n_jobs = n_jobs
        self.max_rules = max_rules
        self.roles = roles

    def fit(self, X: Any, y: Any) -> Self:
        """Select the rules step by step, and fit them by least squares.

        Parameters
        ----------
        X
            A DataFrame (mixed types, gaps), an array or a sparse matrix.
        y
            The target, one value for each row.

        Returns
        -------
        self
            The fitted model.

        Examples
        --------
        >>> from shimengine import StepwiseRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = StepwiseRegressor(n_rules=2, encoding="none").fit(X, y)
        >>> model.coef_.round(1).tolist()
        [21.3, -10.2]
        """
        return warn_of_pitfalls(self._fit_table(X, y))

    def _check_settings(self) -> None:
        self._checked_settings()

    def _select_on_all(self, conditions: Any, y: np.ndarray) -> list[Pattern]:
        self._settings = settings = self._checked_settings()
        noise = None if self.sigma is None else Noise.given(self.sigma, len(y))
        self._selection = self._select(conditions, y, noise)
        if noise is None and settings.n_rules == "aic":
            self.tuned_ = ("sigma",)
        return self._selection.patterns

    def _checked_settings(self) -> _Settings:
        n_rules = self.n_rules
        if not (isinstance(n_rules, str) and n_rules in ("cv", "aic")):
            n_rules = check_count("n_rules", n_rules, ', "cv" or "aic"')
        if not isinstance(self.criterion, str) or self.criterion not in _CRITERIA:
            raise InputError(f'criterion is {self.criterion!r}. Use "rss" or "correlation".')
        return _Settings(n_rules, self.criterion, check_count("max_rules", self.max_rules))

    def _auto_order(self, design: Design) -> int:
        n_rows, n_conditions = design.conditions.shape
        fits = count_patterns(n_conditions, 2) <= candidate_limit(n_rows)
        return super()._auto_order(design) if fits else 1

    def _select(self, conditions: Any, y: np.ndarray, noise: Noise | None) -> _Selection:
        patterns, columns = list_patterns(conditions, self.max_order_)
        if self._has_intercept:
            # Large offsets would cost the inner products their digits.
            columns, y = columns - columns.mean(axis=1, keepdims=True), y - np.median(y)
        candidates = Candidates(columns, self._has_intercept)
        n_rules, criterion, _ = self._settings
        event: ForwardEvent | AicEvent
        if isinstance(n_rules, int):
            event = ForwardEvent(Forward(candidates, criterion, n_rules), y, None)
        elif n_rules == "cv":
            step_count = self._step_count(candidates, criterion)
            n_steps = step_count.fit(y)[0]
            event = ForwardEvent(Forward(candidates, criterion, n_steps), y, step_count)
        else:
            noise = noise or self._noise_for_aic(candidates, y)
            weighted = Candidates(columns, self._has_intercept, noise.precision(len(y)))
            event = AicEvent(ForwardBackward(weighted), y)
        return _Selection([patterns[j] for j in event.chosen], event, noise)

    def _step_count(self, candidates: Candidates, criterion: str) -> StepCount:
        n_rows = candidates.columns.shape[1]
        folds = make_folds(n_rows)
        if not folds:
            raise InputError(
                f"Cross-validation needs at least 3 rows, but n_samples={n_rows}. "
                "Give n_rules as a number."
            )
        longest = Forward(candidates, criterion, min(self._settings.max_rules, n_rows))
        return StepCount(longest, [held_out for _, held_out in folds])

    def _noise_for_aic(self, candidates: Candidates, y: np.ndarray) -> Noise:
        sigma = math.sqrt(self._step_count(candidates, "rss").fit(y)[1])
        least = tolerances.LEAST_AIC_NOISE * float(np.linalg.norm(y))
        return Noise(max(sigma, least) or 1.0, estimated=True)

    def _select_on(self, rows: np.ndarray) -> Rules:
        conditions, y = self._design.conditions[rows], self._target.values[rows]
        noise = self._selection.noise
        selection = self._select(conditions, y, noise and noise.on_rows(rows))
        return self._least_squares(conditions, y, selection.patterns)

    def _check_test(self, sigma: Any, alpha: float) -> Noise | None:
        return super()._check_test(sigma, alpha) or self._selection.noise

    def _selection_event(self) -> Event:
        return self._selection.event
