"""Convex losses ℓ(r) of a residual r = y − prediction, with ℓ(0) = ℓ′(0) = 0."""

import math
from dataclasses import dataclass

import numpy as np

from shimengine.tolerances import ALMOST_ONE, LINEX_SERIES, NO_SPREAD

#: Linex is evaluated up to this exponent. No solution beyond it is ever certified.
_MAX_EXPONENT = 200.0


@dataclass(frozen=True)
class Loss:
    """½r², and the interface of the others. All methods work element by element."""

    @property
    def smoothness(self) -> float | None:
        """ν, a bound on ℓ″ over the whole line; None if there is none."""
        return 1.0

    @property
    def slope_range(self) -> tuple[float, float]:
        """The values of ℓ′, and so those that a dual variable may take."""
        return -math.inf, math.inf

    def value(self, residual: np.ndarray) -> np.ndarray:
        """ℓ(r)."""
        return 0.5 * residual**2

    def slope(self, residual: np.ndarray) -> np.ndarray:
        """ℓ′(r)."""
        return residual

    def curvature(self, residual: np.ndarray) -> np.ndarray:
        """ℓ″(r)."""
        return np.ones_like(residual)

    def residual_for(self, dual: np.ndarray) -> np.ndarray:
        """The r with ℓ′(r) = θ."""
        return dual

    def centre(self, y: np.ndarray) -> float:
        """A constant prediction from which a solver can start."""
        return float(np.median(y))

    def gap(self, residual: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """An upper bound on ℓ(r) + ℓ*(θ) − rθ, a row's share of the duality gap.

        By convexity it is (ℓ′(r) − θ)(r − r(θ)), which loses no digits when r is huge.
        """
        return np.abs((self.slope(residual) - dual) * (residual - self.residual_for(dual)))


@dataclass(frozen=True)
class LogCosh(Loss):
    """γ·log cosh(r/γ): like r²/2γ for small errors, and like |r| for large ones."""

    scale: float

    @property
    def smoothness(self) -> float | None:
        return 1 / self.scale

    @property
    def slope_range(self) -> tuple[float, float]:
        return -1.0, 1.0

    def value(self, residual: np.ndarray) -> np.ndarray:
        size = np.abs(residual) / self.scale
        near = np.minimum(size, 20.0)  # further out, the loss is linear to the last bit
        return self.scale * (np.log1p(2 * np.sinh(near / 2) ** 2) + (size - near))

    def slope(self, residual: np.ndarray) -> np.ndarray:
        return np.tanh(residual / self.scale)

    def curvature(self, residual: np.ndarray) -> np.ndarray:
        return (1 - self.slope(residual) ** 2) / self.scale

    def residual_for(self, dual: np.ndarray) -> np.ndarray:
        return self.scale * np.arctanh(dual.clip(-ALMOST_ONE, ALMOST_ONE))


@dataclass(frozen=True)
class Linex(Loss):
    """exp(γr) − γr − 1: with γ > 0, predicting too low costs more than predicting too high."""

    rate: float

    @property
    def smoothness(self) -> float | None:
        return None

    @property
    def slope_range(self) -> tuple[float, float]:
        return (-self.rate, math.inf) if self.rate > 0 else (-math.inf, -self.rate)

    def _exponent(self, residual: np.ndarray) -> np.ndarray:
        return np.minimum(self.rate * residual, _MAX_EXPONENT)

    def value(self, residual: np.ndarray) -> np.ndarray:
        exponent = self._exponent(residual)
        near = exponent.clip(-LINEX_SERIES, LINEX_SERIES)
        series = near**2 / 2 * (1 + near / 3 + near**2 / 12)
        return np.where(near == exponent, series, np.expm1(exponent) - exponent)

    def slope(self, residual: np.ndarray) -> np.ndarray:
        return self.rate * np.expm1(self._exponent(residual))

    def curvature(self, residual: np.ndarray) -> np.ndarray:
        return self.rate**2 * np.exp(self._exponent(residual))

    def residual_for(self, dual: np.ndarray) -> np.ndarray:
        return np.log1p(np.maximum(dual / self.rate, -ALMOST_ONE)) / self.rate

    def centre(self, y: np.ndarray) -> float:
        worst = float(y.max() if self.rate > 0 else y.min())
        return worst + math.log1p(np.expm1(self.rate * (y - worst)).mean()) / self.rate

    def gap(self, residual: np.ndarray, dual: np.ndarray) -> np.ndarray:
        return np.where(self.rate * residual < _MAX_EXPONENT, super().gap(residual, dual), np.inf)


@dataclass(frozen=True)
class Power(Loss):
    """|r|^q for 1 < q ≤ 2.

    ℓ″ is infinite at 0, so the solver sees a slope that is linear within `core` of it. The gap is
    that of the true loss.
    """

    power: float
    core: float

    @property
    def smoothness(self) -> float | None:
        return 2.0 if self.power == 2 else None

    def value(self, residual: np.ndarray) -> np.ndarray:
        return np.abs(residual) ** self.power

    def slope(self, residual: np.ndarray) -> np.ndarray:
        return self.power * residual * np.maximum(np.abs(residual), self.core) ** (self.power - 2)

    def curvature(self, residual: np.ndarray) -> np.ndarray:
        q, size = self.power, np.abs(residual)
        return np.where(size > self.core, q * (q - 1), q) * np.maximum(size, self.core) ** (q - 2)

    def residual_for(self, dual: np.ndarray) -> np.ndarray:
        q, size = self.power, np.abs(dual) / self.power
        in_core = np.minimum(size * self.core ** (2 - q), self.core)
        return np.copysign(np.maximum(size ** (1 / (q - 1)), in_core), dual)

    def gap(self, residual: np.ndarray, dual: np.ndarray) -> np.ndarray:
        q = self.power
        slope = np.copysign(q * np.abs(residual) ** (q - 1), residual)
        matching = np.copysign((np.abs(dual) / q) ** (1 / (q - 1)), dual)
        return np.abs((slope - dual) * (residual - matching))


def spread_of(y: np.ndarray) -> float:
    """A positive scale of y that ignores outliers: the standard deviation, were y normal."""
    low, middle, high = np.quantile(y, [0.25, 0.5, 0.75])
    distances = np.abs(y - middle)
    noise = NO_SPREAD * abs(middle)
    if high - low > noise:
        return float(high - low) / 1.349
    # Most values are equal, so the others set the scale.
    others = distances[distances > noise]
    return float(np.median(others)) / 2 if len(others) else abs(float(middle)) or 1.0
