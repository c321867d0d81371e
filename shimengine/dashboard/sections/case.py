"""Choosing a row, and editing it in the table's own units."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from shimengine.dashboard.controls import bound
from shimengine.dashboard.sections.columns import ranked_columns
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import paged
from shimengine.plots.text import number
from shimengine.tables.cells import Cells, label_of
from shimengine.tables.columns import ColumnProfile

_PAGE_SIZE = 12
_MAX_CHOICES = 500
_TYPICAL = "most typical row: the nearest to each input's median or commonest value."


def row_picker(view: View, width: Any = "stretch") -> None:
    """The control for the row that the Interval, τ-path and Pattern tree pages share."""
    n_edits = len(view.edits)
    view.memory.control(
        st.number_input,
        f"Row ({counted(n_edits, 'edit')})" if n_edits else "Row",
        "row",
        view.row,
        min_value=1,
        max_value=len(view.table),
        on_change=lambda: _undo_edits(view),
        width=width,
        help="The row of the table to treat as a new case. Edit its values on the Interval page."
        + f" This sample opens on its {_TYPICAL}" * (view.typical_row is not None),
    )


def why_this_row(view: View) -> None:
    """Say how the row that a sample opens on was chosen, while it is on show."""
    if view.row == view.typical_row and not view.edits:
        st.caption(f"The sample's {_TYPICAL}")


def case_editor(view: View) -> None:
    """A control for each column that the model reads, most important first. Empty is a gap."""
    needed = set(view.model.encoder_.needed_columns)
    profiles = [profile for profile in view.model.encoder_.profiles if profile.name in needed]
    if (column := view.settings.cover_by) not in (None, *needed):
        unread = next(profile for profile in view.model.encoder_.profiles if profile.name == column)
        profiles.append(replace(unread, role="category"))
    importances = ranked_columns(view, every_label=True)
    profiles.sort(key=lambda profile: -importances.get(profile.name, 0.0))
    for profile in paged(view.memory, "case page", profiles, _PAGE_SIZE):
        _field(view, profile)
    help = "Go back to the values in the table."
    st.button("Undo edits", on_click=_undo_edits, args=(view,), disabled=not view.edits, help=help)


def _undo_edits(view: View) -> None:
    view.memory.set("edits", {})


def _field(view: View, profile: ColumnProfile) -> None:
    name, key = profile.name, view.memory.key(f"case/{profile.role}/{profile.name}")

    def keep(value: Any) -> None:
        value = value.isoformat() if isinstance(value, datetime.date) else value
        view.memory.set("edits", {**view.memory.get("edits", {}), name: value})

    column = Cells.from_series(name, view.data.X[name])
    widget, value, options = _widget(profile.role, column, Cells.from_series(name, view.case[name]))
    bound(widget, plain(name), key, value, keep, **options)


def _widget(role: str, column: Cells, cell: Cells) -> tuple[Any, Any, dict[str, Any]]:
    """The kind of control for a column, the cell's value in it, and its options."""
    options: dict[str, Any]
    if role == "number":
        known, value = column.numbers(), float(cell.parse_numbers()[0][0])
        low, high = np.nanmin(known), np.nanmax(known)
        step = 10.0 ** np.floor(np.log10((high - low or 1.0) / 10))
        help = f"The table has {number(low)} to {number(high)}. Empty it for a gap."
        options = {"value": None, "step": float(step), "format": "%g", "placeholder": "gap"}
        return st.number_input, value if np.isfinite(value) else None, {**options, "help": help}
    if role == "date":
        seconds = cell.parse_dates()[0][0]
        day = None if np.isnan(seconds) else pd.Timestamp(seconds, unit="s").date()
        limits = {"min_value": datetime.date.min, "max_value": datetime.date.max}
        return st.date_input, day, {"value": None, **limits, "help": "Empty it for a gap."}
    levels = column.levels
    choices = [levels.labels[i] for i in np.sort(np.argsort(-levels.counts)[:_MAX_CHOICES])]
    label = next(map(label_of, cell.levels.labels), None)
    options = {"options": choices + [label] * (label not in [*choices, None]), "index": None}
    return st.selectbox, label, {**options, "placeholder": "gap", "help": "Clear it for a gap."}
