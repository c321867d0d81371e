"""Rows that belong together: the groups that repeat, and the categories to cover one by one."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.tables.cells import Cells, Table, spelled_as, unmasked
from shimengine.tables.coding import spellings_of
from shimengine.tables.columns import check_roles
from shimengine.tables.design import as_dense

GAP = ""  # no category has this key, since a blank cell is a gap


def read_groups(groups: Any, X: Any, roles: Mapping[Any, str] | None) -> np.ndarray | None:
    """Each row's group, numbered by first appearance: from `groups`, or a column in that role."""
    named = (
        [name for name, role in roles.items() if role == "group"]
        if isinstance(roles, Mapping)
        else []
    )
    if len(named) + (groups is not None) > 1:
        raise InputError(
            "The groups are given more than once. Pass `groups`, or give one column the role "
            "“group”; to group by two columns, join them into one."
        )
    if named:
        table = Table(as_dense(X))
        (name,) = check_roles({named[0]: "group"}, table.names)
        cells = table.cells(table.names.index(name))
    elif groups is None:
        return None
    else:
        labels = np.asarray(unmasked(groups), dtype=None if hasattr(groups, "dtype") else object)
        if labels.shape not in ((X.shape[0],), (X.shape[0], 1)):
            raise InputError(
                f"groups has the shape {labels.shape}, but the table has {X.shape[0]} rows. Give "
                'one label for each row, such as X["patient"].'
            )
        # As text, so that long identifiers keep every digit.
        cells = Cells("groups", "text", labels.ravel().astype(object))
    codes = cells.levels.codes
    if (codes < 0).any():
        raise InputError(
            f"Row {cells.row_number(codes.argmin())} has no group in “{cells.name}”. Fill it in, "
            "with a label of its own if the row stands alone."
        )
    return pd.factorize(codes)[0]


class Categories:
    """Reads the column that `cover_by` names. Gaps are a category of their own."""

    def __init__(self, X: Any, column: Any) -> None:
        names = Table(as_dense(X[:1])).names
        is_whole = isinstance(column, numbers.Integral) and not isinstance(column, bool)
        is_position = is_whole and 0 <= column < len(names)
        name = spelled_as(str(column), names)
        self.name = names[column] if is_position and name not in names else name
        if self.name not in names:
            raise InputError(
                f"cover_by is {column!r}, but the table has no such column. Check its spelling."
            )
        self._position, self._width = names.index(self.name), len(names)
        self._is_named = isinstance(X, pd.DataFrame)
        keys = Table(as_dense(X)).cells(self._position).levels.keys
        # As in the conditions, a yes-or-no column takes True for 1 or "yes".
        words = {word: key for key in keys for word in spellings_of(key, len(keys) <= 2)}
        self._key_of = words | {key: key for key in keys}

    def __call__(self, X: Any) -> np.ndarray:
        """Each row's category, as its key."""
        table = Table(as_dense(X))
        if (name := spelled_as(self.name, table.names)) in table.names and table.is_named:
            position = table.names.index(name)
        elif len(table.names) == self._width and not (table.is_named and self._is_named):
            position = self._position
        else:
            raise InputError(
                f"The new rows lack the column “{self.name}”, within whose categories coverage "
                "is promised. Give them the same column names as the training table."
            )
        levels = table.cells(position).levels
        keys = [self._key_of.get(key, key) for key in levels.keys]
        return np.array([*keys, GAP], object)[levels.codes]
