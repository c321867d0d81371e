"""Conditions and patterns in words, in the table's own units."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from shimengine.tables.calendar import run_text
from shimengine.tables.cells import date_text
from shimengine.tables.conditions import Condition

_LOWER, _UPPER = ("above", "rising"), ("at_most", "falling")


def number_text(value: float, digits: int | None = None) -> str:
    """A number to so many significant digits (all, by default). Its whole part is never rounded."""
    if digits is not None:
        is_long = 10**digits <= abs(value) < 1e15
        value = float(round(value)) if is_long else float(f"{value:.{digits}g}")
    if value == 0 or 1e-5 <= abs(value) < 1e15:
        return np.format_float_positional(value + 0.0, trim="-")
    return np.format_float_scientific(value, trim="-")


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


class Wording:
    """Words the patterns over one list of conditions."""

    def __init__(self, conditions: Sequence[Condition]) -> None:
        knots: dict[tuple[str, bool], set[float]] = defaultdict(set)
        for condition in conditions:
            if condition.kind in ("rising", "falling"):
                knots[condition.column, condition.is_date].update(condition.span)
        self._knot_texts = {
            column: bound_texts(sorted(values), is_date)
            for (column, is_date), values in knots.items()
        }

    def rule(self, conditions: Sequence[Condition]) -> str:
        """Word conditions of which none implies another."""
        by_column: dict[str, list[Condition]] = defaultdict(list)
        for condition in conditions:
            by_column[condition.column].append(condition)
        phrases = [phrase for group in by_column.values() for phrase in self._phrases(group)]
        return " AND ".join(phrases) or "always"

    def short(self, condition: Condition) -> str:
        """A label for a tree node."""
        if condition.kind not in ("rising", "falling"):
            return self._phrase(condition)
        low, high = self._ends(condition)
        return f"{condition.column} {'↗' if condition.kind == 'rising' else '↘'} {low}…{high}"

    def _phrases(self, group: list[Condition]) -> list[str]:
        bounds = [condition for condition in group if condition.label is None]
        lower = next((condition for condition in bounds if condition.kind in _LOWER), None)
        upper = next((condition for condition in bounds if condition.kind in _UPPER), None)
        if lower is None or upper is None or not _form_a_range(lower, upper):
            return [self._phrase(condition) for condition in group]
        rest = [self._phrase(condition) for condition in group if condition not in (lower, upper)]
        return [self._between(lower, upper), *rest]

    def _between(self, lower: Condition, upper: Condition) -> str:
        name = _quoted(lower.column)
        (start, full_from), (full_to, end) = self._ends(lower), self._ends(upper)
        if lower.kind == "above":
            return f"{start} < {name} ≤ {end}"
        if lower.span == upper.span:
            return f"{start} < {name} < {end} (rising to a peak midway)"
        top = f"at {full_from}" if full_from == full_to else f"between {full_from} and {full_to}"
        return f"{start} < {name} < {end} (rising to full {top})"

    def _phrase(self, condition: Condition) -> str:
        name, kind = _quoted(condition.column), condition.kind
        if condition.label is not None:
            return f"{name} {'≠' if kind == 'none_of' else '='} {_quoted(condition.label)}"
        if kind == "as_is":
            return name
        if kind == "equal":
            return f"{name} = {number_text(condition.span[0])}"
        if kind == "calendar":
            return f"{name} is {run_text(condition)}"
        if kind not in _LOWER + _UPPER:
            return f"{name} is {'a rare category' if kind == 'none_of' else kind}"
        low, high = self._ends(condition)
        return {
            "above": f"{name} > {low}",
            "at_most": f"{name} ≤ {high}",
            "rising": f"{name} > {low} (rising to full at {high})",
            "falling": f"{name} < {high} (rising to full at {low})",
        }[kind]

    def _ends(self, condition: Condition) -> tuple[str, str]:
        low, high = condition.span
        if condition.cut is not None:  # a threshold is printed exactly
            text = date_text(low) if condition.is_date else number_text(low)
            return text, text
        texts = self._knot_texts[condition.column]
        return texts[low], texts[high]


def _form_a_range(lower: Condition, upper: Condition) -> bool:
    """Whether the one has risen in full before the other begins to fall, or both share a span."""
    is_ordered = lower.span[1] <= upper.span[0] or lower.span == upper.span
    return lower.span[0] < upper.span[1] and is_ordered


def _quoted(text: str) -> str:
    """Keep the user's own "AND" from reading as two conditions."""
    return f"“{text}”" if " AND " in text else text
