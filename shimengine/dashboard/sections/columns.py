"""Which columns matter and which way, alone and in pairs."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from shimengine.dashboard.sections.overview import coding
from shimengine.dashboard.sections.rules import rule_preview
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart, paged
from shimengine.plots.effects import effect_figures, pair_figure
from shimengine.plots.text import shortened
from shimengine.tables.reading.notes import listing

_ACROSS, _PAGE_SIZE, _MOST_RULES = 3, 6, 10


def ranked_columns(view: View, *, every_label: bool = False) -> pd.Series:
    """The importances of the columns that move predictions, the largest first."""
    model, run = (view.predictor, view.run_on_fit) if every_label else (view.model, view.run)
    found = run("importances", lambda: model.column_importances_, label="Ranking the columns")
    return found[found > 0].sort_values(ascending=False, kind="stable")


def what_matters(view: View) -> None:
    """A card for each column, the most important first. A click lists the column's rules."""
    model, X, ranked = view.model, view.data.X, ranked_columns(view)
    if ranked.empty:
        return
    st.markdown(_verdict(view, ranked.index.tolist()))
    cards = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        names = tuple(paged(view.memory, "columns page", ranked.index.tolist(), _PAGE_SIZE))
        st.caption(
            f"Blue is the typical prediction of {plain(view.outcome)} if every row had that value. "
            "The dotted line is the typical prediction overall, and grey bars count rows. A "
            "percentage is the column's share of what moves predictions. "
            "Click a column for its rules."
        )
    with cards:
        figures = view.run(
            "effects", lambda: effect_figures(model, X, names), names, label="Drawing the columns"
        )
        for first in range(0, len(names), _ACROSS):
            row = range(first, min(first + _ACROSS, len(names)))
            for i, place in zip(row, st.columns(_ACROSS, gap="xsmall"), strict=False):
                with place.container(border=True, gap=None, height="stretch"):
                    _heading(view, ranked, names[i])
                    chart(figures[i], f"effect-{i}", f"The prediction against {names[i]}")
            if (chosen := view.memory.get("column")) in names[first : first + _ACROSS]:
                _rules_of(view, chosen)


def _verdict(view: View, names: Sequence[str]) -> str:
    first, *others = (f"**{plain(name)}**" for name in names[:3])
    then = f", then {listing(others)}" * bool(others)
    n_columns = view.model.n_features_in_
    overall = ""
    if view.label is not None and view.labels.texts[2:]:
        leader = ranked_columns(view, every_label=True).index[0]
        overall = f"Over all labels, **{plain(leader)}** matters most. " * (leader != names[0])
    return (
        f"{first} matters most to the prediction of {plain(view.outcome)}{then}. {overall}"
        f"The rules use {len(names):,} of {counted(n_columns, 'column')}. {coding(view)}"
    )


def _heading(view: View, ranked: pd.Series, name: str) -> None:
    is_open, share = view.memory.get("column") == name, ranked[name] / ranked.sum()
    percent = f"{share:.0%}" if share >= 0.01 else "under 1%"
    st.button(
        f"**{ranked.index.tolist().index(name) + 1}\\. {plain(shortened(name, 40))}** · {percent}",
        key=f"column/{name}",
        type="tertiary",
        icon=f":material/expand_{'less' if is_open else 'more'}:",
        on_click=view.memory.set,
        args=("column", None if is_open else name),
        help=f"{'Hide' if is_open else 'List'} the rules that use {plain(name)}.",
    )


def _rules_of(view: View, name: str) -> None:
    own = set(view.model.rules_with(name))
    positions = [position for position in view.styles.ranking if position in own]
    with st.container(border=True, key="column-rules"):
        st.markdown(f"**{plain(name)}** is in {counted(len(own), 'rule')}.")
        rule_preview(view, paged(view.memory, "column rules page", positions, _MOST_RULES))


def strongest_pairs(view: View) -> None:
    """The pairs in which one column most changes the other's effect."""
    model, X = view.model, view.data.X

    def draw() -> list[tuple[str, str, go.Figure]]:
        pairs = model.strongest_pairs().query("strength > 0")[:_ACROSS]
        names = zip(pairs["first"], pairs["second"], strict=True)
        return [(first, second, pair_figure(model, X, first, second)) for first, second in names]

    if not (drawn := view.run("pairs", draw, label="Finding the strongest pairs")):
        return
    st.subheader("Columns that act together", anchor=False)
    for i, place in enumerate(st.columns(_ACROSS, gap="xsmall")[: len(drawn)]):
        first, second, figure = drawn[i]
        with place.container(border=True, height="stretch"):
            st.markdown(
                f"**{plain(shortened(first, 40))}** with **{plain(shortened(second, 40))}**"
            )
            chart(figure, f"pair-{i}", f"The prediction against {first} and {second}")
    are_maps = [any(trace.type == "heatmap" for trace in figure.data) for *_, figure in drawn]
    curves = " Where curves are not parallel, one column changes the other's effect."
    maps = (
        " On a map, orange is above the typical prediction and blue below. Dots are rows: far from "
        "them, the model is guessing."
    )
    st.caption(f"The strongest pair is first.{curves * (not all(are_maps))}{maps * any(are_maps)}")
