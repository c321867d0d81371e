import datetime as dt
from decimal import Decimal

import pandas as pd
import pytest

from shimengine.errors import InputError
from shimengine.tables.reading import read_table

from .files import notes, parquet, read, saved, values, xlsx

TABLE = [["a", "b"], [1, 1.234], [2, 2.345]]
EXPECTED = {"a": [1, 2], "b": [1.234, 2.345]}


def test_table_at_b3_under_a_title():
    data = xlsx(Data=[["Report"], [], *([None, *row] for row in TABLE)])
    frame = read(data)
    assert values(frame) == EXPECTED
    assert frame.attrs["options"]["header_row"] == 3


def test_row_numbers_include_the_empty_rows_on_top():
    assert values(read(xlsx(Data=[[], [], *TABLE]), header_row=3)) == EXPECTED


def test_stored_numbers_ignore_the_decimal_mark():
    assert values(read(xlsx(Data=TABLE), decimal=",")) == EXPECTED


def test_cell_types():
    day = dt.datetime(2024, 1, 2, 3, 4)
    rows = [list("dbcnp"), [day, True, "007", "1,5", 0.5], [day.date(), False, "010", 2.125, "12%"]]
    assert values(read(xlsx(Data=rows))) == {
        "d": [day, pd.Timestamp("2024-01-02")],
        "b": [True, False],
        "c": ["007", "010"],
        "n": [1.5, 2.125],
        "p": [0.5, 0.12],
    }


def test_first_sheet_with_a_table_is_read_and_the_others_named():
    data = xlsx(Empty=[], Cover=[["Read me"], ["Thanks"]], First=TABLE, Second=[["z"], [9]])
    frame = read(data)
    assert values(frame) == EXPECTED
    assert frame.attrs["sheets"] == ["Empty", "Cover", "First", "Second"]
    assert "“Second”" in notes(frame)
    assert values(read(data, sheet="Second")) == values(read(data, sheet=4)) == {"z": [9]}
    with pytest.raises(InputError, match=r"no sheet “Third”.*“First”"):
        read(data, sheet="Third")
    with pytest.raises(InputError, match="“Empty” is empty"):
        read(data, sheet="Empty")


def test_formatting_far_from_the_table_is_harmless():
    book = pytest.importorskip("openpyxl").Workbook()
    for row in TABLE:
        book.active.append(row)
    book.active["ZZ1000000"].number_format = "0.00"
    assert values(read(saved(book))) == EXPECTED


def test_xls():
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate(TABLE):
        for j, cell in enumerate(row):
            sheet.write(i + 2, j + 1, cell)
    assert values(read(saved(book))) == EXPECTED


def test_original_concrete_workbook(outside_data):
    frame = read_table(outside_data("concrete_original.xls"))
    assert frame.shape == (1030, 9)
    assert frame.columns[0].startswith("Cement")
    assert frame.iloc[0].tolist() == pytest.approx(
        [540, 0, 0, 162, 2.5, 1040, 676, 28, 79.99], abs=0.005
    )


def test_parquet():
    columns = {
        "money": [Decimal("1.50"), None],
        "day": [dt.date(2024, 1, 2), None],
        "kind": pd.Categorical(["NA", "b"]),
        "flag": [True, None],
        "id": [2**60 + 1, 1],
        "tags": [[1], [2]],
    }
    frame = read(parquet(columns))
    assert values(frame) == {
        "money": [1.5, None],
        "day": [pd.Timestamp("2024-01-02"), None],
        "kind": ["NA", "b"],
        "flag": [True, None],
        "id": [str(2**60 + 1), "1"],
    }
    assert "“tags”" in notes(frame)


def test_parquet_keeps_only_a_named_index():
    frame = pd.DataFrame({"x": [1, 2, 3]}, index=[7, 3, 4])
    assert list(read(frame.to_parquet())) == ["x"]
    assert list(read(frame.rename_axis("key").to_parquet())) == ["x", "key"]
