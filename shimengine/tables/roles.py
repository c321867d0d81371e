"""What one column is for, judged from its name and its own values, never from the target."""

import re
from dataclasses import dataclass, replace

import numpy as np

from shimengine.errors import InputError
from shimengine.tables.cells import NO, YES, Cells, looks_like_date, words_of

ROLES = ("number", "category", "boolean", "date", "group", "ignore")
#: A column in one of these roles gives no conditions.
UNUSED = ("group", "ignore")
#: The most categories with a condition of their own: in most encodings, and in the mixed one.
MAX_CATEGORIES, MANY_CATEGORIES = 60, 500
_ENOUGH_ROWS = 20  # in a shorter column, values can all differ by chance
_ID_WORDS = {"id", "uuid", "guid", "identifier", "rowid", "rownames"}
_ID_ENDINGS = {"no", "nr", "number", "index", "key", "code", "row", "serial"}
_MEASURE_WORDS = {"x", "t", "time", "year", "month", "week", "day", "hour", "period", "age", "rank"}


@dataclass(frozen=True, eq=False)
class Reading:
    """A column read in its role."""

    cells: Cells
    role: str
    reason: str
    n_missing: int
    n_distinct: int
    warning: str = ""
    ordered: np.ndarray | None = None  # the sorted values, where they are numbers or dates
    counts_rows: bool = False  # set aside only because it numbers the rows


def guess_role(cells: Cells, many_levels: bool = False) -> Reading:
    """Read a column in the role that suits it best. `many_levels` is for the mixed design."""
    if cells.storage == "number":
        return _guess_numeric(cells)
    if cells.storage == "date":
        return _unless_constant(_as_ordered(cells, "date", "Dates."))
    keys = cells.levels.keys
    if keys and len(keys) <= 2 and _is_yes_no(keys) and not set(keys) <= {"0", "1"}:
        return _unless_constant(_as_levels(cells, "boolean", "Yes or no."))
    if cells.storage == "text" and keys:
        raw = cells.distinct[1]
        if looks_like_date(raw[0]) and not cells.parse_dates()[1].size:
            return _unless_constant(_as_ordered(cells, "date", "Dates."))
        if not _are_codes(raw) and not cells.parse_numbers()[1].size:
            return _guess_numeric(cells)
    return _unless_constant(_guess_text(cells, many_levels))


def read_in_role(
    cells: Cells, role: str, reason: str = "Chosen by you.", many_levels: bool = False
) -> Reading:
    """Read a column in a given role, or say why it cannot have it."""
    is_numeric = role == "boolean" and cells.storage == "number"
    if role in ("number", "date") or is_numeric:
        reading = _as_ordered(cells, role, reason)
    else:
        reading = _as_levels(cells, role, reason)
    if role == "boolean" and reading.n_distinct > 2:
        raise InputError(
            f"Column “{cells.name}” has {reading.n_distinct} different values, but a boolean has "
            "two. Make it a category or a number."
        )
    if (
        role == "category"
        and reading.n_distinct
        and not common_levels(cells.levels.counts, many_levels).size
    ):
        return replace(reading, warning="Every category is too rare to appear in a rule.")
    return reading


