"""From a table of mixed columns to conditions in [0, 1], and from patterns back to words."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.lazy import cached_property
from shimengine.tables.cells import Cells, Table, unique_names
from shimengine.tables.coding import NUMERIC, conditions_of
from shimengine.tables.columns import ColumnProfile, check_roles, profile_of, read_columns
from shimengine.tables.conditions import Condition, implies
from shimengine.tables.evaluator import Evaluator, refuse_gaps
from shimengine.tables.mixed import count_stretches, mixed_conditions
from shimengine.tables.roles import UNUSED, Reading, read_in_role
from shimengine.tables.spacing import Spacing
from shimengine.tables.training_range import TrainingRange
from shimengine.tables.wording import Wording

__all__ = ["ENCODINGS", "Condition", "ConditionEncoder"]

ENCODINGS = ("ramp", "threshold", "scale", "none", "mixed")
_AS_IS = "Taken as it is."


class ConditionEncoder:
    """Learns conditions from the training columns alone, never from the target.

    A pattern is a sorted tuple of indices into `conditions`; its column is their product.

    Parameters
    ----------
    encoding
        What a numeric column becomes: "ramp" (slopes between its minimum, quartiles and maximum),
        "threshold" (steps at its quartiles), "scale" (one slope), "none" (itself) or "mixed" (a
        slope, ramps, recurring whole numbers and calendar parts, each with one of `heights`).
    roles
        Column name -> role, for the columns whose role should not be guessed.

    Examples
    --------
    >>> import pandas as pd
    >>> encoder = ConditionEncoder("threshold").fit(pd.DataFrame({"age": [7, 28, 56, 90]}))
    >>> encoder.describe((0, 2, 5))
    '28 < age ≤ 56'
    """

    conditions: list[Condition]
    heights: np.ndarray  # what the solver multiplies each condition by; 1 but in the mixed design
    profiles: list[ColumnProfile]
    has_numbers: bool  # False when ramp, threshold and scale would give the same conditions

    def __init__(self, encoding: str, roles: Mapping[Any, str] | None = None) -> None:
        if encoding not in ENCODINGS:
            raise InputError(f"“{encoding}” is not an encoding. Use one of {', '.join(ENCODINGS)}.")
        self.encoding = encoding
        try:
            self.roles = None if roles is None else dict(roles)
        except (TypeError, ValueError) as error:
            raise InputError(
                f'roles is {roles!r:.60}. Give columns their roles as in {{"year": "category"}}.'
            ) from error

    @classmethod
    def as_is(cls, names: Iterable[Any]) -> Self:
        """A fitted "none" encoder for columns that are not looked at, and are taken as crisp."""
        encoder, texts = cls("none"), unique_names(names)
        encoder.conditions = [Condition(name, "as_is") for name in texts]
        encoder.profiles = [ColumnProfile(name, "number", _AS_IS, "", 0, 0) for name in texts]
        encoder.heights, encoder.has_numbers = np.ones(len(texts)), False
        encoder._spacings = {}
        encoder._prepare(dict.fromkeys(texts, TrainingRange(has_gaps=False)), set(), is_named=False)
        return encoder

    def fit(self, X: Any, rows: np.ndarray | None = None) -> Self:
        """Find the roles of a DataFrame or a 2-D array, and its cut points and categories.

        With `rows`, all three come from those rows alone.
        """
        table = Table(X)
        if not table.n_rows or not table.names:
            raise InputError(
                f"The table has {table.n_rows} rows and {len(table.names)} columns. "
                "A fit needs at least one of each."
            )
        is_as_is, is_mixed = self.encoding == "none", self.encoding == "mixed"
        readings = (
            _read_as_is(table, self.roles)
            if is_as_is
            else read_columns(table, self.roles, is_mixed, rows)
        )
        used = [reading for reading in readings if reading.role not in UNUSED]
        learnt = used if rows is None or is_as_is else [_on_rows(each, rows) for each in used]
        n_numeric = sum(each.ordered is not None and each.n_distinct > 8 for each in learnt)
        n_stretches = count_stretches(table.n_rows if rows is None else len(rows), n_numeric)
        heights: dict[Condition, float] = {}
        for reading, part in zip(used, learnt, strict=True):
            name = reading.cells.name
            if is_mixed:
                own = mixed_conditions(part, n_stretches)
            elif is_as_is:
                own = {Condition(name, "as_is"): 1.0}
            else:
                own = dict.fromkeys(conditions_of(part, NUMERIC[self.encoding]), 1.0)
            heights |= own
        return self._adopt(heights, readings, table.is_named)

    def restore(
        self, X: Any, uses: Sequence[tuple[str, str, str]], heights: Mapping[Condition, float]
    ) -> Self:
        """Take up what `fit` once found in X: each column's role, reason and warning, and the
        conditions with their heights."""
        table, readings = Table(X), []
        with_cuts = {condition.column for condition in heights if condition.cut is not None}
        for j, (role, reason, warning) in enumerate(uses):
            reading = _read_again(table.cells(j), role, has_cuts=table.names[j] in with_cuts)
            readings.append(replace(reading, reason=reason, warning=warning))
        self._adopt(heights, readings, table.is_named)
        if self.encoding != "none":
            self._check_fit(heights)
        elif self.conditions != [Condition(name, "as_is") for name in self._ranges] or any(
            each.role != "number" for each in readings if each.role not in UNUSED
        ):
            raise InputError("The conditions are not the table's own columns. Fit again.")
        return self

    def _adopt(
        self, heights: Mapping[Condition, float], readings: list[Reading], is_named: bool
    ) -> Self:
        is_as_is, by_column = self.encoding == "none", defaultdict(list)
        for condition in heights:
            by_column[condition.column].append(condition)
        ranges, graded = {}, set()
        self._spacings: dict[str, Spacing] = {}
        for reading in (each for each in readings if each.role not in UNUSED):
            if own := by_column[name := reading.cells.name]:
                ranges[name] = TrainingRange.in_training(reading, is_as_is)
            if own and not is_as_is and reading.n_distinct and reading.ordered is not None:
                self._spacings[name] = Spacing.of(reading.ordered, own)
            if is_as_is and not _is_crisp(reading):
                graded.add(name)
        self.conditions, self.heights = list(heights), np.array(list(heights.values()))
        self.profiles = [profile_of(reading) for reading in readings]
        self.has_numbers = any(
            reading.role in ("number", "date") and reading.n_distinct > 2 for reading in readings
        )
        self._prepare(ranges, graded, is_named)
        return self

    def extended(self, conditions: Iterable[Condition]) -> Self:
        """An encoder with those of these conditions that are new after its own, at height 1."""
        known = set(self.conditions)
        if not (added := [each for each in dict.fromkeys(conditions) if each not in known]):
            return self
        self._check_fit(added)
        wider = copy.copy(self)
        wider.conditions = [*self.conditions, *added]
        wider.heights = np.append(self.heights, np.ones(len(added)))
        wider._prepare(self._ranges, self._graded_columns, self._is_named)
        return wider

    def _check_fit(self, conditions: Iterable[Condition]) -> None:
        for condition in conditions:
            seen = self._ranges.get(condition.column)
            reads_as = condition.values is not None, condition.is_date
            is_any_kind = condition.kind in ("missing", "present")
            fits = seen and (is_any_kind or reads_as == (seen.keys is not None, seen.is_date))
            if not fits or self.encoding == "none" or condition.kind == "as_is":
                raise InputError(
                    f"A given rule reads “{condition.column}” in a way that this table does not "
                    "allow. Check that the column is there, varies and has the same role."
                )

    def cells_of(self, X: Any, column: str) -> Cells:
        """One of the needed columns, from rows with the training columns."""
        table = Table(X)
        return table.cells(self._locate(table)[column])

    def _prepare(self, ranges: dict[str, TrainingRange], graded: set[str], is_named: bool) -> None:
        self._ranges, self._graded_columns, self._is_named = ranges, graded, is_named
        for name in ("_evaluate", "_wording"):
            self.__dict__.pop(name, None)

    @cached_property
    def _evaluate(self) -> Evaluator:
        return Evaluator(self.conditions, self._ranges)

    @cached_property
    def _wording(self) -> Wording:
        return Wording(self.conditions, self._spacings)

    @property
    def needed_columns(self) -> list[str]:
        """The columns that new rows must have."""
        return list(self._ranges)

    def seen_in(self, column: str) -> TrainingRange:
        """What one of the needed columns held in training."""
        return self._ranges[column]

    def transform(self, X: Any) -> np.ndarray:
        """The conditions' values, shape (n_rows, n_conditions)."""
        table = Table(X)
        return self._evaluate(table, self._locate(table))

    def transform_column(self, name: str, values: Any) -> np.ndarray:
        """`transform` for values of one column. The other columns' conditions are 0."""
        result = np.zeros((len(values), len(self.conditions)))
        if own := [i for i, each in enumerate(self.conditions) if each.column == name]:
            evaluate = Evaluator([self.conditions[i] for i in own], {name: self._ranges[name]})
            result[:, own] = evaluate(Table(pd.DataFrame({name: values})), {name: 0})
        return result

    def flags(self, X_new: Any) -> list[str]:
        """For each row, what training did not prepare for; empty when there is nothing."""
        table = Table(X_new)
        position = self._locate(table)
        notes: list[list[str]] = [[] for _ in range(table.n_rows)]
        for name, seen in self._ranges.items():
            for row, note in seen.surprises(name, table.cells(position[name])):
                notes[row].append(note)
        return ["; ".join(row) for row in notes]

    def _locate(self, table: Table) -> dict[str, int]:
        """Find the columns by name, or by position when either side has no names."""
        position = table.positions(self._ranges)
        missing = [name for name in self._ranges if name not in position]
        if table.is_named and not missing:
            return position
        if not (table.is_named and self._is_named) and len(table.names) == len(self.profiles):
            by_order = {profile.name: j for j, profile in enumerate(self.profiles)}
            # Names that partly match are a misspelling, not a table to be read by position.
            if not table.is_named or by_order.keys().isdisjoint(position):
                return by_order
        if table.is_named:
            listed = ", ".join(f"“{name}”" for name in missing[:10])
            more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
            raise InputError(
                f"The new rows lack the column{'s' * (len(missing) > 1)} {listed}{more}. "
                "Give them the same column names as the training table."
            )
        raise InputError(
            f"X has {len(table.names)} features, but the model is expecting {len(self.profiles)} "
            "features as input. Give the training columns, in the same order."
        )

    def simplify(self, pattern: Sequence[int]) -> tuple[int, ...]:
        """The pattern without the conditions that its others imply on every possible input."""
        members = {int(i): self.conditions[i] for i in sorted(pattern)}
        if len({condition.column for condition in members.values()}) == len(members):
            return tuple(members)
        return tuple(
            i
            for i, condition in members.items()
            if not any(j != i and implies(other, condition) for j, other in members.items())
        )

    def describe(self, pattern: Sequence[int]) -> str:
        """The pattern in words and original units."""
        return self._wording.rule(self._needed(pattern))

    def describe_step(self, pattern: Sequence[int]) -> str:
        """What the pattern's rate is counted in, as "per rise of 10 in age"; or else empty."""
        return self._wording.per(self._needed(pattern))

    def holds_years(self, column: str) -> bool:
        """Whether a column's numbers are years, which are written without a separator."""
        return self._spacings.get(column, Spacing()).is_year

    def steps_of(self, patterns: Iterable[Sequence[int]]) -> np.ndarray:
        """What divides each coefficient to give its rate: the effect that the words speak of."""
        return np.array([self._wording.steps(self._needed(each)) for each in patterns], float)

    def _needed(self, pattern: Sequence[int]) -> list[Condition]:
        return [self.conditions[i] for i in self.simplify(pattern)]

    def describe_short(self, i: int) -> str:
        """One condition in words."""
        return self._wording.short(self.conditions[i])

    def heights_of(self, patterns: Iterable[Sequence[int]]) -> np.ndarray:
        """What turns the solver's coefficients into those of conditions of height 1."""
        return np.array([math.prod(map(self.heights.item, each)) for each in patterns], float)

    def is_graded(self, pattern: Sequence[int]) -> bool:
        """Whether the pattern can hold in part, with a value other than 0 and 1."""
        return any(
            condition.kind in ("rising", "falling") or condition.column in self._graded_columns
            for condition in (self.conditions[i] for i in pattern)
        )


