"""Excel workbooks in which text stays text, and a table of predictions as one."""

import datetime
import io
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from shimengine.errors import LimitError

__all__ = ["table_xlsx"]

MOST_ROWS, MOST_COLUMNS = 1_048_576, 16_384
#: Excel counts days from here, and counts them wrongly before March 1900.
_DAY_ZERO, _FIRST_DAY = pd.Timestamp("1899-12-30"), 61
_EXACT_WHOLE = 10**15
DATE, TIME = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"
HEADING = {"bold": True, "font_color": "white", "bg_color": "#1F3A5F", "text_wrap": True}


class Workbook:
    """A workbook in memory. Only `Sheet.formula` writes what a spreadsheet would run."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._styles: dict[tuple[Any, ...], Any] = {}

    def sheet(self, name: str, widths: Iterable[float]) -> "Sheet":
        page = self._book.add_worksheet(name)
        for j, width in enumerate(widths):
            page.set_column(j, j, width)
        page.fit_to_pages(1, 0)
        return Sheet(self, page)

    def style(self, properties: dict[str, Any]) -> Any:
        if (key := tuple(properties.items())) not in self._styles:
            self._styles[key] = self._book.add_format({"valign": "top", **properties})
        return self._styles[key]

    def to_bytes(self) -> bytes:
        self._book.close()
        return self._file.getvalue()


class Sheet:
    """Rows and columns count from 0. `page` is XlsxWriter's worksheet."""

    def __init__(self, book: Workbook, page: Any) -> None:
        self.book, self.page = book, page

    def put(self, row: int, column: int, value: Any, **style: Any) -> None:
        """A number, truth value or date as such, a gap as an empty cell, and all else as text."""
        write = self.page.write_number
        if pd.api.types.is_scalar(value) and pd.isna(value):
            write, value = self.page.write_blank, None
        elif isinstance(value, bool | np.bool_):
            write, value = self.page.write_boolean, bool(value)
        elif isinstance(value, datetime.date) and (days := _days(value)) >= _FIRST_DAY:
            value, style = days, {"num_format": TIME if days % 1 else DATE, **style}
        elif isinstance(value, float | np.floating) and math.isinf(value):
            write, value = self.page.write_string, "−∞" if value < 0 else "∞"
            style = {"align": "right", **style}
        elif not _fits_a_number(value):
            write, value = self._write_text, str(value).encode(errors="replace").decode()
        write(row, column, value, self.book.style(style))

    def _write_text(self, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
            self.page.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            self.page.write_string(row, column, text, style)

    def formula(self, row: int, column: int, text: str, **style: Any) -> None:
        """It is stored without a result, so that no viewer shows a 0 that was never worked out."""
        self.page.write_formula(row, column, f"={text}", self.book.style(style), "")

    def headings(self, row: int, names: Iterable[Any], numbers_from: int = MOST_COLUMNS) -> None:
        """Those from the column `numbers_from` on are aligned as numbers are."""
        for j, name in enumerate(names):
            self.put(row, j, str(name), align="left" if j < numbers_from else "right", **HEADING)


def table_xlsx(frame: pd.DataFrame, sheet_name: str = "Predictions") -> bytes:
    """A frame, without its index, as a workbook. Open ends read −∞ and ∞."""
    if len(frame) >= MOST_ROWS or frame.shape[1] > MOST_COLUMNS:
        raise LimitError(
            f"The table has {len(frame):,} rows and {frame.shape[1]:,} columns, and a sheet holds "
            f"{MOST_ROWS - 1:,} and {MOST_COLUMNS:,}. Use CSV instead."
        )
    book = Workbook()
    sheet = book.sheet(sheet_name, (_width(name, cells) for name, cells in frame.items()))
    sheet.headings(0, frame.columns)
    for j, (_, cells) in enumerate(frame.items()):
        for i, value in enumerate(cells.tolist(), 1):
            sheet.put(i, j, value)
    sheet.page.freeze_panes(1, 0)
    sheet.page.autofilter(0, 0, len(frame), max(frame.shape[1] - 1, 0))
    return book.to_bytes()


def _width(name: Any, cells: pd.Series) -> int:
    texts = [] if cells.dtype.kind == "f" else cells.iloc[:200].tolist()
    return min(max(9, *(len(str(text)) for text in [name, *texts])) + 3, 60)


def _days(date: datetime.date) -> float:
    stamp = pd.Timestamp(date)
    stamp = stamp if stamp.tz is None else stamp.tz_convert(None)
    return (stamp.as_unit("ms") - _DAY_ZERO.as_unit("ms")).total_seconds() / 86_400


def _fits_a_number(value: Any) -> bool:
    if isinstance(value, numbers.Integral):  # a longer one would lose its last digits
        return abs(int(value)) < _EXACT_WHOLE
    return isinstance(value, numbers.Real)
