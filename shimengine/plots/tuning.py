"""How the model depends on λ, and a short list's error on its length."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from shimengine.plots.coefficients import coefficient_lines
from shimengine.plots.colours import BLUE, GREY, VERMILION, RuleStyles
from shimengine.plots.elements import THRESHOLD, band, framed, guide
from shimengine.plots.scale import ON_SCALE
from shimengine.plots.text import number
from shimengine.solvers.path import Path, interpolate

_DASHES = ("dash", "dot", "dashdot", "longdash", "solid")


def lambda_path_figure(path: Path, styles: RuleStyles, scale: str = "plain") -> go.Figure:
    """Each rule's coefficient as λ falls from the empty model to the fitted one."""
    lams, coef = path.knots, path.coef
    if path.patterns:  # straight pieces are curves on a logarithmic axis
        lams = np.union1d(lams, np.geomspace(lams[-1], lams[0], 60))
        coef = interpolate(path.knots[::-1], path.coef[::-1], lams)
    figure = go.Figure(coefficient_lines(lams, coef, path.patterns, styles))
    return framed(figure, 340, xaxis=_lam_axis(), yaxis_title=f"Effect{ON_SCALE[scale]}")


def cv_figure(results: pd.DataFrame, lam: float, scale: str = "plain") -> go.Figure:
    """The held-out error of each setting in `cv_results_`, with the λ in use marked.

    The error is the column `loss` if there is one, and otherwise the root of `mse`.
    """
    scaled: np.ufunc
    error, scaled, title = "mse", np.sqrt, "Error on held-out rows (RMSE)"
    if "loss" in results:
        error, scaled, title = "loss", np.positive, "Mean loss on held-out rows"
    curves = [curve for _, curve in results.groupby(["encoding", "max_order"], dropna=False)]
    curves.sort(key=lambda curve: curve[error].min())
    best, figure = curves[0], go.Figure()
    margin = best[f"{error}_se"]
    upper, lower = best[error] + margin, (best[error] - margin).clip(lower=0)
    figure.add_trace(band(best["lam"], scaled(upper), scaled(lower)))
    for i, curve in enumerate(curves):
        encoding, order = curve.iloc[0][["encoding", "max_order"]]
        other = {"color": GREY, "width": 1.5, "dash": _DASHES[(i - 1) % len(_DASHES)]}
        figure.add_scatter(
            x=curve["lam"],
            y=scaled(curve[error]),
            customdata=curve["n_rules"],
            mode="lines" if len(curve) > 1 else "markers",
            line=other if i else {"color": BLUE, "width": 3},
            name=f"{encoding}, {'any order' if pd.isna(order) else f'order {order:g}'}",
            hovertemplate="λ = %{x:,.3r}<br>error %{y:,.4r}<br>about %{customdata:.0f} rules",
        )
    heights = scaled([lower.min(), results[error].max()])
    figure.add_trace(guide([lam, lam], heights, f"λ in use: {number(lam, 3)}", THRESHOLD))
    return framed(
        figure, 340, xaxis=_lam_axis(), yaxis_title=title + ON_SCALE[scale].replace(" ", "<br>", 1)
    )


def short_list_figure(errors: pd.DataFrame, n_rules: int) -> go.Figure:
    """The table of `short_list_errors` beside the full model's error, with one length marked."""
    lengths, rmse = errors["n_rules"], errors["rmse"]
    hover = {"hovertemplate": "%{x} rules<br>error %{y:,.4~r}<extra></extra>"}
    figure = go.Figure()
    figure.add_scatter(
        x=lengths, y=rmse, mode="lines+markers", line_color=BLUE, name="Short list", **hover
    )
    full = (rmse / errors["relative"]).fillna(0.0).max()
    ends = 0.5, lengths.max() + 0.5
    figure.add_trace(guide(ends, [full] * 2, "Full model", {"color": GREY, "dash": "dash"}))
    ring = {"symbol": "circle-open", "size": 18, "color": VERMILION, "line_width": 3}
    chosen = errors[lengths <= n_rules].tail(1)
    figure.add_scatter(
        x=chosen["n_rules"], y=chosen["rmse"], mode="markers", marker=ring, name="Chosen", **hover
    )
    return framed(
        figure,
        250,
        xaxis={"title": "Number of rules", "range": ends, "dtick": 1 if len(errors) < 12 else 5},
        yaxis={"title": "Held-out error (RMSE)", "rangemode": "tozero"},
    )


def _lam_axis() -> dict[str, object]:
    title = "Penalty λ (falling, so that rules are added to the right)"
    return {"title": title, "type": "log", "autorange": "reversed", "minorloglabels": "complete"}
