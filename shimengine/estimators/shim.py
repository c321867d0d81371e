"""The sparse high-order interaction model, with exact full conformal prediction sets."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from shimengine.conformal.full import WalkMaker, candidate_p_values, full_set
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import PredictionSet, fewest_rows, rows_needed
from shimengine.conformal.split import split_radius, split_rows
from shimengine.conformal.tau_path import TauPath, walk_tau_path
from shimengine.errors import InputError, ShimWarning
from shimengine.estimators.base import RuleModel
from shimengine.estimators.inputs import check_count, check_number, encodings_to_try, take_rows
from shimengine.estimators.losses import LossRequest, solve
from shimengine.estimators.significance import LassoRuleTests
from shimengine.parallel import map_items
from shimengine.solvers.lasso import LassoFit, LassoWalk
from shimengine.solvers.path import Path
from shimengine.tables.target import Target
from shimengine.tuning.choice import choose
from shimengine.tuning.objectives import Request


class _NoExactFit(InputError, AttributeError):
    """An AttributeError too, so that `dir` and a notebook's display pass over the property."""


class ShimRegressor(LassoRuleTests, RuleModel):
    """Minimise ½‖y − b − Xβ‖² + lam·‖β‖₁ + ½·l2·‖β‖² over all products of conditions.

    Another `loss` takes the place of the first term. Its sets are approximate: see docs/losses.md.

    Parameters
    ----------
    lam
        The L1 weight λ (nothing is divided by n), or "cv" to choose it by cross-validation.
        0 with `l2` above 0 is pure ridge, which takes at most 2,500 patterns.
    max_order
        The most conditions in a rule; None for no limit, "auto" to choose from 1, 2 and 3.
    l2
        The ridge weight.
    encoding
        How a numeric column becomes conditions: "ramp", "threshold", "scale", or "auto" to choose.
        "none" takes the columns as they are; above order 1 they must lie in [0, 1].
    fit_intercept
        Whether to fit an unpenalised intercept b.
    loss
        Of a residual r: "squared" ½r², "logcosh" γ·log cosh(r/γ), "linex" exp(γr) − γr − 1, or
        "power" |r|^q.
    loss_scale
        γ of log-cosh and linex; None takes it from the spread of y.
    n_jobs
        Workers for rows, folds and rules, as in joblib.
    power
        q of the power loss, with 1 < q ≤ 2.
    epsilon
        The duality gap ε that the approximate homotopy allows; None follows the scale of y.
        With squared loss, a number selects that homotopy in place of the exact one.
    max_rules
        Keep λ high enough that the model has at most this many rules.
    roles
        Column name -> "number", "category", "boolean", "date" or "ignore", in place of the guess.

    Attributes
    ----------
    lam_, max_order_, encoding_
        The settings in use.
    loss_scale_, epsilon_
        γ and ε in use; None for a loss without γ, and where sets are exact.
    tuned_
        The names of those that were chosen on the training rows. Coverage is then approximate.
    cv_results_
        Each setting that cross-validation tried, with its error; None if there was no choice.
    patterns_, coef_, intercept_, rules_
        The model. A pattern holds indices into `encoder_.conditions`.
    labels_
        The two labels of a two-valued target, otherwise None.

    Examples
    --------
    >>> from shimengine import ShimRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
    >>> model.rules_["rule"].tolist()
    ['sunny', 'roadworks', 'sunny AND weekend']
    >>> model.predict_interval(X[:1], alpha=0.1).round(1).tolist()
    [[5.7, 19.2]]
    """

    def __init__(
        self,
        lam: float | str = "cv",
        max_order: int | str | None = "auto",
        l2: float = 0.0,
        encoding: str = "auto",
        fit_intercept: bool = True,
        loss: str = "squared",
        loss_scale: float | None = None,
        n_jobs: int | None = None,
        *,
        power: float = 1.5,
        epsilon: float | None = None,
        max_rules: int | None = None,
        roles: Mapping[Any, str] | None = None,
    ) -> None:
        self.lam = lam
        self.max_order = max_order
        self.l2 = l2
        self.encoding = encoding
        self.fit_intercept = fit_intercept
        self.loss = loss
        self.loss_scale = loss_scale
        self.n_jobs = n_jobs
        self.power = power
        self.epsilon = epsilon
        self.max_rules = max_rules
        self.roles = roles

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the settings that were left open, and find the rules.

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
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.coef_.round(1).tolist()
        [8.2, -8.2, 13.3]
        """
        request = self._request()
        loss = LossRequest.check(self.loss, self.loss_scale, self.power, self.epsilon)
        X, y = self._read_training(X, y)
        designs = encodings_to_try(X, self.encoding, self.roles)
        objective = loss.objective(y, request)
        choice = choose(designs, y, objective)
        fit, self._walk, self.epsilon_ = solve(choice, y, objective, loss)
        self.lam_, self.max_order_, self.loss_scale_ = fit.lam, choice.max_order, loss.scale_for(y)
        scale_from_y = loss.scale is None and self.loss_scale_ is not None
        self.tuned_, self.cv_results_ = choice.tuned + ("loss_scale",) * scale_from_y, choice.table
        self._solution, self._score, self._table = fit, Score.absolute(len(y)), X.copy()
        self._fitted_params = self.get_params()  # `set_params` must not reach the split model
        self._half: list[tuple[ShimRegressor, np.ndarray]] = []
        self._set_rules(choice.design, fit.patterns, fit.coef, fit.intercept)
        return self

    @property
    def _fit(self) -> LassoFit:
        """The exact lasso, for all that cannot do without it."""
        check_is_fitted(self)
        if not isinstance(self._solution, LassoFit):
            raise _NoExactFit(
                "The exact λ-path and the p-values of rules need squared loss and a λ above 0. "
                'Fit again with loss="squared" and such a λ.'
            )
        return self._solution

    def _request(self) -> Request:
        lam, order, rules = self.lam, self.max_order, self.max_rules
        if not (isinstance(lam, str) and lam == "cv"):
            lam = check_number("λ (lam)", lam, zero_allowed=True, otherwise=', or "cv"')
        if order is not None and not (isinstance(order, str) and order == "auto"):
            order = check_count("max_order", order, ', "auto", or None for no limit')
        if rules is not None:
            rules = check_count("max_rules", rules, ", or None for no limit")
        l2 = check_number("The ridge weight (l2)", self.l2, zero_allowed=True)
        if lam == 0 and l2 == 0:
            raise InputError(
                "λ (lam) is 0 and so is the ridge weight (l2), so no one model is best. "
                'Use a λ above 0 or "cv", or for pure ridge an l2 above 0.'
            )
        if lam == 0 and rules is not None:
            raise InputError("With λ = 0 every pattern is a rule. Raise λ, or drop max_rules.")
        return Request(lam, order, l2, bool(self.fit_intercept), rules, self.n_jobs)

    def predict_set(self, X: Any, alpha: float = 0.1) -> list[PredictionSet]:
        """Each row's full conformal set, which misses the truth with probability at most α.

        Where `epsilon_` is not None, the sets approximate those, and their `exact` is False.

        Parameters
        ----------
        X
            Rows with the training columns.
        alpha
            The share of misses allowed.

        Returns
        -------
        list of PredictionSet
            One for each row.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> (found,) = model.predict_set(X[:1], alpha=0.1)
        >>> found.intervals.round(1).tolist()
        [[5.7, 19.2]]
        """
        conditions = self._conditions(X)
        _warn_if_too_few(len(self._target.values), alpha, "training")
        shared = full_set, self._walk, self._score, alpha
        return map_items(_answer, shared, _rows(conditions), n_jobs=self.n_jobs, stage="Intervals")

    def predict_interval(self, X: Any, alpha: float = 0.1, method: str = "full") -> np.ndarray:
        """Each row's conformal interval, which misses the truth with probability at most α.

        Parameters
        ----------
        X
            Rows with the training columns.
        alpha
            The share of misses allowed.
        method
            "full" gives the hull of each full conformal set. With "split", a model with the same
            settings is tuned and fitted on half of the rows, and calibrated on the other half. That
            happens once, on first use.

        Returns
        -------
        ndarray of shape (n_rows, 2)
            The low and the high end, with ±inf where the interval is open.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.predict_interval(X[:2], alpha=0.1).round(1).tolist()
        [[5.7, 19.2], [22.2, 35.6]]
        """
        if method == "full":
            return np.array([found.hull for found in self.predict_set(X, alpha)]).reshape(-1, 2)
        if method != "split":
            raise InputError(f'method is {method!r}. Use "full" or "split".')
        check_is_fitted(self)
        _warn_if_too_few(len(self._target.values) // 2, alpha, "calibration")
        half, errors = self._half_model()
        return half.predict(X)[:, None] + split_radius(errors, alpha) * np.array([-1.0, 1.0])

    def _half_model(self) -> tuple["ShimRegressor", np.ndarray]:
        if not self._half:
            y = self._target.values
            fitting, calibrating = split_rows(len(y))
            half = clone(self).set_params(**self._fitted_params).set_params(n_jobs=self.n_jobs)
            if self.encoding_ != "none":  # half of the rows could suggest other roles
                half.roles = {profile.name: profile.role for profile in self.encoder_.profiles}
            half.fit(take_rows(self._table, fitting), Target(y[fitting], self._target.name))
            predictions = half.predict(take_rows(self._table, calibrating)) if len(y) > 1 else 0.0
            self._half.append((half, y[calibrating] - predictions))
        return self._half[0]

    def predict_labels(self, X: Any, alpha: float = 0.1) -> pd.DataFrame:
        """For a two-valued target, the labels that each row could have.

        Parameters
        ----------
        X
            Rows with the training columns.
        alpha
            The share of misses allowed.

        Returns
        -------
        DataFrame
            A column "p(label)" for each label, and "label_set": a tuple of the labels whose
            conformal p-value exceeds α.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = (X.pop("sales") > 25).map({True: "busy", False: "quiet"})
        >>> model = ShimRegressor(lam=1, max_order=2, encoding="none").fit(X, y)
        >>> model.predict_labels(X[:1], alpha=0.1)["label_set"].tolist()
        [('quiet',)]
        """
        conditions, target = self._conditions(X), self._target
        if target.labels is None:
            raise InputError(
                f"The target “{target.name}” does not have exactly two values, so it has no "
                "labels. Use predict_interval or predict_set."
            )
        n_rows = len(target.values)
        shared = candidate_p_values, self._walk, self._score, np.array(target.label_values)
        least = (rows_needed(alpha, n_rows) + 1) / (n_rows + 1)
        found = map_items(_answer, shared, _rows(conditions), n_jobs=self.n_jobs, stage="Labels")
        p_values = np.reshape(found, (-1, 2))
        table = pd.DataFrame(p_values, columns=[f"p({label})" for label in target.labels])
        table["label_set"] = [
            tuple(label for label, p in zip(target.labels, row, strict=True) if p >= least)
            for row in p_values
        ]
        return table.set_axis(X.index) if isinstance(X, pd.DataFrame) else table

    def tau_path(self, X: Any) -> TauPath:
        """The whole τ-path of one row: kinks, events, coefficients and the p-value curve.

        Parameters
        ----------
        X
            One row with the training columns.

        Returns
        -------
        TauPath
            A `StepPath` for pure ridge and for the approximate homotopy.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.tau_path(X[:1]).prediction_set(alpha=0.2).intervals.round(1).tolist()
        [[7.3, 18.0]]
        """
        rows = _rows(self._conditions(X))
        if len(rows) != 1:
            raise InputError(f"A τ-path belongs to one row, but X has {len(rows)}. Pass X[:1].")
        return walk_tau_path(self._walk(_dense(rows[0])), self._score, self.encoder_.describe)

    def lambda_path(self) -> Path:
        """The exact path from the empty model down to `lam_`, with λ as its `knots`.

        It needs squared loss: under the others the path is not piecewise linear.

        Returns
        -------
        Path
            `knots` descend, and `coef` has a row for each knot and a column for each of `patterns`.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.lambda_path().knots.round(1).tolist()
        [177.1, 125.1, 122.7, 20.0]
        """
        walk = LassoWalk(self._fit.problem, record=True)
        walk.descend(self.lam_)
        return walk.path()


def _rows(conditions: Any) -> list[Any]:
    return [conditions[i : i + 1] for i in range(conditions.shape[0])]


def _dense(row: Any) -> np.ndarray:
    return (row.toarray() if sparse.issparse(row) else row)[0]


def _answer(shared: tuple[Callable[..., Any], WalkMaker, Score, Any], row: Any) -> Any:
    question, walk, score, argument = shared
    return question(walk(_dense(row)), score, argument)


def _warn_if_too_few(n_rows: int, alpha: float, kind: str) -> None:
    if rows_needed(alpha, n_rows) == 0:
        message = (
            f"With {n_rows} {kind} rows, an interval at α = {alpha:g} is the whole line. "
            f"Use at least {fewest_rows(alpha)} such rows, or a larger α."
        )
        warnings.warn(message, ShimWarning, stacklevel=3)
