"""One case with one input varied, and everything else held as it is."""

from typing import Any

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.tables.cells import Cells

__all__ = ["swept_rows", "values_to_sweep"]

_MAX_CATEGORIES = 12


def values_to_sweep(column: pd.Series, role: str, most: int = 25) -> pd.Index:
    """Numbers or dates across a column's range, or its commonest categories.

    A column with at most `most` distinct values gives those.
    """
    cells = Cells.from_series(str(column.name), column)
    if role not in ("number", "date"):
        commonest = np.argsort(-cells.levels.counts, kind="stable")[: min(most, _MAX_CATEGORIES)]
        return pd.Index([cells.levels.labels[i] for i in np.sort(commonest)], dtype=object)
    values = (cells.parse_numbers() if role == "number" else cells.parse_dates())[0]
    values = np.unique(values[np.isfinite(values)])
    if len(values) > most:
        grid = np.linspace(values[0], values[-1], most)
        values = grid.round() if np.array_equal(values, values.round()) else grid
    return pd.Index(values) if role == "number" else pd.to_datetime(values, unit="s")


def swept_rows(case: pd.DataFrame, column: Any, values: pd.Index) -> pd.DataFrame:
    """A copy of the one row of `case` for each value, to pass to `predict_set` and the like."""
    if len(case) != 1 or column not in case:
        raise InputError(f"A sweep needs one row that has the column “{column}”. Pass X[:1].")
    rows = case.iloc[[0] * len(values)].reset_index(drop=True)
    rows[column] = values
    return rows
