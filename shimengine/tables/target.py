"""The column to predict: choosing it, taking it out of a table and reading it as numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.tables.cells import (
    KEEPS_POSITIONS,
    NO,
    YES,
    Cells,
    Table,
    key_of,
    label_of,
    spelled_as,
    unique_names,
    unmasked,
)
from shimengine.tables.roles import guess_role

__all__ = ["MIN_ROWS", "Target", "guess_target", "read_target", "split_target"]

MIN_ROWS, MOST_LABELS = 5, 20
_TARGET_NAMES = ("target", "y", "outcome", "response", "label")


@dataclass(frozen=True, eq=False)
class Target:
    """A target as numbers. With exactly two values, `labels[i]` is coded `label_values[i]`."""

    values: np.ndarray
    name: str
    labels: tuple[str, str] | None = None
    label_values: tuple[float, float] | None = None

    def coded(self, y: Any) -> Any:
        """Other rows' target, with any labels in words turned into this target's numbers."""
        y = complete_series(y)
        if not (self.labels and self.label_values and has_words(cells := target_cells(y))):
            return y
        value_of = dict(zip(map(key_of, self.labels), self.label_values, strict=True))
        levels = cells.levels
        values = np.array([*(value_of.get(key, np.nan) for key in levels.keys), np.nan])
        if (unknown := np.isnan(values[levels.codes])).any():
            raise InputError(
                f"Row {unknown.argmax() + 1} of the target has neither of the labels "
                f"{_listed(list(self.labels), 2)}. Correct it, or leave the row out."
            )
        return values[levels.codes]


def read_target(y: Any) -> Target:
    """Read numbers as they are, and two text or boolean values as 0 and 1."""
    if isinstance(y, Target):
        return y
    return _read(target_cells(complete_series(y)))


def complete_series(y: Any) -> pd.Series:
    """A target as one column, which must have a value in every row."""
    cells = target_cells(series := _series(y))
    gaps = np.flatnonzero(_gaps(cells))
    if gaps.size:
        raise InputError(
            f"The target “{cells.name}” has no value (NaN) in {gaps.size} row(s), first in row "
            f"{gaps[0] + 1}. Fill those cells or leave the rows out."
        )
    return series


def split_target(
    table: pd.DataFrame, name: Any, *, as_labels: bool = False
) -> tuple[pd.DataFrame, pd.Series, pd.DataFrame]:
    """Return the features, the target, and the features of the rows that have no target.

    All three keep the table's index. Column names become distinct text. If that index is 0, 1, 2,
    …, later messages about any of these rows number them as in the whole table. `as_labels`
    lets a word such as "3+" stand among numbers.
    """
    names = unique_names(table.columns)
    name = spelled_as(str(name), names)
    if name not in names:
        raise InputError(f"The table has no column “{name}”. Choose one of {_listed(names, 20)}.")
    if len(names) == 1:
        raise InputError(f"“{name}” is the only column. Add a column to predict it from.")
    table = table.set_axis(names, axis="columns")
    cells = Cells.from_series(name, table[name])
    known = ~_gaps(cells)
    if known.sum() < MIN_ROWS:
        raise InputError(
            f"Too few rows: {known.sum()} with a value for “{name}”, and a fit needs at least "
            f"{MIN_ROWS}. Add rows or choose another target."
        )
    is_labels = (as_labels or has_words(cells)) and 2 < len(cells.levels.keys) <= MOST_LABELS
    if not is_labels and np.ptp(_read(cells).values[known]) == 0:
        raise InputError(
            f"The target “{name}” is constant: it is {cells.levels.labels[0]} in every row, so "
            "there is nothing to predict. Choose another target."
        )
    features = table.drop(columns=name)
    if table.index.equals(pd.RangeIndex(len(table))):
        features.attrs = {**table.attrs, KEEPS_POSITIONS: True}
    return features[known], table[name][known], features[~known]


def guess_target(table: pd.DataFrame, *, many_labels: bool = True) -> Any:
    """A column named like a target, or else the last one that could serve as one.

    A column of 3 to 20 labels is more often an input, so it counts only if it has such a name or
    ends the table, and never without `many_labels`.
    """
    columns = Table(table)
    if not columns.names:
        raise InputError("The table has no columns. Choose a file with a header and some rows.")
    named = {name for name in columns.names if name.strip().casefold() in _TARGET_NAMES}
    likely = named | {columns.names[-1]} if many_labels else set()
    usable = [
        name
        for j, name in enumerate(columns.names)
        if _can_be_target(columns.cells(j), MOST_LABELS if name in likely else 2)
    ]
    return ([name for name in usable if name in named] or usable or columns.names)[-1]


def _can_be_target(cells: Cells, most_labels: int) -> bool:
    try:
        guess = guess_role(cells)
    except InputError:  # infinite values are reported when the column is used
        return True
    if guess.role in ("ignore", "date"):
        return False
    return guess.n_distinct >= 2 and (guess.role == "number" or guess.n_distinct <= most_labels)


def target_cells(y: Any) -> Cells:
    """The cells of a target, however it is given."""
    series = _series(y)
    return Cells.from_series("y" if series.name is None else str(series.name), series)


def has_words(cells: Cells) -> bool:
    """Whether the cells are words, as against numbers with a stray word or two among them."""
    if not cells.holds_objects:
        return False
    numbers, unreadable = cells.parse_numbers()
    return bool(unreadable.size and np.isfinite(numbers).sum() <= unreadable.size)


def _series(y: Any) -> pd.Series:
    if y is None:
        raise InputError("A fit requires y to be passed, but the target y is None.")
    y = unmasked(y)
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if not isinstance(y, pd.Series | pd.api.extensions.ExtensionArray):
        array = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
        if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
            raise InputError(
                f"The target must be one column, but its shape is {array.shape}. "
                "Fit one target at a time."
            )
        y = array.ravel()
    return pd.Series(y).infer_objects()


def _gaps(cells: Cells) -> np.ndarray:
    return cells.distinct[0] < 0 if cells.holds_objects else np.isnan(cells.values)


def _read(cells: Cells) -> Target:
    """Read a target that may have gaps, which become NaN."""
    if cells.storage == "date":
        raise InputError(
            f"The target “{cells.name}” holds dates. Choose a column of numbers, such as a "
            "count of days, or one with two values."
        )
    unreadable = cells.parse_numbers()[1]
    is_bool = cells.storage == "bool" or (
        cells.holds_objects and all(isinstance(v, bool | np.bool_) for v in cells.distinct[1])
    )
    if unreadable.size or is_bool:
        return _read_two_labels(cells)
    values = np.array(cells.numbers(), dtype=np.float64)
    distinct = np.unique(values[~np.isnan(values)])
    if distinct.size != 2:
        return Target(values, cells.name)
    low, high = distinct.tolist()
    return Target(values, cells.name, (label_of(low), label_of(high)), (low, high))


def _read_two_labels(cells: Cells) -> Target:
    levels = cells.levels
    if len(levels.keys) > 2:
        if not has_words(cells):
            cells.numbers()  # mostly numbers: point at the stray cell
        remedy = "Predict them as labels, with RuleClassifier, or choose a column of numbers."
        if len(levels.keys) > MOST_LABELS:
            remedy = (
                f"At most {MOST_LABELS} labels can be told apart. Merge the rarer ones, or choose "
                "another target."
            )
        raise InputError(
            f"The target “{cells.name}” is text with {len(levels.keys)} different values "
            f"({_listed(levels.labels, 4)}). {remedy}"
        )
    is_yes = [key in YES for key in levels.keys]
    if len(levels.keys) < 2:
        return Target(np.where(levels.codes < 0, np.nan, float(any(is_yes))), cells.name)
    one = 0 if is_yes[0] or levels.keys[1] in NO else 1
    values = np.where(levels.codes < 0, np.nan, levels.codes == one)
    return Target(values, cells.name, (levels.labels[1 - one], levels.labels[one]), (0.0, 1.0))


def _listed(texts: list[str], limit: int) -> str:
    shown = ", ".join(f"“{text[:60]}”" for text in texts[:limit])
    return shown + (", …" if len(texts) > limit else "")
