"""The share of the pattern tree that a search visits, against the max order."""

from collections.abc import Sequence

import plotly.graph_objects as go

from shimengine.evaluation.pruning import SearchSize
from shimengine.plots.colours import BLUE, GREY
from shimengine.plots.elements import framed
from shimengine.plots.text import count

_DASHES = ("dash", "dot", "dashdot")


def pruning_figure(
    curve: Sequence[SearchSize], others: Sequence[Sequence[SearchSize]] = ()
) -> go.Figure:
    """Figure 6 of Das, Ndiaye and Takeuchi. A curve is one sparsity; `others` are drawn in grey."""
    figure = go.Figure()
    for i, sizes in enumerate([*others, curve]):
        line = {"color": GREY, "width": 1.5, "dash": _DASHES[i % len(_DASHES)]}
        figure.add_scatter(
            x=[size.max_order for size in sizes],
            y=[size.share for size in sizes],
            mode="lines+markers",
            line={"color": BLUE, "width": 3} if sizes is curve else line,
            name=f"Sparsity {sizes[0].sparsity:g}",
            hovertext=[f"{count(s.n_visited)} of {count(s.n_patterns)} patterns" for s in sizes],
            hoverinfo="text+name",
        )
    return framed(
        figure,
        300,
        showlegend=True,
        xaxis={"title": "Max order", "tickvals": [size.max_order for size in curve]},
        yaxis={
            "title": "Share of the tree visited",
            "type": "log",
            "exponentformat": "power",
            "dtick": 1,
        },
    )
