"""The dashboard's part of a saved model's file, and what such a file opens as."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import msgspec
import numpy as np
import pandas as pd

from shimengine.dashboard import links
from shimengine.dashboard.remedies import Remedy, with_codes
from shimengine.dashboard.settings import MODELS, Settings
from shimengine.errors import InputError
from shimengine.estimators.classifier import RuleClassifier
from shimengine.saving import archive, model_bytes, read_saved, schema, training_rows
from shimengine.saving.checks import Damaged, at_most, require
from shimengine.saving.table import read_table, write_table
from shimengine.tables.cells import unique_names
from shimengine.tables.design import as_dense
from shimengine.tables.reading.limits import MAX_CELLS

VERSION = 1
#: Keys of the file's extra state. The command line shares the second.
_STATE, _TARGET_POSITION = "dashboard", "target_position"
#: The parameters of a link that a file holds too. The settings come from its model.
CHOICES = ("alpha", "row", "edits", "kink", "rule", "label")


class SavedPin(msgspec.Struct):
    number: Annotated[int, msgspec.Meta(ge=1, le=10**9)]
    cells: dict[str, str]
    intervals: list[tuple[float | None, float | None]] | None  # None is an open end
    values: str = ""


class Unlabelled(msgspec.Struct):
    """The rows that have no target, which the model does not hold."""

    places: list[int]
    table: schema.Table
    cells: bytes


class State(msgspec.Struct):
    version: int = VERSION
    choices: dict[str, str] = {}
    ticks: dict[str, list[str]] = {}  # by `View.outcome`
    pins: list[SavedPin] = []
    unlabelled: Unlabelled | None = None
    remedies: list[Remedy] = []


@dataclass(frozen=True, eq=False)
class SavedWork:
    """A file, opened. `link` holds its settings and choices as `links.parse` gives them."""

    model: Any
    table: pd.DataFrame
    link: dict[str, Any]
    state: State


def work_bytes(model: Any, state: State, target_position: int) -> bytes:
    """The file of a model, with the dashboard's state."""
    extra = {_STATE: msgspec.to_builtins(state), _TARGET_POSITION: target_position}
    return model_bytes(model, extra)


def pack_unlabelled(rows: pd.DataFrame) -> Unlabelled:
    """`rows` are numbered as in the whole table."""
    record, cells = write_table(rows)
    return Unlabelled(rows.index.tolist(), record, archive.pack({archive.TABLE: cells}))


def open_work(data: bytes) -> SavedWork:
    """Read and check a saved model, with or without the dashboard's state."""
    model, extra = read_saved(data)
    state = _read_state(extra.get(_STATE, {}))
    table, target = _table(model, state.unlabelled, extra.get(_TARGET_POSITION))
    choices = {name: text for name, text in state.choices.items() if name in CHOICES}
    link = links.parse(choices | links.as_text(_settings(model) | {"target": target}))
    return SavedWork(model, with_codes(table, state.remedies), link, state)


def _read_state(found: Any) -> State:
    version = found.get("version") if isinstance(found, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise InputError("The work was saved by a newer shimengine. Upgrade shimengine.")
    try:
        state = msgspec.convert(found, State)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise Damaged("the dashboard's choices cannot be read") from error
    ends = [pair for pin in state.pins for pair in pin.intervals or [] if None not in pair]
    require(all(np.diff(pair) >= 0 for pair in np.array(ends)), "a pin's ends are swapped")
    return state


def _settings(model: Any) -> dict[str, Any]:
    given = model.get_params()
    values = {name: given[name] for name in ("roles", *asdict(Settings())) if name in given}
    if values.get("cover_by") is None:  # as text it would name a column "none"
        values.pop("cover_by", None)
    kinds = {own: kind for kind, own in MODELS.items()}
    return values | ({"model": kinds[type(model)]} if type(model) in kinds else {})


def _table(model: Any, unlabelled: Unlabelled | None, position: Any) -> tuple[pd.DataFrame, str]:
    X, y = training_rows(model)
    if not isinstance(X, pd.DataFrame):
        at_most(X.shape[0] * X.shape[1], MAX_CELLS, "cells")
        X = pd.DataFrame(as_dense(X)).add_prefix("x")
    *names, target = unique_names([*X.columns, y.name])
    table = X.set_axis(names, axis="columns")
    if unlabelled is not None:
        table, labelled = _with_rows(table, unlabelled)
        y = y.set_axis(labelled)
    is_placed = type(position) is int and 0 <= position <= len(names)
    table.insert(position if is_placed else len(names), target, y)
    table.attrs = {"options": X.attrs.get("options", {})}  # new rows are read in the same way
    return table, target


def _with_rows(table: pd.DataFrame, unlabelled: Unlabelled) -> tuple[pd.DataFrame, list[int]]:
    """The whole table, and the places in it of the training rows."""
    require(unlabelled.table.layout == "frame", "the rows with no target are not a table")
    rows = read_table(unlabelled.table, unlabelled.cells)
    labelled = sorted(set(range(len(table) + len(rows))) - set(unlabelled.places))
    is_whole = (len(labelled), len(unlabelled.places)) == (len(table), len(rows))
    require(is_whole and rows.columns.equals(table.columns), "the rows with no target do not fit")
    parts = [table.set_axis(labelled), rows.set_axis(unlabelled.places)]
    return pd.concat(parts).sort_index().reset_index(drop=True), labelled


def unshown(model: Any, settings: Settings, roles: Mapping[str, str]) -> dict[str, Any]:
    """The model's arguments that differ from what the sidebar says."""
    shown, given = settings.predictor(roles).get_params(), model.get_params()
    given["roles"] = given["roles"] or None
    found = {name: value for name, value in given.items() if value != shown[name]}
    first = model._models[-1] if isinstance(model, RuleClassifier) else model
    if first._groups is not None and "group" not in (given["roles"] or {}).values():
        found["groups"] = "given to fit"
    return found
