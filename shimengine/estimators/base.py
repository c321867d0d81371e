"""What every rule model shares: reading tables, predicting, and wording and exporting rules."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from shimengine.errors import InputError, ShimWarning
from shimengine.estimators.explaining import ExplainedModel, rule_sum
from shimengine.estimators.exporting import PortableModel
from shimengine.estimators.inputs import check_table, check_target, warn_if_misaligned
from shimengine.files import write_bytes
from shimengine.mining.tree import Pattern, pattern_matrix
from shimengine.tables.design import Design, as_dense, conditions_of, take_rows
from shimengine.tables.export import rules_frame, selected_positions, write_csv
from shimengine.tables.portable.recipe import Input, Recipe, Total, rules_of
from shimengine.tables.rules import rules_table
from shimengine.tables.units import Units

#: A long table is encoded in blocks of about so many cells.
_BLOCK_CELLS = 10_000_000


class TableModel(BaseEstimator):
    """Takes tables with text and gaps, as well as arrays and sparse matrices."""

    encoding: str
    roles: Mapping[Any, str] | None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.string = True
        tags.input_tags.allow_nan = self.encoding != "none"
        return tags

    def save(
        self, path: str | os.PathLike[str] | IO[bytes], *, extra: dict[str, Any] | None = None
    ) -> None:
        """Write the fitted model to one file, for `load_model`. It holds every training row.

        Parameters
        ----------
        path
            A path, such as "prices.shim", or a file opened for bytes. An old file at that path
            stays whole until the new one is complete.
        extra
            Plain JSON to keep beside the model. `shimengine.saving.read_saved` gives it back.

        Examples
        --------
        >>> import io
        >>> from shimengine import OMPRegressor, load_model, load_sample
        >>> X = load_sample("toy")
        >>> OMPRegressor(n_rules=2).fit(X, X.pop("sales")).save(file := io.BytesIO())
        >>> load_model(file)
        OMPRegressor(n_rules=2)
        """
        from shimengine.saving import model_bytes  # that package imports every estimator

        write_bytes(model_bytes(self, extra), path)

    def _read_table(self, X: Any, y: Any) -> Any:
        """Forget the last fit, check the table, and note its columns."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        X = check_table(X)
        warn_if_misaligned(X, y)
        self.n_features_in_ = X.shape[1]
        if isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns):
            self.feature_names_in_ = np.asarray(X.columns, dtype=object)
        return X

    def _new_rows(self, X: Any) -> Any:
        check_is_fitted(self)
        X = check_table(X)
        if not isinstance(X, pd.DataFrame) and X.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {X.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. Give the training columns, in order."
            )
        return X


