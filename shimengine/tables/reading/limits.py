"""How large a file may be."""

from shimengine.errors import LimitError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 50_000
MAX_CELLS = 100_000_000


def check_file_size(n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise LimitError(
            f"The file is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. "
            "Keep fewer rows or columns, or save it as Parquet, which is smaller."
        )


def check_unpacked_size(n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise LimitError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save only the sheet, rows and columns that you need."
        )


def check_shape(n_rows: int, n_columns: int, *, header_rows: int = 0) -> None:
    """Refuse a table that is too large, counting `header_rows` of its rows as free."""
    n_rows -= header_rows
    if n_rows > MAX_ROWS:
        raise LimitError(
            f"The table has more than the limit of {MAX_ROWS:,} rows. Keep a sample of the rows."
        )
    if n_columns > MAX_COLUMNS:
        raise LimitError(
            f"The table has {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Keep only the columns that you need."
        )
    if n_rows * n_columns > MAX_CELLS:
        raise LimitError(
            f"The table spans {n_columns:,} columns and at least {n_rows:,} rows, past the limit "
            f"of {MAX_CELLS:,} cells. Keep fewer rows or columns, and delete any stray cells "
            "far from the table."
        )
