"""Which columns matter to a fitted rule model, and which way."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from shimengine.effects.grid import values_to_draw
from shimengine.effects.rule_sum import RuleSum
from shimengine.errors import InputError
from shimengine.mining.tree import Pattern
from shimengine.tables.cells import Cells, Table, spelled_as
from shimengine.tables.design import Design, at_heights
from shimengine.tables.encoder import ConditionEncoder

_CURVE_VALUES, _PAIR_VALUES = 200, 60


def rule_sum(
    design: Design, patterns: Sequence[Pattern], coef: np.ndarray, intercept: float
) -> RuleSum:
    """Rules of height 1 against the rows of a design, with columns numbered as in the table."""
    encoder = design.encoder
    place = {profile.name: j for j, profile in enumerate(encoder.profiles)}
    column_of = [place[condition.column] for condition in encoder.conditions]
    weights = coef / encoder.heights_of(patterns)
    return RuleSum(patterns, weights, intercept, column_of, design.conditions)


class ExplainedModel:
    """Exact summaries by column. They are on the model's target scale, before any bounds, and
    average over the rows that the model was fitted on."""

    encoder_: ConditionEncoder
    patterns_: list[Pattern]
    _rule_sum: RuleSum
    _table: Any

    def _conditions(self, X: Any) -> Any:
        raise NotImplementedError

    @property
    def baseline_(self) -> float:
        """The mean prediction for the fitted rows, on the model's target scale."""
        check_is_fitted(self)
        return self._rule_sum.baseline

    @property
    def column_importances_(self) -> pd.Series:
        """Each input column's mean absolute Shapley value on the fitted rows, in input order."""
        check_is_fitted(self)
        importances = np.zeros(len(self._names))
        importances[self._rule_sum.columns] = self._rule_sum.importances
        return pd.Series(importances, pd.Index(self._names, name="column"), name="importance")

    def explain(self, X: Any) -> pd.DataFrame:
        """How far each column moves each row's prediction from `baseline_`.

        These are exact Shapley values, with the fitted rows standing in for the columns that are
        left out. They describe the model, and do not show what causes what.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        DataFrame
            A column for each training column. With `baseline_`, a row adds up to its prediction
            on the model's target scale, before any bounds.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> (model.baseline_ + model.explain(X[:2]).sum(axis=1)).round(1).tolist()
        [12.5, 29.0]
        """
        conditions = self._conditions(X)
        values = np.zeros((conditions.shape[0], len(self._names)))
        used = self._rule_sum.shapley(at_heights(self.encoder_, conditions))
        values[:, self._rule_sum.columns] = used
        return pd.DataFrame(values, X.index if isinstance(X, pd.DataFrame) else None, self._names)

    def partial_dependence(self, column: Any, values: Any = None) -> pd.Series:
        """The mean prediction if every fitted row had the same value in one column.

        Parameters
        ----------
        column
            The column's name.
        values
            Its values to try. By default, its 200 commonest categories, or about as many of its
            numbers or dates with every bend and step among them; then NaN, if it has gaps.

        Returns
        -------
        Series
            By value, on the model's target scale. Subtract `baseline_` for the column's effect.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.partial_dependence("roadworks").diff().round(1).tolist()
        [nan, -8.2]
        """
        place, index, conditions = self._setting(column, values, _CURVE_VALUES)
        return pd.Series(self._rule_sum.dependence({place: conditions}), index, name="prediction")

    def pair_dependence(
        self, first: Any, second: Any, first_values: Any = None, second_values: Any = None
    ) -> pd.DataFrame:
        """The mean prediction if every fitted row had the same values in two columns.

        Parameters
        ----------
        first, second
            The columns' names.
        first_values, second_values
            As for `partial_dependence`, with about 60 values by default.

        Returns
        -------
        DataFrame
            A row for each value of `first` and a column for each of `second`, on the model's
            target scale.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.pair_dependence("sunny", "weekend").diff().iloc[1].round(1).tolist()
        [8.2, 21.6]
        """
        a, index, of_first = self._setting(first, first_values, _PAIR_VALUES)
        b, columns, of_second = self._setting(second, second_values, _PAIR_VALUES)
        if a == b:
            raise InputError(f"A pair needs two columns, but both are “{first}”. Change one.")
        return pd.DataFrame(self._rule_sum.dependence({a: of_first, b: of_second}), index, columns)

    def strongest_pairs(self) -> pd.DataFrame:
        """The pairs of columns that share a rule, by how much each changes the other's effect.

        Returns
        -------
        DataFrame
            "first", "second" and "strength", strongest first. Strength is the mean size, over the
            fitted rows, of the pair's centred partial dependence less each column's own.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.strongest_pairs()[["first", "second"]].to_numpy().tolist()
        [['sunny', 'weekend']]
        """
        check_is_fitted(self)
        names, strengths = self._names, self._rule_sum.pair_strengths
        ranked = sorted(strengths, key=lambda pair: (-strengths[pair], pair))
        rows = [(names[a], names[b], strengths[a, b]) for a, b in ranked]
        table = pd.DataFrame(rows, columns=["first", "second", "strength"])
        return table.astype({"strength": float})

    def rules_with(self, column: Any) -> list[int]:
        """The rules that read a column.

        Parameters
        ----------
        column
            The column's name.

        Returns
        -------
        list of int
            Positions in `rules_`, as `export_rules` takes them.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.rules_["rule"][model.rules_with("sunny")].tolist()
        ['sunny', 'sunny AND weekend']
        """
        place = self._place(column)
        return self._rule_sum.rules_with(place)

    @property
    def _names(self) -> list[str]:
        return [profile.name for profile in self.encoder_.profiles]

    def _place(self, column: Any) -> int:
        check_is_fitted(self)
        names = self._names
        if (name := spelled_as(str(column), names)) not in names:
            listed = ", ".join(f"“{name}”" for name in names[:10]) + ", …" * (len(names) > 10)
            raise InputError(f"The model has no column “{column}”. Use one of {listed}.")
        return names.index(name)

    def _setting(self, column: Any, values: Any, most: int) -> tuple[int, pd.Index, Any]:
        """A column's place, its values to try, and their conditions as the solver sees them."""
        place, encoder = self._place(column), self.encoder_
        name, role = encoder.profiles[place].name, encoder.profiles[place].role
        if values is None:
            used = (encoder.conditions[i] for pattern in self.patterns_ for i in pattern)
            own = [condition for condition in used if condition.column == name]
            values = values_to_draw(self._training_cells(place), role, own, most)
        elif np.ndim(values) != 1:
            raise InputError(f"The values of “{name}” are {values!r:.60}. Give a list of them.")
        index = pd.Index(values).rename(name)
        return place, index, at_heights(encoder, encoder.transform_column(name, index))

    def _training_cells(self, place: int) -> Cells:
        table = sparse.csc_array(self._table) if sparse.issparse(self._table) else self._table
        is_frame = isinstance(table, pd.DataFrame)
        return Table(table.iloc[:, [place]] if is_frame else table[:, [place]]).cells(0)
