"""The values that a target can take, and the way back to them from the model's scale."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shimengine.tables.scale import TargetScale

_PILE_SHARE, _PILE_ROWS = 0.05, 5
_FULL_MARKS = (1.0, 100.0)  # of a share, and of a percentage


@dataclass(frozen=True)
class Bounds:
    """The least and the greatest possible value, and whether only whole numbers occur."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    #: The user gave the ends and no row contradicts them, so they need no ranks to back them.
    certain: bool = False

    @classmethod
    def suggested_by(cls, y: np.ndarray) -> "Bounds":
        """Never negative, never past 1 or 100, or never past an end where values pile up."""
        least, most = float(y.min()), float(y.max())
        low, high = 0.0 if least >= 0 else -math.inf, 0.0 if most <= 0 else math.inf
        if least >= 0:
            high = next((mark for mark in _FULL_MARKS if 0.9 * mark < most <= mark), math.inf)
        pile = max(_PILE_ROWS, _PILE_SHARE * len(y)) if least < most else math.inf
        low = least if np.sum(y == least) >= pile else low
        return cls(low, most if np.sum(y == most) >= pile else high, is_whole(y))

    def without_evidence(self) -> "Bounds":
        """What is left of them where the reference rows can rule nothing out."""
        return Bounds(self.low, self.high, certain=True) if self.certain else Bounds()

    def hold(self, y: np.ndarray) -> np.ndarray:
        """Whether each value is possible."""
        return (self.low <= y) & (y <= self.high) & ((y == np.round(y)) | (not self.whole))

    def cut(self, intervals: np.ndarray) -> np.ndarray:
        """The shortest intervals that hold the same possible values; there may be none."""
        if not self.whole and -self.low == self.high == math.inf:
            return intervals
        ends = [(max(low, self.low), min(high, self.high)) for low, high in intervals.tolist()]
        if self.whole:
            ends = [(np.ceil(low) + 0.0, np.floor(high) + 0.0) for low, high in ends]
        return np.array([(low, high) for low, high in ends if low <= high], float).reshape(-1, 2)


def is_whole(y: np.ndarray) -> bool:
    """Whether all the values are whole numbers."""
    return bool(np.array_equal(y, np.round(y)))


@dataclass(frozen=True)
class Units:
    """The scale on which a model works, and the bounds of its answers."""

    scale: TargetScale = field(default_factory=TargetScale)
    bounds: Bounds = field(default_factory=Bounds)

    def details(self) -> dict[str, float]:
        """The numbers that a prediction needs besides the rules and the scale's name."""
        scale, bounds = self.scale, {"low": self.bounds.low, "high": self.bounds.high}
        of_log = {"shift": scale.shift, "floor": scale.floor} if scale.name == "log" else {}
        return of_log | {name: value for name, value in bounds.items() if math.isfinite(value)}

    def predictions(self, scaled: Any) -> Any:
        """Predictions on the model's scale, in the target's units and within its bounds."""
        return np.minimum(np.maximum(self.scale.inverse(scaled), self.bounds.low), self.bounds.high)

    def intervals(self, scaled: np.ndarray, prediction: float) -> np.ndarray:
        """A set in the target's units. One with no possible value gets the nearest."""
        found = self.bounds.cut(self.scale.inverse(scaled))
        if len(found):
            return found
        nearest = self.predictions(prediction)
        nearest = np.round(nearest) if self.bounds.whole else nearest
        return np.full((1, 2), np.clip(nearest, self.bounds.low, self.bounds.high))