def common_levels(counts: np.ndarray, many: bool = False, least: int = 5) -> np.ndarray:
    """Positions of the categories seen often enough to get a condition of their own."""
    total = int(counts.sum())
    needed = max(min(least, 1 + total // 20), 0 if many else total / 200)
    commonest = np.argsort(-counts, kind="stable")[: MANY_CATEGORIES if many else MAX_CATEGORIES]
    common = np.sort(commonest[counts[commonest] >= needed])
    # A pool of one would only hide its name.
    return np.arange(counts.size) if counts.size - common.size <= 1 or counts.size <= 2 else common


def _are_codes(values: list[object]) -> bool:
    """Digits that a number would not keep: leading zeros, or more than a float can hold."""
    texts = [value if isinstance(value, str) else "" for value in values]
    has_zeros = any(re.fullmatch(r"0\d+", text) for text in texts)
    return has_zeros or all(re.fullmatch(r"\d{16,}", text) for text in texts)


def _is_yes_no(keys: list[str]) -> bool:
    n_yes, n_no = sum(key in YES for key in keys), sum(key in NO for key in keys)
    return n_yes <= 1 and n_no <= 1 and n_yes + n_no == len(keys)


def _as_ordered(cells: Cells, role: str, reason: str) -> Reading:
    values = cells.dates() if role == "date" else cells.numbers()
    ordered = np.sort(values[~np.isnan(values)])
    n_distinct = int(np.count_nonzero(ordered[1:] != ordered[:-1])) + (ordered.size > 0)
    return Reading(cells, role, reason, values.size - ordered.size, n_distinct, ordered=ordered)


def _as_levels(cells: Cells, role: str, reason: str) -> Reading:
    levels = cells.levels
    return Reading(cells, role, reason, int((levels.codes < 0).sum()), len(levels.keys))


def _unless_constant(reading: Reading) -> Reading:
    if reading.n_distinct == 0:
        return replace(reading, role="ignore", reason="Empty: no row has a value.")
    if reading.n_distinct == 1 and reading.n_missing == 0:
        return replace(reading, role="ignore", reason="Constant: every row has the same value.")
    if reading.n_distinct == 1:
        return replace(reading, reason="One value and gaps: only the gaps tell rows apart.")
    return reading


def _guess_numeric(cells: Cells) -> Reading:
    reading = _as_ordered(cells, "number", "Numbers.")
    ordered, n_distinct = reading.ordered, reading.n_distinct
    assert ordered is not None
    if n_distinct == 2 and ordered[0] == 0 and ordered[-1] == 1:
        return replace(reading, role="boolean", reason="Only 0 and 1.")
    if n_distinct <= 2 or not np.array_equal(ordered, np.round(ordered)):
        return _unless_constant(reading)
    words = words_of(cells.name)
    never_repeats = n_distinct == ordered.size >= _ENOUGH_ROWS
    is_named_id = bool(words) and (words[0] in _ID_WORDS or words[-1] in _ID_WORDS)
    if (is_named_id and n_distinct >= 0.9 * ordered.size) or (
        never_repeats and words and words[-1] in _ID_ENDINGS
    ):
        return replace(reading, role="ignore", reason="Identifier: a whole number for each row.")
    if is_named_id:
        return replace(reading, warning="Named like an identifier. Should it be a category?")
    is_count = ordered[0] in (0, 1) and ordered[-1] - ordered[0] == ordered.size - 1
    # Sampling rows leaves holes in a count, and joining tables repeats it. Then its name must tell.
    are_years = ordered[0] >= 1750 and ordered[-1] <= 2100
    was_count = ordered[0] >= 0 and 2 * n_distinct >= ordered.size and not are_years
    if (never_repeats and is_count and _MEASURE_WORDS.isdisjoint(words)) or (
        was_count and cells.is_named_as_counter
    ):
        reason = "Identifier: it only numbers the rows."
        return replace(reading, role="ignore", reason=reason, counts_rows=True)
    return reading


def _guess_text(cells: Cells, many_levels: bool) -> Reading:
    levels = cells.levels
    n_levels, n_present = len(levels.keys), int(levels.counts.sum())
    common = common_levels(levels.counts, many_levels)
    reason = f"{n_levels} categories."
    if common.size < n_levels:
        reason = f"{n_levels} categories; the {n_levels - common.size} rare ones are pooled."
    reading = replace(_as_levels(cells, "category", reason), warning=_stray_text(cells))
    if n_levels <= 2 or (n_levels < n_present and levels.counts[common].sum() >= n_present / 5):
        return reading
    if reading.warning:
        reason = "Numbers mixed with text."
    elif np.mean([key.count(" ") for key in levels.keys]) >= 3:
        reason = "Free text: few rows say the same."
    elif n_levels >= 0.9 * n_present:
        reason = "Identifier: nearly every row has its own value."
    else:
        reason = f"Too many categories: {n_levels}, nearly all of them rare."
    return replace(reading, role="ignore", reason=reason)


def _stray_text(cells: Cells) -> str:
    if cells.storage != "text":
        return ""
    numbers, unreadable = cells.parse_numbers()
    if not 0 < 4 * unreadable.size <= np.isfinite(numbers).sum():
        return ""
    row = unreadable[0]
    return (
        f"Mostly numbers, but row {cells.row_number(row)} has "
        f"“{cells.show(cells.values[row])[:60]}”. "
        "Correct or empty such cells to use the column as a number."
    )
