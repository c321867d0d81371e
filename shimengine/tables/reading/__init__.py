"""Read CSV, TSV, TXT, xlsx, xlsb, xls, ods and Parquet files into typed DataFrames."""

from .blocks import read_new_blocks
from .limits import MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, MAX_UNPACKED_BYTES
from .options import AmbiguousFileError
from .reader import read_new_rows, read_table

__all__ = [
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "MAX_UNPACKED_BYTES",
    "AmbiguousFileError",
    "read_new_blocks",
    "read_new_rows",
    "read_table",
]
