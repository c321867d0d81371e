"""A file's cells as text, before it is known which of them make the table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import limits
from .notes import quote, row_listing

_CELLS_PER_CHUNK = 200_000
_PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u200b\u202f\u3000"


@dataclass
class Cells:
    """One column's cells."""

    name: str
    text: pa.Array
    #: Where a workbook stored a number, whose text therefore has a decimal point.
    stored: np.ndarray
    row_numbers: np.ndarray
    #: Whether the file is of the kind that puts any of Eurostat's flags after its figures.
    any_flag: bool = False


@dataclass
class Grid:
    """The rows that are not blank, with their trimmed cells end to end in `text`."""

    text: pa.Array
    stored: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    #: The number of cells that are not empty, in each row.
    counts: np.ndarray
    #: Each row's number as the user sees it.
    row_numbers: np.ndarray
    #: The number of blank rows just above each row.
    blanks_above: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, index: int) -> list[str]:
        return self.text.slice(self.starts[index], self.lengths[index]).to_pylist()

    def label(self, index: int) -> str:
        """The first cell of a row that is not empty."""
        return next(filter(None, self.row(index)))

    def describe(self, rows: np.ndarray) -> str:
        return f"{row_listing(self.row_numbers[rows])} ({quote(self.label(rows[0]))})"

    def column(self, name: str, position: int, rows: np.ndarray) -> Cells:
        # Rows that end early get the empty cell that closes `text`.
        index = np.where(position < self.lengths[rows], self.starts[rows] + position, -1)
        index %= len(self.text)
        return Cells(name, self.text.take(index), self.stored[index], self.row_numbers[rows])


def build_grid(rows: Iterable[tuple[int, Sequence[str]]], stored: bytearray | None = None) -> Grid:
    """Pack numbered rows. `stored` has a flag per cell by the time `rows` is used up."""
    chunks: list[pa.Array] = []
    pending: list[str] = []
    numbers, widths = [], []
    for number, row in rows:
        numbers.append(number)
        widths.append(len(row) or 1)
        pending.extend(row or [""])
        if len(pending) >= _CELLS_PER_CHUNK:
            limits.check_shape(len(widths), len(row), header_rows=1)
            chunks.append(_trimmed(pending))
            pending = []
    text = pa.concat_arrays([*chunks, _trimmed([*pending, ""])])
    lengths = np.array(widths, dtype=np.int64)
    starts = np.cumsum(lengths) - lengths
    counts = np.add.reduceat(as_mask(pc.not_equal(text, "")), starts, dtype=np.int32)
    kept = np.flatnonzero(counts)
    limits.check_shape(len(kept), max(widths, default=0), header_rows=1)
    return Grid(
        text=text,
        stored=np.frombuffer(stored + b"\0", bool) if stored else np.zeros(len(text), bool),
        starts=starts[kept],
        lengths=lengths[kept],
        counts=counts[kept],
        row_numbers=np.array(numbers, dtype=np.int64)[kept],
        blanks_above=np.diff(kept, prepend=-1) - 1,
    )


def _trimmed(cells: list[str]) -> pa.Array:
    return pc.utf8_trim(pa.array(cells, pa.large_string()), _PADDING)


def as_mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Flag the cells that match `pattern` from end to end."""
    return as_mask(pc.match_substring_regex(text, f"^(?:{pattern})$"))
