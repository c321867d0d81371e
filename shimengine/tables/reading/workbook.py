"""Read the cells of one sheet of an xlsx, xlsb, xls or ods workbook."""

import datetime
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from python_calamine import (
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from shimengine.errors import InputError, ShimError

from .archives import Archive
from .clocks import clock_text
from .grid import Grid, build_grid
from .notes import Notes, quote, quoted_listing
from .options import Options
from .source import SAVE_AS

# Calamine hands over a negative ods duration, or one of a day or more, as it is stored.
_ODS_DURATION = re.compile(r"(-?)PT(\d+)H(\d\d)M(\d\d(?:\.\d+)?)S")


def read_workbook(data: bytes, options: Options, notes: Notes) -> tuple[Grid, list[str]]:
    """Return the chosen sheet, or else the first that holds a table, and all sheet names."""
    with _plain_errors():
        book = _Workbook(data)
        if options.sheet is None:
            name, grid = _first_table(book)
        else:
            name = _find_sheet(options.sheet, book.names)
            grid = book.grid(name)
    if others := [other for other in book.names if other != name]:
        notes.add(f"Read the sheet {quote(name)}. The workbook also has {quoted_listing(others)}.")
    options.sheet = name
    return grid, book.names


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (ShimError, MemoryError):
        raise
    except PasswordError as error:
        raise InputError("The workbook has a password. Save a copy without one.") from error
    except BaseException as error:
        # Damage surfaces from zip, zlib, XML or Rust, whose panics are not Exceptions.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"The file is damaged, or is not a workbook. {SAVE_AS}") from error


class _Workbook:
    def __init__(self, data: bytes) -> None:
        self._archive = Archive(data) if data.startswith(b"PK") else None
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def grid(self, name: str) -> Grid:
        if self._archive is not None:
            self._archive.check_sheet(name)
        sheet = self._book.get_sheet_by_name(name)
        stored = bytearray()

        def rows() -> Iterator[tuple[int, list[str]]]:
            first_row = sheet.start[0] + 1 if sheet.start else 1
            for number, row in enumerate(sheet.to_python(), first_row):
                stored.extend([type(cell) in (float, int) for cell in row])
                yield number, [_as_text(cell) for cell in row]

        return build_grid(rows(), stored)


def _as_text(cell: Any) -> str:
    if type(cell) is str:
        found = _ODS_DURATION.fullmatch(cell)
        return found.expand(r"\1\2:\3:\4") if found else cell
    if type(cell) is float and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    return clock_text(cell) if type(cell) is datetime.timedelta else str(cell)


def _find_sheet(sheet: str | int, names: list[str]) -> str:
    if sheet in names:
        return str(sheet)
    for position, name in enumerate(names, 1):
        if str(sheet).strip().casefold() in (name.strip().casefold(), str(position)):
            return name
    raise InputError(
        f"The workbook has no sheet {quote(str(sheet))}. Choose one of {quoted_listing(names)}."
    )


def _first_table(book: _Workbook) -> tuple[str, Grid]:
    """Pass over cover sheets and empty ones; failing a table, take the longest sheet."""
    seen = []
    for name in book.visible or book.names:
        grid = book.grid(name)
        wide_rows = int((grid.counts > 1).sum())
        if wide_rows > 1 and (wide_rows > 10 or grid.stored.sum() >= wide_rows - 1):
            return name, grid
        seen.append((name, grid))
    if not seen:
        raise InputError("The workbook has no sheet with cells. Choose a file with a table.")
    return max(seen, key=lambda sheet: sheet[1].counts.sum())
