"""Selective p-values and confidence intervals for the rules of a fitted model."""

import math
import numbers
import warnings
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from shimengine.conformal.split import split_rows
from shimengine.errors import InputError, ShimWarning
from shimengine.estimators.base import RuleModel
from shimengine.inference.contrasts import contrasts, first_independent
from shimengine.inference.lasso import LassoEvent
from shimengine.inference.line_search import Event
from shimengine.inference.noise import Noise
from shimengine.inference.results import (
    DEPENDENT,
    Outcome,
    RuleTests,
    outcome_table,
    plain_outcome,
    selective_outcomes,
)
from shimengine.mining.tree import Pattern, Rules, pattern_order, predict_rules
from shimengine.parallel import map_items
from shimengine.solvers.lasso import LassoFit, Problem, fit_lasso
from shimengine.tuning.folds import lam_for_rows, make_folds


class SelectiveModel(RuleModel):
    """A rule model whose selection can be conditioned on."""

    #: The values that `conditioning` can take.
    conditionings: ClassVar[tuple[str, ...]] = ("minimal", "polytope")
    fit_intercept: bool
    n_jobs: int | None
    #: The settings that were chosen by looking at y, and that the tests do not condition on.
    tuned_: tuple[str, ...]

    def test_rules(
        self, sigma: Any = None, alpha: float = 0.05, conditioning: str = "minimal"
    ) -> pd.DataFrame:
        """Test each rule's least-squares coefficient, allowing for the search that found it.

        The noise is taken to be Gaussian. The result is kept as `rule_tests_`, and joins the
        rules in `export_rules`. A short list is tested on its reference rows instead, by least
        squares with robust errors, and takes neither `sigma` nor `conditioning`.

        Parameters
        ----------
        sigma
            The noise's standard deviation, or its covariance matrix (rows × rows), on the model's
            target scale. None estimates it from out-of-fold errors, which makes the tests
            approximate.
        alpha
            The confidence intervals have level 1 − α.
        conditioning
            One of `conditionings`. "minimal" fixes only which rules were selected, and has the
            most power. The others also fix their signs, the order they came in, or both.

        Returns
        -------
        DataFrame
            A row for each of `patterns_`: rule, estimate, p_value, p_adjusted (Bonferroni),
            p_naive, ci_low, ci_high, naive_low, naive_high, std_error, and a note where a number is
            missing.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.test_rules(sigma=3).query("p_adjusted < 0.05")["rule"].tolist()
        ['sunny', 'roadworks', 'sunny AND weekend']
        """
        self.rule_tests_ = self.selective_tests(sigma, alpha, conditioning)
        table = self.rule_tests_.table.copy()
        if 2 * (n_untested := (table["note"] == DEPENDENT).sum()) > len(table):
            message = (
                f"{n_untested} of {len(table)} rules are linear combinations of others, and have "
                "no p-value. Fit fewer rules, or use selective_tests(restate=True)."
            )
            warnings.warn(message, ShimWarning, stacklevel=2)
        return table

    def selective_tests(
        self,
        sigma: Any = None,
        alpha: float = 0.05,
        conditioning: str = "minimal",
        *,
        restate: bool = False,
    ) -> RuleTests:
        """Like `test_rules`, with truncation regions and σ. The model is left unchanged.

        Parameters
        ----------
        sigma, alpha, conditioning
            As for `test_rules`.
        restate
            Rules that are linear combinations of others cannot be tested. If True, test instead the
            shortest independent rules that give the same least-squares fit, which all can.

        Returns
        -------
        RuleTests
            The table of `test_rules`, and what it rests on.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.selective_tests().from_same_data
        ('sigma',)
        """
        check_is_fitted(self)
        return self._tests(sigma, alpha, conditioning, restate)

    def _tests(self, sigma: Any, alpha: float, conditioning: str, restate: bool) -> RuleTests:
        noise = self._check_test(sigma, alpha)
        if not isinstance(conditioning, str) or conditioning not in self.conditionings:
            raise InputError(
                f"conditioning is {conditioning!r}. For {type(self).__name__}, use one of "
                f"{', '.join(self.conditionings)}."
            )
        if not self.patterns_:
            return self._results([], [], noise, alpha, conditioning)
        noise, event = noise or self._estimate_noise(), self._selection_event()
        patterns, tied = self.patterns_, event.tied_patterns()
        if restate:
            every = sorted(patterns + tied, key=pattern_order)
            kept = first_independent(self._columns(every), self._has_intercept)
            patterns, tied = [every[j] for j in kept], []
        tested = contrasts(self._columns(patterns), self._columns(tied), self._has_intercept)
        outcomes = selective_outcomes(event, tested, noise, conditioning, alpha, self.n_jobs)
        return self._results(patterns, outcomes, noise, alpha, conditioning)

    def split_tests(self, sigma: Any = None, alpha: float = 0.05) -> RuleTests:
        """Data splitting: select rules afresh on half of the rows, and test them on the rest.

        The halves are shuffled, but the same every time. The rules can differ from `patterns_`.

        Parameters
        ----------
        sigma, alpha
            As for `test_rules`.

        Returns
        -------
        RuleTests
            A row for each rule that the first half selected.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.split_tests(sigma=3).table.query("p_adjusted < 0.05")["rule"].tolist()
        ['sunny', 'roadworks', 'sunny AND weekend']
        """
        noise, y = self._check_test(sigma, alpha), self._response
        selecting, testing = split_rows(len(y))
        shape = None if noise is None else noise.shape
        if shape is not None and shape[np.ix_(selecting, testing)].any():
            raise InputError(
                "Data splitting needs independent rows, but the covariance matrix links them. "
                "Use test_rules, which allows for that."
            )
        rules = self._select_on(selecting)[0] if len(testing) else []
        patterns, outcomes = list(dict.fromkeys(map(self.encoder_.simplify, rules))), []
        if patterns:
            noise = noise or self._estimate_noise()
            columns = self._columns(patterns)[:, testing]
            for contrast in contrasts(columns, columns[:0], self._has_intercept):
                outcomes.append(plain_outcome(contrast, y[testing], noise.on_rows(testing)))
        return self._results(patterns, outcomes, noise, alpha, "split")

    def _check_test(self, sigma: Any, alpha: float) -> Noise | None:
        """Check a request for tests, and return the noise if it is known."""
        check_is_fitted(self)
        check_test_alpha(alpha)
        noise = None if sigma is None else Noise.given(sigma, len(self._target.values))
        if self._groups is None:
            return noise
        repeats = np.bincount(self._groups[self._fitted_rows]).max() > 1
        if repeats and np.ndim(sigma) < 2:
            message = (
                "These tests take the rows of a group as independent, so the p-values can be far "
                "too small. Test on one row for each group, or give sigma as a covariance matrix."
            )
            warnings.warn(message, ShimWarning, stacklevel=3)
        return noise and noise.on_rows(self._fitted_rows)

    def _results(
        self,
        patterns: list[Pattern],
        outcomes: list[Outcome],
        noise: Noise | None,
        alpha: float,
        conditioning: str,
    ) -> RuleTests:
        estimated = ("sigma",) if noise is None or noise.estimated else ()
        return RuleTests(
            outcome_table([self.encoder_.describe(p) for p in patterns], outcomes, alpha),
            list(patterns),
            [outcome.truncation for outcome in outcomes],
            float(alpha),
            conditioning,
            math.nan if noise is None else noise.sigma,
            tuple(dict.fromkeys((*estimated, *self.tuned_))),
        )

    def _estimate_noise(self) -> Noise:
        """σ as the out-of-fold error. That holds the model's error too, so it errs high."""
        folds = make_folds(len(self._response))
        if not folds:
            raise InputError("There are too few rows to estimate σ (sigma). Give it as a number.")
        errors = map_items(_fold_errors, self, folds, n_jobs=self.n_jobs, stage="Estimating σ")
        return Noise(math.sqrt(np.mean(np.concatenate(errors) ** 2)), estimated=True)

    def _rules_to_export(self) -> pd.DataFrame:
        if not hasattr(self, "rule_tests_"):
            return self.rules_
        return pd.concat([self.rules_, self.rule_tests_.table.drop(columns="rule")], axis=1)

    @property
    def _has_intercept(self) -> bool:
        """As fitted, whatever `fit_intercept` was set to since."""
        raise NotImplementedError

    def _selection_event(self) -> Event:
        """What selected `patterns_`."""
        raise NotImplementedError

    def _select_on(self, rows: np.ndarray) -> Rules:
        """The model that the fitted settings give on some of the training rows."""
        raise NotImplementedError


