"""The real search at the chosen kink: all of it in one picture, then its main nodes and bounds."""

from collections.abc import Hashable

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.sections.case import row_picker
from shimengine.dashboard.sections.kinks import kink_stepper, rule_changes
from shimengine.dashboard.sections.rules import rule_picker
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.evaluation.pruning import lams_to_try, search_at
from shimengine.plots.bounds import LONGEST_BAR, bounds_figure
from shimengine.plots.icicle import icicle_figure
from shimengine.plots.outline import ROOT, Outline
from shimengine.plots.text import count, number
from shimengine.plots.tree import tree_figure

_MAX_BRANCHES = 500
_ICICLE_HEIGHT = 200  # which leaves room for the tree on a laptop's first screen


def choose_search(view: View, *, with_lam: bool = False) -> float | None:
    """The controls for the row and the kink. Gives the λ to try, if it is not the model's."""
    view.fit()
    with st.container(horizontal=True, vertical_alignment="center"):
        lam = _choose_lam(view) if with_lam and view.settings.is_lasso else None
        row_picker(view, width=130)
        kink_stepper(view)
    return lam


def _choose_lam(view: View) -> float | None:
    own, lams = view.model.lam_, lams_to_try(view.model)
    if view.memory.changed("tried lam", (view.key, view.case_key, view.kink)):
        view.memory.set("tried lam", own)
    if len(lams) == 1:
        return None
    lam = view.memory.control(
        st.select_slider,
        "Try another λ",
        "tried lam",
        own,
        options={lam: number(lam, 3) + " (in use)" * (lam == own) for lam in lams},
        help="Refits the model for this page only. A higher λ is harder to reach, so the cuts "
        "come sooner. To change the model itself, set λ in the sidebar.",
    )
    return None if lam == own else lam


def whole_search(view: View) -> None:
    """The finished search under our bound: its story, its picture, its tree and its bounds."""
    lam = choose_search(view, with_lam=True)
    outline = traced(view) if lam is None else _traced_at(view, lam)
    _story(view, outline, is_refit=lam is not None)
    focus = icicle(view, outline)
    trace, root = outline.trace, outline.branch(focus, view.styles.marked)
    left, right = st.container(key="search-details").columns(2)
    with left, st.container(gap=None):
        st.markdown("**Rules and the largest cuts**")
        description = "The way to the entering rule and to the largest cuts"
        _zoomable(view, outline, tree_figure(root, trace, view.styles), "tree", description)
    with right, st.container(gap=None):
        st.markdown("**Why: the score (dot) and the bound (bar)**")
        figure = bounds_figure(root, trace, view.styles)
        chart(figure, "bounds", "Each pattern's score and bound against λ")
    st.markdown(
        "A pattern's **score** is how strongly it goes with the model's errors, and a rule needs a "
        "score of λ. Its **bound** is the most that any longer pattern built on it could score. If "
        "the bound is below λ, the search makes a **cut**: it prunes those patterns unseen. It "
        "also cuts at a copy, a pattern whose last condition changes no row."
    )
    st.caption(
        "In the top picture each row adds one condition to the box above. A box is as wide as the "
        "number of patterns in its branch, but rules are widened so that they can be seen, and "
        "very narrow boxes are joined. Hover for the numbers. A pattern at the max order has no "
        f"bound, and bars stop at about {LONGEST_BAR} times λ."
    )
    with st.container(horizontal=True):
        if not is_narrow():
            _choose_branch(view, outline, focus)
        rule_picker(view)


def traced(view: View, bound: str = "tight") -> Outline:
    """The search for rules at the chosen kink, or at the fit itself if the path has no kink."""
    path, kink, label = view.tau_path, view.kink, "Recording the search"
    search = view.case_key, kink, bound
    _zoom_out_on_change(view, search)
    return view.run("trace", lambda: Outline(path.trace(kink, bound)), *search, label=label)


def _traced_at(view: View, lam: float) -> Outline:
    model, label = view.model, f"Refitting at λ = {number(lam, 3)}"
    _zoom_out_on_change(view, lam)
    return view.run("trace", lambda: Outline(search_at(model, lam)), lam, label=label)


def _zoom_out_on_change(view: View, search: Hashable) -> None:
    if view.memory.changed("branch", (view.key, search)):
        view.memory.set("branch", ROOT)


