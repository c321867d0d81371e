"""Stepping or playing through a search, with one sentence for each node."""

import time
from collections.abc import Hashable

import numpy as np
import streamlit as st

from shimengine.dashboard.controls import stamp
from shimengine.dashboard.memory import Memory
from shimengine.dashboard.text import plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.dashboard.work import contained
from shimengine.plots.outline import Outline
from shimengine.plots.replay import snapshot
from shimengine.plots.text import count, digits_for, number
from shimengine.plots.tree import count_skipped, reaches_threshold, tree_figure

_SECONDS_PER_STEP = 2.0
_ROLES = {"active": "in the model", "entering": "entering", "leaving": "leaving"}


def player(view: View, outline: Outline, search: Hashable) -> None:
    """The controls, the sentence and the tree. Another `search` starts from the beginning."""
    memory, n_steps = view.memory.within("replay"), len(outline.trace.nodes)
    if not n_steps:
        st.info("No column gives a condition, so there is nothing to search.")
        return
    if memory.changed("search", (view.key, view.case_key, search)):
        memory.set("step", 1)
        pause(view)
    plays = bool(memory.get("due"))

    @st.fragment(run_every=_SECONDS_PER_STEP if plays else None)
    def frame() -> None:
        _advance(memory, n_steps)
        if bool(memory.get("due")) != plays:
            st.rerun()  # only a whole run can start or stop the timer
        with contained():
            node = _controls(memory, outline) - 1
            st.container(key="step-sentence").markdown(sentence(view, outline, node))
            root = snapshot(outline, node)
            figure = tree_figure(root, outline.trace, view.styles, current=node)
            chart(figure, "replay", "The tree so far, with a ring around the current pattern")
            st.caption(_tally(outline, node))
        stamp()

    frame()


def pause(view: View) -> None:
    """Stop playing."""
    view.memory.within("replay").set("due", None)


def _advance(memory: Memory, n_steps: int) -> None:
    """Take a step if one is due. "due" is None while paused."""
    if (due := memory.get("due")) and time.monotonic() >= due:
        memory.set("step", min(memory.get("step", 1) + 1, n_steps))
        memory.set("due", _next_due() if memory.get("step") < n_steps else None)


def _next_due() -> float:
    return time.monotonic() + _SECONDS_PER_STEP / 2  # the browser's timer is not punctual


def _controls(memory: Memory, outline: Outline) -> int:
    """Returns the step, counted from 1."""
    nodes, step, plays = outline.trace.nodes, memory.get("step", 1), bool(memory.get("due"))
    if len(nodes) == 1:
        return 1
    cuts = np.sort(outline.cuts) + 1

    def go(to: int) -> None:
        memory.set("step", min(max(int(to), 1), len(nodes)))
        memory.set("due", None)

    def move(by: int) -> None:
        go(memory.get("step", 1) + by)

    def play_or_pause() -> None:
        if step == len(nodes):
            go(1)
        memory.set("due", None if plays else _next_due())

    with st.container(horizontal=True, vertical_alignment="center"):
        help = "Take a step every two seconds, or stop doing so."
        label = "Pause" if plays else "Play"
        st.button(label, key="play", on_click=play_or_pause, type="primary", help=help, width=80)
        st.button("Back", on_click=move, args=(-1,), disabled=step == 1, help="Undo one step.")
        help = "Visit the next pattern."
        st.button("Forward", on_click=move, args=(1,), disabled=step == len(nodes), help=help)
        later, help = cuts[cuts > step], "Jump to the next step that skips some patterns."
        st.button(
            "Next cut", on_click=go, args=later[:1].tolist(), disabled=not len(later), help=help
        )
        return memory.control(
            st.slider,
            f"Pattern, of {len(nodes):,}",
            "step",
            1,
            min_value=1,
            max_value=len(nodes),
            disabled=plays,
            help="The patterns in the order in which the search visits them.",
        )


def sentence(view: View, outline: Outline, node: int) -> str:
    """What the search does at a node, with its numbers, in Markdown."""
    trace, row, item = outline.trace, outline.trace.nodes.iloc[node], outline.drawn_node(node)
    reaches = reaches_threshold(trace, row["bound"])
    digits = 3 if reaches else digits_for(np.array([row["bound"], trace.threshold]))
    bound, threshold = number(row["bound"], digits), number(trace.threshold, digits)
    skipped = f"**{count_skipped(row['skipped'])}** pattern"
    skipped += " is" if row["skipped"] == 1 else "s are"
    verdict = {
        "kept": f"its bound, **{bound}**, reaches the threshold, **{threshold}**, so nothing is "
        "skipped",
        "pruned": f"its bound, **{bound}**, is below the threshold, **{threshold}**, so it is "
        f"cut and {skipped} skipped",
        "equal": f"its last condition changes no row, so {skipped} skipped as copies",
        "leaf": f"it is at the max order, so there is no branch to skip; a rule needs a score of "
        f"**{number(trace.lam)}**",
    }[row["fate"]]
    if row["fate"] == "equal" and not row["skipped"]:
        verdict = "its last condition changes no row, but nothing built on it is left to skip"
    elif row["fate"] != "leaf" and not reaches and not row["skipped"]:
        why = "nothing built on it is left to skip"
        why = "with no pruning nothing is skipped" if row["fate"] == "kept" else why
        verdict = f"its bound, **{bound}**, is below the threshold, **{threshold}**, but {why}"
    role = f" ({_ROLES[item.kind]})" if item.kind in _ROLES else ""
    added = trace.nodes["condition"].iloc[outline.lineage(node)]
    name = plain(" AND ".join(map(view.model.encoder_.describe_short, added)))
    return f"**{name}**{role} scores {number(abs(row['score']), 3)}, and {verdict}."


def _tally(outline: Outline, node: int) -> str:
    trace = outline.trace
    skipped = trace.nodes["skipped"].iloc[: node + 1].sum()
    return (
        f"So far {count(node + 1)} visited and {count_skipped(skipped)} skipped, of "
        f"{count(trace.n_patterns)} patterns. The ring marks this step, and hollow dots are still "
        "to come. A cut skips each longer pattern that holds it and is not yet ruled out."
    )
