"""The τ-path of one case: coefficients, kinks, p-values and the accepted set on one axis."""

import numpy as np
import plotly.graph_objects as go

from shimengine.conformal.tau_path import TauPath
from shimengine.evaluation.ranks import span_around_set
from shimengine.mining.tree import Pattern
from shimengine.plots.bends import SYMBOLS, effect_bends
from shimengine.plots.colours import BLUE, GREY, RuleStyles, translucent
from shimengine.plots.elements import THRESHOLD, framed, guide, padded, set_trace, shade
from shimengine.plots.scale import ON_SCALE, onto_scale, ticks
from shimengine.plots.text import literal, number

_MAX_STEPS = 5_000  # more steps than this are finer than a screen
_MAX_TICKS = 1_000
_MAX_LISTED = 4
_SURROUNDINGS = 0.25  # of the set's width, on each side of a zoomed figure


def tau_path_figure(
    path: TauPath,
    styles: RuleStyles,
    alpha: float = 0.1,
    *,
    target: str = "y",
    kink: int | None = None,
    relative: bool = False,
    zoom: bool = False,
) -> go.Figure:
    """Mark `path.kinks[kink]`; with `relative`, draw each coefficient's change from the fit.

    `zoom` shows only the set, its surroundings and that kink. τ is placed on the model's scale,
    where the lines are straight, and labelled in its own units.
    """
    scale, found = path.units.scale, path.prediction_set(alpha)
    window = _zoomed(path, alpha, kink) if zoom else scale.forward(path.taus[[0, -1]])
    span = tuple(scale.inverse(window).tolist())
    bends = effect_bends(path, styles, window, kink, relative=relative)
    # With no rules there are no lines, and an empty axis would not be drawn.
    lines = bends.traces or [go.Scatter(x=window, y=[0, 0], mode="none", showlegend=False)]
    below = [
        *_step_marks(path),
        *_kink_marks(path, styles, bends.colours),
        *p_value_traces(path, alpha),
        set_trace(found.intervals, 0, span, BLUE, "Accepted").update(yaxis="y4"),
    ]
    below = [onto_scale(trace, scale).update(showlegend=False) for trace in below]
    figure = go.Figure([*lines, *below], {"annotations": bends.labels})
    shade(figure, scale.forward(np.clip(found.intervals, *span)), translucent(BLUE, 0.12))
    if kink is not None:
        tau = float(scale.forward(path.kinks[kink]))
        line = {"color": GREY, "width": 1.5, "dash": "dot"}
        figure.add_shape(type="line", x0=tau, x1=tau, y0=0, y1=1, yref="paper", line=line)
    title = f"τ: this case's supposed {literal(target, width=24, lines=1)}"
    title += f",<br>spaced{ON_SCALE[scale.name]}" * (scale.name != "plain")
    effect = "Change of effect" if relative else "Effect"
    return framed(
        figure,
        400 + 18 * sum(bool(line.showlegend) for line in lines),
        showlegend=True,
        legend={"itemclick": False, "itemdoubleclick": False},
        xaxis={
            "title": title,
            "anchor": "y4",
            "range": padded(window, 0.015),
            "fixedrange": True,
            **ticks(scale, window, 8),
        },
        yaxis={
            "title": effect + ON_SCALE[scale.name].replace(" ", "<br>", 1),
            "domain": [0.41, 1],
            "range": bends.limits,
            "fixedrange": True,
        },
        yaxis2=_strip("Kinks" if path.exact else "Steps", 0.32, 0.39),
        yaxis3={
            "domain": [0.08, 0.3],
            "range": [0, 1.05],
            "tickvals": [alpha, 0.9 if alpha > 0.3 else 0.7],
            "ticktext": [f"α = {alpha:g}", "p-value"],
            "showgrid": False,
            "fixedrange": True,
        },
        yaxis4=_strip("Accepted", 0.0, 0.05),
    )