def check_test_alpha(alpha: Any) -> None:
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 1:
        raise InputError(
            f"α is {alpha!r}, but it must lie between 0 and 1. For 95% intervals use 0.05."
        )


def _fold_errors(model: SelectiveModel, fold: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    train, held_out = fold
    predictions = predict_rules(model._select_on(train), model._design.conditions[held_out])
    return model._response[held_out] - predictions


class LassoRuleTests(SelectiveModel):
    """Gives `ShimRegressor` its `test_rules`."""

    loss: str
    lam_: float
    cv_results_: pd.DataFrame | None

    @property
    def _fit(self) -> LassoFit:
        raise NotImplementedError

    def _check_test(self, sigma: Any, alpha: float) -> Noise | None:
        check_is_fitted(self)
        if self.loss != "squared":
            raise InputError(
                f"p-values need the squared loss, but the loss is {self.loss!r}. "
                'Fit again with loss="squared".'
            )
        if self.lam_ == 0:
            raise InputError(
                "With λ = 0 the lasso selects nothing, so there is no selection to test. "
                "Fit again with λ above 0, or for a short list use test_rules."
            )
        return super()._check_test(sigma, alpha)

    def _estimate_noise(self) -> Noise:
        if self.cv_results_ is None:
            return super()._estimate_noise()
        # The fit's settings have about the least out-of-fold error.
        return Noise(math.sqrt(self.cv_results_["mse"].min()), estimated=True)

    @property
    def _has_intercept(self) -> bool:
        return self._fit.problem.fit_intercept

    def _selection_event(self) -> Event:
        return LassoEvent(self._fit)

    def _select_on(self, rows: np.ndarray) -> Rules:
        whole, y = self._fit.problem, self._response
        problem = Problem.build(
            self._design.conditions[rows],
            y[rows],
            max_order=whole.tree.max_order,
            l2=whole.l2,
            fit_intercept=whole.fit_intercept,
        )
        fit = fit_lasso(problem, lam_for_rows(self.lam_, len(rows) / len(y)))
        return fit.patterns, fit.coef, fit.intercept
