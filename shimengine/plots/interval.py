"""One case's prediction: its set over the response, or its labels."""

from collections.abc import Collection, Mapping

import numpy as np
import plotly.graph_objects as go

from shimengine.conformal.sets import PredictionSet
from shimengine.plots import colours, elements
from shimengine.plots.colours import BLUE, GREY, translucent
from shimengine.plots.elements import framed, guide, padded, row_axis, set_trace
from shimengine.plots.text import distinct_labels, literal, percent


def interval_figure(
    found: PredictionSet,
    y: np.ndarray,
    *,
    target: str = "y",
    split: np.ndarray | None = None,
    recorded: float | None = None,
    others: Mapping[str, np.ndarray] | None = None,
) -> go.Figure:
    """The set over the histogram of the response `y`.

    Beside it go its bracket, the `split` interval, and the intervals of `others` under their names.
    """
    bars = [("Full conformal" if found.exact else "Approximate", found.intervals, BLUE)]
    if found.inner is not None and found.outer is not None:
        bars = [("Inner: surely in", found.inner, colours.GREEN), *bars]
        bars += [("Outer: possibly in", found.outer, colours.SKY)]
    if split is not None:
        bars += [("Split conformal", np.reshape(split, (1, 2)), colours.ORANGE)]
    bars += [(literal(name), intervals, GREY) for name, intervals in (others or {}).items()]
    ends = [intervals.ravel() for _, intervals, _ in bars]
    span = padded(np.concatenate([y, *ends, [found.prediction]]))
    figure = go.Figure(_histogram(y))
    elements.shade(figure, np.clip(found.intervals, *span), translucent(BLUE, 0.18))
    for level, (name, intervals, colour) in enumerate(bars):
        figure.add_trace(set_trace(intervals, level, span, colour, name).update(yaxis="y2"))
    marks = [("Prediction", found.prediction, BLUE, "solid")]
    marks += [] if recorded is None else [("Recorded value", recorded, colours.VERMILION, "dash")]
    for name, value, colour, dash in marks:
        mark = guide([value, value], [0, 1], name, {"color": colour, "dash": dash, "width": 2})
        figure.add_trace(mark.update(yaxis="y3", hoverinfo="x"))
    height = 230 + 25 * max(len(bars), 2)
    strip = 25 * max(len(bars), 2) / (height - 90)  # the bars' share of the plot
    rows = row_axis([name for name, _, _ in bars], (len(bars) - 0.4, -0.6))
    return framed(
        figure,
        height,
        bargap=0.06,
        xaxis={"title": literal(target, width=70, lines=1), "range": span, "anchor": "y2"},
        yaxis={"title": "Rows", "domain": [strip + 0.03, 1], "fixedrange": True},
        yaxis2={**rows, "domain": [0, strip]},
        yaxis3={"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
    )


def _histogram(y: np.ndarray) -> go.Bar:
    low, high = y.min(), y.max()
    if high - low <= 60 and np.array_equal(y, y.round()):  # other bins would show false peaks
        counts, edges = np.histogram(y - low, np.arange(high - low + 2) - 0.5)
    else:
        counts, edges = np.histogram(y - low, int(np.clip(np.sqrt(len(y)), 8, 40)))
    return go.Bar(
        x=low + (edges[1:] + edges[:-1]) / 2,
        y=counts,
        name="Rows in the table",
        marker_color=translucent(GREY, 0.55),
        hovertemplate="%{y} rows near %{x}<extra></extra>",
    )


def label_figure(p_values: Mapping[str, float], alpha: float) -> go.Figure:
    """Each label's conformal p-value. A label is kept when its bar passes α."""
    places = list(range(len(p_values)))
    fills = [BLUE if p > alpha else translucent(GREY, 0.6) for p in p_values.values()]
    bars = go.Bar(x=list(p_values.values()), y=places, orientation="h", marker_color=fills)
    figure = go.Figure(bars.update(hoverinfo="x", showlegend=False))
    name = f"α = {alpha:g}: a label that passes this line is kept"
    limit = guide([alpha, alpha], [-0.5, len(places) - 0.5], name, elements.THRESHOLD)
    figure.add_trace(limit.update(showlegend=True))
    names = [literal(label, width=24, lines=2) for label in p_values]
    return framed(
        figure,
        140 + 30 * len(places),
        xaxis={"title": "Conformal p-value", "range": [0, 1.02]},
        yaxis={"tickvals": places, "ticktext": names, "autorange": "reversed"},
    )


def probability_figure(probabilities: Mapping[str, float], kept: Collection[str]) -> go.Figure:
    """Each label's probability, the likeliest first. Those in the label set stand out."""
    labels, figure = sorted(probabilities, key=lambda label: -probabilities[label]), go.Figure()
    kinds = (True, "Cannot be ruled out", BLUE), (False, "Ruled out", translucent(GREY, 0.6))
    for is_kept, name, colour in kinds:
        places = [i for i, label in enumerate(labels) if (label in kept) == is_kept]
        shares = [probabilities[labels[i]] for i in places]
        bars = go.Bar(x=shares, y=places, orientation="h", width=0.7, marker_color=colour)
        bars.update(text=list(map(percent, shares)), textposition="outside", cliponaxis=False)
        figure.add_trace(bars.update(name=name, showlegend=True, hoverinfo="skip"))
    names = distinct_labels(labels, 30)
    return framed(
        figure,
        90 + 30 * len(labels),
        barmode="overlay",
        margin_r=60,
        xaxis={"title": "Probability", "range": [0, 1.02], "tickformat": ".0%"},
        yaxis=row_axis(names, (len(labels) - 0.5, -0.5)),
    )
