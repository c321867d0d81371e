"""Figures for a check of the intervals: by nominal level, max order, rule and predicted level."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from shimengine.evaluation.results import IntervalCheck
from shimengine.plots.colours import BLUE, GREEN, GREY, ORANGE, PINK, SKY, RuleStyle
from shimengine.plots.elements import band, framed, guide
from shimengine.plots.text import literal, number, rule_label

_MODELS = {
    "shim": ("Rules", BLUE, "circle"),
    "lasso": ("Plain lasso", ORANGE, "square"),
    "forest": ("Random forest", GREEN, "diamond"),
    "mlp": ("Neural network", PINK, "triangle-up"),
}
PROMISE = {"color": GREY, "width": 1.5, "dash": "dash"}


def method_name(model: str, method: str) -> str:
    """Such as "Plain lasso, split"."""
    return f"{_MODELS[model][0]}, {method}"


def level_figure(check: IntervalCheck) -> go.Figure:
    """Measured against promised coverage, with the error band of our model's full sets."""
    table, figure = check.by_level, go.Figure()
    ours = _ours(table)
    figure.add_trace(band(ours["nominal"], ours["coverage_high"], ours["coverage_low"]))
    for (model, method), curve in table.groupby(["model", "method"], sort=False):
        hover = [_coverage_text(row) for row in curve.to_dict("records")]
        figure.add_trace(_curve(model, method, curve["nominal"], curve["coverage"], hover))
    ends = [ours["nominal"].min(), 1]
    figure.add_trace(guide(ends, ends, "Promise", PROMISE))
    axis = {"tickformat": ".0%"}
    x_axis, y_axis = axis | {"title": "Promised coverage"}, axis | {"title": "Measured coverage"}
    return framed(figure, 400, xaxis=x_axis, yaxis=y_axis)


def order_figure(check: IntervalCheck, target: str = "the target") -> go.Figure:
    """Our model's median width at each max order. An infinite one is marked above the rest."""
    table, figure = check.by_order, go.Figure()
    widths = table["median_width"].to_numpy(float)
    top = 1.15 * (widths[np.isfinite(widths)].max(initial=0.0) or 1.0)
    for method, bars in table.groupby("method", sort=False):
        rows = bars.to_dict("records")
        figure.add_bar(
            x=bars["max_order"].astype(str),
            y=bars["median_width"].clip(upper=top),
            name=method_name("shim", method),
            marker={"color": BLUE if method == "full" else SKY},
            marker_pattern_shape=["/" if math.isinf(row["median_width"]) else "" for row in rows],
            text=[_width_label(row) for row in rows],
            textposition="outside",
            cliponaxis=False,
            hovertext=[
                f"median {number(row['median_width'])}, mean {number(row['mean_width'])}<br>"
                f"{row['n_infinite']:,} of {row['n_test']:,} infinite"
                for row in rows
            ],
            hoverinfo="text",
        )
    x_axis = {"title": "Max order", "type": "category"}
    title = f"Median width ({literal(target, width=30, lines=1)})"
    y_axis = {
        "title": title,
        "range": [0, 1.12 * top],
        "showticklabels": bool(np.isfinite(widths).any()),
    }
    return framed(figure, 400, xaxis=x_axis, yaxis=y_axis, barmode="group")


def rule_figure(check: IntervalCheck, styles: Mapping[str, RuleStyle] | None = None) -> go.Figure:
    """Our model's full conformal coverage on each main rule's rows. `styles` is by wording."""
    overall = _ours(check.summary).assign(rule=None).to_dict("records")
    rows = overall + _ours(check.by_rule).to_dict("records")
    for place, row in enumerate(rows):
        style = (styles or {}).get(row["rule"]) or RuleStyle("", BLUE if place else GREY, "", False)
        name = ": ".join(filter(None, [style.tag, row["rule"] or "All held-out rows"]))
        row.update(name=name, colour=style.colour, is_marked=style.is_marked)
    return coverage_rows(rows, check.alpha)


def prediction_figure(check: IntervalCheck) -> go.Figure:
    """Our model's full conformal coverage over all rows, and from low predictions to high."""
    overall = _ours(check.summary).assign(name="All held-out rows", colour=GREY)
    bands = _ours(check.by_prediction).assign(colour=BLUE).to_dict("records")
    for row in bands:
        ends = dict.fromkeys(number(row[end], 3) for end in ("prediction_low", "prediction_high"))
        row["name"] = f"Predicted {' to '.join(ends)} (width {number(row['median_width'], 3)})"
    return coverage_rows(overall.to_dict("records") + bands, check.alpha)


def coverage_rows(rows: list[dict], alpha: float) -> go.Figure:
    """A line for each set of cases, with its coverage and error band."""
    figure, labels = go.Figure(), []
    for place, row in enumerate(rows):
        label = rule_label(row["name"], 56)
        labels.append(f"<b>{label}</b>" if row.get("is_marked") else label)
        figure.add_annotation(
            x=1,
            y=place,
            xref="paper",
            xanchor="left",
            text=f"n = {row['n_test']:,}",
            showarrow=False,
        )
        if row["n_test"]:
            figure.add_trace(_banded_point(row, place, row["name"], row["colour"]))
    figure.add_vline(1 - alpha, line=PROMISE)
    y_axis = {"tickvals": list(range(len(labels))), "ticktext": labels, "zeroline": False}
    y_axis["range"] = [len(labels) - 0.5, -0.5]
    x_axis = {"title": "Measured coverage (dashed: the promise)", "tickformat": ".0%"}
    return framed(figure, 70 + 42 * len(labels), xaxis=x_axis, yaxis=y_axis, margin_r=76)


def _ours(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["model"] == "shim") & (table["method"] == "full")]


def _curve(model: str, method: str, x: pd.Series, y: pd.Series, hover: list[str]) -> go.Scatter:
    _, colour, symbol = _MODELS[model]
    is_full, name = method == "full", method_name(model, method)
    width = 3 if is_full and model == "shim" else 1.5
    return go.Scatter(
        x=x,
        y=y,
        name=name,
        mode="lines+markers",
        line={"color": colour, "width": width, "dash": "solid" if is_full else "dot"},
        marker={"symbol": symbol if is_full else f"{symbol}-open", "size": 7},
        hovertext=[f"{name}<br>{text}" for text in hover],
        hoverinfo="text",
    )


def _banded_point(row: dict, place: int, name: str, colour: str) -> go.Scatter:
    above, below = row["coverage_high"] - row["coverage"], row["coverage"] - row["coverage_low"]
    return go.Scatter(
        x=[row["coverage"]],
        y=[place],
        mode="markers",
        marker={"color": colour, "size": 11},
        error_x={"array": [above], "arrayminus": [below], "color": colour, "thickness": 2.5},
        hovertext=f"{literal(name, width=60)}<br>{_coverage_text(row)}",
        hoverinfo="text",
        showlegend=False,
    )


def _coverage_text(row: dict) -> str:
    text = (
        f"{row['coverage']:.1%} covered, {100 * row['nominal']:.4g}% promised<br>"
        f"error band {row['coverage_low']:.1%} to {row['coverage_high']:.1%}"
    )
    return text + (f"<br>{row['n_infinite']:,} infinite" if row.get("n_infinite") else "")


def _width_label(row: dict) -> str:
    label = number(row["median_width"], 3)
    return label + (f"<br>{row['n_infinite']:,} open" if row["n_infinite"] else "")
