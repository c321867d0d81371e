"""An explicit list of candidate columns, for the selectors that have no bound on the tree."""

from typing import Any

import numpy as np
from scipy import sparse

from shimengine import tolerances
from shimengine.errors import LimitError
from shimengine.mining.tree import Pattern
from shimengine.progress import current_watcher

#: The most distinct patterns that stepwise selection takes, and the most patterns × rows.
MAX_CANDIDATES = 50_000
MAX_CANDIDATE_CELLS = 25_000_000
_CACHED_CELLS = 2_000_000
_CHUNK = 512


def candidate_limit(n_rows: int) -> int:
    """The most candidates for a table of this length."""
    return min(MAX_CANDIDATES, MAX_CANDIDATE_CELLS // n_rows)


def list_patterns(conditions: Any, max_order: int | None) -> tuple[list[Pattern], np.ndarray]:
    """Each distinct non-zero column once, in pattern order: the patterns, and patterns × rows."""
    n_rows, n_conditions = conditions.shape
    limit, watcher = candidate_limit(n_rows), current_watcher()
    if n_conditions > limit:
        raise _too_many(limit, n_rows)
    dense = conditions.toarray() if sparse.issparse(conditions) else conditions
    factors = np.array(dense.T, dtype=np.float64, order="C")
    # A copy of a graded column can still have new children, as x·x is not x.
    graded = not np.isin(factors, (0.0, 1.0)).all()
    found: dict[bytes, Pattern] = {}
    parents: list[tuple[Pattern, bytes]] = [((), np.ones(n_rows).tobytes())]
    for _ in range(n_conditions if max_order is None else min(max_order, n_conditions)):
        children = []
        for pattern, parent in parents:
            watcher.check()
            first = pattern[-1] + 1 if pattern else 0
            products = factors[first:] * np.frombuffer(parent)
            for j in np.flatnonzero(products.any(axis=1)).tolist():
                column, child = products[j].tobytes(), (*pattern, first + j)
                if found.setdefault(column, child) == child or graded:
                    children.append((child, column))
            if max(len(found), len(children)) > limit:
                raise _too_many(limit, n_rows)
        parents = children
    return list(found.values()), np.frombuffer(b"".join(found)).reshape(len(found), n_rows)


def _too_many(limit: int, n_rows: int) -> LimitError:
    return LimitError(
        f"Stepwise selection lists every pattern, and with {n_rows:,} rows its limit is "
        f"{limit:,} patterns. Lower the max order, leave out some columns, or use orthogonal "
        "matching pursuit (OMP), which needs no list."
    )


class Candidates:
    """Columns (patterns × rows) and their inner products, with any intercept projected out.

    `weight` is 0 or 1 for each row, to hold rows out, or the inverse covariance of the noise.
    """

    def __init__(
        self, columns: np.ndarray, fit_intercept: bool, weight: np.ndarray | None = None
    ) -> None:
        self.columns, self.fit_intercept = columns, fit_intercept
        self._weight = np.ones(columns.shape[1]) if weight is None else weight
        ones = self._weighted(np.ones(columns.shape[1]))
        self._mean = ones / ones.sum() * fit_intercept
        self._gram: dict[int, np.ndarray] = {}
        self.squares = np.zeros(len(columns))
        for first in range(0, len(columns), _CHUNK):
            part = columns[first : first + _CHUNK]
            squares = self.square(part)
            constant = squares <= tolerances.PROJECTION_NOISE * (part * self._weighted(part)).sum(
                axis=1
            )
            self.squares[first : first + _CHUNK] = np.where(constant, 0.0, squares)

    def _weighted(self, vectors: np.ndarray) -> np.ndarray:
        return vectors * self._weight if self._weight.ndim == 1 else vectors @ self._weight

    def centred(self, vectors: np.ndarray) -> np.ndarray:
        """Vectors less their fitted intercepts."""
        return vectors - (vectors @ self._mean)[..., None]

    def square(self, vectors: np.ndarray) -> np.ndarray:
        """The squared length of each vector."""
        centred = self.centred(vectors)
        return (centred * self._weighted(centred)).sum(axis=-1)

    def products(self, vectors: np.ndarray) -> np.ndarray:
        """The product of each vector with every column."""
        return self._weighted(self.centred(vectors)) @ self.columns.T

    def gram(self, j: int) -> np.ndarray:
        """The product of column j with every column."""
        products = self._gram.get(j)
        if products is None:
            products = self.products(self.columns[j])
            if len(self._gram) * len(products) > _CACHED_CELLS:
                self._gram.clear()
            self._gram[j] = products
        return products
