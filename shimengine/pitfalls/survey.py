"""The training table as every check reads it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from shimengine.tables.cells import Cells, Table
from shimengine.tables.columns import ColumnProfile
from shimengine.tables.labels import Labels
from shimengine.tables.roles import UNUSED
from shimengine.tables.target import Target

#: The statistical checks read a sample of at most so many rows.
MOST_ROWS = 2000
_MOST_SPARSE_CELLS, _MOST_IN_LINE = 1_000_000, 40
_TIME_WORDS = {"t", "time", "date", "year", "yr", "quarter", "month", "week", "day", "period"}


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are numbers, seconds or the codes of categories, with NaN for a gap."""

    cells: Cells
    kind: str  # "number", "date" or "category"
    values: np.ndarray
    is_used: bool
    n_distinct: int

    @property
    def name(self) -> str:
        return self.cells.name

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name).casefold())

    @property
    def tells_time(self) -> bool:
        return self.kind == "date" or not _TIME_WORDS.isdisjoint(self.words)


class Survey:
    """The columns, and the target as one array of amounts or as one of 0 and 1 for each label."""

    def __init__(self, X: Any, y: Target | Labels, profiles: Sequence[ColumnProfile]) -> None:
        if isinstance(y, Labels):
            places = range(len(y.texts)) if len(y.texts) > 2 else [1]
            self.targets = [y.against_rest(place).values for place in places]
            is_numeric = y.classes.dtype.kind in "iuf"
            amounts = y.classes[y.codes].astype(float) if is_numeric else y.codes.astype(float)
        else:
            self.targets, amounts = [y.values], y.values
        self.n_rows, self.target = len(amounts), Cells(y.name, "number", amounts)
        self.columns: list[Column] = []
        if not sparse.issparse(X) or X.shape[0] * X.shape[1] <= _MOST_SPARSE_CELLS:
            table = Table(X)
            self.columns = [_column(table.cells(j), each) for j, each in enumerate(profiles)]
        if self.columns:
            self.target.origins = self.columns[0].cells.origins
        self.used = [each for each in self.columns if each.is_used and each.n_distinct > 1]
        self.numbers = [each for each in self.used if each.kind == "number"]


def _column(cells: Cells, profile: ColumnProfile) -> Column:
    is_used = profile.role not in UNUSED
    if profile.role == "date" or cells.storage == "date":
        kind, values = "date", cells.parse_dates()[0]
    elif profile.role == "number" or (profile.role != "category" and not cells.holds_objects):
        kind, values = "number", cells.parse_numbers()[0]
        if profile.n_distinct > 2 and np.isinf(values).any():  # the fit will name that cell
            values = np.where(np.isinf(values), np.nan, values)
    else:
        kind, values = "category", np.where(cells.levels.codes < 0, np.nan, cells.levels.codes)
    return Column(cells, kind, values, is_used, profile.n_distinct)


def sample(rows: np.ndarray, most: int = MOST_ROWS) -> np.ndarray:
    """Some of `rows`, in their order, and the same every time."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def matrix(columns: Sequence[Column], rows: np.ndarray) -> np.ndarray:
    """Shape (len(rows), len(columns))."""
    return np.array([each.values[rows] for each in columns]).reshape(len(columns), len(rows)).T


def standardised(values: np.ndarray) -> np.ndarray:
    """Each column with mean 0 and length 1. A gap, and all of a constant column, become 0."""
    gaps, values = np.isnan(values), values.astype(float)
    values[gaps] = 0.0
    size = np.maximum(values.max(axis=0), -values.min(axis=0))
    values /= np.maximum(size, 1e-300)  # squares must not overflow
    values -= values.sum(axis=0) / np.maximum(len(values) - gaps.sum(axis=0), 1)
    values[gaps] = 0.0
    length = np.sqrt(np.einsum("i...,i...->...", values, values))
    values /= np.where(length > 1e-12, length, np.inf)
    return values


def left_by_line(columns: Sequence[Column], rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """What a straight line through the first columns leaves of each of the centred `values`."""
    Z = standardised(matrix(columns[: min(len(rows) // 10, _MOST_IN_LINE)], rows))
    return values - Z @ np.linalg.solve(Z.T @ Z + 1e-8 * np.eye(Z.shape[1]), Z.T @ values)


def tamed(values: np.ndarray) -> np.ndarray:
    """With the farthest 2% at each end pulled in, so that no single row decides a test."""
    ordered, cut = np.sort(values), 1 + len(values) // 50
    return np.clip(values, ordered[cut], ordered[-1 - cut])
