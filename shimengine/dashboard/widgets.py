"""Small pieces that several pages draw."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from shimengine.dashboard import links, presenting
from shimengine.dashboard.memory import Memory
from shimengine.dashboard.promise import state_promise, too_few_rows
from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.text import plain
from shimengine.dashboard.view import View
from shimengine.plots.large import enlarged
from shimengine.plots.narrow import narrowed

Item = TypeVar("Item")

_KINDS = {
    "csv": "text/csv",
    "html": "text/html",
    "shim": "application/octet-stream",
    "sql": "application/sql",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def chart(figure: go.Figure, name: str, description: str, **options: Any) -> Any:
    """Draw a figure in the visitor's theme. `description` is read out by screen readers."""
    config = {"displayModeBar": False}
    if is_narrow():
        figure = narrowed(figure)
    elif presenting.is_on():
        figure = enlarged(figure)
    if figure.frames:  # under the same key, the browser would keep the frames of another layout
        name += f"-{figure.layout.height}"
    return st.plotly_chart(figure, key=name, config=config, alt=description, **options)


def download(label: str, data: Callable[[], bytes], name: str, *, help: str, **more: Any) -> None:
    """A button for a file, which `data` builds on a click, with `safe_csv` or the like."""
    icon, kind = ":material/download:", _KINDS.get(name.rpartition(".")[2])
    st.download_button(label, data, name, kind, help=help, on_click="ignore", icon=icon, **more)


def paged(memory: Memory, name: str, items: Sequence[Item], size: int) -> Sequence[Item]:
    """Some of the items, and a control to move through them if they do not fit on one page."""
    if len(items) <= size:
        return items
    if memory.changed(name, len(items)):
        memory.set(name, 0)
    first = memory.control(
        st.selectbox,
        "Showing",
        name,
        0,
        options=range(0, len(items), size),
        format_func=lambda first: f"{first + 1} to {min(first + size, len(items))} of {len(items)}",
        width=170,
        help="The list is long, so it comes in parts.",
    )
    return items[first : first + size]


def lazy_tabs(name: str, *labels: str) -> tuple[str, DeltaGenerator]:
    """Draw tabs, and give the open one's label and place, so that only that one is computed."""
    key, linked = f"{name}-tab", links.take("tab", 1)
    if 1 < linked <= len(labels):
        st.session_state[key] = labels[linked - 1]
    tabs = dict(zip(labels, st.tabs(labels, key=key, on_change="rerun"), strict=True))
    label = next((label for label, tab in tabs.items() if tab.open), labels[0])
    if label != labels[0]:
        links.of_page()["tab"] = labels.index(label) + 1
    return label, tabs[label]


def fit_notes(view: View) -> None:
    """What the fit left out, such as an order that was not tried."""
    if notes := view.model.notes_:
        st.caption(f":material/info: {plain(' '.join(notes))}")


def needs_lasso(view: View, what: str) -> None:
    """Say why `what`, such as "The λ-path needs", cannot be had with these settings."""
    if view.settings.short_list is not None:
        st.info(f"{what} the full model: a short list is fitted without a penalty.")
        return
    remedy = (
        "Raise λ" if view.settings.loss == "squared" else "Change the loss, under More settings,"
    )
    st.info(f"{what} squared loss and a λ above 0. {remedy} in the sidebar.")


def guarantee(view: View) -> None:
    """Say what the chosen case's interval promises, under a warning if it has too few rows."""
    too_few_rows(view, view.case)
    state_promise(view)
