"""The letters that statistical offices put after a figure, as in "83.8 e" for an estimate."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from .grid import Cells, Grid, matches
from .notes import Notes, quoted_listing

_SIGNS = r":(?: [a-z]{1,4})?|.*\\(?i:time|time_period|geo)"
#: No more than a block's first rows, so that every block of a file gets the same answer.
_TOP_ROWS = 150
_FIGURE = "[-+]?[0-9](?:[0-9., ]*[0-9])?"
# Eurostat's codes combine in alphabetical order, which keeps out "5 bn" and "5 sec".
_ANY = "b?c?d?e?f?i?p?r?s?u?z?|n"
# Without the signs of such a file, "5 d" and "5 s" are more likely days and seconds.
_NEVER_UNITS = "b?e?p?r?u?"


def shows_flags(grid: Grid) -> bool:
    """Whether the first rows have Eurostat's colon for a gap, or its corner heading."""
    end = grid.starts[_TOP_ROWS] if len(grid) > _TOP_ROWS else len(grid.text)
    return bool(matches(grid.text.slice(0, end), _SIGNS).any())


def _flagged(any_flag: bool) -> str:
    return f"({_FIGURE}|:) (?:{_ANY if any_flag else _NEVER_UNITS})|(:) ?[a-z@|CNP]{{1,4}}"


def without_flag(cell: str, any_flag: bool) -> str:
    found = re.fullmatch(_flagged(any_flag), cell)
    return (found[1] or found[2]) if found else cell


def without_flags(cells: Cells, are_numbers: np.ndarray, expects_numbers: bool) -> Cells:
    """The same cells, unless they are flagged figures."""
    pattern = _flagged(cells.any_flag)
    if are_numbers.all() or not (found := matches(cells.text, pattern)).any():
        return cells
    if not (cells.any_flag or expects_numbers or are_numbers.sum() >= found.sum()):
        return cells
    return replace(cells, text=pc.replace_substring_regex(cells.text, f"^(?:{pattern})$", r"\1\2"))


def note_flags(cells: Cells, bare: Cells, notes: Notes) -> None:
    if bare is not cells:
        flagged = cells.text.filter(pc.not_equal(cells.text, bare.text))
        flags = sorted(pc.utf8_ltrim(flagged, "-+0123456789.,: ").unique().to_pylist())
        notes.about(cells.name, f"flags after the figures ({quoted_listing(flags)}) were removed")
