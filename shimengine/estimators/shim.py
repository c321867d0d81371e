"""The sparse high-order interaction model, with exact full conformal prediction sets."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from shimengine.conformal.full import WalkMaker
from shimengine.conformal.lasso import LassoWalks
from shimengine.conformal.reference import Partition
from shimengine.errors import InputError, ShimWarning, SolverError
from shimengine.estimators.cautions import warn_of_pitfalls
from shimengine.estimators.grouping import Categories, read_groups
from shimengine.estimators.inputs import (
    check_bounds,
    check_choice,
    check_count,
    check_number,
    encodings_to_try,
)
from shimengine.estimators.losses import LossRequest, solve
from shimengine.estimators.reference_tests import ReferenceRowTests
from shimengine.estimators.reporting import ReportedModel
from shimengine.estimators.short_lists import ShortList, check_short_list
from shimengine.mining.tree import Pattern, in_unit_range
from shimengine.solvers.lambda_path import path_to
from shimengine.solvers.lasso import LassoFit, with_rules
from shimengine.solvers.path import Path
from shimengine.solvers.smooth import SmoothFit
from shimengine.tables.design import Design
from shimengine.tables.scale import SCALES
from shimengine.tables.units import Bounds, Units
from shimengine.tuning.choice import Choice
from shimengine.tuning.objectives import Objective, Request
from shimengine.tuning.plan import Plan, Wishes, make_plan
from shimengine.tuning.spread import SPREADS


class _NoExactFit(InputError, AttributeError):
    """An AttributeError too, so that `dir` and a notebook's display pass over the property."""


