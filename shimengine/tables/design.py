"""The training table as conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scipy import sparse

from shimengine.errors import LimitError
from shimengine.tables.encoder import ConditionEncoder

#: The most cells of a sparse matrix that are made dense for an encoding.
_MAX_DENSE_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Design:
    """The training table as conditions."""

    encoder: ConditionEncoder
    conditions: Any  # rows × conditions, dense or sparse

    @classmethod
    def encode(cls, X: Any, encoding: str, roles: Mapping[Any, str] | None) -> "Design":
        """Learn and apply one encoding."""
        if sparse.issparse(X) and encoding == "none" and not roles:
            return cls(ConditionEncoder.as_is(f"x{j}" for j in range(X.shape[1])), X)
        X = as_dense(X)
        encoder = ConditionEncoder(encoding, roles).fit(X)
        return cls(encoder, encoder.transform(X))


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
