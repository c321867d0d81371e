"""The rules and column effects of the labels' models, side by side."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from typing import IO, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from shimengine.estimators.automatic import RuleRegressor
from shimengine.estimators.exporting import PortableModel
from shimengine.estimators.label_models import LabelModels
from shimengine.tables.export import selected_positions, write_csv
from shimengine.tables.portable.recipe import Recipe
from shimengine.tables.units import Units


class ExplainedLabels(PortableModel, LabelModels):
    """Effects are on a label's value, where 1 stands for the label and 0 for the rest.

    The chances are read from all the labels' values, and are not in proportion to them.
    """

    @property
    def baseline_(self) -> pd.Series:
        """Each label's mean value on the fitted rows, which is its share of them."""
        check_is_fitted(self)
        return pd.Series([model.baseline_ for model in self._models], self.reference_counts_.index)

    @property
    def column_importances_(self) -> pd.Series:
        """Each input column's mean absolute Shapley value, averaged over the labels' models."""
        check_is_fitted(self)
        each = pd.concat([model.column_importances_ for model in self._own_models], axis=1)
        return each.mean(axis=1).rename("importance")

    def explain(self, X: Any, label: Any = None) -> pd.DataFrame:
        """How far each column moves each row's value for a label, from that label's `baseline_`.

        Parameters
        ----------
        X
            Rows with the training columns.
        label
            One of `classes_`. By default, each row's most likely label.

        Returns
        -------
        DataFrame
            Exact Shapley values, with a column for each training column.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> (model.explain(X[:2], label=True).sum(axis=1) > 0).tolist()
        [False, True]
        """
        if label is not None:
            return self.model_for(label).explain(X)
        places = self._chances(X).argmax(axis=1)
        table = self._models[0].explain(X)
        for place in np.unique(places[places > 0]):
            rows = np.flatnonzero(places == place)
            table.iloc[rows] = self._models[place].explain(X).to_numpy()[rows]
        return table

    def partial_dependence(self, column: Any, values: Any = None) -> pd.DataFrame:
        """Each label's mean value if every fitted row had the same value in one column.

        Parameters
        ----------
        column, values
            As for `RuleRegressor.partial_dependence`.

        Returns
        -------
        DataFrame
            A row for each value, and a column for each label.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> model.partial_dependence("sunny").columns.tolist()
        [False, True]
        """
        check_is_fitted(self)
        if values is None:  # each model has bends of its own
            first, *others = (model.partial_dependence(column).index for model in self._own_models)
            values = reduce(lambda a, b: a.union(b), others, first)
        curves = [model.partial_dependence(column, values) for model in self._models]
        table = np.column_stack(curves)
        return pd.DataFrame(table, curves[0].index, self.reference_counts_.index)

    def export_rules(
        self,
        path: str | os.PathLike[str] | IO[bytes] | None = None,
        *,
        selected: Iterable[int] | None = None,
    ) -> bytes:
        """The rules CSV, with an intercept and rules for each label, and a "label" column.

        Parameters
        ----------
        path
            A path, or a file opened for bytes, to write to as well.
        selected
            Positions in `rules_`, or one True or False for each rule. By default, all.

        Returns
        -------
        bytes
            The CSV file. Its first row also holds the "calibration".

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> len(model.export_rules(selected=[0]).splitlines())  # header, intercept, one rule
        3
        """
        check_is_fitted(self)
        tables = [
            model._export_table(own).assign(label=text, calibration=None)
            for model, text, own in self._selected_by_label(selected)
        ]
        table = pd.concat(tables, ignore_index=True)
        details = {"labels": self._labels.texts, **self._calibration.details()}
        table.loc[0, "calibration"] = json.dumps(details, ensure_ascii=False)
        return write_csv(table, path)

    def _selected_by_label(
        self, selected: Iterable[int] | None
    ) -> Iterator[tuple[RuleRegressor, str, list[int]]]:
        """Each listed label's model and text, with the selected positions among its own rules."""
        n_rules, texts, first = len(self.rules_), self._labels.texts, 0
        kept = selected_positions(range(n_rules) if selected is None else selected, n_rules)
        for model, text in zip(self._own_models, texts[-len(self._own_models) :], strict=True):
            yield model, text, [i - first for i in kept if 0 <= i - first < len(model.rules_)]
            first += len(model.rules_)

    def _recipe(self, selected: Iterable[int] | None) -> Recipe:
        parts = {text: model._recipe(own) for model, text, own in self._selected_by_label(selected)}
        read = {name: column for part in parts.values() for name, column in part.inputs.items()}
        return Recipe(
            self._labels.name,
            {name: read[name] for name in self._models[0]._names if name in read},
            tuple(replace(part.totals[0], label=text) for text, part in parts.items()),
            len(self.rules_),
            Units(),
            labels=dict(zip(self._labels.texts, self.classes_.tolist(), strict=True)),
            calibration=self._calibration.details(),
        )

    def _label_text(self, label: Any) -> str:
        return self._labels.texts[self._labels.place(label)]
