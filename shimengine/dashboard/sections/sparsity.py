"""The paper's pruning experiment on generated data, redrawn as its sliders move."""

from typing import Any

import streamlit as st

from shimengine.dashboard import work
from shimengine.dashboard.memory import VISITOR
from shimengine.dashboard.widgets import chart
from shimengine.evaluation.pruning import N_COLUMNS, N_ROWS, ORDERS, pruning_curves
from shimengine.plots.pruning import pruning_figure
from shimengine.plots.text import count


def experiment() -> None:
    """The three sliders and the figure."""
    sparsity, lam, order = setting = _choose_setting()
    curve, *others = work.run(
        "pruning", setting, lambda: pruning_curves(*setting), label="Searching"
    )
    last = curve[-1]
    st.markdown(
        f"At sparsity {sparsity:g}, λ = {lam:g} and max order {order}, one search visits about "
        f"**{count(last.n_visited)}** of {count(last.n_patterns)} patterns."
    )
    chart(pruning_figure(curve, others), "pruning", "The share of the tree visited, by max order")
    st.caption(
        f"Figure 6 of Das, Ndiaye and Takeuchi, computed afresh with our bound: {N_ROWS} generated "
        f"rows of {N_COLUMNS} columns, averaged over up to nine kinks of one τ-path. The sidebar "
        "plays no part. To look inside such a tree, choose the sample “A billion patterns”."
    )


def _choose_setting() -> tuple[float, float, int]:
    memory, (left, middle, right) = VISITOR.within("pruning"), st.columns(3, gap="large")

    def slider(label: str, name: str, default: Any, limits: tuple[Any, Any, Any], help: str) -> Any:
        scale = dict(zip(("min_value", "max_value", "step"), limits, strict=True))
        return memory.control(st.slider, label, name, default, link=name, help=help, **scale)

    with left:
        help = "The share of cells that are 0. Sparser columns shrink faster when multiplied."
        sparsity = slider("Sparsity", "sparsity", 0.7, (0.3, 0.95, 0.05), help)
    with middle:
        help = "The score that a rule needs. The paper shows 1 and 10."
        lam = slider("Threshold, λ", "threshold", 1.0, (0.5, 15.0, 0.5), help)
    with right:
        help = "The most conditions in a pattern. At 25 the tree has over a billion patterns."
        order = slider("Highest order", "order", 10, (ORDERS[0], ORDERS[-1], 1), help)
    return round(sparsity, 10), lam, order