class ShimRegressor(ReportedModel, ReferenceRowTests):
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
        "mixed" gives slopes, ramps, recurring values and calendar parts together.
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
        Column name -> "number", "category", "boolean", "date", "group" or "ignore", in place of the
        guess.
    target_scale
        The scale on which rules add up: "plain", "sqrt", "log", or "auto" to choose. With a number
        for `lam`, or another loss, "auto" is plain.
    spread
        What the width follows: "constant" (nothing), "prediction", "rules" (the prediction and the
        conditions), or "auto" to choose.
    bounds
        (low, high) of the target, with None for an open end; "auto" to find them; or None. Unless
        None, a whole-number target also gets whole-number ends.
    guarantee
        "exact" keeps the reference rows out of all tuning. "approximate" tunes and ranks on all.
    cover_by
        A column, within each of whose categories the coverage should hold.
    max_rows
        Of a longer table, fit a random sample of this many rows. Coverage is unaffected.
    short_list, crisp
        Fit a short list in place of the long model. `shorten` and `refit` set these.

    Attributes
    ----------
    lam_, max_order_, encoding_
        The settings in use.
    loss_scale_, epsilon_
        γ and ε in use; None for a loss without γ, and where sets are exact.
    tuned_
        The names of the settings that were chosen by looking at the target.
    target_scale_, spread_, bounds_
        The scale, the kind of spread and the (low, high) in use.
    units_
        The map between the target and that scale: `units_.scale.forward` and `units_.predictions`.
    guarantee_, reference_rows_
        Whether coverage is "exact" or "approximate", and the positions of the rows that are ranked.
    notes_
        Sentences on what was left out of this fit, such as an order that was not tried.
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
        target_scale: str = "plain",
        spread: str = "constant",
        bounds: tuple[float | None, float | None] | str | None = None,
        guarantee: str = "approximate",
        cover_by: Any = None,
        max_rows: int | None = None,
        short_list: ShortList | None = None,
        crisp: bool = False,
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
        self.target_scale = target_scale
        self.spread = spread
        self.bounds = bounds
        self.guarantee = guarantee
        self.cover_by = cover_by
        self.max_rows = max_rows
        self.short_list = short_list
        self.crisp = crisp

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Choose the settings that were left open, and find the rules.

        Parameters
        ----------
        X
            A DataFrame (mixed types, gaps), an array or a sparse matrix.
        y
            The target, one value for each row.
        groups
            A label for each row, where rows repeat a person or a site. Coverage then holds for a
            row of a new group. A column with the role "group" does the same.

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
        request, objective = self._request(), self._objective_maker()
        check_short_list(self.short_list)
        X, y = self._read_training(X, y)
        groups = read_groups(groups, X, self.roles)
        categories = None if self.cover_by is None else Categories(X, self.cover_by)
        guarantee = check_choice("guarantee", self.guarantee, ("exact", "approximate"))
        rows = Partition.of(len(y), groups, guarantee == "exact")
        if self.max_rows is not None:
            rows = rows.at_most(check_count("max_rows", self.max_rows, ", or None for all rows"))
        wishes = self._wishes(request, y, rows.tuning)
        learnt = None if len(rows.tuning) == len(y) else rows.tuning
        designs = encodings_to_try(X, self.encoding, self.roles, learnt, rows.used)
        if request.max_order == "auto" and not in_unit_range(designs[0].conditions):
            request = replace(request, max_order=1)  # the tuning rows alone might allow products

        tuning = [design.take(rows.tuning) for design in designs], y[rows.tuning]
        tuning_groups = None if groups is None else groups[rows.tuning]
        share = len(rows.tuning) / len(rows.fitted)
        plan = make_plan(*tuning, tuning_groups, request, wishes, objective, share)
        self._keep_plan(plan, rows, groups, categories)
        design = next(d for d in designs if d.encoder is plan.choice.design.encoder)
        del designs, tuning, plan  # on a long table these copies would add to the solver's peak
        return warn_of_pitfalls(self._solve(design))

    def _keep_plan(
        self, plan: Plan, rows: Partition, groups: np.ndarray | None, categories: Categories | None
    ) -> None:
        self._plan, self._units, self._rows = plan.without_rows(), plan.units, rows
        self._groups, self._categories = groups, categories
        self._fitted_rows = rows.fitted
        self._fitted_params = self.get_params()  # `set_params` must not reach the split model

    def _solve(self, design: Design, short: Plan | None = None) -> Self:
        plan, rows, y, loss = self._plan, self._rows, self._target.values, self._loss_request()
        if short is None and self.short_list is not None:
            short, design = self._short_plan(design, self.short_list, bool(self.crisp))
        self._plan_in_use = plan = short.without_rows() if short else plan
        choice, design, scale = plan.choice, design.take(rows.fitted), plan.units.scale
        self._response, self._trial = scale.forward(y[rows.fitted]), choice.trial
        is_seen = len(rows.tuning) == len(rows.fitted) == len(y)
        fit, walk, self.epsilon_ = solve(plan, design.conditions, self._response, loss, is_seen)

        self.lam_, self.max_order_, self.cv_results_ = fit.lam, choice.max_order, choice.table
        self.loss_scale_ = loss.scale_for(scale.forward(y[rows.tuning]))
        scale_from_y = loss.scale is None and self.loss_scale_ is not None
        is_listed = choice.rules is not None
        self.tuned_ = choice.tuned + ("loss_scale",) * scale_from_y + ("short_list",) * is_listed
        self._set_solution(design, fit, walk)
        self._set_notes(choice, rows)
        return self

    def _set_solution(self, design: Design, fit: LassoFit | SmoothFit, walk: WalkMaker) -> None:
        self._solution = fit
        self._set_rules(design, fit.patterns, fit.coef, fit.intercept)
        self._set_reference(self._plan_in_use, walk, self._rows)

    def _prefer(self, patterns: list[Pattern], coef: np.ndarray) -> None:
        """Change to these rules, if they are another of the exact lasso's best models."""
        if isinstance(self._solution, LassoFit):
            with suppress(SolverError):  # such as rules that depend on each other
                fit = with_rules(self._fit, patterns, coef / self.encoder_.heights_of(patterns))
                self._set_solution(self._design, fit, LassoWalks(fit))

    def _objective_maker(self) -> Callable[[np.ndarray, Request], Objective]:
        return self._loss_request().objective

    def _loss_request(self) -> LossRequest:
        return LossRequest.check(self.loss, self.loss_scale, self.power, self.epsilon)

    def _set_notes(self, choice: Choice, rows: Partition) -> None:
        """Say how far the guarantee holds, and what else the user should know of this fit."""
        notes, is_raised = [], self.lam_ != choice.lam
        # Bounds, spreads and a logarithm's shift are all read from the target.
        is_plain = self.bounds is None and self.spread == "constant" and self.target_scale_ != "log"
        is_fixed = not self.tuned_ and self.encoding_ == "none" and is_plain
        is_exact = (self.guarantee == "exact" and not is_raised) or is_fixed
        self.guarantee_ = "exact" if is_exact and self.epsilon_ is None else "approximate"
        if self.guarantee == "exact" and is_raised:
            notes.append(
                "λ was raised on all rows to keep within max_rules, so coverage is approximate."
            )
        if isinstance(self.short_list, list | tuple):
            self.guarantee_ = "approximate"
            notes.append(
                "The rules were chosen after seeing every row, so coverage is approximate."
            )
        if choice.untried:
            notes.append(
                f"Rules of {' or '.join(map(str, choice.untried))} conditions were not tried, as "
                f"that takes long on this table. Set the max order to {choice.untried[0]} for them."
            )
            # Order 3 is left out too often to warn of. Without order 2, no rule has an AND.
            if 2 in choice.untried and self.guarantee == "exact":
                warnings.warn(notes[-1], ShimWarning, stacklevel=4)
        n_left_out = len(self._target.values) - len(rows.fitted)
        if n_left_out and len(rows.fitted) == self.max_rows:
            notes.append(
                f"The model learnt from a random {len(rows.fitted):,} of the rows, to save time "
                "and memory. Coverage is unaffected. In Python, max_rows=None uses them all."
            )
        elif n_left_out:
            notes.append(
                f"{n_left_out:,} rows were left out of the fit: a group that sizes the intervals "
                "gives only one row, as a new group would."
            )
        self.notes_ = tuple(notes)

    def _wishes(self, request: Request, y: np.ndarray, tuning: np.ndarray) -> Wishes:
        scale = check_choice("target_scale", self.target_scale, ("auto", *SCALES))
        spread = check_choice("spread", self.spread, ("auto", *SPREADS))
        bounds = check_bounds(self.bounds)
        if isinstance(bounds, Bounds):
            bounds = replace(bounds, certain=bool(bounds.hold(y).all()))
        is_two_valued = len(np.unique(y[tuning])) <= 2  # `labels_` has seen the reference rows
        # A given λ, like another loss, has its meaning in the target's own units.
        if scale == "auto" and (request.lam != "cv" or self.loss != "squared" or is_two_valued):
            scale = "plain"
        if is_two_valued:
            spread = "constant" if spread == "auto" else spread
            bounds = None if bounds == "auto" else bounds
        return Wishes(scale, spread, bounds)

    def _units_to_export(self) -> Units | None:
        fitted = self._fitted_params
        return (
            None if fitted["target_scale"] == "plain" and fitted["bounds"] is None else self._units
        )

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
        thorough = self.encoding == "mixed" or self.guarantee == "exact"
        return Request(lam, order, l2, bool(self.fit_intercept), rules, self.n_jobs, thorough)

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
        path = path_to(self._fit)
        return replace(path, coef=path.coef * self.encoder_.heights_of(path.patterns))
