"""The real search at the chosen kink: its counts, its tree and its bounds."""

import streamlit as st

from shimengine.dashboard.sections.case import row_picker
from shimengine.dashboard.sections.kinks import kink_stepper, rule_changes
from shimengine.dashboard.sections.rules import rule_picker
from shimengine.dashboard.text import plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.plots.outline import ROOT, WHOLE_TREE, DrawnNode, Outline
from shimengine.plots.text import count, number
from shimengine.plots.tree import bounds_figure, tree_figure

_MAX_BRANCHES = 500


def choose_search(view: View) -> None:
    """The controls for the row and the kink."""
    view.fit()
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        row_picker(view, width=150)
        kink_stepper(view)


def whole_search(view: View) -> None:
    """The finished search under our bound: its story, its tree and its bounds."""
    outline = traced(view)
    search_story(view, outline)
    root = search_tree(view, outline)
    rule_picker(view)
    st.subheader("Bound against threshold", anchor=False)
    st.markdown(
        "A pattern becomes a rule only if its score reaches the threshold, λ. Its bound is the "
        "most that any longer pattern built on it could score. If the bound falls short, the "
        "whole branch is pruned unseen. Patterns at the max order have no branch, and so no bound."
    )
    figure = bounds_figure(root, outline.trace, view.styles)
    chart(figure, "bounds", "Each pattern's bound and score against the threshold")


def traced(view: View, bound: str = "tight") -> Outline:
    """The search that proves the chosen kink, or the fit itself if the path has no kink."""
    path, kink, label = view.tau_path, view.kink, "Tracing the search"
    search = view.case_key, kink, bound
    outline = view.run("trace", lambda: Outline(path.trace(kink, bound)), *search, label=label)
    if view.memory.changed("branch", (view.key, search)):
        view.memory.set("branch", ROOT)
    return outline.leading_to(view.styles.marked)


def search_story(view: View, outline: Outline) -> None:
    """How much of the tree was visited, and what the search found."""
    trace, path, kink = outline.trace, view.tau_path, view.kink
    skipped = trace.n_patterns - trace.n_visited
    share = _share(skipped, trace.n_patterns)
    where = "For the fitted model"
    if kink is not None:
        way = "rises" if path.kinks[kink] >= path.prediction else "falls"
        otherwise = "rules tie" if path.exact else "the rules stay the same"
        change = rule_changes(view, trace.entering, trace.leaving) or otherwise
        where = f"As τ {way} to {number(path.kinks[kink])}, {change}. There"
    st.markdown(
        f"{where}, the search visits **{count(trace.n_visited)}** of {count(trace.n_patterns)} "
        f"possible patterns and skips **{count(skipped)}** ({share}), each proved too weak "
        "to be a rule or no different from a shorter one."
    )
    if not trace.complete:
        st.info(
            f"The search ran in full, but only its first {count(len(trace.nodes))} nodes are kept."
        )


def _share(part: int, whole: int) -> str:
    """A percentage, rounded down."""
    return f"{1000 * part // max(whole, 1) / 10:g}%" if part < 0.9995 * whole else "over 99.9%"


def search_tree(view: View, outline: Outline) -> DrawnNode:
    """The open branch as a tree, with the controls to move through a large one."""
    trace, focus = outline.trace, view.memory.get("branch", ROOT)
    can_open = trace.n_patterns > WHOLE_TREE
    if can_open:
        _branch_controls(view, outline, focus)
    root = outline.cut(focus, len(view.model.encoder_.conditions))
    # A new key for each branch, or the click that opened it would stay selected.
    name = f"tree-{focus}"

    def open_clicked() -> None:
        for point in st.session_state[name]["selection"]["points"]:
            node = point.get("customdata")
            if isinstance(node, int) and node < len(trace.nodes) and outline.sizes[node]:
                view.memory.set("branch", node)

    chart(
        tree_figure(root, trace, view.styles),
        name,
        "The patterns that the search visited, pruned and skipped",
        on_select=open_clicked if can_open else "ignore",
        selection_mode="points",
    )
    clicking = "Click a node to open its branch. " * can_open
    st.caption(f"Each step to the right adds a condition. {clicking}Hover for the numbers.")
    return root


def _branch_controls(view: View, outline: Outline, focus: int) -> None:
    memory, trace, key = view.memory, outline.trace, view.memory.key(f"open/{focus}")
    children = outline.ranked_children(focus)
    names = {
        node: f"{view.styles.short_name(trace.pattern(node))} ({count(outline.sizes[node])} below)"
        for node in children[outline.sizes[children] > 0][:_MAX_BRANCHES].tolist()
    }

    def open_chosen() -> None:
        if st.session_state[key] in names:
            memory.set("branch", st.session_state[key])
        st.session_state[key] = None

    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Open a branch",
            list(names),
            index=None,
            format_func=lambda node: names.get(node, ""),
            key=key,
            on_change=open_chosen,
            disabled=not names,
            placeholder="Choose a pattern" if names else "Nothing lies deeper",
            help="Look at the patterns that extend one pattern.",
        )
        above = ROOT if focus == ROOT else int(outline.parents[focus])
        help = "Go back to the branch that holds this one."
        st.button(
            "Up", on_click=memory.set, args=("branch", above), disabled=focus == ROOT, help=help
        )
    if focus != ROOT:
        st.markdown(f"Below **{plain(view.styles.name(trace.pattern(focus)))}**:")
