"""Notes on numbers that were read as they stand, but may mean something else."""

import datetime
import re

import numpy as np
import pandas as pd

from shimengine.tables.cells import words_of

from .notes import Notes, quoted_listing

_DATE_WORDS = {"date", "dates", "dated", "datetime", "timestamp", "dob", "birthday", "fecha"}
_DATE_ENDINGS = re.compile(r".*(?:datum|(?:birth|start|end|due|order|sale|ship|hire)date)")
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_SERIALS = 3654, 73051  # the years 1910 to 2099
#: A total may have been rounded, or summed before its terms were.
_ROUNDING = 1e-3
_FEWEST_TERMS, _MANY_TERMS = 3, 10


def point_out_serials(name: str, values: np.ndarray, notes: Notes) -> None:
    """A date that loses its format shows the days since 1900."""
    words = words_of(name)
    is_named = any(word in _DATE_WORDS or _DATE_ENDINGS.fullmatch(word) for word in words)
    if not (is_named or words == ["day"]) or words[-2:] == ["to", "date"]:
        return
    known = values[~np.isnan(values)]
    if known.size and _SERIALS[0] <= known.min() and known.max() < _SERIALS[1]:
        day = int(known[0])
        notes.about(
            name,
            f"the numbers look like Excel's codes for dates ({day} is "
            f"{_SERIAL_ZERO + datetime.timedelta(day)}) but were kept as numbers; "
            "format the cells as dates to read them so",
        )


def point_out_sums(frame: pd.DataFrame, row_numbers: np.ndarray, notes: Notes) -> None:
    """A first or last row that adds up the others, whatever its label."""
    numbers = {
        str(name): each.to_numpy() for name, each in frame.items() if each.dtype.kind in "if"
    }
    for end, others in (0, slice(1, None)), (-1, slice(-1)):
        terms = {
            name: _count_terms(values[end], values[others])
            for name, values in numbers.items()
            if np.isfinite(values[end])
        }
        summed = [name for name, count in terms.items() if count >= _FEWEST_TERMS]
        if summed and (2 * len(summed) >= len(terms) or max(terms.values()) >= _MANY_TERMS):
            notes.add(
                f"Kept row {row_numbers[end]}, which holds the sum of the other rows in "
                f"{quoted_listing(summed)}. If it is a totals row, delete it from the file."
            )


def _count_terms(total: float, values: np.ndarray) -> int:
    """How many values add up to the total, or 0 if they do not."""
    if (np.abs(values) >= abs(total)).any():
        return 0
    terms = np.nan_to_num(values / (total or 1))
    return int(np.count_nonzero(terms)) if abs(terms.sum() - 1) <= _ROUNDING else 0
