"""The τ-path of the chosen case, and stepping from kink to kink along it."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from shimengine.conformal.sets import rows_needed
from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.sections.overview import coding
from shimengine.dashboard.text import counted, level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.evaluation.ranks import ranking_at
from shimengine.mining.tree import Pattern
from shimengine.plots.ranks import MAX_BARS, rank_figure
from shimengine.plots.scale import ON_SCALE
from shimengine.plots.tau_path import tau_path_figure
from shimengine.plots.text import number, set_text

_MAX_NAMED = 3
_KINK_HELP = {
    "kink": "A kink is a value of τ at which a rule enters or leaves the model. "
    "On the τ-path you can also click its triangle.",
    "step": "A step is a value of τ at which the model is fitted again.",
}


def kink_noun(view: View) -> str:
    """What the corners of this τ-path are called."""
    return "kink" if view.tau_path.exact else "step"


def kink_stepper(view: View) -> None:
    """The controls for the kink that the τ-path and Pattern tree pages share."""
    memory, kink, n_kinks = view.memory, view.kink, len(view.tau_path.kinks)
    if kink is None or n_kinks == 1:
        return

    def step(by: int) -> None:
        memory.set("kink", min(max(memory.get("kink") + by, 1), n_kinks))

    memory.control(
        st.slider,
        f"{kink_noun(view).capitalize()}, of {n_kinks:,}",
        "kink",
        kink + 1,
        min_value=1,
        max_value=n_kinks,
        help=_KINK_HELP[kink_noun(view)],
    )
    st.button("Previous", on_click=step, args=(-1,), disabled=kink == 0, help="The next lower τ.")
    st.button(
        "Next", on_click=step, args=(1,), disabled=kink == n_kinks - 1, help="The next higher τ."
    )


def rule_changes(view: View, entering: Sequence[Pattern], leaving: Sequence[Pattern]) -> str:
    """What the model gains and loses, in Markdown; empty if nothing."""
    changes = {"gains": entering, "loses": leaving}
    return ", and ".join(f"the model {verb} {_named(view, p)}" for verb, p in changes.items() if p)


def _named(view: View, patterns: Sequence[Pattern]) -> str:
    first = view.styles.in_order(patterns)[:_MAX_NAMED]
    names = [f"**{plain(view.styles.name(pattern))}**" for pattern in first]
    more = [counted(len(patterns) - _MAX_NAMED, "other")] * (len(patterns) > _MAX_NAMED)
    return " and ".join(names + more)


def kink_story(view: View) -> None:
    """What happens at the chosen kink, and whether its τ is accepted."""
    path, kink = view.tau_path, view.kink
    if kink is None or (path.exact and view.model.lam_ == 0):
        st.markdown("This path has no kinks: the same rules hold for every τ.")
        return
    tau, here = float(path.kinks[kink]), path.events[path.events["kink"] == kink]
    moved = (here["pattern"][here["event"] == event].tolist() for event in ("enters", "leaves"))
    change = rule_changes(view, *moved) or "the rules stay the same"
    verdict = (
        "accepted"
        if ranking_at(path, tau).rank > rows_needed(view.alpha, path.staircase.n_rows)
        else "rejected"
    )
    st.markdown(
        f"As τ rises past {number(tau)}, {change}. The p-value there is "
        f"{number(float(path.p_value(tau)), 2)}, so that τ is {verdict}."
    )


def path_summary(view: View) -> None:
    """The idea of the τ-path, with this case's answer."""
    found = view.tau_path.prediction_set(view.alpha)
    if view.label is not None:
        st.markdown(
            f"These rules predict **{plain(view.outcome)}** as 1 for yes and 0 for no. Suppose "
            "this case's value were τ, and refit with it. Only 0 and 1 can occur: the label set on "
            "the Interval page is read from the refits at those two, for all labels together."
        )
        return
    st.markdown(
        f"Suppose this case's **{plain(view.target)}** were τ, and refit with it. Keep each τ at "
        f"which the case does not stand out: at {level(view.alpha)}, that leaves "
        f"**{plain(set_text(found.intervals))}**. {coding(view)}"
    )


def path_chart(view: View) -> None:
    """The figure, what happens at the chosen kink, and the switches for what is drawn."""
    place, kinks = st.container(), view.tau_path.units.scale.forward(view.tau_path.kinks)
    name = f"tau-path-{view.kink}"  # or the click that chose this kink would stay selected

    def pick_clicked() -> None:
        for point in st.session_state[name]["selection"]["points"] if len(kinks) else []:
            view.memory.set("kink", int(abs(kinks - point["x"]).argmin()) + 1)

    kink_story(view)
    with st.container(horizontal=True, gap="medium"):
        is_whole = view.memory.control(
            st.toggle,
            "Show the whole path",
            "whole path",
            False,
            link="whole",
            help="Every τ that was tried, and not only those around the interval.",
        )
        relative = view.memory.control(
            st.toggle,
            "Show each effect's change from the fitted model",
            "relative effects",
            False,
            help="Large effects lie outside the picture. Their changes fit in, and bend too.",
        )
    st.caption(
        f"A rule enters at ▲ and leaves at ▼. The rules of the chosen {kink_noun(view)} are named, "
        "with the largest others that enter or leave. Hover over a grey one for its name."
    )
    figure = tau_path_figure(
        view.tau_path,
        view.styles,
        view.alpha,
        target=view.outcome,
        kink=view.kink,
        relative=relative,
        zoom=not is_whole,
    )
    with place:
        description = "Effects, kinks, p-values and the accepted set against τ"
        chart(figure, name, description, on_select=pick_clicked, selection_mode="points")


def rank_chart(view: View) -> None:
    """The scores in order and the p-value, under a slider for τ."""
    path, alpha, label = view.tau_path, view.alpha, "Ranking the residuals"
    has_spreads, stacked = view.model.spread_ != "constant", is_narrow()
    draw = partial(rank_figure, path, alpha, has_spreads=has_spreads, stacked=stacked)
    figure = view.run("ranks", draw, view.case_key, alpha, stacked, label=label)
    # A new key for each figure, or the browser would keep the old frames.
    name = f"ranks-{hash((view.key, view.case_key, alpha))}"
    chart(figure, name, "The scores in order and the p-value, with a slider for τ")
    thinned = f" {MAX_BARS} evenly spaced ranks are drawn." * (path.staircase.n_rows >= MAX_BARS)
    st.caption(
        "Drag the handle to suppose another τ: the model is refitted and the scores are sorted "
        "again. Each row keeps its shade, so a stripe is a row that has changed places. The "
        f"p-value is the case's rank divided by the number of rows ranked.{thinned}"
    )


def what_is_ranked(view: View) -> None:
    """Which rows the case is ranked among, and by what score."""
    path, column = view.tau_path, view.settings.cover_by
    n_ranked, is_some = path.staircase.n_rows, len(view.model.reference_rows_) < len(view.data.y)
    rows = counted(n_ranked, "reference row" if is_some else "row")
    rows += f" with its own **{plain(column)}**" if column else ""
    score = f"the size of the residual{ON_SCALE[path.target_scale]}"
    score += ", divided by the row's own spread" * (view.model.spread_ != "constant")
    beyond = n_ranked - len(path.reference_rows)
    first = f" Outside the target's bounds, and so always first: {counted(beyond, 'row')}."
    apart = (
        " The p-values and the accepted values here take this one model as a model of numbers. The "
        "label set ranks the case by its probabilities, so the two can differ."
    ) * (view.label is not None)
    st.caption(
        f"The case is ranked among {rows}. The score is {score}.{first * bool(beyond)}{apart}"
    )