def _zoomed(path: TauPath, alpha: float, kink: int | None) -> np.ndarray:
    """The set and its surroundings, widened so that both sides of the kink show."""
    low, high = span_around_set(path, alpha, _SURROUNDINGS)
    if kink is not None:
        first, tau, last = path.units.scale.forward(path.taus[[0, kink + 1, -1]])
        room = 0.15 * (max(high, tau) - min(low, tau))
        low, high = max(first, min(low, tau - room)), min(last, max(high, tau + room))
    return np.array([low, high])


def _strip(name: str, low: float, high: float) -> dict[str, object]:
    axis = {"domain": [low, high], "range": [-1, 1], "tickvals": [0], "ticktext": [name]}
    return {**axis, "fixedrange": True, "zeroline": False, "automargin": True}


def _step_marks(path: TauPath) -> list[go.Scatter]:
    """A tick for each step of an approximate path, or for as many as a screen can show."""
    if path.exact:
        return []
    steps = np.arange(0, len(path.kinks), 1 + len(path.kinks) // _MAX_TICKS)
    marks = go.Scatter(x=path.kinks[steps], y=0 * steps, yaxis="y2", mode="markers", name="Step")
    marks.update(marker={"symbol": "line-ns-open", "size": 8, "color": translucent(GREY, 0.5)})
    return [marks.update(hovertemplate="A step at τ = %{x:,.5r}<extra></extra>")]


def _kink_marks(path: TauPath, styles: RuleStyles, named: dict[Pattern, str]) -> list[go.Scatter]:
    """One mark for each kink, whose `customdata` is its place in `path.kinks`."""
    at_kink: dict[int, list[tuple[str, tuple[int, ...]]]] = {}
    for kink, event, pattern in path.events[["kink", "event", "pattern"]].itertuples(index=False):
        at_kink.setdefault(int(kink), []).append((event, pattern))
    hovers = {}
    for kink, events in at_kink.items():
        event_of = {pattern: event for event, pattern in events}
        first = styles.in_order(event_of)[:_MAX_LISTED]
        said = [f"{event_of[p]}: {literal(styles.name(p), width=60)}" for p in first]
        said += [f"and {len(events) - _MAX_LISTED} more"] * (len(events) > _MAX_LISTED)
        where = f"{'Kink' if path.exact else 'Step'} {kink + 1}, τ = {number(path.kinks[kink])}"
        hovers[kink] = "<br>".join([f"<b>{where}</b>", *said])
    traces = []
    for event, symbol in SYMBOLS.items():
        kinks = [kink for kink, events in at_kink.items() if events[0][0] == event]
        colours = [named.get(at_kink[kink][0][1], GREY) for kink in kinks]
        marks = go.Scatter(x=path.kinks[kinks], y=[0] * len(kinks), yaxis="y2", mode="markers")
        marks.update(marker={"symbol": symbol, "size": 11, "color": colours}, customdata=kinks)
        marks.update(unselected={"marker": {"opacity": 1}})
        marks.update(hovertext=[hovers[kink] for kink in kinks], hoverinfo="text")
        traces.append(marks.update(name=f"A rule {event}"))
    return traces


def p_value_traces(path: TauPath, alpha: float) -> list[go.Scatter]:
    """The staircase of p-values, and the line of α."""
    edges, p_values = path.staircase.edges, path.staircase.p_values
    stride = 1 + len(p_values) // _MAX_STEPS
    staircase = go.Scatter(
        x=np.append(edges[:-1:stride], edges[-1]),
        y=np.append(p_values[::stride], p_values[-1]),
        line={"shape": "hv", "color": BLUE, "width": 2},
        name="p-value",
        hovertemplate="τ = %{x:,.4r}<br>p = %{y:.3f}<extra></extra>",
    )
    limit = guide(edges[[0, -1]], [alpha, alpha], f"α = {alpha:g}", THRESHOLD | {"width": 1.5})
    return [trace.update(yaxis="y3", mode="lines") for trace in (staircase, limit)]
