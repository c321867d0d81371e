"""The ticked rules as a model of their own, and what that costs in accuracy."""

import numpy as np
import streamlit as st

from shimengine.dashboard.sections.exports import runnable
from shimengine.dashboard.text import counted
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import download
from shimengine.dashboard.work import contained
from shimengine.estimators.shim import ShimRegressor
from shimengine.plots.text import number


def refit_ticked(view: View, ticked: list[int]) -> None:
    """Offer to refit the rules at these positions, and to download the result."""
    if not ticked or view.settings.loss != "squared":
        return
    help = "As they stand, their effects assume that the other rules are there too."
    label, model = "Refit the ticked rules on their own", view.model
    if not view.memory.control(st.toggle, label, "refit ticked", False, help=help):
        return

    def refit() -> tuple[ShimRegressor, float, float]:
        own = model.refit(ticked)
        return own, _held_out_error(own), _held_out_error(model)

    with st.container(border=True), contained():
        own, error, before = view.run("refit", refit, tuple(ticked), label="Refitting")
        st.markdown(
            f"With **{counted(len(own.coef_), 'rule')}** refitted, "
            f"{error_beside(view, error, before)} "
            f"with all {len(model.coef_):,}. You chose them after seeing every row, so that figure "
            "flatters them, and the guarantee of their intervals is **approximate**."
        )
        help = "The ticked rules with their new baseline and effects, as CSV: a whole model."
        with st.container(horizontal=True):
            stem = "refitted_rules"
            download("Download the refitted rules", own.export_rules, f"{stem}.csv", help=help)
            runnable(own, None, "these", stem)


def _held_out_error(model: ShimRegressor) -> float:
    rows = model.held_out_predictions()
    return float(np.sqrt(np.mean((rows["actual"] - rows["predicted"]) ** 2)))


def error_beside(view: View, error: float, other: float) -> str:
    """Such as "the typical error on held-out rows is ± 5.5, **10% more** than the ± 5"."""
    words = f"the typical error on held-out rows is ± {number(error, 3)}"
    if not other > 0:
        return f"{words}, against 0"
    percent = round(100 * (error / other - 1))
    change = f"**{abs(percent):,}% {'more' if percent > 0 else 'less'}** than"
    change = change if percent else "**about the same** as"
    if view.has_labels:  # the size of an error means little here
        return f"the error on held-out rows is {change}"
    return f"{words}, {change} the ± {number(other, 3)}"
