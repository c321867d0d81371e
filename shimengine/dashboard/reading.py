"""Reading an upload, and the choices that settle a file with more than one reading."""

import io
from collections.abc import Hashable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from shimengine.dashboard import remedies, work
from shimengine.dashboard.memory import Memory
from shimengine.dashboard.samples import load_sample
from shimengine.dashboard.sources import Source
from shimengine.dashboard.stores import TableKey
from shimengine.dashboard.text import plain
from shimengine.errors import InputError
from shimengine.saving import file_kind
from shimengine.tables.reading import AmbiguousFileError, read_new_rows, read_table

_DETECT = "(detect)"
_NO_HEADER = "No header"
_SEPARATORS = {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Vertical bar", " ": "Spaces"}
_ENCODINGS = ["utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "mac-roman"]
_ENCODINGS += ["shift_jis", "gb18030", "big5", "euc_kr"]
#: Keyword of `read_table` -> label, help, and the usual values with their wording.
_OPTIONS: dict[str, tuple[str, str, dict[Any, str]]] = {
    "sheet": ("Sheet", "The sheet of the workbook that holds the table.", {}),
    "header_row": (
        "Header row",
        "The row with the column names, counted from 1.",
        {_NO_HEADER: _NO_HEADER, **{row: f"Row {row}" for row in range(1, 101)}},
    ),
    "separator": ("Separator", "What stands between the cells of a text file.", _SEPARATORS),
    "decimal": (
        "Decimal mark",
        "What stands between the whole part of a number and its fraction.",
        {".": "Point (1.5)", ",": "Comma (1,5)"},
    ),
    "encoding": (
        "Text encoding",
        "Change this if accented letters look wrong.",
        {name: name for name in _ENCODINGS},
    ),
    "date_order": (
        "Date order",
        "How to read a date such as 01/02/03.",
        {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    ),
}


def table_key(source: Source) -> Hashable:
    """What the table read from `source` depends on."""
    return _key(source, *remedies.gaps(source.memory))


def _key(source: Source, *gaps: remedies.Remedy) -> Hashable:
    return TableKey(source.key, (*_chosen(source).items(), *gaps), source.sample is not None)


def read(source: Source) -> pd.DataFrame:
    """The table, under the reading choices and the remedies chosen so far."""
    table = as_written(source)
    if not (gaps := remedies.gaps(source.memory)):
        return table
    empty = partial(remedies.with_gaps, table, gaps)
    return work.run("gaps", table_key(source), empty, label="Emptying the cells with codes")


def as_written(source: Source) -> pd.DataFrame:
    """The table with its codes for "missing" still in place."""
    options = _chosen(source)

    def load() -> pd.DataFrame:
        if source.saved is not None:
            return source.saved.table
        if source.data is None:
            return load_sample(source.key)
        return read_table(io.BytesIO(source.data), **options)

    table = work.run("table", _key(source), load, label="Reading the file")
    source.memory.set("sheets", table.attrs.get("sheets", []))
    return table


def read_like(
    source: Source, table: pd.DataFrame, target: str | None, key: Hashable
) -> pd.DataFrame:
    """New rows, read in the way that `table` was. `key` is what that table depends on."""
    if file_kind(source.data or b"") != "data":
        raise InputError(
            "The file holds a model, rules or tests, not rows to predict. Upload it in the sidebar."
        )
    load = partial(read_new_rows, io.BytesIO(source.data or b""), table, target, **_chosen(source))
    rows = work.run("new rows", (table_key(source), key, target), load, label="Reading the file")
    source.memory.set("sheets", rows.attrs.get("sheets", []))
    return rows


def show_failure(source: Source, error: Exception) -> None:
    """Say why the file was not read, and offer the choices that could settle it."""
    if isinstance(error, AmbiguousFileError):
        st.warning(plain(error), icon=":material/help:")
        with st.container(horizontal=True):
            for choice in error.choices:
                value = _NO_HEADER if choice is None else choice
                st.button(
                    plain(_wording(error.option, value)),
                    help="Read the file this way.",
                    on_click=_choices(source).set,
                    args=(error.option, value),
                    type="primary",
                )
    else:
        work.show_error(error)
    with st.expander("Change how the file is read"):
        reading_choices(source)


def reading_choices(source: Source, table: pd.DataFrame | None = None) -> None:
    """A control for each option of the reader, showing what was detected in `table`."""
    memory, columns = _choices(source), st.columns(3)
    detected = {} if table is None else table.attrs.get("options", {})
    for i, (option, (label, help, usual)) in enumerate(_OPTIONS.items()):
        values = source.memory.get("sheets", []) if option == "sheet" else usual
        with columns[i % 3]:
            memory.control(
                st.selectbox,
                label,
                option,
                _DETECT,
                options=list(dict.fromkeys([_DETECT, *values, memory.get(option) or _DETECT])),
                format_func=lambda value, option=option: _wording(option, value),
                accept_new_options=option in ("sheet", "separator", "encoding"),
                help=help,
            )
            if detected.get(option) is not None:
                st.caption(f"In use: {plain(_wording(option, detected[option]))}")


def _choices(source: Source) -> Memory:
    return source.memory.within("reading")


def _chosen(source: Source) -> dict[str, Any]:
    values = {option: _choices(source).get(option) or _DETECT for option in _OPTIONS}
    chosen = {option: value for option, value in values.items() if value != _DETECT}
    return chosen | ({"header_row": None} if values["header_row"] == _NO_HEADER else {})


def _wording(option: str, value: Any) -> str:
    return "Detect" if value == _DETECT else _OPTIONS[option][2].get(value, str(value))
