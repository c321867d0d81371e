"""Read numbers with either decimal mark, thousands separators and units."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .grid import Cells, as_mask, matches
from .notes import Notes, quote, quoted_listing
from .options import AmbiguousFileError, Options
from .spelling import INFINITY, UNIT, number_pattern

_POINT, _COMMA = number_pattern("."), number_pattern(",")
_PLAIN = r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class NumberScan:
    """Which cells of a column are numbers with a decimal point, and which with a comma."""

    cells: Cells
    point: np.ndarray
    comma: np.ndarray
    #: Cells such as 1,234, whose value depends on the decimal mark.
    doubtful: np.ndarray
    #: Cells that need no cleaning if the mark is a point.
    plain: np.ndarray

    @property
    def valid(self) -> np.ndarray:
        return self.point | self.comma

    def marks(self) -> set[str]:
        """The decimal marks that the column's text proves."""
        proofs = {".": self.point & ~self.comma & ~self.cells.stored, ",": self.comma & ~self.point}
        return {mark for mark, proof in proofs.items() if proof.any()}


def scan_numbers(cells: Cells, decimal: str | None) -> NumberScan:
    text = cells.text
    plain = matches(text, _PLAIN)
    marked = as_mask(pc.match_substring_regex(text, "[.,]"))
    # The full patterns are slow to compile, which would tell on a table of many columns.
    if plain.all() or matches(text.filter(~plain), "[^0-9fF]*").all():
        point, comma = plain, plain & ~marked
        if marked.any():
            comma |= matches(text, r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
    else:
        point, comma = matches(text, _POINT), matches(text, _COMMA)
    comma = comma & ~cells.stored
    if decimal == ".":
        comma = np.zeros_like(comma)
    elif decimal == ",":
        point = point & cells.stored
    return NumberScan(cells, point, comma, point & comma & marked, plain)


def choose_mark(scan: NumberScan, file_marks: set[str], options: Options, notes: Notes) -> str:
    """Settle the doubtful cells by their own column, or else by the rest of the file."""
    name, marks = scan.cells.name, scan.marks()
    if not scan.doubtful.any():
        if len(marks) > 1:
            notes.about(name, "both points and commas were read as decimal marks")
        return "."
    if len(marks) == 1:
        return marks.pop()
    doubtful = scan.cells.text.filter(scan.doubtful)
    example = doubtful[0].as_py()
    has_commas = matches(doubtful, ".*,.*").any()
    if not marks and len(file_marks) == 1:
        return next(iter(file_marks))
    is_conventional = options.separator == "," or (options.separator != ";" and not has_commas)
    if not marks and is_conventional:
        role = "commas as thousands separators" if has_commas else "points as decimal marks"
        notes.about(name, f"the numbers were read with {role}; if not, change the decimal mark")
        return "."
    raise AmbiguousFileError(
        f"In {quote(name)}, row {scan.cells.row_numbers[scan.doubtful][0]}, the "
        f"{'comma' if ',' in example else 'point'} in {quote(example)} could mark decimals or "
        "thousands. Choose the decimal mark.",
        "decimal",
        _MARK_NAMES,
    )


def units_of(scan: NumberScan) -> list[str]:
    """The currency and percent signs that a column's numbers carry."""
    if scan.plain.all():
        return []
    decorated = scan.cells.text.filter(scan.valid & ~scan.plain)
    if matches(decorated, "[-0-9.,]*").all():
        return []
    found = pc.extract_regex(decorated, f"(?P<unit>{UNIT})")
    return found.drop_null().field("unit").unique().to_pylist()


def parse_numbers(scan: NumberScan, mark: str, notes: Notes) -> np.ndarray:
    """Return floats, with NaN for the cells that are not numbers."""
    cells = scan.cells
    with_comma = scan.comma & (~scan.point | (scan.doubtful & (mark == ",")))
    plain = scan.plain & scan.point & ~with_comma
    values = np.full(len(plain), np.nan)
    values[plain] = _to_floats(cells.text.filter(plain))
    for decimal, chosen in (".", scan.point & ~with_comma & ~plain), (",", with_comma):
        if chosen.any():
            values[chosen] = _parse_decorated(cells.name, cells.text.filter(chosen), decimal, notes)
    units = units_of(scan)
    if units == ["%"] and cells.stored.any():
        # A workbook stores 12% as 0.12, and the typed cells must agree with the stored ones.
        values[matches(cells.text, ".*%.*")] /= 100
        notes.about(cells.name, "text such as 12% was read as 0.12, as the workbook stores it")
    elif units:
        example = ", so 12% is 12" if units == ["%"] else ""
        notes.about(cells.name, f"the sign {quoted_listing(units)} was removed{example}")
    if np.isinf(values).any():
        notes.about(cells.name, "some values are infinite")
    return values


def _parse_decorated(name: str, text: pa.Array, decimal: str, notes: Notes) -> np.ndarray:
    if decimal == ",":
        notes.about(name, "the comma was read as the decimal mark")
    if matches(text, f"-?[0-9]+[{decimal}][0-9]+").all():
        return _to_floats(pc.replace_substring(text, decimal, "."))
    bare = pc.replace_substring_regex(text, UNIT, "")
    if matches(bare, f".*[0-9][^-+−0-9eE{decimal}][0-9].*").any():
        notes.about(name, "thousands separators were removed")
    if matches(bare, r".*\(.*").any():
        notes.about(name, "numbers in brackets were read as negative")
    bare = pc.replace_substring_regex(bare, "[−–(]", "-")
    bare = pc.replace_substring_regex(bare, f"[^-0-9eE{decimal}]", "")
    negative = matches(bare, "-.*|.*-")
    bare = pc.replace_substring(pc.utf8_trim(bare, "-"), decimal, ".")
    values = _to_floats(pc.if_else(matches(text, INFINITY), "inf", bare))
    return np.where(negative, -values, values)


def _to_floats(text: pa.Array) -> np.ndarray:
    return text.cast(pa.float64()).to_numpy()
