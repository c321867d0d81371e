"""What figures share: the frame, guides and bands, and a set with gaps and open ends."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go

from shimengine.plots.colours import BLUE, MARK, VERMILION, translucent
from shimengine.plots.text import literal, set_text

#: The line of a threshold, such as α.
THRESHOLD: dict[str, Any] = {"color": VERMILION, "dash": "dash"}
#: The name of the shape that `mark_row` adds.
MARKED_ROW = "Marked rule"


def framed(figure: go.Figure, height: int, **layout: Any) -> go.Figure:
    """Set the size and margins. Text and background colours are left to the theme."""
    figure.update_layout(
        height=height,
        margin={"l": 8, "r": 12, "t": 8, "b": 8},
        legend={"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        hoverlabel={"align": "left"},
        hovermode="closest",
    )
    # 20,000 as in the text, where Plotly would write 20k.
    axes = {"automargin": True, "title_standoff": 6, "separatethousands": True, "minexponent": 9}
    figure.update_xaxes(axes).update_yaxes(axes)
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


def guide(x: Any, y: Any, name: str, line: dict[str, Any]) -> go.Scatter:
    """A straight line to read the data against. It has a legend entry and no hover text."""
    return go.Scatter(x=x, y=y, mode="lines", line=line, name=name, hoverinfo="skip")


def band(x: Any, one_edge: Any, other_edge: Any, opacity: float = 0.18) -> go.Scatter:
    """The area between two curves over `x`."""
    outline = {"x": [*x, *x[::-1]], "y": [*one_edge, *other_edge[::-1]], "mode": "none"}
    fill = {"fill": "toself", "fillcolor": translucent(BLUE, opacity)}
    return go.Scatter(**outline, **fill, hoverinfo="skip", showlegend=False)


def shade(figure: go.Figure, intervals: Any, colour: str, **more: Any) -> None:
    """Tint the figure's whole height over each interval of x."""
    tint = {"fillcolor": colour, "line_width": 0, "layer": "below", **more}
    for low, high in np.asarray(intervals).tolist():
        figure.add_shape(type="rect", x0=low, x1=high, y0=0, y1=1, yref="paper", **tint)


def row_axis(labels: list[str], limits: tuple[float, float]) -> dict[str, Any]:
    """A fixed axis with a label for each of the rows 0, 1, …."""
    axis = {"tickvals": list(range(len(labels))), "ticktext": labels, "range": limits}
    return axis | {"showgrid": False, "zeroline": False, "fixedrange": True, "automargin": True}


def mark_row(
    figure: go.Figure, row: float, size: float = 1, name: str = MARKED_ROW, colour: str = MARK
) -> go.Figure:
    """Lay a band behind the row of the marked rule, in a figure with one row for each rule."""
    tint = {"fillcolor": translucent(colour, 0.22), "line_width": 0, "layer": "below"}
    across = {"x0": 0, "x1": 1, "xref": "paper", "y0": row - size / 2, "y1": row + size / 2}
    return figure.add_shape(type="rect", name=name, **across, **tint)


def padded(values: np.ndarray, share: float = 0.04) -> tuple[float, float]:
    """The span of the finite values, with some room on each side."""
    finite = values[np.isfinite(values)]
    low, high = float(finite.min()), float(finite.max())
    room = share * (high - low or abs(high) or 1.0)
    return low - room, high + room
