"""Read durations and times of day as seconds. A workbook does not tell the two apart."""

import datetime

import numpy as np
import pyarrow.compute as pc

from .grid import Cells, matches
from .notes import Notes

# A spreadsheet hands over 26 hours in the format h:mm as two o'clock on its first day.
_DAYS = r"(?:(?P<days>-?[0-9]{1,6}) days?,? \+?|1900-01-(?P<day>[0-9]{2}) )?"
_CLOCK = (
    rf"{_DAYS}(?P<sign>-?)(?P<hours>[0-9]{{1,7}}):(?P<minutes>[0-5][0-9])"
    r"(?::(?P<seconds>[0-5][0-9](?:[.,][0-9]+)?))?(?: ?(?P<half>[AaPp])[Mm])?"
)
_WHOLE_DAYS = "1900-01-[0-9]{2}"
_MOST_SLOTS = 10


def clock_text(duration: datetime.timedelta) -> str:
    """Such as 26:03:00.5."""
    minutes, rest = divmod(abs(duration), datetime.timedelta(minutes=1))
    sign = "-" * (duration.days < 0)
    text = f"{sign}{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}.{rest.microseconds:06}"
    return text.rstrip("0").rstrip(".")


class ClockScan:
    """Which cells of a column are written as 8:30, 8:30:15 PM or 2 days 08:30:15."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self._text = pc.replace_substring_regex(cells.text, f"^{_WHOLE_DAYS}$", r"\0 0:00:00")
        self.valid = matches(self._text, _CLOCK)

    @classmethod
    def of(cls, cells: Cells, n_present: int, expects_numbers: bool) -> "ClockScan | None":
        """None unless most cells are clock times, and more than a few slots or ratios as 1:20."""
        if not matches(cells.text, "(?:.* days?,? )?[-+]?[0-9]+:[0-9]{2}.*").any():
            return None
        times = cells.text.filter((scan := cls(cells)).valid)
        if 2 * len(times) < max(n_present, 1):
            return None
        is_clear = expects_numbers or matches(times, ".*:.*[:Mm].*").any()
        return scan if is_clear or len(times.unique()) > _MOST_SLOTS else None

    def seconds(self, notes: Notes) -> np.ndarray:
        """Floats, with NaN for the other cells."""
        parts = pc.extract_regex(self._text.filter(self.valid), f"^{_CLOCK}$")

        def number(name: str) -> np.ndarray:
            text = pc.replace_substring(parts.field(name), ",", ".")
            return pc.if_else(pc.equal(text, ""), "0", text).cast("float64").to_numpy()

        hours, half = number("hours"), parts.field("half")
        hours = np.where(matches(half, ""), hours, hours % 12 + 12 * matches(half, "[Pp]"))
        clock = 3600 * hours + 60 * number("minutes") + number("seconds")
        values = np.full(len(self.valid), np.nan)
        values[self.valid] = np.where(matches(parts.field("sign"), "-"), -clock, clock)
        values[self.valid] += 86_400 * (number("days") + number("day"))
        notes.about(self.cells.name, "times were converted to seconds, so 1:30 (h:mm) is 5400")
        return values
