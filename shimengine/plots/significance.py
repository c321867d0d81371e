"""Tests of columns, confidence intervals of rules, and the truncated normal behind one."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from shimengine.inference.results import RuleTests
from shimengine.inference.robust import UNUSED
from shimengine.inference.truncated import Truncation
from shimengine.plots.colours import BLUE, GREY, translucent
from shimengine.plots.elements import THRESHOLD, framed, guide, padded, row_axis
from shimengine.plots.text import literal, number, rule_label

_ROW_HEIGHT = 36
_OFFSET = 0.19
#: The tests whose rows took no part in the selection, and so have no naive twin.
_ON_OTHER_ROWS = {"split": "On the other half", "reference": "On the reference rows"}
_MOST_DIGITS = 10  # a bar of evidence ends at this power of ten


def p_text(p_value: float) -> str:
    """A p-value for reading, such as "p = 0.041"."""
    if math.isnan(p_value):
        return "not tested"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def forest_figure(
    tests: RuleTests,
    rows: Sequence[int] | None = None,
    labels: Sequence[str] | None = None,
    colours: Sequence[str] | None = None,
) -> go.Figure:
    """Each rule's estimate with its selective interval, and the naive one under it.

    `rows` picks and orders rows of the table; `labels` and `colours` have an entry for each row of
    the whole table. An interval that runs far past the others is cut, and ends in an arrow.
    """
    rows = range(len(tests.table)) if rows is None else rows
    labels = tests.table["rule"].tolist() if labels is None else labels
    table, figure = tests.table.iloc[list(rows)], go.Figure()
    span, is_split = _span(table), tests.conditioning in _ON_OTHER_ROWS
    main = _ON_OTHER_ROWS.get(tests.conditioning, "Selective")
    p_values = []
    for place, (index, row) in enumerate(zip(rows, table.to_dict("records"), strict=True)):
        colour, shift = colours[index] if colours else BLUE, 0.0 if is_split else _OFFSET
        text = literal(p_text(row["p_value"]))
        text = f"<b>{text}</b>" if row["p_value"] <= tests.alpha else text
        if not math.isnan(row["p_value"]):
            ends = row["ci_low"], row["ci_high"]
            figure.add_trace(_bar(row, main, ends, place - shift, span, colour, 6))
        if not (is_split or math.isnan(row["p_naive"])):
            ends = row["naive_low"], row["naive_high"]
            figure.add_trace(_bar(row, "Naive", ends, place + shift, span, GREY, 2))
            text += f" (naive {literal(p_text(row['p_naive']))})"
        p_values.append(text)
    for name, colour, width in [(main, BLUE, 6), ("Naive", GREY, 2)][: 1 if is_split else 2]:
        line = {"color": colour, "width": width}
        figure.add_scatter(x=[None], y=[None], mode="lines", line=line, name=name, yaxis="y2")
    # Plotly leaves out an axis that has no trace, as when no rule was tested.
    figure.add_scatter(x=[None], y=[None], showlegend=False)
    figure.add_vline(0, line={"color": GREY, "width": 1, "dash": "dash"})
    names = [rule_label(labels[i], 56) for i in rows]
    axis = row_axis(names, (len(table) - 0.4, -0.6))
    title = f"Effect, with its {100 * (1 - tests.alpha):.4g}% confidence interval"
    return framed(
        figure,
        90 + _ROW_HEIGHT * len(table),
        xaxis={"title": title, "range": padded(np.array(span), 0.03), "zeroline": False},
        yaxis=axis,
        yaxis2={**axis, "ticktext": p_values, "overlaying": "y", "side": "right"},
    )


def _span(table: pd.DataFrame) -> tuple[float, float]:
    """Zero and the naive intervals, and the selective ones up to half as far again each way."""
    low, high = padded(np.append(table[["naive_low", "naive_high"]].to_numpy(), 0.0))
    room = (high - low) / 2
    wide = table[["ci_low", "ci_high"]].to_numpy().clip(low - room, high + room)
    return padded(np.append(wide, [low, high]), 0.0)


def _bar(
    row: dict,
    name: str,
    ends: tuple[float, float],
    level: float,
    span: tuple[float, float],
    colour: str,
    width: int,
) -> go.Scatter:
    # A selective interval need not hold its estimate, so the estimate is a point apart.
    cut = [
        "triangle-left" if e < span[0] else "triangle-right" if e > span[1] else "" for e in ends
    ]
    words = f"{name}: {number(row['estimate'])}, from {number(ends[0])} to {number(ends[1])}"
    return go.Scatter(
        x=[*np.clip(ends, *span), None, row["estimate"]],
        y=[level] * 4,
        mode="lines+markers",
        line={"color": colour, "width": width},
        marker={
            "symbol": [*(arrow or "circle" for arrow in cut), "circle", "circle"],
            "size": [*(width + 9 if arrow else 0 for arrow in cut), 0, width + 6],
            "color": colour,
            "opacity": 1,
            "line": {"width": 0},
        },
        hovertext=f"{literal(row['rule'], width=60)}<br>{words}",
        hoverinfo="text",
        showlegend=False,
    )


def column_tests_figure(tests: pd.DataFrame, alpha: float) -> go.Figure:
    """A bar for each row of `test_columns`, which grows as its adjusted p-value falls."""
    p_values = tests["p_adjusted"].to_numpy()
    passes, is_tested = p_values <= alpha, tests["note"] == ""
    texts = [literal(p_text(p)) for p in np.where(is_tested, p_values, np.nan)]
    texts = ["not used" if n == UNUSED else t for t, n in zip(texts, tests["note"], strict=True)]
    names = [literal(name, width=40, lines=1) for name in tests["column"]]
    figure = go.Figure()
    figure.add_bar(
        x=-np.log10(p_values.clip(10.0**-_MOST_DIGITS)),
        y=list(range(len(tests))),
        orientation="h",
        width=0.55,
        marker_color=np.where(passes, BLUE, GREY).tolist(),
        hovertext=[f"{name}: p = {p:.2g}" for name, p in zip(names, p_values, strict=True)],
        hoverinfo="text",
        showlegend=False,
    )
    limits = len(tests) - 0.4, -0.6
    line = guide([-math.log10(alpha)] * 2, limits, f"A bar past α = {alpha:g} passes", THRESHOLD)
    figure.add_trace(line.update(yaxis="y2", showlegend=True))
    axis = row_axis(names, limits)
    texts = [f"<b>{text}</b>" if ok else text for text, ok in zip(texts, passes, strict=True)]
    ticks = {0: "1", 2: "1 in<br>100", 6: "1 in a<br>million", _MOST_DIGITS: "1 in 10<br>billion"}
    return framed(
        figure,
        104 + 28 * len(tests),
        xaxis={
            "title": "Adjusted p-value (a longer bar is stronger evidence)",
            "range": [0, _MOST_DIGITS + 0.8],
            "tickvals": list(ticks),
            "ticktext": list(ticks.values()),
        },
        yaxis=axis,
        yaxis2={**axis, "ticktext": texts, "overlaying": "y", "side": "right"},
    )


def truncation_figure(truncation: Truncation, colour: str = BLUE) -> go.Figure:
    """The normal curve of the estimate under no effect, and what selection leaves of it.

    Each curve is scaled to its own peak: far out in a tail, one would otherwise vanish.
    """
    estimate, error = truncation.estimate, truncation.std_error
    low, high = min(0, estimate) - 4 * error, max(0, estimate) + 4 * error
    figure, x = go.Figure(), _grid(low, high, error)
    figure.add_scatter(
        x=x,
        y=np.exp(-((x / error) ** 2) / 2),
        name="Luck, without selection",
        line={"color": GREY, "dash": "dash"},
    )
    parts = [(a, b) for a, b in truncation.intervals.clip(low, high).tolist() if a < b]
    grids = [_grid(*part, error) for part in parts]
    peak = min(np.abs(grid).min() for grid in grids)
    for i, ((first, last), grid) in enumerate(zip(parts, grids, strict=True)):
        heights = np.exp((peak - np.abs(grid)) / error * (peak + np.abs(grid)) / error / 2)
        shared = {"showlegend": i == 0, "line_color": colour}
        figure.add_scatter(
            x=[first, *grid, last],
            y=[0, *heights, 0],
            name="Luck, given the selection",
            fill="tozeroy",
            fillcolor=translucent(colour, 0.3),
            **shared,
        )
        figure.add_scatter(
            x=[first, last], y=[-0.06, -0.06], name="Same selection", line_width=9, **shared
        )
    figure.add_scatter(
        x=[estimate, estimate],
        y=[-0.11, 1.05],
        name=f"Observed: {number(estimate, 3)}",
        line={"color": GREY, "width": 3},
    )
    figure.update_traces(mode="lines", hovertemplate="%{x:.4g}")
    return framed(
        figure,
        280,
        xaxis={"title": "Estimated effect, if the true effect is zero", "range": [low, high]},
        yaxis={"visible": False, "range": [-0.12, 1.08], "fixedrange": True},
    )


def _grid(low: float, high: float, error: float) -> np.ndarray:
    """Points that crowd where the normal curve is highest, since it can fall very fast there."""
    peak = min(max(0.0, low), high)
    near = peak + np.linspace(-8, 8, 161) * error / max(1.0, abs(peak) / error)
    return np.union1d(np.linspace(low, high, 60), near.clip(low, high))
