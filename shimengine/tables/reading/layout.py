"""Cut the table out of a grid: its headings and its rows of data."""

import re
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shimengine.errors import InputError

from .grid import Cells, Grid, as_mask, matches
from .header import Probe, first_table_row, is_header
from .names import unique_names
from .notes import Notes, quote, row_listing
from .options import Options
from .spelling import looks_like_word

_TOTAL = (
    r"(?i:(?:grand |sub-?)?totals?|sum|average|mean|overall|summe|gesamt(?:summe|ergebnis)?"
    r"|totale|totaal|total général|suma):?"
)
_FOOTNOTE = re.compile(r"(?i:(sources?|notes?|quelle)\b.*[: ]|[*#†©]+ ?\w.* |\(\d+ rows?\))")
_MAX_FOOTER_ROWS = 30


def cut_columns(grid: Grid, options: Options, notes: Notes) -> list[Cells]:
    if not len(grid):
        place = "file" if options.sheet is None else f"sheet {quote(str(options.sheet))}"
        raise InputError(f"The {place} is empty. Choose one with a header and rows of data.")
    probe = Probe(grid)
    headings, start = _read_header(probe, options, notes)
    rows = np.arange(start, len(grid))
    if headings:
        rows = _drop_repeated_headers(grid, rows, headings, notes)
        headings, rows = _join_second_header(probe, headings, rows, notes)
    rows = _drop_second_table(probe, rows, notes)
    rows = _drop_footer(probe, rows, notes)
    if not len(rows):
        raise InputError("The file has a header but no rows of data. Add rows under the header.")
    if blanks := int(grid.blanks_above[rows[1:]].sum()):
        notes.add(f"Skipped {blanks:,} blank {'row' if blanks == 1 else 'rows'} inside the table.")
    if options.separator is not None:
        headings = _check_row_lengths(grid, rows, headings, options.separator, notes)
    columns = _named_columns(grid, rows, headings, notes)
    _point_out_subtotals(columns[0], notes)
    return columns


def _read_header(probe: Probe, options: Options, notes: Notes) -> tuple[list[str], int]:
    """Return the headings, if there are any, and the index of the row after them."""
    grid = probe.grid
    if options.header_row in ("auto", None):
        top = first_table_row(probe)
        has_header = options.header_row == "auto" and is_header(probe, top)
        if options.header_row == "auto" and not has_header:
            notes.add(f"Row {grid.row_numbers[top]} looks like data, so no header was read.")
        elif has_header and probe.tally(top)[1]:
            notes.add(f"Row {grid.row_numbers[top]} was read as the header despite its numbers.")
    else:
        found = np.flatnonzero(grid.row_numbers == options.header_row)
        if not len(found):
            raise InputError(
                f"Row {options.header_row} is empty, so it cannot be the header. The rows with "
                f"content run from {grid.row_numbers[0]} to {grid.row_numbers[-1]}."
            )
        top, has_header = int(found[0]), True
    if top:
        notes.add(f"Skipped {_describe(grid, np.arange(top))} above the table.")
    options.header_row = int(grid.row_numbers[top]) if has_header else None
    return (grid.row(top), top + 1) if has_header else ([], top)


def _describe(grid: Grid, rows: np.ndarray) -> str:
    return f"{row_listing(grid.row_numbers[rows])} ({quote(_label(grid, rows[0]))})"


def _label(grid: Grid, index: int) -> str:
    return next(filter(None, grid.row(index)))


def _drop_repeated_headers(
    grid: Grid, rows: np.ndarray, headings: list[str], notes: Notes
) -> np.ndarray:
    if not any(map(looks_like_word, headings)):
        return rows
    repeats = rows
    for position, heading in enumerate(headings):
        if len(repeats):
            repeats = repeats[as_mask(pc.equal(grid.column("", position, repeats).text, heading))]
    if len(repeats):
        notes.add(f"Skipped the repeated header in {row_listing(grid.row_numbers[repeats])}.")
    return rows[~np.isin(rows, repeats)]


def _join_second_header(
    probe: Probe, headings: list[str], rows: np.ndarray, notes: Notes
) -> tuple[list[str], np.ndarray]:
    """Make a row of units part of the headings, and drop a rule of dashes."""
    if len(rows) < 2:
        return headings, rows
    second, number = probe.grid.row(rows[0]), probe.grid.row_numbers[rows[0]]
    if re.fullmatch(r"[-=_+:]*[-=_]{3}[-=_+:]*", "".join(second)) and max(map(len, second)) > 2:
        notes.add(f"Skipped the rule in row {number}.")
        return headings, rows[1:]
    if not probe.is_headings(rows[0]) or probe.tally(rows[0])[0] < 2 or probe.is_headings(rows[1]):
        return headings, rows
    notes.add(f"Row {number} has words above the numbers, so it was joined to the header.")
    return [" ".join(pair).strip() for pair in zip_longest(headings, second, fillvalue="")], rows[
        1:
    ]


