"""The rows that a new row is ranked among: a fit's reference rows, or a split's other half."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from shimengine.conformal.batch import Batches
from shimengine.conformal.full import WalkMaker, units_at
from shimengine.conformal.lasso import LassoWalks
from shimengine.conformal.predictor import Predictor
from shimengine.conformal.ranking import Case, ReferenceRows
from shimengine.conformal.reference import Partition
from shimengine.conformal.sets import fewest_rows, rows_needed
from shimengine.conformal.split import split_ends, split_rows
from shimengine.errors import ShimWarning
from shimengine.estimators.base import RuleModel
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.grouping import Categories
from shimengine.estimators.inputs import check_table
from shimengine.tables.design import at_heights, take_rows
from shimengine.tables.reading.notes import listing
from shimengine.tables.target import Target
from shimengine.tuning.plan import Plan


class RankedModel(RuleModel):
    """Keeps the reference rows, and turns new rows into cases to rank among them."""

    n_jobs: int | None
    _table: Any
    _categories: Categories | None
    _fitted_params: dict[str, Any]

    def _set_reference(self, plan: Plan, walk: WalkMaker, rows: Partition) -> None:
        """Keep what ranks a new row, once the rules are set."""
        bounds, self._spread = plan.units.bounds, plan.spread
        self.target_scale_, self.spread_ = plan.units.scale.name, plan.spread.kind
        self.bounds_, self.reference_rows_ = (bounds.low, bounds.high), rows.reference
        self._half: list[tuple[RankedModel, ReferenceRows, np.ndarray]] = []
        places, y = np.searchsorted(rows.fitted, rows.reference), self._target.values
        conditions = self._design.take(places).conditions
        X = take_rows(self._table, rows.reference) if self._categories else None
        reference = self._reference_rows(places, conditions, X, y[rows.reference])
        errors = self._response[places] - plan.spread.centres(conditions)
        reference = replace(reference, errors=errors, fence=plan.spread.fence)
        self._predictor = Predictor(walk, reference, plan.units, self.spread_ != "constant")
        self._batches = Batches(self._predictor, walk.fit if isinstance(walk, LassoWalks) else None)
        outside = (y < bounds.low) | (y > bounds.high)
        if outside.any() and not isinstance(self._fitted_params["bounds"], str):
            message = (
                f"{outside.sum():,} value(s) of the target lie outside the given bounds, first "
                f"{y[outside][0]:g} in row {outside.argmax() + 1}. Correct them, or the bounds."
            )
            warnings.warn(message, ShimWarning, stacklevel=4)

    def _reference_rows(self, places: np.ndarray, conditions: Any, X: Any, y: Any) -> ReferenceRows:
        up, down = self._spread(conditions).T
        categories = self._categories(X) if self._categories else None
        return ReferenceRows(places, up, down, self._units.bounds.hold(y), categories)

    def _cases(self, X: Any) -> list[Case]:
        conditions = self._conditions(X)
        conditions = at_heights(self.encoder_, conditions)
        up, down = self._spread(conditions).T.tolist()
        keys = self._categories(check_table(X)) if self._categories else [None] * len(up)
        details = zip(up, down, keys, self._spread.centres(conditions).tolist(), strict=True)
        return [Case(conditions[i : i + 1], *each) for i, each in enumerate(details)]

    def _split_intervals(self, X: Any, alphas: list[float], side: str) -> list[Any]:
        check_is_fitted(self)
        half, reference, errors = self._half_model()
        cases, ends = half._cases(X), []
        half._warn_if_unbounded(reference, cases, alphas, "calibration")
        for case, centre in zip(cases, half._scaled_predictions(X), strict=True):
            score = reference.score(case, side)
            for alpha in alphas:
                found = centre + split_ends(score, errors, alpha)[None]
                ends.append(units_at(half._units, score, alpha).intervals(found, centre))
        return ends

    def _half_model(self) -> tuple["RankedModel", ReferenceRows, np.ndarray]:
        if not self._half:
            y, groups = self._target.values, self._groups
            fitting, calibrating = split_rows(len(y), groups)
            # The calibration rows are this model's reference rows, so it needs none of its own.
            changes = {"n_jobs": self.n_jobs, "guarantee": "approximate"}
            half = clone(self).set_params(**self._fitted_params | changes)
            roles = {profile.name: profile.role for profile in self.encoder_.profiles}
            if self.encoding_ != "none" or half.roles:  # half of the rows could suggest others
                half.roles = {n: "ignore" if role == "group" else role for n, role in roles.items()}
            fit_quietly(
                half,
                take_rows(self._table, fitting),
                Target(y[fitting], self._target.name),
                None if groups is None else groups[fitting],
            )
            rows = calibrating if len(calibrating) else fitting
            X, kept = take_rows(self._table, rows), slice(len(calibrating))
            conditions = at_heights(half.encoder_, half._conditions(X))
            reference = half._reference_rows(
                np.arange(len(rows))[kept], conditions[kept], X[kept], y[calibrating]
            )
            errors = half._units.scale.forward(y[rows]) - half._scaled_predictions(X)
            self._half.append((half, reference, errors[kept]))
        return self._half[0]

    def _warn_if_unbounded(
        self, reference: ReferenceRows, cases: list[Case], alphas: Sequence[float], kind: str
    ) -> None:
        """Say why intervals will rule nothing out, and what would help."""
        for alpha in alphas:
            rows_needed(alpha, 0)  # refuses a bad α
        alpha, short, message = min(alphas), dict[str | None, int](), ""
        extent = "all that the bounds allow" if self._units.bounds.certain else "the whole line"
        for key, case in {case.category: case for case in cases}.items():
            score = reference.score(case)
            if not (needed := rows_needed(alpha, score.n_ranked)):
                short[key] = score.n_ranked
            elif needed <= score.n_beyond:
                message = (
                    f"{score.n_beyond} {kind} row(s) are outside the bounds, or are not whole "
                    f"numbers as the others are, so an interval at α = {alpha:g} is {extent}. "
                    "Check those values of the target, or use bounds=None."
                )
        if short:
            unit = "rows" if self._groups is None else "groups"
            rows, remedy = f"{max(short.values())} {kind} {unit}", ""
            if self._categories:
                names = listing([f"“{key}”" if key else "gaps" for key in list(short)[:5]])
                names += " and more" * (len(short) > 5)
                rows = f"at most {rows} for {names} in “{self._categories.name}”"
            n_units = len(self._response) if self._groups is None else self._groups.max() + 1
            if kind == "reference" and n_units >= fewest_rows(alpha):
                remedy = f', or guarantee="approximate", which ranks all the {unit}'
            message = (
                f"With {rows}, an interval at α = {alpha:g} is {extent}. "
                f"Use at least {fewest_rows(alpha)} such {unit}, or a larger α{remedy}."
            )
        if message:
            warnings.warn(message, ShimWarning, stacklevel=4)
