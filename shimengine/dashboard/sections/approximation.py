"""What another loss, a given ε or pure ridge changes: the notices, the steps and the bracket."""

import streamlit as st

from shimengine.conformal.tau_path import StepPath
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.plots.approximate import bracket_figure, p_value_figure, steps_figure
from shimengine.plots.text import number, set_text


def stepped_path(view: View) -> StepPath | None:
    """The case's τ-path, if it is approximate."""
    path = None if view.model.epsilon_ is None else view.tau_path
    return path if isinstance(path, StepPath) and not path.exact else None


def notice(view: View) -> None:
    """Say that the case's set is approximate, and what is known about the exact one."""
    if (path := stepped_path(view)) is None:
        return
    found = path.prediction_set(view.alpha)
    known = "This loss gives no inner and outer set around the exact one."
    if found.inner is not None and found.outer is not None:
        known = (
            f"The exact set holds the inner set ({plain(set_text(found.inner))}) and lies within "
            f"the outer set ({plain(set_text(found.outer))})."
        )
    st.info(
        f"This set is **approximate**: it comes from {counted(len(path.gaps), 'step')}, each "
        f"within ε = {number(path.epsilon, 3)} of the best fit. {known}"
    )


def steps(view: View) -> None:
    """Each step of the walk, with the gap that was proved for it."""
    if (path := stepped_path(view)) is not None:
        figure = steps_figure(path, view.target).update_layout(height=280)
        chart(figure, "steps", "The duality gap of each step against ε")
        st.caption(
            "The duality gap is the most by which a fit can fall short of the best one. A lower ε "
            "takes more steps and narrows the bracket."
        )


def bracket(view: View) -> None:
    """The set between its inner and outer sets, and the p-values that they come from."""
    if (path := stepped_path(view)) is not None:
        figure = bracket_figure(path.prediction_set(view.alpha), view.target)
        chart(figure, "bracket", "The approximate set between its inner and outer sets")
        figure = p_value_figure(path, view.alpha, view.target)
        figure.update_layout(height=300, title="The p-value near the set")
        chart(figure, "p-values", "The approximate p-value, and the band of the exact one")