def _drop_second_table(probe: Probe, rows: np.ndarray, notes: Notes) -> np.ndarray:
    grid = probe.grid
    for index in rows[1:-1][probe.breaks[rows[1:-1]]][:1000]:
        top = index + (grid.counts[index] == 1)
        if top + 1 < len(grid) and top in rows and probe.is_headings(top) and grid.counts[top] > 1:
            notes.add(
                f"Another table seems to start in row {grid.row_numbers[index]}, so reading "
                f"stopped there. To read it, set the header row to {grid.row_numbers[top]}."
            )
            return rows[rows < index]
    return rows


def _drop_footer(probe: Probe, rows: np.ndarray, notes: Notes) -> np.ndarray:
    grid, end = probe.grid, len(rows)
    for position in range(len(rows) - 1, max(0, len(rows) - _MAX_FOOTER_ROWS), -1):
        index = rows[position]
        if _is_total(probe, index, rows[: min(position, 1000)]):
            end = position
        elif grid.counts[index] > 1 and not _FOOTNOTE.match(_label(grid, index)):
            break
        elif _is_footnote(probe, index):
            end = position
        elif grid.counts[index] > 1:
            break
    if end < len(rows):
        notes.add(f"Skipped {_describe(grid, rows[end:])} below the table, as totals or notes.")
    return rows[:end]


def _is_total(probe: Probe, index: int, above: np.ndarray) -> bool:
    label = _label(probe.grid, index)
    if not re.fullmatch(_TOTAL, label) or not probe.value_columns:
        return False
    # A label that other rows share is a category.
    column = probe.grid.column("", probe.grid.row(index).index(label), above)
    return not as_mask(pc.equal(column.text, label)).any()


def _is_footnote(probe: Probe, index: int) -> bool:
    grid, label = probe.grid, _label(probe.grid, index)
    words, values = probe.tally(index)
    if probe.width == 1 and not probe.value_columns:
        return False
    if values or not looks_like_word(label) or grid.counts[index] > max(1, probe.width - 1):
        return False
    is_bare_line = grid.lengths[index] == 1 < probe.width and " " in label
    return bool(_FOOTNOTE.match(label) or probe.breaks[index] or is_bare_line) or (
        words > 0 and probe.width > 1
    )


def _check_row_lengths(
    grid: Grid, rows: np.ndarray, headings: list[str], separator: str, notes: Notes
) -> list[str]:
    """Refuse rows whose cells have slipped to the right, and return the aligned headings."""
    lengths = grid.lengths[rows]
    expected = len(headings) or int(np.bincount(lengths).argmax())
    if headings and (lengths == expected + 1).all():
        first, last = (grid.column("", position, rows).text for position in (0, expected))
        if len(first.unique()) == len(rows) > 1 and as_mask(pc.not_equal(last, "")).any():
            if separator == "," and matches(last, "[0-9]+").all() and not _are_row_names(first):
                raise _long_row_error(grid, rows[0], expected, separator)
            notes.add("The header is one cell short, so the first column was read as row labels.")
            return ["", *headings]
    for index in rows[lengths > expected]:
        if any(grid.row(index)[expected:]):
            raise _long_row_error(grid, index, expected, separator)
    if len(short := rows[lengths < expected]):
        if separator == " ":
            raise InputError(
                f"Row {grid.row_numbers[short[0]]} has fewer than {expected} cells, and spaces "
                "do not show which are missing. Write NA in the gaps, or save the file as CSV."
            )
        notes.add(
            f"Found fewer than {expected} cells in {row_listing(grid.row_numbers[short])}; "
            "the last columns were left as gaps there."
        )
    return headings


def _are_row_names(text: pa.Array) -> bool:
    labels = text.to_pylist()
    return all(map(looks_like_word, labels)) or labels == [str(i + 1) for i in range(len(labels))]


def _long_row_error(grid: Grid, index: int, expected: int, separator: str) -> InputError:
    return InputError(
        f"Row {grid.row_numbers[index]} has {grid.lengths[index]} cells where {expected} are "
        f"expected. Put quotation marks around any value that contains {separator!r}, or choose "
        "another separator or header row."
    )


def _named_columns(grid: Grid, rows: np.ndarray, headings: list[str], notes: Notes) -> list[Cells]:
    width = max(len(headings), int(grid.lengths[rows].max()))
    headings = headings + [""] * (width - len(headings))
    columns = [grid.column(heading, position, rows) for position, heading in enumerate(headings)]
    columns = [cells for cells in columns if cells.name or pc.max(cells.text).as_py()]
    names = unique_names([cells.name for cells in columns], notes)
    for cells, name in zip(columns, names, strict=True):
        cells.name = name
    return columns


def _point_out_subtotals(labels: Cells, notes: Notes) -> None:
    found = matches(labels.text, r"(?i:(?:.* |sub-?)?total):?")
    if found.any():
        rows = row_listing(labels.row_numbers[found])
        notes.add(f"Kept {rows}, which may hold totals. If so, delete them from the file.")
