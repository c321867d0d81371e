"""The training table as Parquet, in the few types that the conditions tell apart."""

import json
import numbers
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from shimengine.saving import schema
from shimengine.saving.archive import TABLE, parquet_bytes, read_parquet
from shimengine.saving.checks import MAX_SPARSE_COLUMNS, Damaged, at_most, fields_of, require
from shimengine.tables.cells import Cells, unique_names
from shimengine.tables.reading.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES

_TEXT = pa.dictionary(pa.int32(), pa.string())
_TYPES = {
    "number": [pa.float64()],
    "integer": [pa.int64(), pa.uint64()],
    "boolean": [pa.bool_()],
    "date": [pa.timestamp(unit) for unit in ("ms", "us", "ns")],
    "text": [_TEXT],
    "mixed": [_TEXT],
}
_NULLABLE = {pa.int64(): "Int64", pa.uint64(): "UInt64", pa.bool_(): "boolean"}


def write_table(X: Any) -> tuple[schema.Table, bytes]:
    """A DataFrame, an array or a sparse matrix."""
    if sparse.issparse(X):
        _check_shape(record := schema.Table("sparse", *X.shape))
        at_most(X.nnz, MAX_CELLS, "cells")
        cells = X.tocoo()
        places = {"row": cells.row.astype(np.int64), "column": cells.col.astype(np.int64)}
        return record, parquet_bytes(places | {"value": cells.data})
    is_frame = isinstance(X, pd.DataFrame)
    _check_shape(record := schema.Table("frame" if is_frame else "array", *X.shape))
    frame = X if is_frame else pd.DataFrame(X).add_prefix("x")
    columns, arrays = [], {}
    for (name, series), unique in zip(frame.items(), unique_names(frame.columns), strict=True):
        kind, arrays[unique] = _to_arrow(unique, series)
        is_categorical = isinstance(series.dtype, pd.CategoricalDtype)
        columns.append(schema.Column(column_key(name), kind, is_categorical))
    record.columns = tuple(columns)
    if options := frame.attrs.get("options"):
        record.reading = schema.Reading(*map(options.get, schema.Reading.__struct_fields__))
    return record, parquet_bytes(arrays)


def read_table(record: schema.Table, data: bytes) -> Any:
    """What `write_table` was given, apart from a DataFrame's index."""
    _check_shape(record)
    if record.layout == "sparse":
        return _read_sparse(record, data)
    table = read_parquet(data, TABLE, record.n_rows, record.n_columns)
    is_whole = table.shape == (record.n_rows, record.n_columns) == (len(table), len(record.columns))
    require(is_whole, "the table is not of the stated size")
    at_most(sum(map(_text_bytes, table.columns)), MAX_UNPACKED_BYTES, "bytes of text")
    frame = pd.DataFrame(dict(enumerate(map(_from_arrow, record.columns, table.columns))))
    if record.layout == "array":
        return frame.to_numpy()
    frame.columns = [column.name for column in record.columns]
    if record.reading:
        frame.attrs["options"] = fields_of(record.reading)
    return frame


def column_key(name: Any) -> str | int:
    """Columns are known by their names as text. A whole number can also be a position."""
    is_whole = isinstance(name, numbers.Integral) and not isinstance(name, bool)
    return int(name) if is_whole else str(name)


def plain_value(cell: Any) -> str | bool | int | float:
    """The JSON value that reads as this cell does: as a number, a date or a category."""
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, float | np.floating):
        return float(cell if cell.is_integer() else str(cell))
    return int(cell) if isinstance(cell, int | np.integer) else str(cell)


def _check_shape(record: schema.Table) -> None:
    at_most(record.n_rows, MAX_ROWS, "rows")
    if record.layout == "sparse":
        at_most(record.n_columns, MAX_SPARSE_COLUMNS, "sparse columns")
    else:
        at_most(record.n_columns, MAX_COLUMNS, "columns")
        at_most(record.n_rows * record.n_columns, MAX_CELLS, "cells")


def _is_broken(text: str) -> bool:
    """Half of a surrogate pair, which UTF-8 cannot hold."""
    return not text.isascii() and text.encode(errors="replace").decode() != text


def _to_arrow(name: str, series: pd.Series) -> tuple[schema.ColumnType, pa.Array]:
    cells = Cells.from_series(name, series)
    if cells.holds_objects:
        gaps = pd.isna(cells.values)
        if all(isinstance(cell, str) and not _is_broken(cell) for cell in cells.values[~gaps]):
            return "text", pa.array(cells.values, pa.string(), mask=gaps)
        texts = [json.dumps(plain_value(cell)) for cell in cells.values]
        return "mixed", pa.array(np.array(texts, object), pa.string(), mask=gaps)
    gaps = np.isnan(cells.values)
    if cells.storage == "date":
        is_period = isinstance(series.dtype, pd.PeriodDtype)
        dates = pd.DatetimeIndex(series.dt.to_timestamp() if is_period else series)
        return "date", pa.array(dates if dates.tz is None else dates.tz_convert(None))
    if cells.storage == "bool":
        return "boolean", pa.array(cells.values == 1, mask=gaps)
    if series.dtype.kind in "iu":
        whole = series.fillna(0).to_numpy(f"{series.dtype.kind}8")
        return "integer", pa.array(whole, mask=gaps)
    return "number", pa.array(cells.values, mask=gaps)


def _from_arrow(column: schema.Column, cells: pa.ChunkedArray) -> pd.Series:
    require(cells.type in _TYPES[column.type], f"“{column.name}” is not of the stated type")
    if cells.type != _TEXT:
        nullable = _NULLABLE.get(cells.type) if cells.null_count else None
        return cells.to_pandas(
            types_mapper=lambda _: nullable and pd.api.types.pandas_dtype(nullable)
        )
    coded = cells.combine_chunks()
    texts = coded.dictionary.to_pylist()
    values = np.array([*(map(_parse, texts) if column.type == "mixed" else texts), None], object)
    series = pd.Series(values[coded.indices.fill_null(-1).to_numpy()], dtype=object)
    return series.astype("category") if column.categorical else series


def _text_bytes(cells: pa.ChunkedArray) -> int:
    """With each repeat counted, as pandas may come to hold it."""
    parts = cells.chunks if cells.type == _TEXT else []
    return sum(pc.sum(pc.binary_length(p.dictionary).take(p.indices)).as_py() or 0 for p in parts)


def _parse(text: str) -> Any:
    require(not text.lstrip().startswith(("[", "{")), "a cell holds more than one value")
    try:
        return json.loads(text)
    except ValueError as error:
        raise Damaged("a cell of a mixed column is not JSON") from error


def _read_sparse(record: schema.Table, data: bytes) -> sparse.csr_array:
    shape = record.n_rows, record.n_columns
    table = read_parquet(data, TABLE, min(shape[0] * shape[1], MAX_CELLS), 3)
    is_typed = table.schema.types == [pa.int64(), pa.int64(), pa.float64()]
    is_whole = is_typed and not any(column.null_count for column in table.columns)
    require(is_whole, "the sparse table lacks rows, columns or values")
    *places, values = (column.to_numpy() for column in table.columns)
    is_inside = all(((at >= 0) & (at < n)).all() for at, n in zip(places, shape, strict=True))
    require(is_inside, "a cell lies outside the sparse table")
    return sparse.csr_array((values, tuple(places)), shape=shape)
