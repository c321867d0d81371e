"""An upper Cholesky factor R of the active Gram matrix, kept current as columns come and go."""

import numpy as np

from shimengine._compiler.kernels import routine, summing
from shimengine.mining.columns import dot


@summing
def solve_transposed(factor: np.ndarray, vector: np.ndarray) -> None:
    """Replace `vector` by R⁻ᵀ·vector."""
    size = len(vector)
    for i in range(size):
        entry = vector[i] / factor[i, i]
        vector[i] = entry
        rest, row = vector[i + 1 :], factor[i, i + 1 : size]
        for k in range(len(rest)):
            rest[k] -= entry * row[k]


@routine
def solve_upper(factor: np.ndarray, vector: np.ndarray) -> None:
    """Replace `vector` by R⁻¹·vector."""
    size = len(vector)
    for i in range(size - 1, -1, -1):
        vector[i] = (vector[i] - dot(factor[i, i + 1 : size], vector[i + 1 :])) / factor[i, i]


@routine
def remove_column(factor: np.ndarray, size: int, place: int) -> None:
    """Downdate the factor of `size` columns to that without column `place`."""
    for i in range(size):
        row = factor[i, max(place, i - 1) : size]
        for k in range(len(row) - 1):
            row[k] = row[k + 1]
    for i in range(place, size - 1):
        _rotate(factor[i, i : size - 1], factor[i + 1, i : size - 1])


@routine
def add_row(factor: np.ndarray, row: np.ndarray) -> None:
    """Update the factor for one more row of data, which is overwritten."""
    for i in range(len(row)):
        if row[i] != 0.0:
            _rotate(factor[i, i : len(row)], row[i:])


@routine
def _rotate(upper: np.ndarray, lower: np.ndarray) -> None:
    """The Givens rotation that zeroes the first entry of `lower`."""
    length = np.sqrt(upper[0] * upper[0] + lower[0] * lower[0])
    cosine, sine = upper[0] / length, lower[0] / length
    for k in range(len(upper)):
        above, below = upper[k], lower[k]
        upper[k], lower[k] = cosine * above + sine * below, cosine * below - sine * above