def _story(view: View, outline: Outline, *, is_refit: bool) -> None:
    """How much of the tree was visited, and what the search found."""
    trace, path, kink = outline.trace, view.tau_path, view.kink
    skipped, n_cuts = trace.n_patterns - trace.n_visited, len(outline.cuts)
    saving = "It can skip none: try a higher λ or max order."
    if skipped:
        who = (
            f"{counted(n_cuts, 'cut')} skip{'s' * (n_cuts == 1)}" if trace.complete else "It skips"
        )
        saving = f"{who} the other **{count(skipped)}** ({_share(skipped, trace.n_patterns)})."
    if 0 < 2 * skipped < trace.n_patterns:
        saving += " For deeper cuts, raise λ or choose the data “A billion patterns”."
    found = f"At λ = {number(trace.lam, 3)} the model has {counted(len(trace.active), 'rule')}."
    if kink is not None and not is_refit:
        way = "rises" if path.kinks[kink] >= path.prediction else "falls"
        otherwise = "rules tie" if path.exact else "the rules stay the same"
        change = rule_changes(view, trace.entering, trace.leaving) or otherwise
        found = (
            f"As τ, a supposed value for this row, {way} to {number(path.kinks[kink])}, {change}."
        )
    st.markdown(
        f"The search visits **{count(trace.n_visited)}** of {count(trace.n_patterns)} possible "
        f"patterns. {saving} {found}"
    )


def _share(part: int, whole: int) -> str:
    """A percentage, rounded down."""
    return f"{1000 * part // max(whole, 1) / 10:g}%" if part < 0.9995 * whole else "over 99.9%"


def icicle(view: View, outline: Outline) -> int:
    """The open branch in one picture, under the way back out of it. Gives that branch's node."""
    memory, trace, focus = view.memory, outline.trace, view.memory.get("branch", ROOT)
    with st.container(gap="xxsmall"):
        if focus != ROOT:
            with st.container(horizontal=True, vertical_alignment="center"):
                above, help = int(outline.parents[focus]), "Go to the branch that holds this one."
                st.button("Up", on_click=memory.set, args=("branch", above), help=help)
                help = "Zoom all the way out."
                st.button("Whole tree", on_click=memory.set, args=("branch", ROOT), help=help)
                st.markdown(f"Below **{plain(view.styles.short_name(trace.pattern(focus)))}**")
        figure = icicle_figure(outline, view.styles, focus, _ICICLE_HEIGHT)
        if not is_narrow():
            figure.update_layout(legend_title={"text": "Click a box to zoom in.", "side": "left"})
        _zoomable(view, outline, figure, "icicle", "All patterns: visited, chosen, cut or skipped")
        if not trace.complete:
            st.caption(
                f"The search ran in full, but only its first {count(len(trace.nodes))} visits are "
                "on record. The cuts shown are among those."
            )
        if is_narrow():  # where a tap shows a box's numbers, and does not zoom
            _choose_branch(view, outline, focus)
    return focus


def _zoomable(view: View, outline: Outline, figure: go.Figure, name: str, description: str) -> None:
    """Draw a figure in which a click opens a node's branch."""
    # A new key after each click, or that click would stay selected.
    clicks = view.memory.get("zoom clicks", 0)
    key = f"{name}-{clicks}"

    def open_clicked() -> None:
        view.memory.set("zoom clicks", clicks + 1)
        for point in st.session_state[key]["selection"]["points"]:
            node = point.get("customdata")
            if isinstance(node, int) and ROOT <= node < len(outline.parents):
                view.memory.set("branch", outline.nearest_branch(node))

    chart(figure, key, description, on_select=open_clicked, selection_mode="points")


def _choose_branch(view: View, outline: Outline, focus: int) -> None:
    """The way to zoom in without a mouse, or on a box that is too narrow to click."""
    key, children = view.memory.key(f"open/{focus}"), outline.children(focus)
    children = children[np.argsort(-outline.sizes[children], kind="stable")]
    names = {
        node: f"{view.styles.short_name(outline.trace.pattern(node))} "
        f"({count(outline.sizes[node])} visited below)"
        for node in children[outline.sizes[children] > 0][:_MAX_BRANCHES].tolist()
    }

    def open_chosen() -> None:
        if st.session_state[key] in names:
            view.memory.set("branch", st.session_state[key])
        st.session_state[key] = None

    st.selectbox(
        "Open a branch",
        list(names),
        index=None,
        format_func=lambda node: names.get(node, ""),
        key=key,
        on_change=open_chosen,
        disabled=not names,
        placeholder="Choose a pattern" if names else "Nothing lies deeper",
        help="Zoom in on the patterns that extend one pattern.",
    )