def _read_as_is(table: Table, roles: Mapping[Any, str] | None) -> list[Reading]:
    chosen = check_roles(roles, table.names)
    readings = []
    for j, name in enumerate(table.names):
        cells = table.cells(j)
        if chosen.get(name) in UNUSED:
            readings.append(read_in_role(cells, chosen[name]))
            continue
        if cells.parse_numbers()[1].size:
            raise InputError(
                f"Column “{name}” holds text or dates, and the encoding “none” takes only numbers. "
                "Choose another encoding or ignore the column."
            )
        readings.append(read_in_role(cells, "number", _AS_IS))
        if readings[-1].n_missing:
            refuse_gaps(cells)
    return readings


def _on_rows(reading: Reading, rows: np.ndarray) -> Reading:
    cells = reading.cells
    part = Cells(cells.name, cells.storage, cells.values[rows])
    return _read_again(part, reading.role, has_cuts=reading.ordered is not None)


def _read_again(cells: Cells, role: str, *, has_cuts: bool) -> Reading:
    """A guess reads "0" and "1" in text as numbers, which the role "boolean" alone would not."""
    as_numbers = role == "boolean" and has_cuts
    return replace(read_in_role(cells, "number" if as_numbers else role), role=role)


def _is_crisp(reading: Reading) -> bool:
    ordered = reading.ordered
    return ordered is None or (reading.n_distinct <= 2 and {*ordered[:1], *ordered[-1:]} <= {0, 1})
