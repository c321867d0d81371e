"""What columns do to the prediction: one over its histogram, or two together.

Predictions are spaced on the model's target scale, and labelled in the target's units.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from shimengine.estimators.base import RuleModel
from shimengine.plots.colours import BLUE, GREY, LOWERS, PALETTE, RAISES, translucent
from shimengine.plots.column_axis import ColumnAxis
from shimengine.plots.elements import framed, padded
from shimengine.plots.scale import ticks
from shimengine.plots.text import literal, number
from shimengine.tables.cells import Cells, Table

_MOST_CATEGORIES, _MOST_CURVES, _MOST_DOTS = 10, 4, 300
_SYMBOLS = ("circle", "square", "diamond", "triangle-up")


def column_cells(model: RuleModel, X: Any, column: str) -> Cells:
    """One of the model's columns in `X`: by name or, failing that, by position."""
    table = Table(X)
    names = table.names if column in table.names else [p.name for p in model.encoder_.profiles]
    return table.cells(names.index(column))


def effect_figures(model: RuleModel, X: Any, columns: Sequence[Any]) -> list[go.Figure]:
    """Each column's partial dependence over its histogram in `X`, all on one vertical scale."""
    curves = (model.partial_dependence(column) for column in columns)
    drawn = [curve.iloc[_telling(model, X, curve)] for curve in curves]
    span = padded(np.concatenate([[model.baseline_], *drawn]), 0.08)
    figures = []
    for curve in drawn:
        axis = _axis(model, X, curve.index)
        places, counts, width = axis.histogram()
        bars = go.Bar(x=places, y=counts, width=width, marker_color=translucent(GREY, 0.35))
        figure = go.Figure(bars.update(hovertemplate="%{y:,} rows<extra></extra>", yaxis="y2"))
        figure.add_traces(_curve(model, axis, curve.to_numpy(), BLUE))
        title = f"{len(curve)} of {len(curve) + axis.n_left_out:,} categories" * bool(
            axis.n_left_out
        )
        # Taller bars would be read against the axis of the predictions.
        rows = {"range": [0, 6 * max(counts.max(), 1)], "visible": False, "fixedrange": True}
        _frame(figure, model, axis, title, span, 220)
        figures.append(figure.update_layout(showlegend=False, yaxis2=rows, yaxis_overlaying="y2"))
    return figures


def pair_figure(model: RuleModel, X: Any, first: Any, second: Any) -> go.Figure:
    """Joint partial dependence: split curves if a column has few values, or else a heat map."""
    table = model.pair_dependence(first, second)
    down, along = (
        _telling(model, X, pd.Series(values.mean(axis=1), index))
        for values, index in ((table.to_numpy(), table.index), (table.to_numpy().T, table.columns))
    )
    table = table.iloc[down, along]
    table = table.T if table.shape[0] < table.shape[1] else table
    across, other = _axis(model, X, table.index), _axis(model, X, table.columns)
    is_cut = bool(across.n_left_out or other.n_left_out)
    title = literal(across.name, width=30, lines=1) + "<br>(some categories left out)" * is_cut
    if table.shape[1] > _MOST_CURVES:
        return _heat_map(model, table.to_numpy().T, across, other, title)
    figure = go.Figure()
    for label, values, colour, symbol in zip(
        other.labels, table.to_numpy().T, PALETTE, _SYMBOLS, strict=False
    ):
        name = literal(label, width=16, lines=1)
        for i, trace in enumerate(_curve(model, across, values, colour)):
            figure.add_trace(trace.update(name=name, showlegend=i == 0, marker_symbol=symbol))
    _frame(figure, model, across, title, padded(table.to_numpy().ravel(), 0.08), 300)
    heading = {"text": literal(other.name, width=30, lines=1), "side": "top", "font_size": 12}
    return figure.update_layout(legend_title=heading, legend_itemclick=False)


def _axis(model: RuleModel, X: Any, values: pd.Index) -> ColumnAxis:
    name = str(values.name)
    cells = column_cells(model, X, name)
    return ColumnAxis(values, cells, of_years=model.encoder_.holds_years(name))


