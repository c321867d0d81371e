"""Types that other programs write to Parquet, read whole and in blocks."""

import datetime as dt
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from shimengine.tables.reading import parquet, read_table
from shimengine.tables.reading.notes import Notes

from .files import values


@pytest.fixture
def reread(tmp_path):
    def through_a_file(table, **options):
        pq.write_table(table, path := tmp_path / "table", **options)
        with path.open("rb") as file:
            assert values(pd.concat(parquet.parquet_blocks(file, 1))) == values(read_table(path))
        return values(read_table(path))

    return through_a_file


def test_far_dates_as_spark_writes_them(reread):
    columns = {"until": [dt.datetime(9999, 12, 31), dt.datetime(2500, 1, 2, 3, 4, 5, 6), None]}
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    assert reread(pa.table(columns), **options) == columns


@pytest.mark.parametrize(
    "period, start",
    [("M", "2024-05-01"), ("Q", "2024-04-01"), ("Y-MAR", "2024-04-01"), ("W", "2024-05-13")],
)
def test_periods(reread, period, start):
    frame = pd.DataFrame({"p": pd.PeriodIndex(["2024-05-15", None], freq=period)})
    assert reread(pa.table(frame)) == {"p": [pd.Timestamp(start), None]}


@pytest.mark.parametrize(
    "period, start", [("M", "1970-03"), ("A-DEC", "1972"), ("H", "1970-01-01 02:00")]
)
def test_periods_before_arrow_knows_their_type(period, start):
    metadata = {
        "ARROW:extension:name": "pandas.period",
        "ARROW:extension:metadata": f'{{"freq": "{period}"}}',
    }
    table = pa.table([[2]], pa.schema([pa.field("p", pa.int64(), metadata=metadata)]))
    assert values(parquet._to_frame(table, Notes())) == {"p": [pd.Timestamp(start)]}


def test_the_index_of_dask(reread):
    assert reread(pa.table({"x": [1, 2], "__null_dask_index__": [0, 1]})) == {"x": [1, 2]}


@pytest.mark.parametrize("kind", ["decimal32", "decimal64", "decimal128", "decimal256"])
def test_decimals_of_every_width(reread, kind):
    if not (decimal := getattr(pa, kind, None)):
        pytest.skip("this pyarrow lacks the type")
    price = pa.array([Decimal("1.15"), Decimal("-0.57"), None], decimal(7, 2))
    count = pa.array([Decimal(3), None, Decimal(4)], decimal(7, 0))
    found = reread(pa.table({"price": price, "count": count}))
    assert found == {"price": [1.15, -0.57, None], "count": [3, None, 4]}
