"""Widgets that show a value kept elsewhere, and report each change to it.

Streamlit drops a widget's value when the widget or its page goes away. Its `persist_state` option
also loses, on a page change, a value that was never touched, so it is not used.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st


@dataclass
class _Screen:
    """The controls of one visit to one page, by widget key."""

    page: str
    shown: dict[str, tuple[Any, Callable[[Any], None]]] = field(default_factory=dict)
    in_this_run: set[str] = field(default_factory=set)
    in_browser: set[str] = field(default_factory=set)  # drawn by the last run that finished


def begin_run(page: str) -> None:
    """Call this before a page draws its first control."""
    if "screen" not in st.session_state or _screen().page != page:
        st.session_state["screen"] = _Screen(page)
    _screen().in_this_run = set()
    for key in list(_screen().shown):  # a run can be cut short before its callbacks
        _report_change(key)


def end_run() -> None:
    """Call this when a page is complete."""
    screen = _screen()
    screen.in_browser = screen.in_this_run
    screen.shown = {key: shown for key, shown in screen.shown.items() if key in screen.in_browser}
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
    screen = _screen()
    key = f"{screen.page}/{name}"
    # Setting it on every run would undo what the user is typing.
    if (
        key not in screen.in_browser
        or key not in st.session_state
        or st.session_state[key] != value
    ):
        st.session_state[key] = value
    screen.shown[key] = value, keep
    screen.in_this_run.add(key)
    widget(label, key=key, help=help, on_change=_report_change, args=(key,), **options)
    return value


def _screen() -> _Screen:
    return st.session_state["screen"]


def _report_change(key: str) -> None:
    shown = _screen().shown
    if key in shown and key in st.session_state:
        (before, keep), now = shown[key], st.session_state[key]
        if now != before:
            keep(now)
            shown[key] = now, keep
