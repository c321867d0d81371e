"""Read Parquet files, which state their own column types."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from shimengine.errors import InputError

from . import limits
from .names import unique_names
from .notes import Notes

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
#: In nanoseconds, the default, Spark's and Impala's dates wrap round outside 1677 to 2262.
_INT96 = {"coerce_int96_timestamp_unit": "us"}
#: pandas no longer reads the names that it once gave to these periods.
_RENAMED_PERIODS = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def read_parquet(data: bytes, notes: Notes) -> pd.DataFrame:
    with _unless_damaged():
        return _to_frame(_load(data), notes)


def parquet_blocks(source: IO[bytes], n_cells: int) -> Iterator[pd.DataFrame]:
    """The rows in blocks of about so many cells, each with its notes."""
    with _unless_damaged():
        file = pq.ParquetFile(source, buffer_size=1 << 16, pre_buffer=False, **_INT96)
        limits.check_shape(1, width := file.metadata.num_columns)
        for batch in file.iter_batches(max(1, n_cells // max(width, 1)), use_threads=False):
            frame = _to_frame(pa.Table.from_batches([batch]), notes := Notes())
            frame.attrs = {"notes": notes.sentences()}
            yield frame


@contextmanager
def _unless_damaged() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError("The Parquet file is damaged or incomplete. Export it again.") from error


def _to_frame(table: pa.Table, notes: Notes) -> pd.DataFrame:
    columns = {}
    names = unique_names(table.column_names, notes)
    for name, field, column in zip(names, table.schema, table.columns, strict=True):
        if isinstance(column.type, pa.BaseExtensionType):
            column = pa.chunked_array([c.storage for c in column.chunks], column.type.storage_type)
        if _UNNAMED_INDEX.fullmatch(name):
            notes.add("Skipped the unnamed index that pandas or Dask stored.")
        elif period := _period_of(field):
            notes.about(name, "each period was read as the date on which it starts")
            columns[name] = _period_starts(column, period)
        elif (series := _to_series(name, column, notes)) is not None:
            columns[name] = series
    if not columns:
        raise InputError("The file has no column of numbers, dates or text. Export some.")
    if not table.num_rows:
        raise InputError("The file has a header but no rows of data. Add rows under the header.")
    return pd.DataFrame(columns)


def _load(data: bytes) -> pa.Table:
    file = pq.ParquetFile(pa.BufferReader(data), **_INT96)
    metadata = file.metadata
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    limits.check_unpacked_size(sum(group.total_byte_size for group in groups))
    # The stated size counts a repeated string once, so measure the real one as it grows.
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=4096):
        batches.append(batch)
        size += batch.nbytes
        limits.check_unpacked_size(size)
    return pa.Table.from_batches(batches, file.schema_arrow)


def _period_of(field: pa.Field) -> str | None:
    """The length of pandas' periods. Arrow knows their type only once pandas has written some."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return field.type.freq
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") != b"pandas.period":
        return None
    found = re.search(rb'"freq":\s*"([\w-]+)"', metadata.get(b"ARROW:extension:metadata", b""))
    return found[1].decode() if found else None


def _period_starts(ordinals: pa.ChunkedArray, period: str) -> pd.Series:
    period = re.sub(r"(?<![-A-Z])[A-Z]\b", lambda old: _RENAMED_PERIODS.get(old[0], old[0]), period)
    counts = ordinals.cast(pa.int64()).fill_null(np.iinfo(np.int64).min).to_numpy()
    try:
        return pd.Series(pd.PeriodIndex.from_ordinals(counts, freq=period).to_timestamp())
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"The file has periods of “{period}” that cannot be read. Export them as dates."
        ) from error


def _to_series(name: str, column: pa.ChunkedArray, notes: Notes) -> pd.Series | None:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_decimal(column.type) and column.type.bit_width < 128:  # few kernels take these
        column = column.cast(pa.decimal128(38, column.type.scale))
    kind = column.type
    if pa.types.is_nested(kind):
        notes.about(name, "the cells hold lists or records, so the column was skipped")
        return None
    if pa.types.is_time(kind):
        notes.about(name, "times of day were converted to seconds")
        return column.cast(pa.time64("ns")).cast(pa.int64()).to_pandas() / 1e9
    if "binary" in str(kind):
        try:
            column = column.cast(pa.large_string())
        except pa.ArrowException:
            notes.about(name, "the cells hold binary data, so the column was skipped")
            return None
    elif _has_long_integers(column):
        notes.about(name, "the values have more than 15 digits, so they were kept as text")
        column = column.cast(pa.large_string())
    elif pa.types.is_decimal(kind):  # a direct cast can miss the nearest float
        column = column.cast(pa.large_string()).cast(pa.float64())
    elif pa.types.is_null(kind):
        column = column.cast(pa.float64())
    elif pa.types.is_date(kind):
        column = column.cast(pa.timestamp("us"))
    elif pa.types.is_timestamp(kind) and kind.tz:
        notes.about(name, "times were converted to UTC")
        column = column.cast(pa.timestamp(kind.unit))
    elif pa.types.is_duration(kind):
        notes.about(name, "durations were converted to seconds")
        return column.to_pandas().dt.total_seconds()
    elif pa.types.is_boolean(kind) and column.null_count:
        return column.to_pandas().astype("boolean")
    return column.to_pandas()


def _has_long_integers(column: pa.ChunkedArray) -> bool:
    kind = column.type
    if not (pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and kind.scale == 0)):
        return False
    return any(abs(end or 0) >= 10**15 for end in pc.min_max(column).as_py().values())
