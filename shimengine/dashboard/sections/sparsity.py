"""The paper's pruning experiment on generated data, redrawn as its sliders move."""

from functools import lru_cache

import streamlit as st

from shimengine.dashboard import work
from shimengine.dashboard.memory import VISITOR
from shimengine.dashboard.widgets import chart
from shimengine.evaluation.pruning import N_COLUMNS, N_ROWS, SearchSize, search_size
from shimengine.plots.pruning import pruning_figure
from shimengine.plots.text import count
from shimengine.progress import current_watcher, watching

_PAPER_SPARSITIES = (0.4, 0.7, 0.9)
_ORDERS = (2, 3, 4, 5, 10, 15, 20, 25)

# The data are generated, so visitors can share these few numbers.
_search_size = lru_cache(maxsize=4096)(search_size)


def experiment() -> None:
    """The three sliders and the figure."""
    sparsity, lam, order = setting = _choose_setting()
    curve, *others = work.run("pruning", setting, lambda: _curves(*setting), label="Searching")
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
    with left:
        sparsity = memory.control(
            st.slider,
            "Sparsity",
            "sparsity",
            0.7,
            min_value=0.3,
            max_value=0.95,
            step=0.05,
            link="sparsity",
            help="The share of cells that are 0. Sparser columns shrink faster when multiplied.",
        )
    with middle:
        lam = memory.control(
            st.slider,
            "Threshold, λ",
            "lam",
            1.0,
            min_value=0.5,
            max_value=15.0,
            step=0.5,
            link="threshold",
            help="The score that a rule needs. The paper shows 1 and 10.",
        )
    with right:
        order = memory.control(
            st.slider,
            "Highest order",
            "order",
            10,
            min_value=_ORDERS[0],
            max_value=_ORDERS[-1],
            link="order",
            help="The most conditions in a pattern. At 25 the tree has over a billion patterns.",
        )
    return round(sparsity, 10), lam, order


def _curves(sparsity: float, lam: float, order: int) -> list[list[SearchSize]]:
    """The chosen sparsity's curve, and then those of the paper's sparsities."""
    orders = [*(lower for lower in _ORDERS if lower < order), order]
    sparsities = dict.fromkeys([sparsity, *_PAPER_SPARSITIES])
    watcher, sizes = current_watcher(), list[SearchSize]()
    for each in sparsities:
        for max_order in orders:
            watcher.report("", len(sizes) / len(sparsities) / len(orders))
            with watching(watcher.muted()):
                sizes.append(_search_size(each, lam, max_order))
    return [sizes[first : first + len(orders)] for first in range(0, len(sizes), len(orders))]
