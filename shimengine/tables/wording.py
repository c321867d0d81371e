"""Conditions and patterns in words, in the table's own units."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shimengine.tables.calendar import run_text
from shimengine.tables.cells import date_text
from shimengine.tables.conditions import RAMPS, Condition
from shimengine.tables.spacing import Spacing, period_text

_LOWER, _UPPER = ("above", "rising"), ("at_most", "falling")


def number_text(value: float, digits: int | None = None) -> str:
    """A number to so many significant digits (all, by default). Its whole part is never rounded."""
    if digits is not None:
        is_long = 10**digits <= abs(value) < 1e15
        value = float(round(value)) if is_long else float(f"{value:.{digits}g}")
    if value == 0 or 1e-5 <= abs(value) < 1e15:
        return np.format_float_positional(value + 0.0, trim="-")
    return np.format_float_scientific(value, trim="-")


def grouped(text: str) -> str:
    """A number's text with thousands separators."""
    return re.sub(r"^(-?)(\d{4,})", lambda found: f"{found[1]}{int(found[2]):,}", text)


def bound_texts(bounds: Sequence[float], is_date: bool) -> dict[float, str]:
    """Text for sorted bounds, each off by under 1% of the distance between the closest two."""
    if is_date:
        return {bound: date_text(bound) for bound in bounds}
    slack = min((high - low for low, high in pairwise(bounds)), default=0.0) / 100
    for digits in range(4, 18):
        texts = {bound: number_text(bound, digits) for bound in bounds}
        if all(abs(float(text) - bound) <= slack for bound, text in texts.items()):
            break
    return texts


class _Phrase(NamedTuple):
    text: str
    steps: float = 1.0  # what the words count where the conditions are 1
    per: str = ""  # one step of a slope, such as "rise of 10 in age"


