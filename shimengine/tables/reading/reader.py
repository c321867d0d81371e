"""The steps from a file to a DataFrame."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from .columns import convert_columns
from .decoding import decode
from .delimited import split_text
from .doubts import point_out_sums
from .layout import cut_columns
from .notes import Notes
from .options import Options
from .parquet import read_parquet
from .source import Source, detect_format, load_bytes
from .training_schema import TrainingSchema
from .workbook import read_workbook


def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    header_row: int | str | None = "auto",
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, TXT, xlsx, xlsb, xls, ods or Parquet file, whatever its name.

    Options left at their defaults are detected. Those that the format has no use for are ignored.

    Parameters
    ----------
    source : path or binary file object
        A file object that can seek is read from its start.
    sheet : str or int, optional
        A sheet's name, or its position counted from 1. By default, the first with a table.
    header_row : "auto", int or None
        The header's row number, counted from 1 as in a spreadsheet or an editor.
        None means that there is no header.
    separator : str, optional
        One character. A space stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
    encoding : str, optional
        A Python codec name, such as "utf-8" or "cp1252".
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read dates such as 01/02/03.

    Returns
    -------
    DataFrame
        Columns of numbers, datetimes, booleans and text, with unique names. `attrs["notes"]`
        lists what was decided or skipped, `attrs["options"]` holds the options as resolved,
        and `attrs["sheets"]` names a workbook's sheets.

    Raises
    ------
    AmbiguousFileError
        If the file has more than one reading. It names the option to set.
    InputError
        If the file holds no readable table.
    LimitError
        If the file is too large.

    Examples
    --------
    >>> import io
    >>> read_table(io.BytesIO(b"site;depth\\nA;1,5\\nB;2,25\\n"))["depth"].tolist()
    [1.5, 2.25]
    """
    options = Options(sheet, header_row, separator, decimal, encoding, date_order)
    return _read(source, options, TrainingSchema())


def read_new_rows(
    source: Source, like: pd.DataFrame, target: str | None = None, **options: Any
) -> pd.DataFrame:
    """Read rows to predict in the way that the training table `like` was read.

    A few rows say little about their columns: alone, the categories "10" and "NA" would pass for a
    number and a gap. So columns keep the kind that they have in `like`, which also settles a
    decimal mark or a date order that the file leaves open. A file without a header needs the
    columns of `like` in order, with or without `target`. The options are those of `read_table`.
    """
    return _read(source, Options(**options), TrainingSchema(like, target))


def _read(source: Source, options: Options, schema: TrainingSchema) -> pd.DataFrame:
    notes = Notes()
    sheets: list[str] = []
    data = load_bytes(source)
    kind = detect_format(data)
    if kind == "parquet":
        options = Options()
        frame = read_parquet(data, notes)
    else:
        if kind == "workbook":
            options.separator = options.encoding = None
            grid, sheets = read_workbook(data, options, notes)
        else:
            options.sheet = None
            grid = split_text(decode(data, options, notes), options, notes)
        columns = cut_columns(grid, options, notes)
        if options.header_row is None:
            schema.name_columns(columns, notes)
        frame = convert_columns(columns, options, notes, schema)
        if schema.table.columns.empty:  # among new rows, a total harms no other row
            point_out_sums(frame, columns[0].row_numbers, notes)
    frame.attrs = {"notes": notes.sentences(), "options": asdict(options), "sheets": sheets}
    return frame
