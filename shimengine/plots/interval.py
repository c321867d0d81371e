"""One case's prediction: its set over the response, its labels, and the rules behind it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from shimengine.conformal.sets import PredictionSet
from shimengine.estimators.base import RuleModel
from shimengine.plots import colours, elements
from shimengine.plots.colours import BLUE, GREY, RuleStyles, translucent
from shimengine.plots.elements import framed, guide, padded, row_axis, set_trace
from shimengine.plots.scale import effect_text, ticks
from shimengine.plots.text import literal, number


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
        200,
        xaxis={"title": "Conformal p-value", "range": [0, 1.02]},
        yaxis={"tickvals": places, "ticktext": names, "autorange": "reversed"},
    )


def waterfall_figure(
    model: RuleModel, case: pd.DataFrame, styles: RuleStyles | None = None, *, most: int = 8
) -> go.Figure:
    """From the intercept to the prediction for one row, through the `most` largest effects.

    The bars lie on the model's scale, where they add up. The axis and the two ends are labelled in
    the target's units.
    """
    units, scale = model.units_, model.units_.scale
    styles, strengths = styles or RuleStyles(model), model.rule_values(case)[0]
    effects = strengths * model.coef_
    firing = [int(i) for i in np.argsort(-np.abs(effects), kind="stable") if effects[i]]
    # The marked rule comes first, even if it adds nothing here.
    marked = [i for i, pattern in enumerate(model.patterns_) if styles[pattern].is_marked]
    firing = marked + [i for i in firing if i not in marked]
    shown, rest = (firing, []) if len(firing) <= most + 1 else (firing[:most], firing[most:])
    steps = []
    for i in shown:
        name = styles.name(model.patterns_[i])
        detail = (
            f"{effect_text(model.coef_[i], scale.name, 4)}, holding to {number(strengths[i], 2)}"
        )
        hover = f"{literal(name, width=60)}<br>full effect {detail}"
        steps.append((name, effects[i], styles[model.patterns_[i]].colour, hover))
    if rest:
        steps.append((f"{len(rest)} smaller rules", effects[rest].sum(), GREY, "Added together"))
    unbounded = model.intercept_ + effects.sum()
    if (prediction := units.predictions(unbounded)) != scale.inverse(unbounded):
        cut = scale.forward(prediction) - unbounded
        steps.append(("Kept within the bounds", cut, GREY, "The target cannot go further"))
    totals = model.intercept_ + np.cumsum([0.0, *(step[1] for step in steps)])
    figure = go.Figure()
    figure.add_scatter(
        x=np.repeat(totals, 3),
        y=(np.arange(len(totals))[:, None] + [0, 1, np.nan]).ravel(),
        mode="lines",
        line={"color": translucent(GREY, 0.7), "width": 1},
        hoverinfo="skip",
    )
    figure.add_bar(
        x=[step[1] for step in steps],
        base=totals[:-1].tolist(),
        y=list(range(1, len(totals))),
        orientation="h",
        width=0.6,
        marker_color=[step[2] for step in steps],
        hovertext=[step[3] for step in steps],
        hoverinfo="text",
    )
    dots = {"size": 12, "symbol": "diamond", "color": [GREY, BLUE]}
    figure.add_scatter(x=totals[[0, -1]], y=[0, len(totals)], mode="markers", marker=dots)
    figure.update_traces(hoverinfo="skip", selector={"mode": "markers"})
    of_root = " to the root" * (scale.name == "sqrt")
    amounts = [effect_text(step[1], scale.name) + of_root for step in steps]
    amounts = [number(scale.inverse(totals[0])), *amounts, f"<b>{number(prediction)}</b>"]
    names = [_two_lines(step[0]) for step in steps]
    if marked:
        elements.mark_row(figure, 1)
    _two_sided(figure, ["Baseline", *names, "<b>Prediction</b>"], amounts, padded(totals))
    return figure.update_xaxes(ticks(scale, padded(totals), 5))


def _two_lines(rule: str, width: int = 56) -> str:
    """Break a long rule between its conditions where that fits."""
    first, joint, rest = rule.partition(" AND ")
    if len(rule) > width and joint and max(len(first), len(rest) + 4) <= width:
        return f"{literal(first)}<br>AND {literal(rest)}"
    return literal(rule, width=width, lines=2)


def _two_sided(
    figure: go.Figure, left: list[str], right: list[str], span: tuple[float, float]
) -> go.Figure:
    """Label the rows on both sides, where no bar can run into the text."""
    rows = row_axis(left, (len(left) - 0.5, -0.5))
    figure.add_scatter(x=[None], y=[0], yaxis="y2", hoverinfo="skip")  # an empty axis is not drawn
    return framed(
        figure,
        50 + 38 * len(left),
        showlegend=False,
        xaxis={"range": span, "showgrid": True, "zeroline": False},
        yaxis=rows,
        yaxis2={**rows, "ticktext": right, "overlaying": "y", "side": "right", "tickmode": "array"},
    )
