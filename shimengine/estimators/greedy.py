"""Models that pick a set number of rules from the tree and fit them by least squares."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from shimengine.estimators.cautions import warn_of_pitfalls
from shimengine.estimators.inputs import check_count, encodings_to_try
from shimengine.estimators.significance import SelectiveModel
from shimengine.inference.contrasts import least_squares
from shimengine.inference.greedy import PursuitEvent, ScreeningEvent
from shimengine.inference.line_search import Event
from shimengine.mining.tree import Pattern, Rules, in_unit_range, pattern_matrix
from shimengine.solvers.greedy import Picked, pursue, screen
from shimengine.solvers.lasso import Problem
from shimengine.tables.design import Design


class GreedyModel(SelectiveModel):
    """Select rules, then fit them by least squares.

    The encoding and the order are settled without looking at y, which keeps the tests exact.
    """

    max_order: int | str | None

    def _fit_table(self, X: Any, y: Any) -> Self:
        self._check_settings()
        order = self.max_order
        if order is not None and not (isinstance(order, str) and order == "auto"):
            order = check_count("max_order", order, ', "auto", or None for no limit')
        X, _ = self._read_training(X, y)
        design = encodings_to_try(X, self.encoding, self.roles)[0]
        return self._fit_design(
            design, self._auto_order(design) if isinstance(order, str) else order
        )

    def _fit_design(self, design: Design, max_order: int | None) -> Self:
        self.max_order_, self._fitted_params = max_order, self.get_params()
        self.tuned_, y = (), self._target.values
        patterns = self._select_on_all(design.conditions, y)
        self._set_rules(design, *self._least_squares(design.conditions, y, patterns))
        return self

    def _check_settings(self) -> None:
        raise NotImplementedError

    def _select_on_all(self, conditions: Any, y: np.ndarray) -> list[Pattern]:
        """Pick the rules, and keep what their tests need."""
        raise NotImplementedError

    def _auto_order(self, design: Design) -> int:
        return 2 if in_unit_range(design.conditions) else 1

    @property
    def _has_intercept(self) -> bool:
        return bool(self._fitted_params["fit_intercept"])

    def _least_squares(self, conditions: Any, y: np.ndarray, patterns: list[Pattern]) -> Rules:
        columns = pattern_matrix(conditions, patterns).T
        return patterns, *least_squares(columns, y, self._has_intercept)


class _TreeModel(GreedyModel):
    def __init__(
        self,
        n_rules: int = 5,
        max_order: int | str | None = "auto",
        encoding: str = "auto",
        fit_intercept: bool = True,
        n_jobs: int | None = None,
        *,
        roles: Mapping[Any, str] | None = None,
    ) -> None:
        self.n_rules = n_rules
        self.max_order = max_order
        self.encoding = encoding
        self.fit_intercept = fit_intercept
        self.n_jobs = n_jobs
        self.roles = roles

    def fit(self, X: Any, y: Any) -> Self:
        """Pick the rules, and fit them by least squares.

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
        >>> from shimengine import OMPRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = OMPRegressor(n_rules=2, encoding="none").fit(X, y)
        >>> model.coef_.round(1).tolist()
        [13.7, -11.1]
        """
        return warn_of_pitfalls(self._fit_table(X, y))

    def _check_settings(self) -> None:
        check_count("n_rules", self.n_rules)

    def _select_on_all(self, conditions: Any, y: np.ndarray) -> list[Pattern]:
        self._n_rules = int(self.n_rules)
        self._problem, self._picked = self._select(conditions, y)
        return self._picked.patterns

    def _select(self, conditions: Any, y: np.ndarray) -> tuple[Problem, Picked]:
        order, intercept = self.max_order_, self._has_intercept
        problem = Problem.build(conditions, y, max_order=order, fit_intercept=intercept)
        return problem, self._pick(problem)

    def _select_on(self, rows: np.ndarray) -> Rules:
        conditions, y = self._design.conditions[rows], self._target.values[rows]
        _, picked = self._select(conditions, y)
        return self._least_squares(conditions, y, picked.patterns)

    def _pick(self, problem: Problem) -> Picked:
        raise NotImplementedError


class ScreeningRegressor(_TreeModel):
    """Marginal screening: keep the patterns with the largest |xᵀy|, and fit them by least squares.

    With an intercept y is centred first, and a pattern and its complement count as one.

    Parameters
    ----------
    n_rules
        How many rules to keep. There are fewer only if the other patterns all score zero.
    max_order
        The most conditions in a rule; None for no limit. "auto" is 2, or 1 for columns that are
        taken as they are and leave [0, 1].
    encoding
        As for `ShimRegressor`, but "auto" is "ramp" ("none" for a sparse matrix within [0, 1]).
    fit_intercept, n_jobs, roles
        As for `ShimRegressor`.

    Attributes
    ----------
    patterns_, coef_, intercept_, rules_
        The model, from the highest score down.
    max_order_, encoding_
        The settings in use.

    Examples
    --------
    >>> from shimengine import ScreeningRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ScreeningRegressor(n_rules=2, encoding="none").fit(X, y)
    >>> model.rules_["rule"].tolist()
    ['sunny', 'sunny AND weekend']
    """

    def _pick(self, problem: Problem) -> Picked:
        return screen(problem, self._n_rules)

    def _selection_event(self) -> Event:
        return ScreeningEvent(self._problem, self._picked)


class OMPRegressor(_TreeModel):
    """Orthogonal matching pursuit: add the pattern with the largest |xᵀr|, refit, and repeat.

    Parameters
    ----------
    n_rules, max_order, encoding, fit_intercept, n_jobs, roles
        As for `ScreeningRegressor`.

    Attributes
    ----------
    patterns_, coef_, intercept_, rules_
        The model, in the order in which the rules entered.
    max_order_, encoding_
        The settings in use.

    Examples
    --------
    >>> from shimengine import OMPRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = OMPRegressor(n_rules=2, encoding="none").fit(X, y)
    >>> model.rules_["rule"].tolist()
    ['sunny', 'roadworks']
    """

    conditionings = ("minimal", "signs", "history", "polytope")

    def _pick(self, problem: Problem) -> Picked:
        return pursue(problem, self._n_rules)

    def _selection_event(self) -> Event:
        return PursuitEvent(self._problem, self._picked)
