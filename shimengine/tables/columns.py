"""The role of every column in a table, with the reason for it and any warning."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shimengine.errors import InputError
from shimengine.tables.cells import Cells, Table, spelled_as
from shimengine.tables.labels import Labels, read_labels, reads_as_labels
from shimengine.tables.roles import ROLES, UNUSED, Reading, guess_role, read_in_role
from shimengine.tables.target import Target, read_target

__all__ = ["ROLES", "ColumnProfile", "profile_columns"]

COPY_SHARE = 0.98  # of the target's variance
_COPY_MIN_ROWS = 10


@dataclass(frozen=True)
class ColumnProfile:
    """How a column is used. `warning` is empty when there is nothing to say."""

    name: str
    role: str
    reason: str
    warning: str
    n_missing: int
    n_distinct: int


def profile_columns(
    X: Any, y: Any = None, roles: Mapping[Any, str] | None = None, *, encoding: str = "auto"
) -> list[ColumnProfile]:
    """Guess each column's role, except where `roles` (name -> role) gives it.

    `y` serves only to warn of a column that all but copies the target. Roles never depend on it.
    The "mixed" `encoding` can use more categories than the others.
    """
    table = Table(X)
    readings = read_columns(table, roles, encoding == "mixed")
    if y is None:
        return [profile_of(reading) for reading in readings]
    if isinstance(y, Labels) or (not isinstance(y, Target) and reads_as_labels(y, 3)):
        labels = read_labels(y)
        targets = [labels.against_rest(place).values for place in range(len(labels.texts))]
    else:
        targets = [read_target(y).values]
    if (size := targets[0].size) != table.n_rows:
        raise InputError(
            f"The table has {table.n_rows} rows but the target has {size}. "
            "Give one target value for each row."
        )
    warning = (
        "This column all but copies the target. Ignore it unless it is known before the target is."
    )
    return [
        profile_of(replace(reading, warning=warning))
        if any(_copies(reading, target) for target in targets)
        else profile_of(reading)
        for reading in readings
    ]


def profile_of(reading: Reading) -> ColumnProfile:
    return ColumnProfile(
        reading.cells.name,
        reading.role,
        reading.reason,
        reading.warning,
        reading.n_missing,
        reading.n_distinct,
    )


def check_roles(roles: Mapping[Any, str] | None, names: list[str]) -> dict[str, str]:
    """The chosen roles, keyed by column name as text."""
    chosen = {spelled_as(str(name), names): role for name, role in (roles or {}).items()}
    known = set(names)
    for name, role in chosen.items():
        if name not in known:
            raise InputError(
                f"A role is given for “{name}”, but the table has no such column. "
                "Check its spelling."
            )
        if role not in ROLES:
            raise InputError(f"“{role}” is not a role. For “{name}” use one of {', '.join(ROLES)}.")
    return chosen


def read_columns(
    table: Table,
    roles: Mapping[Any, str] | None,
    many_levels: bool = False,
    rows: np.ndarray | None = None,
) -> list[Reading]:
    """Read every column in its chosen role, or in the one that `rows` (or all rows) suggest."""
    chosen = check_roles(roles, table.names)
    readings = [
        read_in_role(table.cells(j), chosen[name], many_levels=many_levels)
        if name in chosen
        else _guess_from(table.cells(j), rows, many_levels)
        for j, name in enumerate(table.names)
    ]
    if all(reading.role in UNUSED for reading in readings):
        # With nothing else to go on, 1, 2, 3, … is the x of a curve.
        return [
            replace(reading, role="number", reason="Numbers.") if reading.counts_rows else reading
            for reading in readings
        ]
    return readings


def _guess_from(cells: Cells, rows: np.ndarray | None, many_levels: bool) -> Reading:
    """The whole column, in a role that the other rows cannot sway unless they do not fit it."""
    whole = guess_role(cells, many_levels)
    if rows is None or whole.counts_rows:  # a count tells of positions, and shows only in full
        return whole
    part = guess_role(Cells(cells.name, cells.storage, cells.values[rows]), many_levels)
    is_blank = part.role == "ignore" and part.n_distinct < 2  # it gives no conditions in any role
    if part.role == whole.role or is_blank:
        return whole
    try:
        return read_in_role(cells, part.role, part.reason, many_levels)
    except InputError:  # such as text among numbers, which a new row could not hold either
        return whole


def _copies(reading: Reading, target: np.ndarray) -> bool:
    if reading.role in UNUSED or reading.n_distinct < 2:
        return False
    cells = reading.cells
    if reading.ordered is None:
        values = np.where(cells.levels.codes < 0, np.nan, cells.levels.codes)
    else:
        values = cells.dates() if reading.role == "date" else cells.numbers()
    return copies(values, reading.ordered is None, target)


def copies(values: np.ndarray, is_category: bool, target: np.ndarray) -> bool:
    """Whether a column, with NaN for a gap, all but copies the target."""
    present = ~np.isnan(values)
    values, target = values[present], target[present]
    if values.size < _COPY_MIN_ROWS or np.ptp(target) == 0:
        return False
    distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if is_category:
        is_coarse = len(distinct) <= values.size / 3  # tiny groups fit any target
        return is_coarse and _follows((np.bincount(codes, target) / counts)[codes], target)
    if _follows(values, target):
        return True
    if len(distinct) <= 2:
        return False
    # Ranks catch a copy on another scale, such as the target's logarithm.
    ranks = (np.cumsum(counts) - counts / 2)[codes]
    _, codes, counts = np.unique(target, return_inverse=True, return_counts=True)
    return _follows(ranks, (np.cumsum(counts) - counts / 2)[codes])


def _follows(values: np.ndarray, target: np.ndarray) -> bool:
    if not (extent := np.ptp(values)):
        return False
    a, b = (values - values.mean()) / extent, target - target.mean()
    return bool((a @ b) ** 2 >= COPY_SHARE * (a @ a) * (b @ b))
