"""The Gaussian noise that the tests assume."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from shimengine import tolerances
from shimengine.errors import InputError

_WANTED = "a number above 0, a covariance matrix with a row for each training row, or None"


@dataclass(frozen=True, eq=False)
class Noise:
    """Independent with standard deviation `sigma`, or with covariance sigma² · `shape`."""

    sigma: float
    shape: np.ndarray | None = None
    estimated: bool = False

    @classmethod
    def given(cls, sigma: Any, n_rows: int) -> "Noise":
        """Check a standard deviation, or a covariance matrix."""
        if isinstance(sigma, numbers.Real) and not isinstance(sigma, bool):
            if not tolerances.LEAST_SIGMA < float(sigma) < tolerances.MOST_SIGMA:
                raise InputError(f"σ (sigma) is {sigma!r}. Use {_WANTED}.")
            return cls(float(sigma))
        try:
            matrix = np.array(sigma, dtype=np.float64)
        except (TypeError, ValueError):
            matrix = np.empty(())
        if matrix.shape != (n_rows, n_rows):
            found = f"has shape {matrix.shape}" if matrix.ndim else f"is {sigma!r:.60}"
            raise InputError(f"σ (sigma) {found}, and there are {n_rows} rows. Use {_WANTED}.")
        variance = float(np.trace(matrix)) / n_rows
        if not (np.isfinite(matrix).all() and variance > 0 and _is_covariance(matrix / variance)):
            raise InputError(
                "The matrix given as σ (sigma) is not a covariance matrix. It must be finite, "
                "symmetric and positive definite, with the variances on its diagonal."
            )
        return cls(math.sqrt(variance), (matrix + matrix.T) / (2 * variance))

    def line(self, contrast: np.ndarray) -> tuple[float, np.ndarray]:
        """The standard error of ηᵀy, and the move of y that adds one of them to it.

        The move is along Ση, so all that is independent of ηᵀy stays as it is.
        """
        along = contrast if self.shape is None else self.shape @ contrast
        length = math.sqrt(contrast @ along)
        return self.sigma * length, along * (self.sigma / length)

    def precision(self, n_rows: int) -> np.ndarray:
        """Σ⁻¹, as its diagonal alone if the rows are independent."""
        inverse = np.ones(n_rows) if self.shape is None else np.linalg.inv(self.shape)
        return inverse / self.sigma**2

    def on_rows(self, rows: np.ndarray) -> "Noise":
        """The noise of some of the rows."""
        shape = None if self.shape is None else self.shape[np.ix_(rows, rows)]
        return Noise(self.sigma, shape, self.estimated)


def _is_covariance(matrix: np.ndarray) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return bool(np.abs(matrix - matrix.T).max() <= tolerances.SYMMETRY)
