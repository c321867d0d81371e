"""One view of a column, whatever its dtype: as numbers, as dates or as category labels."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.lazy import cached_property

YES = ("yes", "y", "true", "1")
NO = ("no", "n", "false", "0")
#: A key of `DataFrame.attrs`: the index holds each row's position in the table that it came from.
KEEPS_POSITIONS = "index_holds_positions"
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T]\d\d?:\d\d.*)?")
#: What programs and people call a column of row numbers.
_COUNTER_NAME = re.compile(
    r"|unnamed: 0(\.\d+)*|level_0|\.\.\.1|__index_level_0__|__null_dask_index__|#|idx|obs",
    re.IGNORECASE,
)


def composed(text: str) -> str:
    """Unicode can write ü as one character, or as u and an accent. This is the first way."""
    return unicodedata.normalize("NFC", text)


def key_of(label: str) -> str:
    """What all the spellings of one category share."""
    return composed(composed(label).casefold())


def spelled_as(name: str, names: Collection[Any]) -> str:
    """A column's name with its accents written as they are in `names`, if it is among them."""
    if name.isascii() or name in names:
        return name
    wanted = composed(name)
    return next((str(other) for other in names if composed(str(other)) == wanted), name)


def unmasked(data: Any) -> Any:
    """A masked array, or a list of them, with gaps for the masked cells. All else as it is."""
    if isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
        return [unmasked(each) for each in data]
    if not np.ma.isMaskedArray(data):
        return data
    kind = data.dtype.kind
    if kind == "V" or not np.ma.is_masked(data):
        return data.data
    if kind in "mM":
        return data.filled(data.dtype.type("NaT"))
    values = data.data.astype(data.dtype if kind in "fc" else float if kind in "biu" else object)
    values[data.mask] = np.nan
    return values[()]


def label_of(value: Any) -> str:
    """A cell as tidy text. 3 and 3.0 read the same, since a gap turns integers into floats."""
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    return composed(" ".join(str(value).split()))


def number_of(value: Any) -> float:
    """A cell as a number, or NaN if it is not one."""
    if isinstance(value, bool | np.bool_):
        return float(value)
    text = str(value).strip()
    return float(text) if _NUMBER.fullmatch(text) else np.nan


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case: PassengerId has two."""
    return re.findall(r"[^\W\d_]+", key_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def _clock_seconds(cell: Any) -> float:
    """A duration, or the time since midnight."""
    if isinstance(cell, datetime.time):
        return 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    return np.nan if pd.isna(cell) else pd.Timedelta(cell).total_seconds()


def seconds_of(dates: Any) -> np.ndarray:
    """Dates as seconds since 1970 (UTC), to the millisecond; NaN for a gap."""
    index = pd.DatetimeIndex(dates)
    stamps = (index if index.tz is None else index.tz_convert(None)).to_numpy("datetime64[ms]")
    return np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64) / 1000)


def looks_like_date(value: Any) -> bool:
    """Only year-first text counts: 03/04/2020 could be March or April."""
    if isinstance(value, datetime.date | np.datetime64):
        return True
    return isinstance(value, str) and _ISO_DATE.fullmatch(value.strip()) is not None


@dataclass(frozen=True)
class Levels:
    """A column's distinct values. Spellings with one `key_of` are merged."""

    codes: np.ndarray  # per row, a position in `keys`; -1 for a gap
    keys: list[str]  # case-folded and sorted, so that the order of the rows does not matter
    labels: list[str]  # the commonest spelling of each
    counts: np.ndarray