def _telling(model: RuleModel, X: Any, curve: pd.Series) -> np.ndarray:
    """The positions to draw: every number, or the categories that move most rows furthest."""
    axis, values = _axis(model, X, curve.index), curve.to_numpy()
    if axis.is_ordered:
        return np.arange(len(curve))
    counts = axis.histogram()[1]
    moved = counts * np.abs(values - np.average(values, weights=counts + 1e-9))
    kept = np.argsort(-moved, kind="stable")[:_MOST_CATEGORIES]
    return kept[np.argsort(values[kept], kind="stable")]


def _curve(model: RuleModel, axis: ColumnAxis, values: np.ndarray, colour: str) -> list[go.Scatter]:
    """A line through ordered values, and a dot for each category or gap."""
    pairs = zip(axis.labels, model.units_.scale.inverse(values), strict=True)
    hovers = np.array([f"{literal(label, width=40)}: {number(value)}" for label, value in pairs])
    joined = ~axis.is_gap & axis.is_ordered
    line = "lines+markers" if joined.sum() <= 12 else "lines"
    style = {"line": {"color": colour, "width": 2.5}, "hoverinfo": "text", "cliponaxis": False}
    return [
        go.Scatter(
            x=axis.places[part], y=values[part], hovertext=hovers[part], mode=mode, **style
        ).update(marker_size=size)
        for part, mode, size in ((joined, line, 6), (~joined, "markers", 10))
        if part.any()
    ]


def _frame(
    figure: go.Figure, model: RuleModel, axis: ColumnAxis, title: str, span: Any, height: int
) -> None:
    yaxis = {"range": span, "zeroline": False, "fixedrange": True, **_target_ticks(model, span)}
    level = {"y0": model.baseline_, "y1": model.baseline_, "x0": 0, "x1": 1, "xref": "paper"}
    figure.add_shape(type="line", line={"color": GREY, "dash": "dot", "width": 1}, **level)
    xaxis = axis.layout() | {"title": {"text": title or None, "font_size": 12}}
    framed(figure, height, xaxis=xaxis, yaxis=yaxis)


def _target_ticks(model: RuleModel, span: Any) -> dict[str, Any]:
    given = ticks(model.units_.scale, span, 6)
    return given | {"tickmode": "array" if given else "auto"}  # else they follow the histogram's


def _heat_map(
    model: RuleModel, values: np.ndarray, across: ColumnAxis, up: ColumnAxis, title: str
) -> go.Figure:
    """Coloured by the side of the baseline. Dots show where the rows are."""
    reach = float(np.abs(values - model.baseline_).max()) or 1.0
    span = model.baseline_ - reach, model.baseline_ + reach
    hovers = [
        [f"{literal(x, width=40)}, {literal(y, width=40)}: {number(value)}" for x, value in row]
        for y, row in zip(
            up.labels,
            (zip(across.labels, row, strict=True) for row in model.units_.scale.inverse(values)),
            strict=True,
        )
    ]
    figure = go.Figure().add_heatmap(
        x=across.places,
        y=up.places,
        z=values,
        zmin=span[0],
        zmax=span[1],
        colorscale=[[0, LOWERS], [0.5, "#F0F0F0"], [1, RAISES]],
        colorbar={"thickness": 8, "xpad": 2, "outlinewidth": 0, **_target_ticks(model, span)},
        hovertext=hovers,
        hoverinfo="text",
    )
    some = slice(None, None, 1 + len(across.rows) // _MOST_DOTS)
    dots = {"size": 3, "color": translucent("#222222", 0.35)}
    figure.add_scatter(
        x=across.rows[some], y=up.rows[some], mode="markers", marker=dots, hoverinfo="skip"
    )
    xaxis = across.layout() | {"title": {"text": title, "font_size": 12}}
    name = {"text": literal(up.name, width=30, lines=1), "font_size": 12}
    yaxis = up.layout(upright=True) | {"title": name}
    return framed(figure, 300, showlegend=False, xaxis=xaxis, yaxis=yaxis)
