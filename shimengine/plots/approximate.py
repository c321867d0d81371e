"""The steps of the approximate homotopy, and the bracket around the exact set."""

import numpy as np
import plotly.graph_objects as go

from shimengine.conformal.sets import PredictionSet, Staircase
from shimengine.conformal.tau_path import StepPath
from shimengine.plots.colours import BLUE, GREEN, GREY, SKY, translucent
from shimengine.plots.elements import THRESHOLD
from shimengine.plots.text import literal, number, set_text

__all__ = ["bracket_figure", "p_value_figure", "steps_figure"]

#: More steps than this cannot be told apart on a screen.
_MAX_MARKS = 1500


def steps_figure(path: StepPath, target: str = "response") -> go.Figure:
    """Each step along τ, at the height of the duality gap that was proved up to it."""
    starts = np.arange(0, len(path.gaps), -(-len(path.gaps) // _MAX_MARKS))
    thinned = len(starts) < len(path.gaps)
    marks = go.Scatter(
        x=path.taus[starts + 1],
        y=np.maximum.reduceat(path.gaps, starts),
        mode="markers",
        marker={"color": BLUE, "size": 5},
        name=f"largest of each {starts[1]} steps" if thinned else "step",
        hovertemplate="τ = %{x:,.5r}<br>gap at most %{y:.3g}<extra></extra>",
    )
    figure = go.Figure(marks)
    title = "Exact: the path is one straight line"
    if not path.exact:
        title = f"Approximate: {len(path.gaps):,} steps, each within ε of the best fit"
        label = f"ε = {number(path.epsilon, 3)}"
        figure.add_hline(path.epsilon, line=THRESHOLD, annotation_text=label)
    figure.update_yaxes(title="Duality gap, at most", rangemode="tozero", exponentformat="power")
    return _finish(figure, title, target, path.prediction).update_layout(showlegend=thinned)


def p_value_figure(path: StepPath, alpha: float = 0.1, target: str = "response") -> go.Figure:
    """The p-value staircase, in the band that holds the exact one where such a band exists."""
    figure = go.Figure()
    if path.inner is not None and path.outer is not None:
        edge = {"line": {"width": 0, "shape": "hv"}, "hoverinfo": "skip"}
        figure.add_trace(_stairs(path.inner, showlegend=False, **edge))
        band = {"fill": "tonexty", "fillcolor": translucent(SKY, 0.4)}
        figure.add_trace(_stairs(path.outer, name="the exact p-value lies here", **band, **edge))
    name = "p-value" if path.exact else "approximate p-value"
    figure.add_trace(_stairs(path.staircase, name=name, line={"color": BLUE, "shape": "hv"}))
    found = path.prediction_set(alpha)
    for low, high in found.intervals.clip(path.taus[0], path.taus[-1]).tolist():
        figure.add_vrect(low, high, fillcolor=translucent(BLUE, 0.12), line_width=0, layer="below")
    low, high = found.hull
    if low < high:  # outliers stretch the range, so begin near the set
        view = np.array([2 * low - high, 2 * high - low]).clip(path.taus[0], path.taus[-1])
        figure.update_xaxes(range=view.tolist())
    figure.add_hline(alpha, line=THRESHOLD, annotation_text=f"α = {alpha:g}")
    figure.update_yaxes(title="Conformal p-value", range=[0, 1.04])
    return _finish(figure, _title(found), target, path.prediction)


def bracket_figure(found: PredictionSet, target: str = "response") -> go.Figure:
    """A set between its inner and outer sets, a bar for each. An open end is an arrow."""
    candidates = (
        ("Inner: surely in", found.inner, GREEN),
        ("Exact set" if found.exact else "Approximate set", found.intervals, BLUE),
        ("Outer: possibly in", found.outer, SKY),
    )
    rows = [(name, sets, colour) for name, sets, colour in candidates if sets is not None]
    ends = np.concatenate([[found.prediction], *(sets.ravel() for _, sets, _ in rows)])
    ends = ends[np.isfinite(ends)]
    room = 0.15 * (np.ptp(ends) or abs(found.prediction) or 1.0)
    figure = go.Figure()
    for name, intervals, colour in rows:
        drawn = np.full((len(intervals), 3), np.nan)  # the third place breaks the line
        drawn[:, :2] = intervals.clip(ends.min() - room, ends.max() + room)
        open_ends = np.column_stack([np.isinf(intervals), np.zeros(len(intervals), bool)])
        symbols = np.where(open_ends, ["triangle-left", "triangle-right", ""], "line-ns-open")
        figure.add_scatter(
            x=drawn.ravel() if len(drawn) else [None],
            y=[name] * max(drawn.size, 1),
            mode="lines+markers",
            line={"color": colour, "width": 8},
            marker={"symbol": symbols.ravel().tolist(), "size": 20, "color": colour},
            name=name,
            hovertemplate=f"{literal(set_text(intervals), width=60)}<extra></extra>",
        )
    figure.update_yaxes(type="category", range=[len(rows) - 0.5, -0.9], automargin=True)
    figure = _finish(figure, _title(found), target, found.prediction)
    return figure.update_layout(showlegend=False, height=170 + 40 * len(rows))


def _title(found: PredictionSet) -> str:
    kind = "Exact" if found.exact else "Approximate"
    words = literal(set_text(found.intervals), width=60, lines=1)
    return f"{kind} {100 * (1 - found.alpha):.4g}% set: {words}"


def _stairs(staircase: Staircase, **style: object) -> go.Scatter:
    heights = np.append(staircase.p_values, staircase.p_values[-1])
    return go.Scatter(x=staircase.edges, y=heights, mode="lines", **style)


def _finish(figure: go.Figure, title: str, target: str, prediction: float) -> go.Figure:
    line = {"color": GREY, "dash": "dot"}
    figure.add_vline(prediction, line=line, annotation_text="prediction", annotation_position="top")
    figure.update_xaxes(title=f"Candidate value τ of {literal(target, width=50, lines=1)}")
    legend = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1.12, "yanchor": "bottom"}
    return figure.update_layout(title=title, legend=legend, margin={"t": 70, "r": 20, "b": 50})
