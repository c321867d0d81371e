"""Switching every page between the full model and a short list of its rules."""

import streamlit as st

from shimengine.dashboard.text import counted
from shimengine.dashboard.view import View


def use(view: View, n_rules: int | None, crisp: bool = False) -> None:
    """From the next run on, use a list of at most so many rules, or for None the full model."""
    view.settings_memory.set("short list", (n_rules, crisp))


def offer(listed: View, *, primary: bool = False) -> None:
    """The button that puts the short list of this variant into use."""
    st.button(
        "Use this list on every page",
        on_click=use,
        args=(listed, listed.settings.short_list, listed.settings.crisp),
        type="primary" if primary else "secondary",
        help="Predictions, intervals, downloads and links then come from these rules alone.",
    )


def notice(view: View) -> None:
    """Say that a short list is in use, beside the way back."""
    if (n_rules := view.settings.short_list) is None:
        return
    rules = counted(n_rules, "crisp rule" if view.settings.crisp else "rule")
    with st.container(horizontal=True, vertical_alignment="center", key="list-in-use"):
        st.markdown(f"A **short list** of up to {rules} is in use on every page.")
        help = "Use all of the model's rules again."
        st.button("Back to the full model", on_click=use, args=(view, None), help=help)
