"""The training table as conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from shimengine.errors import LimitError
from shimengine.tables.encoder import ConditionEncoder

#: The most cells of a sparse matrix that are made dense for an encoding.
_MAX_DENSE_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Design:
    """The training table as conditions."""

    encoder: ConditionEncoder
    conditions: Any  # rows × conditions, dense or sparse, each at its height
    rows: np.ndarray | None = None  # their ascending positions in the table, unless all are here

    @classmethod
    def encode(
        cls,
        X: Any,
        encoding: str,
        roles: Mapping[Any, str] | None,
        learnt: np.ndarray | None = None,
        used: np.ndarray | None = None,
    ) -> "Design":
        """Learn an encoding from the rows `learnt`, and apply it to those `used`. None is all."""
        if sparse.issparse(X) and encoding == "none" and not roles:
            return cls(ConditionEncoder.as_is(f"x{j}" for j in range(X.shape[1])), X)
        X = as_dense(X)
        encoder = ConditionEncoder(encoding, roles).fit(X, learnt)
        return cls.apply(encoder, X, used)

    @classmethod
    def apply(cls, encoder: ConditionEncoder, X: Any, rows: np.ndarray | None = None) -> "Design":
        """A fitted encoding of any table, or of some of its rows."""
        rows = None if rows is None or len(rows) == X.shape[0] else rows
        some = X if rows is None else take_rows(X, rows)
        return cls(encoder, at_heights(encoder, conditions_of(encoder, some)), rows)

    def take(self, rows: np.ndarray) -> "Design":
        """Some of the rows, given in ascending order, as a table of their own."""
        if len(rows) == self.conditions.shape[0]:
            return self if self.rows is None else Design(self.encoder, self.conditions)
        places = rows if self.rows is None else np.searchsorted(self.rows, rows)
        return Design(self.encoder, self.conditions[places])


def take_rows(X: Any, rows: np.ndarray | slice) -> Any:
    """Rows by position, from a DataFrame, an array or a sparse matrix by rows."""
    return X.iloc[rows] if isinstance(X, pd.DataFrame) else X[rows]


def conditions_of(encoder: ConditionEncoder, X: Any) -> Any:
    """Rows as conditions of height 1: a dense array, or a sparse matrix that needs no encoding."""
    as_is = encoder.encoding == "none" and len(encoder.conditions) == X.shape[1]
    return X if as_is and sparse.issparse(X) else encoder.transform(as_dense(X))


def at_heights(encoder: ConditionEncoder, conditions: Any) -> Any:
    """Freshly encoded conditions as the solver sees them. The array is changed in place."""
    if encoder.encoding == "mixed":
        conditions *= encoder.heights
    return conditions


def as_dense(X: Any) -> Any:
    """A table that an encoder can read."""
    if not sparse.issparse(X):
        return X
    if X.shape[0] * X.shape[1] > _MAX_DENSE_CELLS:
        raise LimitError(
            f"A sparse matrix of shape {X.shape} is too large to encode. "
            'Use encoding="none", with values between 0 and 1.'
        )
    return X.toarray()
