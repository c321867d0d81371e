"""Small files made in memory."""

import io

import pandas as pd
import pytest

from shimengine.tables.reading import read_table


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(data), **options)


def values(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def notes(frame):
    return " ".join(frame.attrs["notes"])


def column(cells, **options):
    """Read cells as the column "x" of a tab-separated file."""
    return read("i\tx\n" + "".join(f"{i}\t{cell}\n" for i, cell in enumerate(cells)), **options)


def xlsx(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def parquet(columns):
    return pd.DataFrame(columns).to_parquet()
