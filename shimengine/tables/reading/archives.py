"""Measure a zipped workbook (xlsx, xlsb or ods) before calamine reads it.

Calamine allocates the rectangle around a sheet's cells, and aborts the process if it cannot.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import PasswordError

from shimengine.errors import InputError

from . import limits

# The address of a cell that has content; a cell with only a style closes itself.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_ODS = b"application/vnd.oasis.opendocument.spreadsheet"
# Record types of [MS-XLSB]. Each of these starts with its row's or its column's index.
_ROW_RECORD, _CELL_RECORDS = 0, {*range(2, 12), 62}


class Archive:
    """An xlsx sheet is measured when it is wanted; those of the other formats, at once."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        members = self._zip.infolist()
        # Some Windows programs write backslashes.
        self._members = {each.filename.replace("\\", "/").lower(): each for each in members}
        limits.check_unpacked_size(sum(each.file_size for each in members))
        if "xl/workbook.bin" in self._members:
            for path in self._members:
                if re.fullmatch(r"xl/\w*sheets/[^/]+\.bin", path):
                    _check_xlsb(self._read(path))
        elif "mimetype" in self._members and self._read("mimetype").startswith(_ODS):
            if b"encryption-data" in self._read("meta-inf/manifest.xml"):
                raise PasswordError
            with self._open("content.xml") as content:
                _OdsExtent().check(content)
        elif "xl/workbook.xml" not in self._members:
            raise InputError(
                "The file is a zip archive or another kind of document, not a workbook. "
                "Unpack it, or save the table as CSV or xlsx."
            )

    def check_sheet(self, name: str) -> None:
        if "xl/workbook.xml" not in self._members:
            return
        sheets = ElementTree.fromstring(self._read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        path = "xl/" + target.replace("\\", "/").lstrip("/").removeprefix("xl/")
        with self._open(path.lower()) as member:
            _check_xlsx(member)

    def _open(self, path: str) -> IO[bytes]:
        return self._zip.open(self._members[path])

    def _read(self, path: str) -> bytes:
        return self._zip.read(self._members[path])


def _check_xlsx(sheet: IO[bytes]) -> None:
    n_rows = n_columns = 0
    overlap = b""
    while chunk := sheet.read(1 << 22):
        if addresses := _FILLED_CELL.findall(overlap + chunk):
            columns, rows = map(set, zip(*addresses, strict=True))
            n_rows = max(n_rows, *map(int, rows))
            n_columns = max(n_columns, *map(_column_number, columns))
            limits.check_shape(n_rows, n_columns, header_rows=1)
        overlap = chunk[-256:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _check_xlsb(sheet: bytes) -> None:
    row = n_rows = n_columns = 0
    for kind, start in _records(sheet):
        if kind == _ROW_RECORD:
            row = int.from_bytes(sheet[start : start + 4], "little") + 1
        elif kind in _CELL_RECORDS:
            column = int.from_bytes(sheet[start : start + 4], "little") + 1
            n_rows, n_columns = max(n_rows, row), max(n_columns, column)
    limits.check_shape(n_rows, n_columns, header_rows=1)


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """Each record's type, and where its content starts."""
    position = 0
    while position < len(data):
        kind, position = _varint(data, position)
        size, position = _varint(data, position)
        yield kind, position
        position += size


def _varint(data: bytes, position: int) -> tuple[int, int]:
    value = 0
    for shift in (0, 7, 14, 21):
        byte, position = data[position], position + 1
        value |= (byte & 127) << shift
        if byte < 128:
            break
    return value, position


class _OdsExtent:
    """Cells have no addresses here: rows and cells say how often they repeat."""

    def __init__(self) -> None:
        self._row = self._column = self._width = 0

    def check(self, content: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        parser.ParseFile(content)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._row = self._width = 0
        elif tag == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self._width = max(self._width, self._column)
                limits.check_shape(self._row, self._width, header_rows=1)
