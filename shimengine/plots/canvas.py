"""What all figures share: the frame, and how a set with gaps and open ends is drawn."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from shimengine.plots.colours import MARK, translucent
from shimengine.plots.text import literal, set_text


def framed(figure: go.Figure, height: int, **layout: Any) -> go.Figure:
    """Set the size and margins. Text and background colours are left to the theme."""
    figure.update_layout(
        height=height,
        margin={"l": 8, "r": 12, "t": 8, "b": 8},
        legend={"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        hoverlabel={"align": "left"},
        hovermode="closest",
    )
    figure.update_xaxes(automargin=True, title_standoff=6)
    figure.update_yaxes(automargin=True, title_standoff=6)
    return figure.update_layout(**layout)


def set_trace(
    intervals: np.ndarray, level: float, span: tuple[float, float], colour: str, name: str
) -> go.Scatter:
    """A bar at height `level` for each interval. An open end is an arrow, at `span`."""
    x: list[float | None] = []
    symbols, sizes = [], []
    for low, high in intervals.tolist():
        x += [max(low, span[0]), min(high, span[1]), None]
        symbols += ["triangle-left" if math.isinf(low) else "line-ns"]
        symbols += ["triangle-right" if math.isinf(high) else "line-ns", "circle"]
        sizes += [18 if math.isinf(low) else 12, 18 if math.isinf(high) else 12, 0]
    return go.Scatter(
        x=x,
        y=[level] * len(x),
        mode="lines+markers",
        name=name,
        line={"color": colour, "width": 8},
        marker={"symbol": symbols, "size": sizes, "color": colour, "opacity": 1},
        marker_line={"color": colour, "width": 2},
        hovertext=f"{name}: {literal(set_text(intervals), width=60)}",
        hoverinfo="text",
        showlegend=False,
        cliponaxis=False,
    )


def mark_row(figure: go.Figure, row: int) -> go.Figure:
    """Lay a band behind the row of the marked rule, in a figure with one row for each rule."""
    band = {"fillcolor": translucent(MARK, 0.22), "line_width": 0, "layer": "below"}
    across = {"x0": 0, "x1": 1, "xref": "paper", "y0": row - 0.5, "y1": row + 0.5}
    return figure.add_shape(type="rect", name="Marked rule", **across, **band)


def padded(values: np.ndarray, share: float = 0.04) -> tuple[float, float]:
    """The span of the finite values, with some room on each side."""
    finite = values[np.isfinite(values)]
    low, high = float(finite.min()), float(finite.max())
    room = share * (high - low or abs(high) or 1.0)
    return low - room, high + room
