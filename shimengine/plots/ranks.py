"""The scores in order beside the p-value curve, with a slider for τ.

The slider is Plotly's own, so the figure follows it while it is dragged, also in a notebook.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from shimengine.conformal.sets import rows_needed
from shimengine.conformal.tau_path import TauPath
from shimengine.evaluation.ranks import Ranking, ranking_at, taus_around_set
from shimengine.plots.colours import BLUE, GREY, ORANGE, VERMILION, translucent
from shimengine.plots.elements import framed, shade
from shimengine.plots.scale import ON_SCALE, onto_scale, ticks
from shimengine.plots.tau_path import p_value_traces
from shimengine.plots.text import digits_for, number
from shimengine.tables.scale import TargetScale

#: A larger table is shown by this many evenly spaced ranks.
MAX_BARS = 150
_SHADES = [[0, BLUE], [1, "#B9C2CC"]]
_HEADLINE = {
    "x": 0,
    "y": 1,
    "xref": "paper",
    "yref": "paper",
    "xanchor": "left",
    "yanchor": "bottom",
    "xshift": -50,
    "yshift": 38,
    "showarrow": False,
    "font": {"size": 16},
}
_AT_ONCE = {
    "mode": "immediate",
    "frame": {"duration": 0, "redraw": True},
    "transition": {"duration": 0},
}


def rank_figure(
    path: TauPath, alpha: float = 0.1, *, has_spreads: bool = False, stacked: bool = False
) -> go.Figure:
    """One frame for each τ around the set. A row keeps its shade, so that reordering shows.

    `has_spreads` says that a score is a residual over its row's spread. `stacked` puts the curve
    under the scores, for a phone.
    """
    scale = path.units.scale
    taus, at_first = taus_around_set(path, alpha), ranking_at(path, path.prediction)
    shades, n_rows = np.argsort(at_first.rows), len(at_first.rows)
    digits, needed = digits_for(taus), rows_needed(alpha, n_rows - 1)
    frames, tallest = [], 0.0
    for i, tau in enumerate(taus.tolist()):
        ranking = ranking_at(path, tau)
        highest = ranking.sizes[np.isfinite(ranking.sizes)].max(initial=0.0)
        tallest = max(tallest, highest)
        verdict = _verdict(ranking, alpha, ranking.rank > needed, digits)
        words = {"text": verdict, **_HEADLINE}
        if stacked:
            words |= {"text": verdict.replace(" so p", "<br>so p"), "align": "left", "yshift": 28}
        data = _moving(ranking._replace(sizes=ranking.sizes.clip(max=highest)), shades, scale)
        frames.append(
            {
                "name": str(i),
                "data": data,
                "traces": [0, 1, 2, 3],
                "layout": {"annotations": [words]},
            }
        )
    start = int(np.abs(taus - path.prediction).argmin())
    curves = [curve.update(xaxis="x2", yaxis="y2") for curve in p_value_traces(path, alpha)]
    curves = [onto_scale(curve, scale) for curve in curves]
    figure = go.Figure([*frames[start]["data"], *curves], frames[start]["layout"], frames)
    if needed:
        label = {"name": "Rejected ranks", "showlegend": True}
        shade(figure, [(0.5, needed + 0.5)], translucent(VERMILION, 0.15), **label)
    fixed, edge = {"fixedrange": True}, 0.015 * n_rows
    score = "Size of the residual" + ON_SCALE[scale.name].replace(" ", "<br>", 1)
    score = "Score: residual ÷ spread" if has_spreads else score
    ends = scale.forward(taus[[0, -1]])
    tau_axis = {"title": "τ", "range": ends, **ticks(scale, ends, 5)}
    framed(
        figure,
        420,
        barmode="overlay",
        xaxis={
            "title": "Rank, the largest first",
            "domain": [0, 0.6],
            "range": [0.5 - edge, n_rows + 0.5 + edge],
            **fixed,
        },
        yaxis={"title": score, "range": [0, 1.06 * tallest or 1], **fixed},
        xaxis2={**tau_axis, "domain": [0.69, 1], "anchor": "y2", **fixed},
        yaxis2={"title": "p-value", "anchor": "x2", "range": [0, 1.05], **fixed},
        sliders=[_slider(taus, start, digits)],
        legend={"itemclick": False, "itemdoubleclick": False},
    )
    figure.update_layout(margin={"t": 66, "b": 110, "l": 55})
    if stacked:  # low enough for the verdict to stay in view while the handle is dragged
        figure.update_shapes(yref="y domain").update_traces(showlegend=False)
        figure.update_layout(xaxis_domain=[0, 1], yaxis_domain=[0.45, 1], height=480, margin_t=76)
        figure.update_layout(xaxis2_domain=[0, 1], yaxis2_domain=[0, 0.26], legend_y=1)
        figure.data[2].showlegend = True
    return figure


def _moving(ranking: Ranking, shades: np.ndarray, scale: TargetScale) -> list[dict[str, Any]]:
    """The table's bars, the case's bar and its head, and the dot on the p-value curve."""
    n_rows, size = len(ranking.rows), float(ranking.sizes[ranking.rank - 1])
    places = np.linspace(0, n_rows - 1, min(n_rows, MAX_BARS)).round().astype(int)
    width = 0.8 * n_rows / len(places)
    places = places[places != ranking.rank - 1]
    bars = {"type": "bar", "width": width, "hovertemplate": "rank %{x}: %{y:.3g}<extra></extra>"}
    marker = {
        "color": shades[ranking.rows[places]],
        "colorscale": _SHADES,
        "cmin": 0,
        "cmax": n_rows,
    }
    table = {"x": places + 1, "y": ranking.sizes[places].astype(np.float32), "marker": marker}
    case = {"x": [ranking.rank], "y": [size], "showlegend": False}
    dot = {"type": "scatter", "mode": "markers", "hoverinfo": "skip", "cliponaxis": False}
    dot["marker"] = {"color": ORANGE, "size": 13}
    place = float(scale.forward(ranking.tau))
    on_curve = {"x": [place], "y": [ranking.p_value], "xaxis": "x2", "yaxis": "y2"}
    return [
        bars | table | {"name": "The rows it is ranked among"},
        bars | case | {"marker": {"color": ORANGE}},
        dot | case | {"name": "This case", "showlegend": True},
        dot | on_curve | {"showlegend": False, "zorder": 1},
    ]


def _verdict(ranking: Ranking, alpha: float, is_accepted: bool, digits: int) -> str:
    side, word = ("above", "accepted") if is_accepted else ("not above", "rejected")
    outcome = f"{side} α = {alpha:g}: <b>{word}</b>"
    return (
        f"At τ = {number(ranking.tau, digits)} the case ranks <b>{ranking.rank:,}</b> of "
        f"{len(ranking.rows):,}, so p = <b>{number(ranking.p_value, 3)}</b>, {outcome}"
    )


def _slider(taus: Sequence[float] | np.ndarray, start: int, digits: int) -> dict[str, Any]:
    steps = [
        {"label": number(tau, digits), "method": "animate", "args": [[str(i)], _AT_ONCE]}
        for i, tau in enumerate(taus)
    ]
    return {
        "steps": steps,
        "active": start,
        "currentvalue": {"prefix": "Drag τ: ", "offset": 4},
        "pad": {"t": 45},
        "bgcolor": ORANGE,
        "activebgcolor": ORANGE,
        "bordercolor": GREY,
        "tickcolor": GREY,
        "minorticklen": 0,
        "transition": {"duration": 0},
    }
