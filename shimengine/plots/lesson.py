"""The lesson's own pictures. Each shows one idea, where the other pages' figures join several."""

import math

import numpy as np
import plotly.graph_objects as go

from shimengine.conformal.tau_path import TauPath
from shimengine.evaluation.ranks import span_around_set
from shimengine.plots.bends import effect_bends
from shimengine.plots.colours import BLUE, GREY, LOWERS, ORANGE, RAISES, RuleStyles, translucent
from shimengine.plots.elements import framed, guide, padded, shade
from shimengine.plots.tau_path import p_value_traces
from shimengine.plots.text import count, literal, number

#: With the enlargement of a presentation, a step still fits on a projector's 768 lines.
HEIGHT = 300
_MAX_LABELLED = 10  # bars


def _framed(traces: list[go.Scatter | go.Bar], x: str, y: str = "", **layout: object) -> go.Figure:
    figure = framed(go.Figure(traces), HEIGHT, xaxis_title=x, yaxis_title=y, **layout)
    return figure.update_xaxes(fixedrange=True).update_yaxes(fixedrange=True)


def pattern_count_figure(n_conditions: int) -> go.Figure:
    """How many patterns there are of each order."""
    orders = list(range(1, n_conditions + 1))
    counts = [math.comb(n_conditions, order) for order in orders]
    bars = go.Bar(x=orders, y=counts, marker_color=BLUE, hovertemplate="%{y:,}<extra></extra>")
    if n_conditions <= _MAX_LABELLED:
        bars.update(text=list(map(count, counts)), textposition="outside", cliponaxis=False)
    return _framed(
        [bars],
        "Conditions joined in the pattern",
        "Patterns",
        xaxis_dtick=1 if n_conditions <= _MAX_LABELLED else 5,
        yaxis_range=[0, 1.15 * max(counts)],
    )


def bound_figure(residuals: np.ndarray, lam: float, longest: float) -> go.Figure:
    """The residuals on a pattern's rows, laid end to end by sign, on an axis up to `longest`."""
    bars = []
    for sign, name, colour in ((1, "Above", RAISES), (-1, "Below", LOWERS)):
        sizes = -np.sort(-sign * residuals[sign * residuals > 0])
        blocks = go.Bar(x=sizes, y=[sign] * len(sizes), base=sizes.cumsum() - sizes, width=1.4)
        blocks.update(orientation="h", name=f"{name} the prediction", showlegend=True)
        blocks.update(hovertext=[number(sign * size, 3) for size in sizes], hoverinfo="text")
        bars.append(blocks.update(marker={"color": colour, "line": {"color": "white", "width": 2}}))
    # Black on white, so that the line shows over the blocks in either theme.
    lines = [
        guide([lam, lam], [-2, 2], "λ", {"color": colour, "width": width}).update(showlegend=False)
        for colour, width in (("white", 8), ("black", 4))
    ]
    figure = _framed(
        [*bars, *lines],
        "Errors added up, a block per row",
        barmode="overlay",
        xaxis_range=[0, 1.03 * max(longest, lam)],
        yaxis_range=[-2, 2.6],
        yaxis_visible=False,
    )
    label = {"text": f"<b>λ = {number(lam)}</b>", "font_size": 14, "showarrow": False}
    return figure.add_annotation(x=lam, y=2.3, **label)


def refit_figure(path: TauPath, y: np.ndarray, tau: float, target: str) -> go.Figure:
    """Each row's target against its prediction, in the model that is refitted with τ."""
    actual = np.append(y, tau)
    fitted, ends = actual - path.residuals_at(tau), padded(np.append(y, path.prediction))
    dots = {"mode": "markers", "hovertemplate": "%{y:.3g}, predicted %{x:.3g}<extra></extra>"}
    rows = go.Scatter(x=fitted[:-1], y=y, name="The table's rows", **dots)
    case = go.Scatter(x=fitted[-1:], y=[tau], name="The new case", **dots)
    error = guide(fitted[[-1, -1]], [fitted[-1], tau], "Its error", {"color": ORANGE, "width": 4})
    traces = [
        guide(ends, ends, "No error", {"color": GREY, "dash": "dash"}),
        rows.update(marker={"color": translucent(BLUE, 0.7), "size": 10}),
        error.update(showlegend=False),
        case.update(marker={"color": ORANGE, "size": 18}),
    ]
    return _framed(
        traces,
        f"Predicted {literal(target)}",
        f"Actual {literal(target)}",
        xaxis_range=padded(y - path.residuals_at(path.prediction)[:-1], 0.1),
        yaxis_range=padded(np.append(y, span_around_set(path, 0.1, 0.5))),
    )


def kink_figure(path: TauPath, styles: RuleStyles, alpha: float, kink: int) -> go.Figure:
    """The top panel of the τ-path across the set, with a line at one kink."""
    window = np.clip(path.prediction_set(alpha).hull, *path.taus[[0, -1]])
    bends = effect_bends(path, styles, window, kink, relative=False)
    limits = {"xaxis_range": window, "yaxis_range": bends.limits}
    figure = _framed(bends.traces, "τ", "Effect of the rule", annotations=bends.labels, **limits)
    return figure.add_vline(path.kinks[kink], line={"color": GREY, "width": 2, "dash": "dot"})


def accepted_figure(path: TauPath, alpha: float, widest: float) -> go.Figure:
    """The p-value of each τ, over the set. The axis holds the set at α = `widest`."""
    curves = [curve.update(yaxis="y", line_width=3) for curve in p_value_traces(path, alpha)]
    window = span_around_set(path, widest, 0.1)
    figure = _framed(curves, "τ", "p-value", xaxis_range=window, yaxis_range=[0, 1.05])
    accepted = path.prediction_set(alpha).intervals.clip(*window)
    shade(figure, accepted, translucent(BLUE, 0.25), name="Accepted", showlegend=True)
    return figure
