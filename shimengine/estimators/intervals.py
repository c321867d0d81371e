"""The questions that a model with reference rows answers: sets, intervals, chances and labels."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from shimengine.conformal.labels import least_p_value
from shimengine.conformal.predictor import Predictor
from shimengine.conformal.ranking import SIDES, Case
from shimengine.conformal.sets import PredictionSet
from shimengine.conformal.tau_path import TauPath
from shimengine.errors import InputError
from shimengine.estimators.inputs import check_choice
from shimengine.estimators.ranked import RankedModel
from shimengine.tables.design import at_heights
from shimengine.tables.labels import label_table

#: The column of `width_factors` that belongs to no one input.
LEVEL = "(predicted level)"


class ConformalModel(RankedModel):
    """Gives a fitted model its full conformal sets."""

    def _ask(
        self, stage: str, question: Callable[..., Any], cases: list[Case], *details: Any
    ) -> Any:
        return self._batches.ask((question, details), cases, self.n_jobs, stage)

    def _sets(self, X: Any, alphas: Sequence[float], side: str) -> list[list[PredictionSet]]:
        cases = self._cases(X)
        kind = "reference" if len(self.reference_rows_) < len(self._response) else "training"
        self._warn_if_unbounded(self._predictor.reference, cases, alphas, kind)
        return self._ask(
            "Intervals", Predictor.sets, cases, alphas, check_choice("side", side, SIDES)
        )

    def predict_set(self, X: Any, alpha: float = 0.1, *, side: str = "both") -> list[PredictionSet]:
        """Each row's full conformal set, which misses the truth with probability at most α.

        Where `epsilon_` is not None, the sets approximate those, and their `exact` is False.

        Parameters
        ----------
        X
            Rows with the training columns.
        alpha
            The share of misses allowed.
        side
            "both", or "upper" or "lower" for a one-sided bound that spends all of α on that end.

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
        return [found for (found,) in self._sets(X, [alpha], side)]

    def predict_interval(
        self, X: Any, alpha: Any = 0.1, method: str = "full", *, side: str = "both"
    ) -> np.ndarray:
        """Each row's conformal interval, which misses the truth with probability at most α.

        Parameters
        ----------
        X
            Rows with the training columns.
        alpha
            The share of misses allowed, or a list of k such shares.
        method
            "full" gives the hull of each full conformal set. With "split", a model with the same
            settings is tuned and fitted on half of the rows, and calibrated on the other half. That
            happens once, on first use.
        side
            "both", or "upper" or "lower" for a one-sided bound that spends all of α on that end.

        Returns
        -------
        ndarray of shape (n_rows, 2), or (n_rows, 2, k)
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
        is_list = isinstance(alpha, list | tuple | np.ndarray | pd.Series) and np.ndim(alpha) > 0
        alphas = list(alpha) if is_list else [alpha]
        if not alphas:
            raise InputError("The list of α is empty. Give one or more, as in [0.05, 0.1].")
        if method not in ("full", "split"):
            raise InputError(f'method is {method!r}. Use "full" or "split".')
        if method == "full":
            ends = [[found.hull for found in sets] for sets in self._sets(X, alphas, side)]
        else:
            ends = self._split_intervals(X, alphas, check_choice("side", side, SIDES))
        found = np.reshape(ends, (-1, len(alphas), 2)).transpose(0, 2, 1)
        return found if is_list else found[:, :, 0]

    def predict_cdf(self, X: Any, values: Any) -> np.ndarray:
        """The chance that each row's target is at most each value. One minus it is that of more.

        It is read from the one-sided bounds, so it is right on average over rows, and moves in
        steps of one over the number of reference rows.

        Parameters
        ----------
        X
            Rows with the training columns.
        values
            A number or a list of them, in the target's units.

        Returns
        -------
        ndarray of shape (n_rows, n_values)
            It never falls as the value rises.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.predict_cdf(X[:1], [5, 20]).round(1).tolist()
        [[0.0, 0.9]]
        """
        cases = self._cases(X)
        try:
            points = np.atleast_1d(np.asarray(values, dtype=np.float64))
        except (TypeError, ValueError):
            points = np.array([np.nan])
        if points.ndim != 1 or np.isnan(points).any():
            raise InputError(f"values is {values!r:.60}. Give a number, or a list of numbers.")
        found = self._ask("Chances", Predictor.cdf, cases, points)
        return np.reshape(found, (len(cases), len(points)))

    def width_factors(self, X: Any) -> pd.DataFrame:
        """Why each row's interval is wide or narrow, as multiples of a typical row's width.

        They describe the spreads and the target's scale. The refit, the bounds and a row's own
        pull on the model move the width too, so their product is approximate.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        DataFrame
            A factor for "(predicted level)", and for each column that the spread reads.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.width_factors(X[:1]).values.tolist()  # every row has the same spread
        [[1.0]]
        """
        scaled, scale = self._scaled_predictions(X), self._units.scale
        typical = scale.slope(np.median(self._response))
        logs = {LEVEL: np.log(scale.slope(scaled) / typical)}
        if self.spread_ != "constant":
            level, terms = self._spread.terms(at_heights(self.encoder_, self._conditions(X)))
            logs[LEVEL] += level
            for j, term in sorted(
                zip(self._spread.conditions, terms.T, strict=True), key=lambda pair: pair[0]
            ):
                name = self.encoder_.conditions[j].column
                logs[name] = logs.get(name, 0.0) + term
        return np.exp(pd.DataFrame(logs, index=X.index if isinstance(X, pd.DataFrame) else None))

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
        cases, target = self._cases(X), self._target
        if target.labels is None:
            raise InputError(
                f"The target “{target.name}” does not have exactly two values, so it has no "
                "labels. Use predict_interval or predict_set."
            )
        found = self._ask("Labels", Predictor.p_values, cases, np.array(target.label_values))
        p_values, reference = np.reshape(found, (-1, 2)), self._predictor.reference
        least = np.array([least_p_value(alpha, reference.score(case).n_ranked) for case in cases])
        table = label_table(p_values, p_values >= least[:, None], target.labels, target.labels)
        return table.set_axis(X.index) if isinstance(X, pd.DataFrame) else table

    def _refitted_values(self, X: Any, n_jobs: int | None) -> np.ndarray:
        """Row × its response (0, 1) × fitted value of each reference row and then of itself."""
        responses, y = np.array([0.0, 1.0]), self._response[self._predictor.reference.rows]
        question = Predictor.residuals, (responses,)
        residuals = self._batches.ask(question, self._cases(X), n_jobs, "Labels")
        return np.column_stack([np.tile(y, (2, 1)), responses]) - np.array(residuals)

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
        rows = self._cases(X)
        if len(rows) != 1:
            raise InputError(f"A τ-path belongs to one row, but X has {len(rows)}. Pass X[:1].")
        return self._predictor.path(rows[0], self.encoder_)
