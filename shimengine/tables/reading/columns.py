"""Decide what each column holds, and convert it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from shimengine.tables.cells import composed

from .clocks import ClockScan
from .dates import DateScan
from .doubts import point_out_serials
from .flags import note_flags, without_flags
from .grid import Cells, as_mask, matches
from .notes import Notes, quoted_listing, row_listing
from .numbers import NumberScan, choose_mark, parse_numbers, scan_numbers, units_of
from .options import Options
from .spelling import CODE, DATE, GAP_MARKERS, SPREADSHEET_ERRORS, TRUTH_VALUES
from .training_schema import TrainingSchema

_MAX_STRAY_SHARE = 0.1
_MAX_LEVELS = 10


@dataclass
class _Column:
    cells: Cells
    #: Cells that are neither empty nor a gap marker.
    present: np.ndarray
    scan: NumberScan | DateScan | ClockScan | None


@dataclass(frozen=True)
class Conventions:
    """The decimal marks and the date orders that some cells prove."""

    marks: frozenset[str] = frozenset()
    orders: frozenset[str] = frozenset()

    def __or__(self, other: "Conventions") -> "Conventions":
        return Conventions(self.marks | other.marks, self.orders | other.orders)


def conventions_of(columns: list[Cells], options: Options, schema: TrainingSchema) -> Conventions:
    return _proven([_scan(cells, options, Notes(), schema.kind(cells.name)) for cells in columns])


def _proven(scanned: list[_Column]) -> Conventions:
    return Conventions(
        frozenset(m for c in scanned if isinstance(c.scan, NumberScan) for m in c.scan.marks()),
        frozenset(o for c in scanned if isinstance(c.scan, DateScan) for o in c.scan.orders()),
    )


def convert_columns(
    columns: list[Cells],
    options: Options,
    notes: Notes,
    schema: TrainingSchema,
    whole_file: Conventions | None = None,
) -> pd.DataFrame:
    """Scan every column before converting any, since one can settle the doubts of another."""
    scanned = [_scan(cells, options, notes, schema.kind(cells.name)) for cells in columns]
    proven = whole_file or _proven(scanned)
    marks, orders = (
        set(proven.marks) or schema.marks(options),
        set(proven.orders) or schema.orders(),
    )
    converted: dict[str, Any] = {}
    for column in scanned:
        name, scan = column.cells.name, column.scan
        if isinstance(scan, NumberScan):
            values = parse_numbers(scan, choose_mark(scan, marks, options, notes), notes)
            point_out_serials(name, values, notes)
            converted[name] = _whole_if_possible(values)
        elif isinstance(scan, ClockScan):
            converted[name] = _whole_if_possible(scan.seconds(notes))
        elif isinstance(scan, DateScan):
            converted[name] = scan.resolve(orders, options, notes)
        else:
            converted[name] = _truth_values_or_text(column, notes, schema.kind(name))
    if options.decimal is None and len(marks) < 2:
        options.decimal = next(iter(marks), ".")
    if len(orders) > 1:
        options.date_order = None
    return pd.DataFrame(converted)


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    is_whole = (np.abs(values) < 1e15).all() and (values == np.round(values)).all()
    return values.astype(np.int64) if is_whole else values


def _is_among(text: pa.Array, words: Any) -> np.ndarray:
    return as_mask(pc.is_in(pc.utf8_lower(text), pa.array(list(words), text.type)))


def _narrow_digits(text: pa.Array) -> pa.Array:
    """East Asian keyboards type numbers in full width."""
    if as_mask(pc.string_is_ascii(text)).all():
        return text
    return pc.if_else(
        matches(text, "[-+.,%0-9－＋．，％０-９]+"), pc.utf8_normalize(text, "NFKC"), text
    )


def _scan(cells: Cells, options: Options, notes: Notes, kind: str | None) -> _Column:
    cells.text = _narrow_digits(cells.text)
    numbers = scan_numbers(cells, options.decimal)
    bare = cells if kind == "text" else without_flags(cells, numbers.valid, kind == "values")
    if bare is not cells:
        numbers = scan_numbers(bare, options.decimal)
    present = numbers.valid
    if not present.all():
        present = ~_is_among(bare.text, GAP_MARKERS | {""})
    column = _Column(cells, present, None)
    if kind == "text":
        return column
    if 2 * numbers.valid.sum() >= max(present.sum(), 1):
        if _are_quantities(numbers, notes) and _accept(column, numbers.valid, "numbers", notes):
            column.scan = numbers
            note_flags(cells, bare, notes)
    elif clocks := ClockScan.of(cells, int(present.sum()), kind == "values"):
        if _accept(column, clocks.valid, "times", notes):
            column.scan = clocks
    elif 2 * matches(cells.text, DATE).sum() >= max(present.sum(), 1):
        dates = DateScan(cells, options.date_order)
        if _accept(column, dates.valid, "dates", notes):
            column.scan = dates
    elif options.decimal and 2 * scan_numbers(cells, None).valid.sum() >= max(present.sum(), 1):
        notes.about(cells.name, "the numbers have another decimal mark, so they were kept as text")
    return column


def _are_quantities(scan: NumberScan, notes: Notes) -> bool:
    name = scan.cells.name
    # Zeros can also pad measurements to a fixed width, but codes have no fractions.
    if not scan.marks() and (matches(scan.cells.text, CODE) & ~scan.cells.stored).any():
        notes.about(name, "values with leading zeros or over 15 digits were kept as text")
        return False
    if len(units := units_of(scan)) > 1:
        notes.about(name, f"the values mix {quoted_listing(units)}, so they were kept as text")
        return False
    return True


def _accept(column: _Column, valid: np.ndarray, kind: str, notes: Notes) -> bool:
    """Decide whether the cells that are not `valid` may become gaps, and say so either way."""
    cells, strays = column.cells, column.present & ~valid
    if strays.any():
        words = cells.text.filter(strays).unique()
        rows = row_listing(cells.row_numbers[strays])
        found = f"{quoted_listing(words.to_pylist())} ({rows})"
        # In 0, 1, 2, 3+ the last is a level like the others.
        levels = len(cells.text.filter(valid).unique())
        is_level = strays.sum() > len(words) and levels <= _MAX_LEVELS
        if is_level or strays.sum() > max(_MAX_STRAY_SHARE * column.present.sum(), valid.sum() > 3):
            notes.about(
                cells.name,
                f"{found} cannot be read as {kind}, so the whole column was kept as text; "
                f"mend or empty those cells to read it as {kind}",
            )
            return False
        notes.about(cells.name, f"{found} cannot be read as {kind} and became gaps")
    _note_markers(cells, ~column.present, notes)
    return True


def _note_markers(cells: Cells, gaps: np.ndarray, notes: Notes) -> None:
    if gaps.any() and (markers := set(cells.text.filter(gaps).unique().to_pylist()) - {""}):
        verb = "was read as a gap" if len(markers) == 1 else "were read as gaps"
        notes.about(cells.name, f"{quoted_listing(sorted(markers))} {verb}")


def _truth_values_or_text(column: _Column, notes: Notes, kind: str | None) -> Any:
    cells, present = column.cells, column.present
    if kind != "text" and present.any() and _is_among(cells.text, TRUTH_VALUES)[present].all():
        _note_markers(cells, ~present, notes)
        truth = _is_among(cells.text, [word for word, value in TRUTH_VALUES.items() if value])
        return truth if present.all() else pd.arrays.BooleanArray(truth, ~present)
    is_values = kind == "values" or (kind is None and cells.any_flag and not present.any())
    gaps = ~present if is_values else _is_among(cells.text, SPREADSHEET_ERRORS | {""})
    _note_markers(cells, gaps, notes)
    if gaps.all():
        return np.full(len(gaps), np.nan)
    # ="007" is how exports stop a spreadsheet from dropping the zeros.
    text = pc.replace_substring_regex(cells.text, '^="([^"]*)"$', r"\1")
    text = pc.replace_substring(text, "\xa0", " ")
    return pc.if_else(gaps, None, _composed(text)).to_pandas()


def _composed(text: pa.Array) -> pa.Array:
    """Before version 26, pyarrow's own NFC takes accents apart."""
    if as_mask(pc.string_is_ascii(text)).all():
        return text
    coded = text.dictionary_encode()
    return pa.array(map(composed, coded.dictionary.to_pylist()), text.type).take(coded.indices)