class Wording:
    """Words the patterns over one list of conditions.

    A ramp that no training row lies inside reads as a test, and any other as a rate.
    """

    def __init__(
        self, conditions: Sequence[Condition], spacings: Mapping[str, Spacing] | None = None
    ) -> None:
        self._spacings = defaultdict(Spacing, spacings or {})
        knots: dict[tuple[str, bool], set[float]] = defaultdict(set)
        for condition in conditions:
            if condition.kind in RAMPS:
                knots[condition.column, condition.is_date].update(condition.span)
        self._knot_texts = {
            column: bound_texts(sorted(values), is_date)
            for (column, is_date), values in knots.items()
        }

    def rule(self, conditions: Sequence[Condition]) -> str:
        """Word conditions of which none implies another."""
        return " AND ".join(phrase.text for phrase in self._phrases(conditions)) or "always"

    def short(self, condition: Condition) -> str:
        """A label for a tree node."""
        return self._phrase(condition).text

    def steps(self, conditions: Sequence[Condition]) -> float:
        """What divides the rule's coefficient to give the effect that its words speak of."""
        ramps = [condition for condition in conditions if condition.kind in RAMPS]
        return math.prod(phrase.steps for phrase in self._phrases(conditions)) if ramps else 1.0

    def per(self, conditions: Sequence[Condition]) -> str:
        """What that effect is counted in, as "per rise of 10 in age"; empty without a slope."""
        units = [phrase.per for phrase in self._phrases(conditions) if phrase.per]
        return f"per {' × '.join(units)}" if units else ""

    def _phrases(self, conditions: Sequence[Condition]) -> Iterator[_Phrase]:
        by_column: dict[str, list[Condition]] = defaultdict(list)
        for condition in conditions:
            by_column[condition.column].append(condition)
        for group in by_column.values():
            if len(group) == 1:
                yield self._phrase(group[0])
                continue
            bounds = [condition for condition in group if condition.label is None]
            lower = next((condition for condition in bounds if condition.kind in _LOWER), None)
            upper = next((condition for condition in bounds if condition.kind in _UPPER), None)
            if lower and upper and (both := self._between(lower, upper)):
                yield both
                group = [condition for condition in group if condition not in (lower, upper)]
            yield from map(self._phrase, group)

    def _is_slope(self, condition: Condition) -> bool:
        jumps = self._spacings[condition.column].jumps
        return condition.kind in RAMPS and condition.span not in jumps

    def _between(self, lower: Condition, upper: Condition) -> _Phrase | None:
        """A lower and an upper limit on one column as one phrase, where they make a range."""
        name, is_slope = _quoted(lower.column), self._is_slope(lower)
        if is_slope != self._is_slope(upper) or lower.span[0] >= upper.span[1]:
            return None
        (start, full_from), (full_to, end) = self._ends(lower), self._ends(upper)
        if is_slope and lower.span == upper.span:  # a parabola, whose top is ¼
            return _Phrase(f"{name} (in full midway, curving to nothing at {start} and {end})", 4)
        if lower.span[1] > upper.span[0]:
            return None
        if is_slope:
            top = f"at {full_to}" if full_from == full_to else f"from {full_from} to {full_to}"
            return _Phrase(f"{name} (in full {top}, fading to nothing at {start} and {end})")
        if lower.kind == "above":
            return _Phrase(f"{start} < {name} ≤ {full_to}")
        is_one = full_from == full_to
        return _Phrase(f"{name} = {full_to}" if is_one else f"{full_from} ≤ {name} ≤ {full_to}")

    def _phrase(self, condition: Condition) -> _Phrase:
        if not self._is_slope(condition):
            return _Phrase(self._test(condition))
        name, (low, high) = _quoted(condition.column), self._ends(condition)
        step = self._spacings[condition.column].step(condition)
        is_rising = condition.kind == "rising"
        if condition.is_date:
            amount = period_text(step)
            reach = f"after {low}, up to {high}" if is_rising else f"before {high}, back to {low}"
            move = f"{amount} {'later' if is_rising else 'earlier'}"
        else:
            amount = grouped(number_text(step))
            reach = f"above {low}, up to {high}" if is_rising else f"below {high}, down to {low}"
            move = f"{'rise' if is_rising else 'fall'} of {amount}"
        steps = condition.span[1] / step - condition.span[0] / step
        return _Phrase(f"{name} (per {amount} {reach})", steps, f"{move} in {name}")

    def _test(self, condition: Condition) -> str:
        name, kind = _quoted(condition.column), condition.kind
        if condition.label is not None:
            is_number = condition.cut is not None
            label = self._shown(condition, condition.label) if is_number else condition.label
            return f"{name} {'≠' if kind == 'none_of' else '='} {_quoted(label)}"
        if kind == "as_is":
            return name
        if kind == "calendar":
            return f"{name} is {run_text(condition)}"
        if kind not in (*_LOWER, *_UPPER, "equal"):
            return f"{name} is {'a rare category' if kind == 'none_of' else kind}"
        low, high = self._ends(condition)
        is_none = condition.span[0] == self._spacings[condition.column].least == 0
        return {
            "equal": f"{name} = {low}",
            "above": f"{name} > {low}",
            "at_most": f"{name} ≤ {low}",
            "rising": f"{name} ≥ {high}",
            "falling": f"{name} {'=' if is_none else '≤'} {low}",
        }[kind]

    def _ends(self, condition: Condition) -> tuple[str, str]:
        """The ends of a slope are rounded. Those of a test are printed exactly."""
        if self._is_slope(condition):
            low, high = (self._knot_texts[condition.column][end] for end in condition.span)
        else:
            low, high = map(date_text if condition.is_date else number_text, condition.span)
        return self._shown(condition, low), self._shown(condition, high)

    def _shown(self, condition: Condition, text: str) -> str:
        is_calendar = condition.is_date or self._spacings[condition.column].is_year
        return text if is_calendar else grouped(text)


def _quoted(text: str) -> str:
    """Keep the user's own "AND" from reading as two conditions."""
    return f"“{text}”" if " AND " in text else text
