"""The remedies chosen on Start. Each can be undone, also after the work is saved and reopened."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Literal

import msgspec
import numpy as np
import pandas as pd
from msgspec.structs import replace

from shimengine.dashboard.memory import Memory
from shimengine.saving.checks import require
from shimengine.tables.cells import Cells, label_of


class Remedy(msgspec.Struct, frozen=True):
    """Read a code as a gap, give columns a role, or have Check hide the latest rows."""

    action: Literal["gap", "ignore", "group", "latest"]
    columns: tuple[str, ...] = ()
    code: float | None = None
    before: tuple[str | None, ...] = ()  # the roles that the user had chosen for the columns
    cells: bytes = b""  # in a file: a bit for each row, set where the code stood

    @property
    def is_role(self) -> bool:
        return self.action in ("ignore", "group")


def chosen(memory: Memory) -> list[Remedy]:
    """Those in force. A role that was changed by hand since then ends its remedy."""
    roles = memory.get("roles", {})
    return [
        each
        for each in memory.get("remedies", ())
        if not each.is_role or any(roles.get(name) == each.action for name in each.columns)
    ]


def apply(memory: Memory, *remedies: Remedy) -> None:
    for remedy in remedies:
        others, roles = chosen(memory), memory.get("roles", {})
        if remedy.is_role:
            memory.set("roles", roles | dict.fromkeys(remedy.columns, remedy.action))
            remedy = replace(remedy, before=tuple(map(roles.get, remedy.columns)))
        memory.set("remedies", tuple(dict.fromkeys([*others, remedy])))


def undo(memory: Memory, *remedies: Remedy) -> None:
    memory.set("remedies", tuple(each for each in chosen(memory) if each not in remedies))
    roles = dict(memory.get("roles", {}))
    for remedy in remedies:
        for name, role in zip(remedy.columns, remedy.before, strict=False):
            if roles.get(name) == remedy.action:
                roles[name] = role
    memory.set("roles", {name: role for name, role in roles.items() if role is not None})


def gaps(memory: Memory) -> tuple[Remedy, ...]:
    return tuple(each for each in chosen(memory) if each.action == "gap")


def latest(memory: Memory) -> Remedy | None:
    return next((each for each in reversed(chosen(memory)) if each.action == "latest"), None)


def in_order_of(date: str, X: pd.DataFrame) -> np.ndarray:
    """The places of the rows, earliest first. Those with no date lead, so they are not hidden."""
    seconds = Cells.from_series(date, X[date]).parse_dates()[0]
    return np.argsort(np.nan_to_num(seconds, nan=-np.inf), kind="stable")


def with_gaps(table: pd.DataFrame, remedies: Iterable[Remedy]) -> pd.DataFrame:
    """The table with those codes emptied."""
    table = table.copy(deep=False)
    for remedy in remedies:
        if (holds := _holds_code(table, remedy)).any():
            table[remedy.columns[0]] = table[remedy.columns[0]].mask(holds)
    return table


def _holds_code(table: pd.DataFrame, remedy: Remedy) -> np.ndarray:
    if remedy.action != "gap" or (name := remedy.columns[0]) not in table:
        return np.zeros(len(table), bool)
    return Cells.from_series(name, table[name]).parse_numbers()[0] == remedy.code


def packed(remedies: Iterable[Remedy], table: pd.DataFrame) -> list[Remedy]:
    """For a file, whose model holds only the gaps. `table` still has the codes."""
    return [
        replace(each, cells=zlib.compress(np.packbits(_holds_code(table, each)).tobytes()))
        for each in remedies
    ]


def restore(memory: Memory, remedies: Iterable[Remedy]) -> None:
    """Put a file's remedies in force. Its roles come with its model."""
    memory.set("remedies", tuple(replace(each, cells=b"") for each in remedies))


def with_codes(table: pd.DataFrame, remedies: Sequence[Remedy]) -> pd.DataFrame:
    """A file's table as it was before `with_gaps`."""
    table, n_bytes = table.copy(deep=False), -(-len(table) // 8)
    for remedy in (each for each in remedies if each.action == "gap"):
        try:
            bits = zlib.decompressobj().decompress(remedy.cells, n_bytes + 1)
        except zlib.error:
            bits = b""
        is_whole = len(bits) == n_bytes and len(remedy.columns) == 1 and remedy.code is not None
        require(is_whole, "a code for “missing” does not fit the table")
        if (holds := np.unpackbits(np.frombuffer(bits, np.uint8), count=len(table)) > 0).any():
            require((name := remedy.columns[0]) in table, "a code for “missing” has no column")
            column = table[name]
            if column.dtype.kind in "iuf":
                table[name] = column.astype(float).mask(holds, remedy.code)
            else:
                table[name] = column.astype(object).mask(holds, label_of(remedy.code))
    return table