class RuleModel(ExplainedModel, PortableModel, RegressorMixin, TableModel):
    """A prediction is `intercept_` plus, for each rule, its coefficient times its column."""

    _groups: np.ndarray | None

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def _read_training(self, X: Any, y: Any) -> tuple[Any, np.ndarray]:
        """Forget the last fit, check the data, and note the columns and the target."""
        X = self._read_table(X, y)
        target = check_target(y, X.shape[0])
        self._table, self._target, self.labels_ = X.copy(), target, target.labels
        # The response is the target as the solver sees it: on its scale, and on the fitted rows.
        self._response, self._units = target.values, Units()
        self._fitted_rows, self._groups = np.arange(len(target.values)), None
        if len(target.values) and np.ptp(target.values) == 0:
            message = f"The target “{target.name}” is constant, so there is nothing to learn."
            warnings.warn(message, ShimWarning, stacklevel=3)
        return X, target.values

    def _set_rules(
        self, design: Design, patterns: Sequence[Pattern], coef: np.ndarray, intercept: float
    ) -> None:
        """Store the fitted model. Patterns that say the same thing become one rule."""
        encoder = design.encoder
        if not encoder.conditions:
            message = "No column can be used, so the model has no rules. Check the columns' roles."
            warnings.warn(message, ShimWarning, stacklevel=3)
        merged: dict[Pattern, float] = {}
        coef = coef * encoder.heights_of(patterns)
        for pattern, weight in zip(map(encoder.simplify, patterns), coef.tolist(), strict=True):
            merged[pattern] = merged.get(pattern, 0.0) + weight
        self._design, self.encoder_, self.encoding_ = design, encoder, encoder.encoding
        self.patterns_, self.units_ = list(merged), self._units
        self.intercept_, self.coef_ = float(intercept), np.array(list(merged.values()))
        self._rule_sum = rule_sum(design, self.patterns_, self.coef_, self.intercept_)
        columns, scale = self._columns(self.patterns_).T, self._units.scale.name
        self.rules_ = rules_table(encoder, self.patterns_, self.coef_, columns, scale)

    def _columns(self, patterns: list[Pattern]) -> np.ndarray:
        """Each pattern's values on the fitted rows, at height 1."""
        columns = pattern_matrix(self._design.conditions, patterns).T
        columns /= self.encoder_.heights_of(patterns)[:, None]
        return columns

    def _conditions(self, X: Any) -> Any:
        """New rows as conditions: a dense array, or a sparse matrix by rows."""
        X = self._new_rows(X)
        return conditions_of(self.encoder_, X)

    def rule_values(self, X: Any) -> np.ndarray:
        """How far each rule holds for each row.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        ndarray of shape (n_rows, n_rules)
            The product of each rule's conditions, in the order of `rules_`.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.rule_values(X[:2]).tolist()
        [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]]
        """
        return pattern_matrix(self._conditions(X), self.patterns_)

    def predict(self, X: Any) -> np.ndarray:
        """The point prediction for each row.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        ndarray of shape (n_rows,)
            In the target's units, and within its bounds.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.predict(X[:2]).round(1).tolist()
        [12.5, 29.0]
        """
        scaled = self._scaled_predictions(X)
        return self._units.predictions(scaled)

    def _scaled_predictions(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = check_table(X)
        step = max(1, _BLOCK_CELLS // max(len(self.encoder_.conditions), len(self.coef_), 1))
        if X.shape[0] <= step:
            return self.rule_values(X) @ self.coef_ + self.intercept_
        blocks = (take_rows(X, slice(start, start + step)) for start in range(0, X.shape[0], step))
        return np.concatenate([self._scaled_predictions(block) for block in blocks])

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R² of the predictions. The two labels of a target count as they did in `fit`.

        Parameters
        ----------
        X, y
            Rows with the training columns, and their targets.
        sample_weight
            A weight for each row.

        Returns
        -------
        float
            1 is perfect, and 0 is no better than the mean of y.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = (X.pop("sales") > 25).map({True: "busy", False: "quiet"})
        >>> ShimRegressor(lam=1, max_order=2, encoding="none").fit(X, y).score(X, y) > 0.5
        True
        """
        check_is_fitted(self)
        return super().score(X, self._target.coded(y), sample_weight)

    def flags(self, X: Any) -> list[str]:
        """For each row, what training did not prepare for, such as a value out of range.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        list of str
            One text for each row, empty if there is nothing to say.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2).fit(X, y)
        >>> [bool(flag) for flag in model.flags(X[:2].assign(sunny=[1, None]))]
        [False, True]
        """
        check_is_fitted(self)
        return self.encoder_.flags(as_dense(check_table(X)))

    def export_rules(
        self,
        path: str | os.PathLike[str] | IO[bytes] | None = None,
        *,
        selected: Iterable[int] | None = None,
    ) -> bytes:
        """The intercept and the rules as CSV.

        Parameters
        ----------
        path
            A path, or a file opened for bytes, to write to as well.
        selected
            The rules to keep, as positions or as one True or False for each. By default, all.

        Returns
        -------
        bytes
            The CSV file.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> len(model.export_rules(selected=[0]).splitlines())  # header, intercept, one rule
        3
        """
        check_is_fitted(self)
        return write_csv(self._export_table(selected), path)

    def _export_table(self, selected: Iterable[int] | None) -> pd.DataFrame:
        model = self.encoder_, self.patterns_, self._rules_to_export(), self.intercept_
        return rules_frame(*model, selected, self._units_to_export(), self._target.name)

    def _recipe(self, selected: Iterable[int] | None) -> Recipe:
        n_rules, encoder, target = len(self.patterns_), self.encoder_, self._target
        kept = selected_positions(range(n_rules) if selected is None else selected, n_rules)
        rules = rules_of(encoder, self.patterns_, self.rules_, kept)
        used = {condition.column for rule in rules for condition in rule.conditions}
        inputs = {
            name: Input.of(self._training_cells(place), encoder.seen_in(name))
            for place, name in enumerate(self._names)
            if name in used
        }
        totals = (Total(self.intercept_, rules),)
        is_coded = target.label_values == (0, 1) and target.labels != ("0", "1")
        coding = target.labels if is_coded else None
        return Recipe(target.name, inputs, totals, n_rules, self._units, coding)

    def _units_to_export(self) -> Units | None:
        return None

    def _rules_to_export(self) -> pd.DataFrame:
        return self.rules_
