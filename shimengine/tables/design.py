"""The training table as conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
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

    @classmethod
    def encode(
        cls, X: Any, encoding: str, roles: Mapping[Any, str] | None, rows: np.ndarray | None = None
    ) -> "Design":
        """Learn one encoding, from `rows` alone if they are given, and apply it to every row."""
        if sparse.issparse(X) and encoding == "none" and not roles:
            return cls(ConditionEncoder.as_is(f"x{j}" for j in range(X.shape[1])), X)
        X = as_dense(X)
        encoder = ConditionEncoder(encoding, roles).fit(X, rows)
        return cls.apply(encoder, X)

    @classmethod
    def apply(cls, encoder: ConditionEncoder, X: Any) -> "Design":
        """A fitted encoding of any rows."""
        return cls(encoder, at_heights(encoder, conditions_of(encoder, X)))

    def take(self, rows: np.ndarray) -> "Design":
        """Some of the rows, given in ascending order."""
        is_all = len(rows) == self.conditions.shape[0]
        return self if is_all else Design(self.encoder, self.conditions[rows])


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
