"""The scale on which a model is additive: the target itself, its root or its logarithm."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shimengine.errors import InputError

SCALES = ("plain", "sqrt", "log")


@dataclass(frozen=True)
class TargetScale:
    """An increasing map of the whole line, so that no stray value can make it fail.

    "sqrt" is sign(y)·√|y|. "log" is log(y + shift) down to y + shift = floor, and its mirror image
    through that point below it.
    """

    name: str = "plain"
    shift: float = 0.0
    floor: float = 0.0

    @classmethod
    def of(cls, name: str, y: np.ndarray) -> "TargetScale":
        """The scale for these values. A logarithm is shifted only if some are not above zero."""
        if name != "log":
            return cls(name)
        positive = y[y > 0]
        if not positive.size or np.mean(y < 0) > 0.5:
            raise InputError(
                'target_scale is "log", but the target is mostly below zero, or never above it. '
                'Use "plain" or "auto".'
            )
        shift = float(np.quantile(positive, 0.1, method="lower")) if (y == 0).any() else 0.0
        return cls(name, shift, (shift or float(positive.min())) / 10)

    def forward(self, y: Any) -> Any:
        """From the target's units to this scale."""
        if self.name == "log":
            above = np.asarray(y) + self.shift - self.floor
            return np.log(self.floor) + np.sign(above) * np.log1p(np.abs(above) / self.floor)
        return np.sign(y) * np.sqrt(np.abs(y)) if self.name == "sqrt" else y

    def inverse(self, values: Any) -> Any:
        """From this scale to the target's units."""
        if self.name == "plain":
            return values
        with np.errstate(over="ignore"):
            if self.name == "log":
                above = np.asarray(values) - np.log(self.floor)
                distance = np.sign(above) * np.expm1(np.abs(above))
                return self.floor * (1 + distance) - self.shift
            return values * np.abs(values)

    def round_values(self, span: Any, n_values: int) -> np.ndarray:
        """Round values in the target's units, about evenly spaced over a span of this scale."""
        values = self.inverse(np.linspace(span[0], span[1], n_values))
        gaps = np.maximum(np.gradient(values), np.finfo(float).tiny)
        decimals = np.ceil(-np.log10(gaps)).astype(int)
        values = np.unique(list(map(round, values.tolist(), decimals.tolist())))
        return values[(span[0] <= self.forward(values)) & (self.forward(values) <= span[1])]

    def slope(self, values: Any) -> Any:
        """How many of the target's units one unit of this scale is worth, at `values`."""
        if self.name == "log":
            return self.floor * np.exp(np.abs(values - np.log(self.floor)))
        # A root's slope vanishes at zero, where a width does not.
        return 2 * np.abs(values) + 1e-9 if self.name == "sqrt" else np.ones_like(values)
