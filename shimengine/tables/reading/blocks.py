"""Read new rows a block at a time, so that a file's length does not bound the memory."""

import contextlib
import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.tables.cells import KEEPS_POSITIONS

from .columns import Conventions, conventions_of, convert_columns
from .decoding import open_text
from .delimited import Record, stream_records
from .grid import Cells, build_grid
from .layout import cut_columns
from .notes import Notes
from .options import Options
from .parquet import parquet_blocks
from .reader import read_new_rows
from .source import detect_format, unopened
from .training_schema import TrainingSchema

#: A file of up to so many bytes is read whole, and so is any workbook.
WHOLE_BYTES = 1_000_000
BLOCK_CELLS, BLOCK_ROWS = 200_000, 10_000
#: Each block is read under the file's first rows and above its own next ones, so that the header,
#: the end of the table and the columns' types are judged as they are in a whole file.
_FIRST_ROWS, _NEXT_ROWS = 200, 50
_MOST_BLANKS = 20  # in a row


def read_new_blocks(
    path: str, like: pd.DataFrame, target: str | None = None, **options: Any
) -> Iterator[pd.DataFrame]:
    """`read_new_rows` in consecutive blocks, each with its own notes, and with no limit on rows."""
    first = 0
    try:
        with _seekable(path) as file:
            for frame in _frames(file, TrainingSchema(like, target), options):
                frame.attrs[KEEPS_POSITIONS] = True
                frame.index = pd.RangeIndex(first, first := first + len(frame))
                for start in range(0, len(frame), BLOCK_ROWS):
                    yield frame.iloc[start : start + BLOCK_ROWS]
    except OSError as error:
        raise unopened(path, error) from error


@contextlib.contextmanager
def _seekable(path: str) -> Iterator[IO[bytes]]:
    with open(os.path.expanduser(path), "rb") as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:  # a pipe can be read only once
            shutil.copyfileobj(file, copy)
            copy.seek(0)
            yield copy


def _frames(
    file: IO[bytes], schema: TrainingSchema, options: dict[str, Any]
) -> Iterator[pd.DataFrame]:
    kind = detect_format(file.read(64))
    if kind == "workbook" or file.seek(0, io.SEEK_END) <= WHOLE_BYTES:
        yield read_new_rows(file, schema.table, schema.target, **options)
    elif kind == "parquet":
        yield from parquet_blocks(file, BLOCK_CELLS)
    else:
        yield from _text_frames(file, schema, Options(**options))


def _text_frames(
    file: IO[bytes], schema: TrainingSchema, options: Options
) -> Iterator[pd.DataFrame]:
    """A first pass finds the decimal mark and the date order, which any one row may settle."""
    known, opening, names = Conventions(), Notes(), set()
    for columns, _, _ in _cut_blocks(file, schema, options, opening):
        known |= conventions_of(columns, options, schema)
        names.add(tuple(cells.name for cells in columns))
    if len(names) > 1:
        raise InputError("A column without a heading is filled in only some rows. Name it.")
    for columns, is_own, notes in _cut_blocks(file, schema, options, Notes()):
        frame = convert_columns(columns, replace(options), notes, schema, known)[is_own]
        frame.attrs = {"notes": opening.sentences() + notes.sentences()}
        yield frame


def _cut_blocks(
    file: IO[bytes], schema: TrainingSchema, options: Options, opening: Notes
) -> Iterator[tuple[list[Cells], np.ndarray, Notes]]:
    """Each block's columns, which of their rows are the block's own, and its notes."""
    records = stream_records(open_text(file, options, opening), options, opening)
    rows = _with_blanks_above(records)
    top = list(islice(rows, _FIRST_ROWS))
    size = max(1, BLOCK_CELLS // max((len(row[-1][1]) for row in top), default=1))
    waiting, done = list[list[Record]](), 0
    while True:
        waiting += islice(rows, size + _NEXT_ROWS - len(waiting))
        is_last = len(waiting) < size + _NEXT_ROWS
        own, notes = replace(options), Notes()
        grid = build_grid(chain.from_iterable(top + waiting))
        columns = cut_columns(grid, own, notes, has_end=is_last)
        if own.header_row is None:
            schema.name_columns(columns, notes)
        numbers = columns[0].row_numbers
        last = numbers[-1] if is_last else waiting[size - 1][-1][0]
        yield columns, (done < numbers) & (numbers <= last), notes
        if numbers[-1] <= last:  # the file has ended, or another table has begun
            return
        waiting, done = waiting[size:], last


def _with_blanks_above(records: Iterator[Record]) -> Iterator[list[Record]]:
    """Each record with content, after the blank ones above it, which can mark a table's end."""
    group: list[Record] = []
    for record in records:
        if "".join(record[1]).strip():
            yield [*group, record]
            group = []
        elif len(group) < _MOST_BLANKS:
            group.append(record)
