"""How a column's values lie, which decides whether a ramp is a test or a rate, and per how much."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shimengine.tables.conditions import RAMPS, Condition

_YEARS = 1700, 2100
_DAY = 86_400.0
_PERIODS = {
    365.25 * _DAY: "year",
    30 * _DAY: "30 days",
    _DAY: "day",
    3600.0: "hour",
    60.0: "minute",
    1.0: "second",
    0.001: "millisecond",
}


@dataclass(frozen=True)
class Spacing:
    """What wording needs to know of one column of numbers or dates."""

    least: float = -math.inf
    spread: float = math.inf  # between the quartiles, unless they are equal
    is_year: bool = False
    jumps: frozenset[tuple[float, float]] = frozenset()  # spans of ramps that no row lies inside

    @classmethod
    def of(cls, ordered: np.ndarray, conditions: Iterable[Condition]) -> "Spacing":
        """From the sorted values of every training row, and the column's conditions."""
        lower, upper = ordered[[ordered.size // 4, 3 * ordered.size // 4]].tolist()
        is_year = _YEARS[0] <= lower <= upper <= _YEARS[1] and not (ordered % 1).any()
        spans = {condition.span for condition in conditions if condition.kind in RAMPS}
        jumps = frozenset(
            (low, high)
            for low, high in spans
            if ordered.searchsorted(low, "right") == ordered.searchsorted(high, "left")
            and all(end.is_integer() or float(f"{end:.6g}") == end for end in (low, high))
        )  # long decimals are measurements, which are neighbours only by chance
        return cls(float(ordered[0]), upper - lower or math.inf, is_year, jumps)

    def step(self, ramp: Condition) -> float:
        """A round amount that fits in the ramp, and by which rows commonly differ."""
        low, high = ramp.span
        room = min(high - low, self.spread)
        if ramp.is_date:
            return next((period for period in _PERIODS if period <= room), min(_PERIODS))
        return float(f"1e{f'{room:.9e}'.partition('e')[2]}") if math.isfinite(room) else 1.0


def period_text(step: float) -> str:
    """The name of a date's step, such as "day"."""
    return _PERIODS[step]
