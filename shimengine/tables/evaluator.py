"""The values of many conditions on many rows, one array operation for each kind."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from shimengine.errors import InputError
from shimengine.tables.calendar import PERIODS, in_run, part_of
from shimengine.tables.cells import Cells, Levels, Table
from shimengine.tables.conditions import Condition
from shimengine.tables.training_range import TrainingRange


class Evaluator:
    """Conditions grouped by kind. `ranges` says how each column in use is to be read."""

    def __init__(
        self, conditions: Sequence[Condition], ranges: Mapping[str, TrainingRange]
    ) -> None:
        self._n_conditions = len(conditions)
        ordered = [name for name in ranges if ranges[name].keys is None]
        self._numbers = [name for name in ordered if not ranges[name].is_date]
        self._dates = [name for name in ordered if ranges[name].is_date]
        source = {name: i for i, name in enumerate(self._numbers + self._dates)}
        self._by_category: dict[str, list[tuple[int, Condition]]] = defaultdict(list)
        by_kind = defaultdict(list)
        for i, condition in enumerate(conditions):
            if condition.column in source:
                has_bounds = condition.kind not in ("missing", "present", "as_is")
                span = condition.span if has_bounds else (0.0, 0.0)
                by_kind[condition.part or condition.kind].append(
                    (i, source[condition.column], *span)
                )
            else:
                self._by_category[condition.column].append((i, condition))
        self._by_kind = {
            kind: [np.array(field) for field in zip(*rows, strict=True)]
            for kind, rows in by_kind.items()
        }

    def __call__(self, table: Table, position: Mapping[str, int]) -> np.ndarray:
        """The (n_rows, n_conditions) array; `position` locates each column in the table."""
        block = table.numbers([position[name] for name in self._numbers])
        if "as_is" in self._by_kind:
            for j in np.flatnonzero(np.isnan(block).any(axis=0)):
                refuse_gaps(table.cells(position[self._numbers[j]]))
            return np.ascontiguousarray(block)
        if self._dates:
            dates = [table.cells(position[name]).dates() for name in self._dates]
            block = np.column_stack([block, *dates])
        result = np.empty((table.n_rows, self._n_conditions))
        for kind, (indices, sources, low, high) in self._by_kind.items():
            result[:, indices] = _on_numbers(kind, block[:, sources], low, high)
        for name, members in self._by_category.items():
            levels = table.cells(position[name]).levels
            for i, condition in members:
                result[:, i] = _on_levels(condition, levels)
        return result


def refuse_gaps(cells: Cells) -> None:
    """Columns taken as they are have no way to hold a gap."""
    gaps = np.isnan(cells.numbers())
    if gaps.any():
        row = cells.row_number(gaps.argmax())
        raise InputError(
            f"Column “{cells.name}” has a gap (NaN) in row {row}, and the encoding “none” "
            "takes columns as they are. Fill the gap or choose another encoding."
        )


def _on_numbers(kind: str, x: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    if kind == "above":
        return x > low
    if kind == "at_most":
        return x <= high
    if kind == "equal":
        return x == low
    if kind in PERIODS:
        return in_run(part_of(x, kind), low, high)
    if kind in ("missing", "present"):
        return np.isnan(x) == (kind == "missing")
    x = np.clip(x, low, high)
    distance = x - low if kind == "rising" else high - x
    return np.fmax(distance / (high - low), 0.0)  # fmax turns the NaN of a gap into 0


def _on_levels(condition: Condition, levels: Levels) -> np.ndarray:
    if condition.values is None:
        return (levels.codes < 0) == (condition.kind == "missing")
    values, wanted = set(condition.values), condition.kind == "one_of"
    return np.array([*((key in values) == wanted for key in levels.keys), False])[levels.codes]
