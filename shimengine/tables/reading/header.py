"""Find where a table starts, and whether its first row is a header."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from .flags import shows_flags, without_flag
from .grid import Grid
from .notes import quoted_listing
from .options import AmbiguousFileError
from .spelling import DATE, looks_like_value, looks_like_word

_PREVIEW_ROWS = 150
_PREVIEW_COLUMNS = 60
_MAX_PREAMBLE_ROWS = 12


class Preview:
    """The top left corner of a grid, and which of its columns hold values rather than words."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.any_flag = grid, shows_flags(grid)
        rows = [grid.row(index) for index in range(min(len(grid), _PREVIEW_ROWS))]
        used = sorted({position for row in rows for position, cell in enumerate(row) if cell})
        if len(used) > _PREVIEW_COLUMNS:
            used = used[: _PREVIEW_COLUMNS // 2] + used[-_PREVIEW_COLUMNS // 2 :]
        self._positions = used
        self.rows = [self._select(row) for row in rows]
        self.width = int(np.quantile(grid.counts[:_PREVIEW_ROWS], 0.8, method="higher"))
        body = [row for row, n in zip(self.rows, grid.counts, strict=False) if 2 * n > self.width]
        columns = zip(*(body[len(body) // 3 or 1 :] or self.rows[-1:]), strict=True)
        self.value_columns = [j for j, cells in enumerate(columns) if _holds_values(cells)]
        # Files with doubled line ends have a blank row above every row.
        self.breaks = grid.blanks_above > np.median(grid.blanks_above[1:] if rows[1:] else 0)

    def _select(self, row: list[str]) -> list[str]:
        cells = (row[position] if position < len(row) else "" for position in self._positions)
        return [without_flag(cell, self.any_flag) for cell in cells]

    def row(self, index: int) -> list[str]:
        return self._select(self.grid.row(index))

    def tally(self, index: int) -> tuple[int, int]:
        """Count the words and the values that a row has in the columns of values."""
        row = self.row(index)
        cells = [row[j] for j in self.value_columns]
        return sum(map(looks_like_word, cells)), sum(map(looks_like_value, cells))

    def is_headings(self, index: int) -> bool:
        words, values = self.tally(index)
        return not values and 2 * words >= len(self.value_columns) > 0


def _holds_values(cells: tuple[str, ...]) -> bool:
    values = sum(map(looks_like_value, cells))
    return values > 0 and values >= sum(map(looks_like_word, cells))


def first_table_row(preview: Preview) -> int:
    """Pass over titles, comments and blocks of "key, value" lines."""
    counts = preview.grid.counts
    first = next((i for i in range(len(preview.rows)) if not _is_title(preview, i)), 0)
    for index in range(first + 1, min(len(preview.rows) - 1, first + _MAX_PREAMBLE_ROWS)):
        if not _could_be_header(preview, index) or preview.row(index) == preview.row(first):
            continue
        # A header may leave its corner empty, above the row labels.
        above = max(counts[i] + (not preview.rows[i][0]) for i in range(first, index))
        words, values = preview.tally(first + 1)
        starts_like_table = preview.is_headings(first) and values > 0 and not words
        if counts[index] > above or (
            preview.breaks[index] and counts[index] >= preview.width and not starts_like_table
        ):
            first = index
    return first


def _is_title(preview: Preview, index: int) -> bool:
    row, grid = preview.rows[index], preview.grid
    count = grid.counts[index]
    if row[0].startswith(("# ", "//")) and index + 1 < len(grid):
        commented_header = count >= preview.width and preview.tally(index + 1)[1] > 0
        return not commented_header and (count < preview.width or preview.is_headings(index + 1))
    if 2 * count > preview.width:
        return False
    if count == 1:
        return bool(row[0]) or len(row) > 2 or preview.is_headings(min(index + 1, len(grid) - 1))
    # A header with many empty cells, or a first row with many gaps, leads straight into data.
    later = range(index + 1, min(len(preview.rows), index + _PREVIEW_ROWS // 3))
    return not preview.value_columns or any(_could_be_header(preview, i) for i in later)


def _could_be_header(preview: Preview, index: int) -> bool:
    row, below = preview.rows[index], preview.rows[index + 1 :]
    others = preview.rows[:index] + below
    return preview.is_headings(index) or (len(below) > 1 and _are_labels(preview, row, others))


def is_header(preview: Preview, index: int) -> bool:
    row, below = preview.row(index), preview.rows[index + 1 :]
    if not below:
        return 2 * sum(map(looks_like_value, row)) < sum(map(bool, row))
    word_columns = [j for j in range(len(row)) if j not in preview.value_columns and row[j]]
    recurring = [j for j in word_columns if any(r[j] == row[j] and r != row for r in below)]
    words, values = preview.tally(index)
    if not values:
        return words > 0 or not recurring or 2 * len(recurring) < len(word_columns)
    if words >= values or (not recurring and _are_labels(preview, row, below)):
        return True
    categories = [j for j in word_columns if _is_category(below, j)]
    if not recurring and (words or (categories and categories == word_columns)):
        number = int(preview.grid.row_numbers[index])
        raise AmbiguousFileError(
            f"Row {number} ({quoted_listing(filter(None, row))}) could be the header or a row "
            f"of data. Set the header row to {number}, or to none.",
            "header_row",
            [number, None],
        )
    return False


def _is_category(rows: list[list[str]], position: int) -> bool:
    counts = Counter(row[position] for row in rows)
    return len(rows) >= 10 and min(counts.values()) > 1


def _are_labels(preview: Preview, row: list[str], below: list[list[str]]) -> bool:
    """Whether values are headings, as years and dates are, or the 0, 1, 2 that pandas writes."""
    # A year's column may hold nothing but gaps, so it need not be a column of values.
    places = [j for j, cell in enumerate(row) if looks_like_value(cell)]
    for is_period in _is_year, _is_date:
        if len(places) == len({row[j] for j in places if is_period(row[j])}) > 1:
            under = [[other[j] for j in places if looks_like_value(other[j])] for other in below]
            periods = [sum(map(is_period, cells)) for cells in under]
            return len(places) not in periods and 2 * sum(periods) < sum(map(len, under))
    cells = [row[j] for j in preview.value_columns if looks_like_value(row[j])]
    rest = [[other[j] for j in preview.value_columns if row[j] in cells] for other in below]
    if not _is_progression(cells) or any(map(_is_progression, rest)):
        return False
    has_fractions = any(
        not cell.lstrip("-").isdecimal() for other in rest for cell in other if cell
    )
    return len(cells) > 4 or (has_fractions and (len(cells) > 2 or cells == ["0", "1"]))


def _is_year(cell: str) -> bool:
    return len(cell) == 4 and cell.isdecimal() and "1750" <= cell <= "2100"


def _is_date(cell: str) -> bool:
    return re.fullmatch(DATE, cell) is not None


def _is_progression(cells: list[str]) -> bool:
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    steps = {int(right) - int(left) for left, right in pairwise(cells)}
    return len(steps) == 1 and min(steps) > 0
