"""Thresholds at round numbers, to stand in for ramps where every rule must be true or false."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from shimengine.tables.coding import quantile
from shimengine.tables.conditions import Condition
from shimengine.tables.encoder import ConditionEncoder

_N_CUTS, _CUTS_PER_RAMP = 12, 4
_DAY = 86_400.0
_CRISP_KINDS = {"rising": "above", "falling": "at_most"}


def stand_ins(encoder: ConditionEncoder, X: Any) -> dict[Condition, list[Condition]]:
    """For each ramp, a few thresholds within its span. The cut points come from the rows of X."""
    cuts: dict[str, list[float]] = {}
    found = {}
    for ramp in encoder.conditions:
        if ramp.kind not in _CRISP_KINDS:
            continue
        if ramp.column not in cuts:
            cells = encoder.cells_of(X, ramp.column)
            values = cells.dates() if ramp.is_date else cells.numbers()
            unit = _DAY if ramp.is_date and np.nanmax(values) - np.nanmin(values) > 9 * _DAY else 1
            cuts[ramp.column] = [unit * cut for cut in round_cuts(values / unit)]
        low, high = ramp.span
        inside = [cut for cut in cuts[ramp.column] if low <= cut < high] or [roundest(low, high)]
        found[ramp] = [
            Condition(ramp.column, _CRISP_KINDS[ramp.kind], cut, is_date=ramp.is_date)
            for cut in inside[:: math.ceil(len(inside) / _CUTS_PER_RAMP)]
        ]
    return found


def round_cuts(values: np.ndarray) -> list[float]:
    """The roundest number in each of a dozen stretches that hold about as many values."""
    ordered = np.sort(values[~np.isnan(values)])
    shares = (np.arange(_N_CUTS + 1) + 0.5) / (_N_CUTS + 1)
    ends = np.unique([quantile(ordered, share) for share in shares] + [ordered[-1]]).tolist()
    return [roundest(low, high) for low, high in pairwise(ends)]


def roundest(low: float, high: float) -> float:
    """The number in [low, high) with the fewest digits, where a last digit of 5 counts as half."""
    largest = math.floor(math.log10(max(abs(low), abs(high)))) + 1
    for exponent in range(largest, largest - 17, -1):
        for lead in (10, 5):
            step = float(f"{lead}e{exponent - 1}")
            cut = float(f"{math.ceil(low / step) * lead}e{exponent - 1}") if step else low
            if low <= cut < high:
                return cut + 0.0
    return low
