"""A short list of a chosen length: its held-out error, its rules, and putting it into use."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from shimengine.dashboard import list_in_use
from shimengine.dashboard.sections.accuracy import held_out_answers
from shimengine.dashboard.sections.refit import error_beside
from shimengine.dashboard.sections.rules import how_to_read, rule_preview
from shimengine.dashboard.settings import LONGEST_LIST, USUAL_LIST
from shimengine.dashboard.text import counted
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.plots.tuning import short_list_figure


def choose_list(view: View) -> None:
    """The slider, the error at each length, and the rules at the chosen one."""
    if view.settings.loss != "squared":
        st.info("A short list needs squared loss. Change the loss, under More settings.")
        return
    verdict = st.container()
    controls = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    with controls:
        n_rules, crisp = _choose_length(view)
    measure = partial(view.full.model.short_list_errors, LONGEST_LIST, crisp=crisp)
    errors = view.full.run("list errors", measure, crisp, label="Trying each length")
    if errors.empty:
        verdict.info("No rule helps to predict this target, so there is no list to make.")
        return
    listed = view.variant(replace(view.settings, short_list=n_rules, crisp=crisp))
    if listed is not view:
        with controls:
            list_in_use.offer(listed, primary=True)
    figure = short_list_figure(errors, n_rules)
    if view.has_labels:
        figure.update_yaxes(title="Held-out error")
    chart(figure, "list-errors", "Held-out error by number of rules")
    verdict.markdown(_cost(listed, errors[errors["n_rules"] <= n_rules].iloc[-1]))
    rule_preview(listed)
    how_to_read(listed)
    st.caption(
        "The rules are picked from the full model's rules and their parts, and refitted by least "
        "squares. Errors come from cross-validation, in which each fold picks a list of its own. "
        + (
            "The reference rows have no say, so the list's intervals keep the exact guarantee."
            if listed.model.guarantee_ == "exact"
            else "All rows help to pick the list, so its guarantee is approximate."
        )
    )


def _choose_length(view: View) -> tuple[int, bool]:
    """While a list is in use, these controls change it."""
    memory, settings = view.settings_memory.within("list to try"), view.settings
    if settings.short_list is not None:
        memory.set("length", settings.short_list)
        memory.set("crisp", settings.crisp)

    def follow() -> None:
        if settings.short_list is not None:
            list_in_use.use(view, memory.get("length"), memory.get("crisp"))

    n_rules = memory.control(
        st.slider,
        "Number of rules",
        "length",
        USUAL_LIST,
        min_value=1,
        max_value=LONGEST_LIST,
        on_change=follow,
        help="Fewer rules are easier to read. Stop where the curve flattens.",
    )
    help = "Cut at round numbers in place of slopes, so that each rule is simply true or false."
    crisp = memory.control(st.toggle, "Crisp rules", "crisp", False, on_change=follow, help=help)
    return n_rules, crisp


def _cost(listed: View, errors: pd.Series) -> str:
    n_rules, full = len(listed.model.coef_), listed.full.model
    if listed.has_labels:
        short, long = (np.mean(np.equal(*held_out_answers(view))) for view in (listed, listed.full))
        each = " for each label" * (listed.label is not None and len(listed.labels.texts) > 2)
        size = f"up to {counted(listed.settings.short_list or 0, 'rule')}"
        return (
            f"With **{size}**{each}, the most likely label is right for **{short:.1%}** of "
            f"held-out rows, against {long:.1%} with the full model's "
            f"{len(listed.full.predictor.rules_):,}."
        )
    error = error_beside(listed, errors["rmse"], errors["rmse"] / errors["relative"])
    return (
        f"With **{counted(n_rules, 'rule')}**, {error} with the full model's {len(full.coef_):,}."
        + " No further rule helps." * (n_rules < (listed.settings.short_list or 0))
    )
