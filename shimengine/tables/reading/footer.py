"""Find where a table ends: at its totals, its footnotes or the next table."""

import re

import numpy as np
import pyarrow.compute as pc

from .grid import Cells, as_mask, matches
from .header import Preview
from .notes import Notes, row_listing
from .spelling import looks_like_word

_TOTAL = (
    r"(?i:(?:grand |sub-?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?"
    r"|totale|totaal|total général|suma):?"
)
# These can be categories too, as in poor, average and good.
_SUMMARY = r"(?i:average|mean|median|overall):?"
_FOOTNOTE = re.compile(
    r"(?i:(sources?|notes?|quelle)\b.*[: ]|[*#†©]+ ?\w.* |\(\d+ rows?\)|\W{3,}$)"
)
_MAX_FOOTER_ROWS = 30
_MAX_SEARCHED = 1000


def drop_second_table(preview: Preview, rows: np.ndarray, notes: Notes) -> np.ndarray:
    grid = preview.grid
    for index in rows[1:-1][preview.breaks[rows[1:-1]]][:_MAX_SEARCHED]:
        top = index + (grid.counts[index] == 1)  # It may have a title.
        is_repeat = preview.row(top) == preview.row(rows[0] - 1)
        if top < rows[-1] and grid.counts[top] > 1 and preview.is_headings(top) and not is_repeat:
            notes.add(
                f"Another table seems to start in row {grid.row_numbers[index]}, so reading "
                f"stopped there. To read it, set the header row to {grid.row_numbers[top]}."
            )
            return rows[rows < index]
    return rows


def drop_footer(preview: Preview, rows: np.ndarray, notes: Notes) -> np.ndarray:
    grid, end = preview.grid, len(rows)
    for position in range(len(rows) - 1, max(0, len(rows) - _MAX_FOOTER_ROWS), -1):
        index = rows[position]
        if _is_total(preview, index, rows[: min(position, _MAX_SEARCHED)]) or _is_note(
            preview, index
        ):
            end = position
        elif grid.counts[index] > 1 or not looks_like_word(grid.label(index)):
            break
    if end < len(rows):
        notes.add(f"Skipped {grid.describe(rows[end:])} below the table, as totals or notes.")
    return rows[:end]


def _is_total(preview: Preview, index: int, above: np.ndarray) -> bool:
    grid, label = preview.grid, preview.grid.label(index)
    if re.fullmatch(_SUMMARY, label):
        follows_total = re.fullmatch(_TOTAL, grid.label(index - 1))
        if not (follows_total or preview.breaks[index] or preview.tally(index)[0]):
            return False
    elif not re.fullmatch(_TOTAL, label):
        return False
    # A label that other rows share is a category.
    column = grid.column("", grid.row(index).index(label), above)
    return bool(preview.value_columns) and not as_mask(pc.equal(column.text, label)).any()


def _is_note(preview: Preview, index: int) -> bool:
    grid, label = preview.grid, preview.grid.label(index)
    words, values = preview.tally(index)
    if values or not looks_like_word(label) or (preview.width == 1 and not preview.value_columns):
        return False
    if grid.counts[index] > 1:
        return bool(_FOOTNOTE.match(label)) and grid.counts[index] < preview.width
    is_bare_line = grid.lengths[index] == 1 and " " in label
    is_out_of_place = preview.width > 1 and (words > 0 or is_bare_line)
    return bool(_FOOTNOTE.match(label) or preview.breaks[index] or is_out_of_place)


def point_out_totals(labels: Cells, notes: Notes) -> None:
    found = matches(labels.text, f"{_TOTAL}|(?i:.* total)")
    summaries = matches(labels.text, _SUMMARY)
    found[-1] |= summaries[-1] and summaries.sum() == 1
    if found.any():
        rows = row_listing(labels.row_numbers[found])
        notes.add(f"Kept {rows}, which may hold totals. If so, delete them from the file.")
