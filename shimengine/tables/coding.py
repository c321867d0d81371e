"""The conditions that one training column gives: its cut points, categories and gaps."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, Context
from itertools import pairwise

import numpy as np

from shimengine.tables.cells import NO, YES, Levels
from shimengine.tables.conditions import Condition
from shimengine.tables.roles import Reading, common_levels
from shimengine.tables.wording import bound_texts

# A condition that holds on more than this share of the rows is left out. Its rare opposite says
# the same, and columns of nearly all ones stop the tree search from pruning.
MAX_SHARE = 0.85

Candidates = list[tuple[Condition, int]]  # each with the number of rows on which it is 1


def conditions_of(
    reading: Reading,
    numeric: Callable[[str, np.ndarray, bool], Candidates],
    many_levels: bool = False,
) -> list[Condition]:
    """The conditions of a column that is in use. `numeric` gives those of sorted numbers."""
    name = reading.cells.name
    n_rows = reading.cells.values.size
    n_present = n_rows - reading.n_missing
    candidates: Candidates = []
    if reading.n_distinct > 1 and reading.ordered is None:
        candidates = _categories(name, reading.cells.levels, reading.role == "boolean", many_levels)
    elif reading.n_distinct > 1 and reading.ordered is not None:
        build = _two_values if reading.n_distinct == 2 else numeric
        candidates = build(name, reading.ordered, reading.role == "date")
    conditions = [condition for condition, ones in candidates if ones <= MAX_SHARE * n_present]
    if 0 < n_present < n_rows:
        for kind, ones in (("missing", reading.n_missing), ("present", n_present)):
            if ones <= MAX_SHARE * n_rows:
                conditions.append(Condition(name, kind))
    return conditions


def spellings_of(key: str, is_boolean: bool) -> tuple[str, ...]:
    """The keys that count as this one: in a boolean column, "yes" is also "true" and "1"."""
    return next((group for group in (YES, NO) if is_boolean and key in group), (key,))


def _categories(name: str, levels: Levels, is_boolean: bool, many: bool) -> Candidates:
    counts, total = levels.counts.tolist(), int(levels.counts.sum())
    common = common_levels(levels.counts, many, least=2 if many else 5).tolist()
    values = [spellings_of(key, is_boolean) for key in levels.keys]
    if len(set(values)) < len(values):  # "y" and "yes" are the column's two values
        values = [(key,) for key in levels.keys]
    n_pooled = total - sum(counts[i] for i in common)
    candidates: Candidates = []
    for i in common:
        label = levels.labels[i]
        candidates.append((Condition(name, "one_of", values=values[i], label=label), counts[i]))
        if len(common) + (n_pooled > 0) > 2:  # of two groups, each is the other's complement
            other = Condition(name, "none_of", values=values[i], label=label)
            candidates.append((other, total - counts[i]))
    if n_pooled and common:
        keys = tuple(levels.keys[i] for i in common)
        only = levels.labels[common[0]] if len(common) == 1 else None
        candidates.append((Condition(name, "none_of", values=keys, label=only), n_pooled))
    return candidates


def _two_values(name: str, ordered: np.ndarray, is_date: bool) -> Candidates:
    low, high = float(ordered[0]), float(ordered[-1])
    n_low = int(ordered.searchsorted(low, "right"))
    middle = low / 2 + high / 2
    cut = middle if middle < high else low  # neighbouring floats have nothing between them
    texts = bound_texts([low, high], is_date)
    return [
        (Condition(name, "above", cut, label=texts[high], is_date=is_date), ordered.size - n_low),
        (Condition(name, "at_most", cut, label=texts[low], is_date=is_date), n_low),
    ]


def quantile(ordered: np.ndarray, share: float) -> float:
    """An observed value, so that whole numbers and dates give whole cut points."""
    return float(ordered[math.ceil(share * ordered.size) - 1])


def quartiles(ordered: np.ndarray) -> set[float]:
    """The distinct quartiles. If all sit at the ends, the median of the other rows joins them."""
    low, high = ordered[0], ordered[-1]
    found = {quantile(ordered, share) for share in (0.25, 0.5, 0.75)}
    if found <= {low, high}:
        found.add(quantile(ordered[(ordered > low) & (ordered < high)], 0.5))
    return found


def _thresholds(name: str, ordered: np.ndarray, is_date: bool) -> Candidates:
    below_top = int(ordered.searchsorted(ordered[-1], "left"))
    splits = {min(int(ordered.searchsorted(q, "right")), below_top) for q in quartiles(ordered)}
    candidates: Candidates = []
    for n_below in sorted(splits):
        value, following = ordered[n_below - 1 : n_below + 1].tolist()
        cut = value if is_date else _short_cut(value, following)
        candidates.append((Condition(name, "above", cut, is_date=is_date), ordered.size - n_below))
        candidates.append((Condition(name, "at_most", cut, is_date=is_date), n_below))
    return candidates


def _short_cut(value: float, following: float) -> float:
    """A short decimal in [value, following), so that a rule can print its cut point in full."""
    if value.is_integer() or float(f"{value:.6g}") == value:
        return value
    for digits in range(3, 17):
        cut = float(Context(digits, ROUND_CEILING).create_decimal(value))
        if cut < following:
            return cut
    return value


def ramps_between(name: str, ordered: np.ndarray, is_date: bool, inner: set[float]) -> Candidates:
    candidates: Candidates = []
    for low, high in pairwise(sorted({float(ordered[0]), *inner, float(ordered[-1])})):
        n_high = ordered.size - int(ordered.searchsorted(high, "left"))
        n_low = int(ordered.searchsorted(low, "right"))
        for kind, ones in (("rising", n_high), ("falling", n_low)):
            candidates.append((Condition(name, kind, low=low, high=high, is_date=is_date), ones))
    return candidates


def _ramps(name: str, ordered: np.ndarray, is_date: bool) -> Candidates:
    return ramps_between(name, ordered, is_date, quartiles(ordered))


def _scale(name: str, ordered: np.ndarray, is_date: bool) -> Candidates:
    return ramps_between(name, ordered, is_date, set())


NUMERIC = {"ramp": _ramps, "threshold": _thresholds, "scale": _scale}
