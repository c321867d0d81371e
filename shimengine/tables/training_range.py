"""What a column held in training, to flag new rows that go beyond it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shimengine.tables.cells import Cells, date_text, label_of
from shimengine.tables.coding import spellings_of
from shimengine.tables.roles import Reading


@dataclass(frozen=True)
class TrainingRange:
    """A range for numbers and dates, or `keys` for categories."""

    has_gaps: bool
    low: float = -np.inf
    high: float = np.inf
    is_date: bool = False
    only_ends: bool = False
    keys: frozenset[str] | None = None

    @classmethod
    def in_training(cls, reading: Reading, is_as_is: bool) -> "TrainingRange":
        has_gaps, ordered = reading.n_missing > 0, reading.ordered
        if ordered is None:
            is_boolean = reading.role == "boolean"
            groups = (spellings_of(key, is_boolean) for key in reading.cells.levels.keys)
            return cls(has_gaps, keys=frozenset().union(*groups))
        if not ordered.size:
            return cls(has_gaps)
        only_ends = reading.n_distinct == 2 and not is_as_is
        return cls(
            has_gaps, float(ordered[0]), float(ordered[-1]), reading.role == "date", only_ends
        )

    def surprises(self, name: str, cells: Cells) -> Iterator[tuple[int, str]]:
        """The rows of new cells that training did not prepare for, each with the reason."""
        if self.keys is None:
            values = cells.dates() if self.is_date else cells.numbers()
            gaps = np.isnan(values)
            yield from self._outside(name, values)
        else:
            levels = cells.levels
            gaps = levels.codes < 0
            is_new = np.array([*(key not in self.keys for key in levels.keys), False])
            for row in np.flatnonzero(is_new[levels.codes]).tolist():
                yield row, f"{name} “{levels.labels[levels.codes[row]]}” was not seen in training"
        if not self.has_gaps:
            for row in np.flatnonzero(gaps).tolist():
                yield row, f"{name} is missing, which it never was in training"

    def _outside(self, name: str, values: np.ndarray) -> Iterator[tuple[int, str]]:
        show = date_text if self.is_date else label_of
        for row in np.flatnonzero((values < self.low) | (values > self.high)).tolist():
            span = f"{show(self.low)} to {show(self.high)}"
            yield row, f"{name} {show(values[row])} is outside the training range, {span}"
        if self.only_ends:
            for row in np.flatnonzero((values > self.low) & (values < self.high)).tolist():
                ends = f"{show(self.low)} and {show(self.high)}"
                yield row, f"{name} {show(values[row])} was not seen in training, only {ends}"
