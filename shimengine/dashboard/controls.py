"""Widgets that show a value kept elsewhere, and report each change to it.

Streamlit drops a widget's value when the widget or its page goes away. Its `persist_state` option
also loses, on a page change, a value that was never touched, so it is not used.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st


@dataclass
class _PageControls:
    """The controls of one visit to one page, by widget key."""

    page: str
    shown: dict[str, tuple[Any, Callable[[Any], None]]] = field(default_factory=dict)
    in_this_run: set[str] = field(default_factory=set)
    in_browser: set[str] = field(default_factory=set)  # drawn by the last run that finished


def begin_run(page: str) -> None:
    """Call this before a page draws its first control."""
    if "page controls" not in st.session_state or _page_controls().page != page:
        st.session_state["page controls"] = _PageControls(page)
    _page_controls().in_this_run = set()
    for key in list(_page_controls().shown):  # a run can be cut short before its callbacks
        _report_change(key)


def end_run() -> None:
    """Call this when a page is complete."""
    controls = _page_controls()
    controls.in_browser = controls.in_this_run
    controls.shown = {
        key: shown for key, shown in controls.shown.items() if key in controls.in_browser
    }
    stamp()


def stamp() -> None:
    """Leave a hidden, rising number in the page, by which a browser test sees that a run ended."""
    st.session_state["runs"] = st.session_state.get("runs", 0) + 1
    st.html(f'<span class="run-stamp">{st.session_state["runs"]}</span>')


def bound(
    widget: Callable[..., Any],
    label: str,
    name: str,
    value: Any,
    keep: Callable[[Any], None],
    /,
    *,
    help: str,
    **options: Any,
) -> Any:
    """Draw a widget that shows `value`. `keep(new value)` is called before the next run."""
    controls = _page_controls()
    key = f"{controls.page}/{name}"
    # Setting it on every run would undo what the user is typing.
    if (
        key not in controls.in_browser
        or key not in st.session_state
        or st.session_state[key] != value
    ):
        st.session_state[key] = value
    controls.shown[key] = value, keep
    controls.in_this_run.add(key)
    widget(label, key=key, help=help, on_change=_report_change, args=(key,), **options)
    return value


def _page_controls() -> _PageControls:
    return st.session_state["page controls"]


def _report_change(key: str) -> None:
    shown = _page_controls().shown
    if key in shown and key in st.session_state:
        (before, keep), now = shown[key], st.session_state[key]
        if now != before:
            keep(now)
            shown[key] = now, keep
