"""A prediction and its set, or its labels, against one input."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from shimengine.conformal.sets import PredictionSet
from shimengine.plots.colours import BLUE, GREY, ORANGE, PALETTE, translucent
from shimengine.plots.elements import band, framed, guide, padded, set_trace
from shimengine.plots.text import literal, number, set_text

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "star")


def sweep_figure(
    values: pd.Index, sets: Sequence[PredictionSet], *, target: str = "y", own: Any = None
) -> go.Figure:
    """A bar for each value's set, joined by a band if the values are ordered.

    `values.name` names the input, and `own` is the case's own value of it.
    """
    x, axis = _places(values)
    hulls, predictions = np.array([s.hull for s in sets]), np.array([s.prediction for s in sets])
    ends = np.concatenate([predictions, *(found.intervals.ravel() for found in sets)])
    span, figure = padded(ends, 0.1), go.Figure()
    is_ordered = "ticktext" not in axis
    if is_ordered:
        low, high = hulls.clip(*span).T
        figure.add_trace(band(x, low, high, 0.14))
    name = f"{'Exact' if sets[0].exact else 'Approximate'} {100 * (1 - sets[0].alpha):.4g}% set"
    for i, found in enumerate(sets):
        bar = _upright(set_trace(found.intervals, 0, span, translucent(BLUE, 0.7), name), x[i])
        figure.add_trace(bar.update(showlegend=i == 0, legendgroup="sets"))
    figure.add_scatter(
        x=x,
        y=predictions,
        mode="lines+markers" if is_ordered else "markers",
        name="Prediction",
        line={"color": ORANGE, "width": 2.5},
        marker={"size": 7 if is_ordered else 11},
        hovertext=[
            f"{literal(value_text(value), width=40)}: {number(s.prediction)}<br>"
            f"{literal(set_text(s.intervals), width=60)}"
            for value, s in zip(values, sets, strict=True)
        ],
        hoverinfo="text",
    )
    _own_value(figure, values, own, span)
    yaxis = {"title": literal(target, width=40, lines=1), "range": span, "zeroline": False}
    return framed(figure, 360, xaxis=axis, yaxis=yaxis)


def label_sweep_figure(
    values: pd.Index, curves: pd.DataFrame, kept: np.ndarray, title: str, *, own: Any = None
) -> go.Figure:
    """A curve for each label, a column of `curves`. Its mark is filled where it is `kept`."""
    (x, axis), figure = _places(values), go.Figure()
    for i, (name, curve) in enumerate(curves.items()):
        symbol = _SYMBOLS[(i + i // len(PALETTE)) % len(_SYMBOLS)]
        symbols = [symbol if is_kept else f"{symbol}-open" for is_kept in kept[:, i]]
        figure.add_scatter(
            x=x,
            y=curve,
            mode="markers" if "ticktext" in axis else "lines+markers",
            marker={"color": PALETTE[i % len(PALETTE)], "symbol": symbols, "size": 10},
            name=literal(name, width=24, lines=1),
        )
    _own_value(figure, values, own, (0, 1))
    yaxis = {"title": title, "range": [-0.03, 1.03], "tickformat": ".0%"}
    return framed(figure, 360, xaxis=axis, yaxis=yaxis)


def _places(values: pd.Index) -> tuple[list[Any], dict[str, Any]]:
    """Where each value lies on the axis, and the axis."""
    axis = {"title": literal(values.name, width=60, lines=1), "zeroline": False}
    if values.dtype != object:
        return values.tolist(), axis | ({"tickvals": values} if len(values) == 2 else {})
    places, width = list(range(len(values))), max(80 // len(values), 12)
    names = [literal(value, width=width, lines=2 if len(values) <= 7 else 1) for value in values]
    return places, axis | {
        "tickvals": places,
        "ticktext": names,
        "range": [-0.6, len(values) - 0.4],
    }


def _upright(bar: go.Scatter, place: Any) -> go.Scatter:
    turned = {
        "triangle-left": "triangle-down",
        "triangle-right": "triangle-up",
        "line-ns": "line-ew",
    }
    bar.update(marker_symbol=[turned.get(symbol, symbol) for symbol in bar.marker.symbol])
    return bar.update(x=[place] * len(bar.x), y=bar.x, line_width=3)


def _own_value(figure: go.Figure, values: pd.Index, own: Any, span: tuple[float, float]) -> None:
    if values.dtype == object:
        own = values.get_loc(own) if own in values else None
    if own is not None:
        line = {"color": GREY, "dash": "dot"}
        figure.add_trace(guide([own, own], span, "This case", line).update(zorder=-1))


def value_text(value: Any) -> str:
    """One of the swept values, not yet escaped."""
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    return value if isinstance(value, str) else number(value)
