"""Read dates, without guessing whether 01/02 is in January or February."""

import numpy as np
import pandas as pd

from .grid import Cells, matches
from .notes import Notes, quote
from .options import AmbiguousFileError, Options
from .spelling import DATE, YEAR_LAST_DATE

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_PARTS = r"^(\d+)[-/.](\d+)[-/.](\d+),?(.*)$"
_ZONE = r".*:[0-9]{2}.*(?:Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)"


class DateScan:
    """A column's dates under each order of day and month that fits them best."""

    def __init__(self, cells: Cells, order: str | None) -> None:
        self.cells = cells
        self._shaped = matches(cells.text, DATE)
        self._open = matches(cells.text, YEAR_LAST_DATE)
        self._text = cells.text.to_pandas()
        fixed = np.full(len(self._text), np.datetime64("NaT", "us"))
        fixed[self._shaped & ~self._open] = _parse(self._text[self._shaped & ~self._open])
        readings = {
            each: self._read(each, fixed) for each in ([order] if order else ["dmy", "mdy"])
        }
        counts = {each: int((~np.isnat(dates)).sum()) for each, dates in readings.items()}
        best = max(counts.values())
        self.readings = {each: readings[each] for each in readings if counts[each] == best}
        self.valid = ~np.isnat(next(iter(self.readings.values())))

    def _read(self, order: str, fixed: np.ndarray) -> np.ndarray:
        dates = fixed.copy()
        if self._open.any():
            parts = self._text[self._open].str.extract(_PARTS)
            year, month, day = (parts[order.index(letter)] for letter in "ymd")
            century = year.lt("69").map({True: "20", False: "19"})
            year = year.where(year.str.len() == 4, century + year)
            possible = (month.astype(int) <= 12) & (day.astype(int) <= 31)
            text = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[3]
            dates[self._open] = _parse(text.where(possible))
        return dates

    def orders(self) -> set[str]:
        """The order that the column proves, if it proves one."""
        return set(self.readings) if self._open.any() and len(self.readings) == 1 else set()

    def resolve(self, file_orders: set[str], options: Options, notes: Notes) -> np.ndarray:
        name, text = self.cells.name, self.cells.text
        order = self._choose_order(file_orders)
        if self._open.any():
            options.date_order = options.date_order or order
            notes.about(name, f"dates were read {_ORDER_NAMES[order]}")
        if matches(text.filter(self._open), r"\d\d?[-/.]\d+[-/.]\d\d(?:\D.*)?").any():
            notes.about(name, "years of two digits were placed between 1969 and 2068")
        if matches(text, _ZONE).any():
            notes.about(name, "times were converted to UTC")
        return self.readings[order]

    def _choose_order(self, file_orders: set[str]) -> str:
        if len(self.readings) == 1:
            return next(iter(self.readings))
        if len(file_orders) == 1:
            return next(iter(file_orders))
        differing = np.flatnonzero(self.readings["dmy"].view(int) != self.readings["mdy"].view(int))
        # Dates with points are written day first wherever they are in use.
        if not len(differing) or matches(self.cells.text.take(differing), r"\d+\..*").all():
            return "dmy"
        first = differing[0]
        raise AmbiguousFileError(
            f"In {quote(self.cells.name)}, row {self.cells.row_numbers[first]}, the date "
            f"{quote(self._text[first])} could have the day or the month first. "
            'Choose the date order, "dmy" or "mdy".',
            "date_order",
            self.readings,
        )


def _parse(text: pd.Series) -> np.ndarray:
    dates = _parse_as(text, "ISO8601")
    # Month names and AM/PM need the slow parser, which would swap a month above 12 with the day.
    retry = np.isnat(dates) & text.str.contains(r"[A-SU-Ya-z]|[ T]\d:", na=False).to_numpy(bool)
    if retry.any():
        dates[retry] = _parse_as(text[retry], "mixed")
    return dates


def _parse_as(text: pd.Series, form: str) -> np.ndarray:
    dates = pd.to_datetime(text, format=form, errors="coerce", utc=True)
    return dates.dt.tz_localize(None).to_numpy("datetime64[us]", copy=True)
