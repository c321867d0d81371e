"""A fitted model's rules in forms that run without this package."""

from collections.abc import Iterable
from typing import Any

from sklearn.utils.validation import check_is_fitted

from shimengine.errors import InputError
from shimengine.files import Destination, write_bytes
from shimengine.tables.portable.calculator import calculator_xlsx
from shimengine.tables.portable.recipe import Recipe
from shimengine.tables.portable.sql import sql_expression


class PortableModel:
    """Writes a model's `Recipe` in other languages."""

    def _recipe(self, selected: Iterable[int] | None) -> Recipe:
        raise NotImplementedError

    def _label_text(self, label: Any) -> str:
        raise InputError(f"label is {label!r}, but this model predicts a number. Leave it out.")

    def export_sql(
        self, path: Destination = None, *, selected: Iterable[int] | None = None, label: Any = None
    ) -> str:
        """A SQL expression, for SQLite, that gives `predict` from a table's columns.

        Parameters
        ----------
        path, selected
            As for `export_rules`. Selected rules are not refitted.
        label
            One of a classifier's `classes_`, to give its chance in place of the likeliest label.

        Returns
        -------
        str
            The expression, to put between SELECT and FROM.

        Examples
        --------
        >>> import sqlite3
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> database = sqlite3.connect(":memory:")
        >>> _ = X[:2].to_sql("days", database)
        >>> database.execute(f"SELECT ROUND({model.export_sql()}, 1) FROM days").fetchall()
        [(12.5,), (29.0,)]
        >>> database.close()
        """
        check_is_fitted(self)
        text = None if label is None else self._label_text(label)
        expression = sql_expression(self._recipe(selected), text)
        write_bytes(expression.encode(errors="replace"), path)
        return expression

    def export_excel(
        self, path: Destination = None, *, selected: Iterable[int] | None = None
    ) -> bytes:
        """A workbook of the rules, with a sheet whose formulas predict a case that you type in.

        Parameters
        ----------
        path, selected
            As for `export_rules`. Selected rules are not refitted.

        Returns
        -------
        bytes
            The xlsx file. It lists the categories and the range of each column that a rule reads.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.export_excel()[:2]  # a workbook is a zip file
        b'PK'
        """
        check_is_fitted(self)
        return write_bytes(calculator_xlsx(self._recipe(selected)), path)
