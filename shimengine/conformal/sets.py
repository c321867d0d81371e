"""Prediction sets, and the staircase of conformal p-values that they are read from."""

import math
import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import kernel
from shimengine.errors import InputError


@dataclass(frozen=True, eq=False)
class PredictionSet:
    """A union of closed intervals, in ascending order, with ±inf at an open end.

    Attributes
    ----------
    intervals
        Shape (k, 2).
    prediction, alpha
        The point prediction, and the share of misses allowed.
    exact
        False when the set only approximates the full conformal set of the fitted settings.
    inner, outer
        For an approximate set, where known: intervals inside, and around, the exact set.

    Examples
    --------
    >>> from shimengine import ShimRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
    >>> (found,) = model.predict_set(X[:1], alpha=0.1)
    >>> round(found.length, 1), 11 in found, 30 in found
    (13.5, True, False)
    """

    intervals: np.ndarray
    prediction: float
    alpha: float
    exact: bool = True
    inner: np.ndarray | None = field(default=None, repr=False)
    outer: np.ndarray | None = field(default=None, repr=False)

    @property
    def hull(self) -> tuple[float, float]:
        """The shortest interval that holds the set."""
        return float(self.intervals[0, 0]), float(self.intervals[-1, 1])

    @property
    def length(self) -> float:
        """The total length of the intervals."""
        return float(np.sum(self.intervals[:, 1] - self.intervals[:, 0]))

    def __contains__(self, value: float) -> bool:
        return bool(np.any((self.intervals[:, 0] <= value) & (value <= self.intervals[:, 1])))


@dataclass(frozen=True, eq=False)
class Staircase:
    """`counts[i]` reference rows score as high as the new row on `edges[i]..edges[i + 1]`."""

    edges: np.ndarray
    counts: np.ndarray
    n_rows: int

    @classmethod
    def from_crossings(
        cls,
        prediction: float,
        below: np.ndarray,
        above: np.ndarray,
        limits: tuple[float, float],
        n_rows: int,
    ) -> "Staircase":
        """Count outward from the prediction, where every reference row scores as high."""
        below = below.take(below[:, 0].argsort(), axis=0)
        above = above.take(above[:, 0].argsort(), axis=0)
        low, high = float(min(limits[0], prediction)), float(max(limits[1], prediction))
        return cls(*_stack_steps(float(prediction), below, above, low, high, n_rows), n_rows)

    @property
    def p_values(self) -> np.ndarray:
        """The conformal p-value on each step. A value of τ is accepted where it exceeds α."""
        return (self.counts + 1) / (self.n_rows + 1)

    def p_value(self, tau: Any) -> np.ndarray:
        """The p-value at each τ of the searched range; at an edge, the larger of the two."""
        left, right = (
            np.clip(np.searchsorted(self.edges, tau, side) - 1, 0, len(self.counts) - 1)
            for side in ("left", "right")
        )
        return np.maximum(self.p_values[left], self.p_values[right])

    def intervals(self, alpha: float) -> np.ndarray:
        """The accepted intervals. One that reaches an end of the range is open there."""
        accepted = np.zeros(len(self.counts) + 2, bool)
        accepted[1:-1] = self.counts >= rows_needed(alpha, self.n_rows)
        edges = self.edges.copy()
        edges[0], edges[-1] = -np.inf, np.inf
        return edges[accepted[1:] != accepted[:-1]].reshape(-1, 2)


@kernel
def _stack_steps(
    centre: float, below: np.ndarray, above: np.ndarray, low: float, high: float, n_rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """Edges and counts from sorted crossings. Only the step at the centre may have no width."""
    middle, n_steps = len(below), len(below) + len(above) + 1
    edges, counts = np.empty(n_steps + 1, np.float64), np.empty(n_steps, np.int64)
    edges[0], edges[n_steps], counts[middle] = low, high, n_rows
    for i in range(middle):
        edges[middle - i] = centre - below[i, 0]
        counts[middle - i - 1] = counts[middle - i] + int(below[i, 1])
    for i in range(len(above)):
        edges[middle + i + 1] = centre + above[i, 0]
        counts[middle + i + 1] = counts[middle + i] + int(above[i, 1])
    n_kept = 0
    for step in range(n_steps):
        if step == middle or edges[step + 1] > edges[step]:
            edges[n_kept], counts[n_kept] = edges[step], counts[step]
            n_kept += 1
    edges[n_kept] = high
    return edges[: n_kept + 1], counts[:n_kept]


def rows_needed(alpha: float, n_rows: int) -> int:
    """k = ⌊α(n + 1)⌋: how many reference rows must score as high as the new row."""
    if not isinstance(alpha, float | numbers.Real) or not 0 < float(alpha) < 1:
        raise InputError(
            f"α is {alpha!r}, but it must lie between 0 and 1. For a 90% interval use 0.1."
        )
    return min(math.floor(float(alpha) * (n_rows + 1) + tolerances.WHOLE_RANK), n_rows)


def fewest_rows(alpha: float) -> int:
    """The fewest reference rows that give a finite set."""
    return math.ceil(1 / alpha - 1 - tolerances.WHOLE_RANK)


def search_range(low: float, high: float) -> tuple[float, float]:
    """The span of y, widened by half on each side."""
    half = (high - low or max(abs(high), 1.0)) / 2
    return low - half, high + half