class Cells:
    """The cells of one column.

    `storage` says how they are held: "number", "bool" and "date" as floats with NaN for a gap,
    "text" and "categorical" as objects.
    """

    def __init__(self, name: str, storage: str, values: np.ndarray) -> None:
        self.name, self.storage, self.values = name, storage, values
        self.holds_objects = storage in ("text", "categorical")
        self.origins: np.ndarray | None = None  # each row's position in the user's table
        self.is_named_as_counter = False

    def row_number(self, row: int | np.integer) -> int:
        """Where the user finds the row at this position, counted from 1."""
        return int(row if self.origins is None else self.origins[row]) + 1

    @classmethod
    def from_series(cls, name: str, series: pd.Series) -> "Cells":
        dtype = series.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            return cls(name, "categorical", series.astype(object).to_numpy())
        if isinstance(dtype, pd.PeriodDtype):
            return cls(name, "date", seconds_of(series.dt.to_timestamp()))
        if dtype.kind == "c":
            raise InputError(f"Complex data not supported: give “{name}” as real numbers.")
        if dtype.kind == "M":
            return cls(name, "date", seconds_of(pd.to_datetime(series, utc=True)))
        if dtype.kind == "m":
            series = series.dt.total_seconds()
        if dtype.kind in "biufm":
            values = series.to_numpy(dtype=np.float64, na_value=np.nan)
            return cls(name, "bool" if dtype.kind == "b" else "number", values)
        values = series.to_numpy(dtype=object)
        if not isinstance(dtype, pd.StringDtype) and _are_clock_times(values):
            return cls(name, "number", np.array([_clock_seconds(cell) for cell in values]))
        return cls(name, "text", values)

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[Any]]:
        """Each row's code (-1 for a gap or a blank) and the raw values that the codes stand for."""
        try:
            codes, raw = pd.factorize(self.values)
        except TypeError:  # lists or dicts in cells
            texts = np.where(pd.isna(self.values), "", [str(value) for value in self.values])
            codes, raw = pd.factorize(texts.astype(object))
        blank = np.array([isinstance(value, str) and not value.strip() for value in raw], bool)
        if blank.any():
            codes = np.append(np.where(blank, -1, np.cumsum(~blank) - 1), -1)[codes]
        return codes, raw[~blank].tolist()

    @cached_property
    def levels(self) -> Levels:
        codes, raw = self.distinct
        spellings = [self.show(value) for value in raw]
        seen: Counter[str] = Counter()
        for spelling, count in zip(spellings, np.bincount(codes + 1)[1:].tolist(), strict=True):
            seen[spelling] += count
        label_by_key: dict[str, str] = {}
        for spelling in sorted(seen, key=lambda spelling: (-seen[spelling], spelling)):
            label_by_key.setdefault(key_of(spelling), spelling)
        keys = sorted(label_by_key)
        position = {key: i for i, key in enumerate(keys)}
        merged = np.array([*(position[key_of(spelling)] for spelling in spellings), -1])[codes]
        counts = np.bincount(merged + 1, minlength=len(keys) + 1)[1:]
        return Levels(merged, keys, [label_by_key[key] for key in keys], counts)

    def show(self, value: Any) -> str:
        """One of `values` as the user wrote it."""
        if self.storage == "bool":
            return str(bool(value))
        return date_text(value) if self.storage == "date" else label_of(value)

    def parse_numbers(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells as floats, and the rows that hold something else."""
        if self.storage == "date":
            return self.values, np.flatnonzero(~np.isnan(self.values))
        if not self.holds_objects:
            return self.values, np.empty(0, np.intp)
        return self._spread(np.array([number_of(value) for value in self.distinct[1]]))

    def parse_dates(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells as seconds since 1970, and the rows that hold something else."""
        if not self.holds_objects:
            unreadable = ~np.isnan(self.values) & (self.storage != "date")
            return self.values, np.flatnonzero(unreadable)
        texts = [str(cell).strip() if looks_like_date(cell) else None for cell in self.distinct[1]]
        dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        return self._spread(seconds_of(dates))

    def _spread(self, parsed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        codes = self.distinct[0]
        values = np.append(parsed, np.nan)[codes]
        return values, np.flatnonzero(np.isnan(values) & (codes >= 0))

    def numbers(self) -> np.ndarray:
        """The cells as finite floats, with NaN for a gap."""
        values, unreadable = self.parse_numbers()
        self._refuse(unreadable, "a number", "Correct that cell or leave it empty.")
        infinite = np.isinf(values)
        if infinite.any():
            raise InputError(
                f"Column “{self.name}” has an infinite value in row "
                f"{self.row_number(infinite.argmax())}. "
                "Replace it with a number or leave the cell empty."
            )
        return values

    def dates(self) -> np.ndarray:
        """The cells as seconds since 1970, with NaN for a gap."""
        values, unreadable = self.parse_dates()
        self._refuse(unreadable, "a date", "Write dates year first, as in 2024-03-31.")
        return values

    def _refuse(self, rows: np.ndarray, expected: str, remedy: str) -> None:
        if rows.size:
            found = self.show(self.values[rows[0]])[:60]
            raise InputError(
                f"Column “{self.name}” has “{found}” in row {self.row_number(rows[0])}, "
                f"where {expected} is needed. {remedy}"
            )


def _are_clock_times(values: np.ndarray) -> bool:
    known = values[~pd.isna(values)]
    is_clock = (isinstance(cell, datetime.time | datetime.timedelta) for cell in known)
    return known.size > 0 and all(is_clock)


def date_text(seconds: float) -> str:
    """Seconds since 1970 as a date, with the time of day only where there is one."""
    stamp = np.datetime64(round(seconds * 1000), "ms")
    return str(np.datetime_as_string(stamp, unit="auto")).replace("T", " ")


def unique_names(names: Iterable[Any]) -> list[str]:
    """Column names as text; a repeated "age" becomes "age (2)"."""
    texts = [str(name) for name in names]
    taken = set(texts)
    if len(taken) == len(texts):
        return texts
    seen = set()
    for i, text in enumerate(texts):
        if text in seen:
            copy = 2
            while f"{text} ({copy})" in taken:
                copy += 1
            texts[i] = f"{text} ({copy})"
            taken.add(texts[i])
        seen.add(text)
    return texts


class Table:
    """A DataFrame or a two-dimensional array, read one column at a time."""

    def __init__(self, X: Any) -> None:
        self.is_named = isinstance(X, pd.DataFrame)
        data: Any = X if self.is_named else _as_matrix(X)
        self.n_rows, width = data.shape
        self.names = unique_names(X.columns.tolist()) if self.is_named else _array_names(width)
        dtypes = data.dtypes.tolist() if self.is_named else [data.dtype] * width
        # Plain numbers are converted in one go: pandas is slow to hand out columns one by one.
        self._is_plain = all(isinstance(d, np.dtype) and d.kind in "biuf" for d in set(dtypes))
        self._kinds = [dtype.kind for dtype in dtypes]
        self._origins = _origins(X) if self.is_named else None
        self._data: Any
        if self._is_plain:
            self._data = data.to_numpy(np.float64) if self.is_named else np.asarray(data, float)
        else:
            self._data = data if self.is_named else pd.DataFrame(data)

    def cells(self, position: int) -> Cells:
        name = self.names[position]
        if self._is_plain:
            storage = "bool" if self._kinds[position] == "b" else "number"
            cells = Cells(name, storage, self._data[:, position])
        else:
            cells = Cells.from_series(name, self._data.iloc[:, position])
        cells.origins = self._origins
        cells.is_named_as_counter = bool(_COUNTER_NAME.fullmatch(name.strip())) or (
            # The reader's name for an empty corner, unless no column had a heading.
            name == "column_1" and sum(other.startswith("column_") for other in self.names) == 1
        )
        return cells

    def positions(self, wanted: Iterable[str]) -> dict[str, int]:
        """Each column's position by its name, and by a wanted name in another Unicode form."""
        found = {name: j for j, name in enumerate(self.names)}
        written = {name: spelled_as(name, found) for name in wanted}
        return found | {name: found[other] for name, other in written.items() if other in found}

    def numbers(self, positions: list[int]) -> np.ndarray:
        """These columns as finite floats with NaN for a gap, shape (n_rows, len(positions))."""
        if self._is_plain:
            block = self._data[:, positions]
            if not np.isinf(block).any():
                return block
        block = np.empty((self.n_rows, len(positions)))
        for i, position in enumerate(positions):
            block[:, i] = self.cells(position).numbers()
        return block


def _origins(frame: pd.DataFrame) -> np.ndarray | None:
    index = frame.index  # `attrs` outlives a `set_index`
    is_kept = frame.attrs.get(KEEPS_POSITIONS) and index.name is None and index.dtype.kind == "i"
    return index.to_numpy() if is_kept else None


def _array_names(width: int) -> list[str]:
    return [f"x{j}" for j in range(width)]


def _as_matrix(X: Any) -> np.ndarray:
    if hasattr(X, "toarray"):
        return X.toarray()
    X = unmasked(X)
    try:
        matrix = np.asarray(X)
    except ValueError as error:
        raise InputError("The rows differ in length. Give every row every column.") from error
    if matrix.dtype.kind in "US":  # NumPy would turn a NaN among text into "nan"
        matrix = np.asarray(X, dtype=object)
    if matrix.ndim != 2:
        raise InputError(
            f"Expected a table of rows and columns, but found {matrix.ndim} dimension(s). "
            "Reshape your data, or pass a DataFrame."
        )
    return matrix
