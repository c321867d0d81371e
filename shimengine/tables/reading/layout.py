"""Cut the table out of a grid: its headings and its rows of data."""

from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shimengine.errors import InputError

from .footer import drop_footer, drop_second_table, point_out_totals
from .grid import Cells, Grid, as_mask, matches
from .header import Preview, first_table_row, is_header
from .names import unique_names
from .notes import Notes, quote, row_listing
from .options import Options
from .spelling import looks_like_word


def cut_columns(grid: Grid, options: Options, notes: Notes, *, has_end: bool = True) -> list[Cells]:
    if not len(grid):
        place = "file" if options.sheet is None else f"sheet {quote(str(options.sheet))}"
        raise InputError(f"The {place} is empty. Choose one with a header and rows of data.")
    preview = Preview(grid)
    headings, start = _read_header(preview, options, notes)
    rows = np.arange(start, len(grid))
    if headings:
        rows = _drop_repeated_headers(grid, rows, headings, notes)
        headings, rows = _join_second_header(preview, headings, rows, notes)
    rows = drop_second_table(preview, rows, notes)
    if has_end:
        rows = drop_footer(preview, rows, notes)
    if not len(rows):
        raise InputError("The file has a header but no rows of data. Add rows under the header.")
    if blanks := int(grid.blanks_above[rows[1:]].sum()):
        notes.add(f"Skipped {blanks:,} blank {'row' if blanks == 1 else 'rows'} inside the table.")
    if options.separator is not None:
        headings = _check_row_lengths(grid, rows, headings, options.separator, notes)
    columns = _named_columns(grid, rows, headings, notes)
    for cells in columns:
        cells.any_flag = preview.any_flag
    point_out_totals(columns[0], notes)
    return columns


def _read_header(preview: Preview, options: Options, notes: Notes) -> tuple[list[str], int]:
    """Return the headings, if there are any, and the index of the row after them."""
    grid = preview.grid
    if options.header_row in ("auto", None):
        top = first_table_row(preview)
        has_header = options.header_row == "auto" and is_header(preview, top)
        if options.header_row == "auto" and not has_header:
            notes.add(f"Row {grid.row_numbers[top]} looks like data, so no header was read.")
        elif has_header and preview.tally(top)[1]:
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
        notes.add(f"Skipped {grid.describe(np.arange(top))} above the table.")
    options.header_row = int(grid.row_numbers[top]) if has_header else None
    return (grid.row(top), top + 1) if has_header else ([], top)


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
    preview: Preview, headings: list[str], rows: np.ndarray, notes: Notes
) -> tuple[list[str], np.ndarray]:
    """Make a row of units part of the headings, and drop a row of dashes."""
    if len(rows) < 2:
        return headings, rows
    second, number = preview.grid.row(rows[0]), preview.grid.row_numbers[rows[0]]
    units = [cell if cell.strip("-–=_+:") else "" for cell in second]
    if not any(units) and preview.grid.counts[rows[0]] > 1:
        notes.add(f"Skipped row {number}, which holds only dashes.")
    elif _holds_units(preview, rows[0]):
        notes.add(f"Row {number} has words above the numbers, so it was joined to the header.")
        headings = [" ".join(pair).strip() for pair in zip_longest(headings, units, fillvalue="")]
    else:
        return headings, rows
    return headings, rows[1:]


def _holds_units(preview: Preview, index: int) -> bool:
    row, (words, values) = preview.row(index), preview.tally(index)
    worded = [j for j, cell in enumerate(row) if looks_like_word(cell)]
    below = [other for other in preview.rows[index + 1 :] if other != row]
    if values or not words or any(other[j] == row[j] for other in below for j in worded):
        return False
    return words > 1 or (words == len(worded) and len(row) > 1)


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
