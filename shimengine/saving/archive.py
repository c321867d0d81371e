"""The zip that holds a saved model, and the JSON and Parquet in it."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from shimengine.errors import InputError, ShimError
from shimengine.saving.checks import MAX_EXTRA_BYTES, MAX_JSON_BYTES, Damaged, at_most, require
from shimengine.saving.parquet_footer import codecs_in
from shimengine.tables.reading.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_UNPACKED_BYTES

DOCUMENT, TABLE, ROWS, EXTRA = "shimengine.json", "table.parquet", "rows.parquet", "extra.json"
_MOST_BYTES = {
    DOCUMENT: MAX_JSON_BYTES,
    TABLE: MAX_UNPACKED_BYTES,
    ROWS: MAX_UNPACKED_BYTES // 10,
    EXTRA: MAX_EXTRA_BYTES,
}
_FIRST_NAME = 30  # where a zip has the name of its first member
_MOST_DIRECTORY_BYTES = 65_536
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)


def is_archive(data: bytes) -> bool:
    """Whether these bytes are meant as a saved model, even one that was cut or zipped again."""
    name = DOCUMENT.encode()
    return data.startswith(b"PK\x03\x04") and (
        data.startswith(name, _FIRST_NAME) or name in data[-_MOST_DIRECTORY_BYTES:]
    )


def pack(members: Mapping[str, bytes]) -> bytes:
    """The same members always give the same bytes. What could not be read back is refused."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            at_most(len(content), _MOST_BYTES[name], f"bytes in {name}")
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 3)
    at_most(buffer.tell(), MAX_FILE_BYTES, "bytes")
    return buffer.getvalue()


def unpack(data: bytes, name: str) -> bytes | None:
    """One member, if it is there. No more is unpacked than the size that it states."""
    end = data.rfind(b"PK\x05\x06")
    require(end >= 20, "its end is missing")
    is_short = int.from_bytes(data[end + 12 : end + 16], "little") <= _MOST_DIRECTORY_BYTES
    require(is_short and not data.startswith(b"PK\x06\x07", end - 20), "it holds too many files")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if name not in archive.namelist():
                return None
            member = archive.getinfo(name)
            is_plain = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            require(is_plain, f"{name} is packed in an unknown way")
            if member.file_size <= _MOST_BYTES[name]:
                with archive.open(member) as file:
                    return file.read(member.file_size)
    except InputError:
        raise
    except _ZIP_FAULTS as error:
        raise Damaged(f"{name} cannot be unpacked") from error
    at_most(member.file_size, _MOST_BYTES[name], f"bytes in {name}")
    return None


def json_bytes(value: Any) -> bytes:
    return json.dumps(value, allow_nan=False, separators=(",", ":")).encode()


def read_json(data: bytes, name: str) -> Any:
    content = unpack(data, name)
    require(content is not None, f"{name} is missing")
    try:
        return json.loads(content or b"")
    except (ValueError, RecursionError) as error:
        raise Damaged(f"{name} is not JSON") from error


def parquet_bytes(columns: Mapping[str, Any]) -> bytes:
    """The zip does the compressing, so that its limit on size bounds the Parquet's too."""
    sink = pa.BufferOutputStream()
    plain = {"compression": "none", "write_statistics": False, "store_schema": False}
    pq.write_table(pa.table(columns), sink, **plain)
    return bytes(sink.getvalue())


def read_parquet(data: bytes, name: str, most_rows: int, most_columns: int) -> pa.Table:
    """Text comes as dictionaries, so that a long cell in many rows takes its room only once."""
    content = unpack(data, name)
    require(content is not None, f"{name} is missing")
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        _check_layout(file.metadata, name, most_rows, most_columns)
        n_chunks = file.metadata.num_row_groups * file.metadata.num_columns
        is_plain = codecs_in(content or b"") == [0] * n_chunks
        require(is_plain, f"{name} is packed in an unknown way")
        texts = [field.name for field in file.schema_arrow if pa.types.is_string(field.type)]
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts)
        table = file.read(use_threads=False)
        table.validate(full=True)
    except ShimError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Damaged(f"{name} cannot be read") from error
    return table


def _check_layout(metadata: Any, name: str, most_rows: int, most_columns: int) -> None:
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    n_rows, n_columns = sum(abs(group.num_rows) for group in groups), metadata.num_columns
    require(n_rows <= most_rows and n_columns <= most_columns, f"{name} is larger than stated")
    at_most(n_rows * n_columns, 3 * MAX_CELLS, f"cells in {name}")
    for j in range(n_columns):
        column = metadata.schema.column(j)
        is_text = column.physical_type == "BYTE_ARRAY" and column.logical_type.type == "STRING"
        is_plain = is_text or column.physical_type in ("BOOLEAN", "INT32", "INT64", "DOUBLE")
        require(is_plain and not column.max_repetition_level, f"{name} has a foreign column")
