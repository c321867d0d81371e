"""The parts of a date that come round again: the hour, the day of the week and the month."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from shimengine.tables.conditions import Condition

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)
#: Part -> the seconds that it takes to come round.
PERIODS = {"hour": 86_400, "weekday": 7 * 86_400, "month": 365 * 86_400}
#: Part -> its runs, each as (first, last). A run may pass the end of the cycle.
_RUNS = {
    "hour": [*((hour, hour) for hour in range(24)), (7, 9), (16, 19), (9, 17), (22, 5)],
    "weekday": [*((day, day) for day in range(1, 8)), (6, 7), (1, 5)],
    "month": [
        *((month, month) for month in range(1, 13)),
        *((12, 2), (3, 5), (6, 8), (9, 11), (4, 9), (10, 3), (1, 6), (7, 12)),
    ],
}


def part_of(seconds: np.ndarray, part: str) -> np.ndarray:
    """The hour (0 to 23), weekday (Monday is 1) or month (1 to 12); NaN for a gap."""
    if part == "month":
        months = np.nan_to_num(seconds).astype("datetime64[s]").astype("datetime64[M]")
        return np.where(np.isnan(seconds), np.nan, months.astype(np.int64) % 12 + 1)
    # 1 January 1970 was a Thursday.
    return seconds // 3600 % 24 if part == "hour" else (seconds // 86_400 + 3) % 7 + 1


def in_run(values: np.ndarray, first: Any, last: Any) -> np.ndarray:
    """Whether each value of a part lies in a run."""
    after, before = values >= first, values <= last
    return np.where(first <= last, after & before, after | before)


def calendar_conditions(name: str, ordered: np.ndarray) -> Iterator[tuple[Condition, int]]:
    """The runs of each part that the sorted dates go round, with the rows on which each holds."""
    for part, period in PERIODS.items():
        if ordered[-1] - ordered[0] < 0.75 * period:
            continue
        values, known = part_of(ordered, part), set()
        for first, last in _RUNS[part]:
            holds = in_run(values, first, last)
            if holds.any() and holds.tobytes() not in known:
                known.add(holds.tobytes())
                run = Condition(name, "calendar", low=first, high=last, is_date=True, part=part)
                yield run, int(holds.sum())


def run_text(condition: Condition) -> str:
    """Such as "at a weekend" or "in June to August"."""
    first, last = map(int, condition.span)
    if condition.part == "hour":
        return f"from {first:02}:00 to {last:02}:59"
    if (condition.part, first, last) == ("weekday", 6, 7):
        return "at a weekend"
    word, names = ("on", _DAYS) if condition.part == "weekday" else ("in", _MONTHS)
    return f"{word} {' to '.join(dict.fromkeys([names[first - 1], names[last - 1]]))}"
