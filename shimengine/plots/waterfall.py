"""How one case's prediction comes about, by column or by rule.

The bars lie on the model's scale, where they add up. The axis and the two ends are labelled in the
target's units.
"""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from shimengine.estimators.base import RuleModel
from shimengine.plots import elements
from shimengine.plots.colours import GREY, LOWERS, RAISES, RuleStyles, translucent
from shimengine.plots.column_axis import GAP
from shimengine.plots.effects import column_cells
from shimengine.plots.elements import framed, padded, row_axis
from shimengine.plots.scale import effect_text, rule_effect, ticks
from shimengine.plots.text import literal, number, rule_label, shortened

#: A bar's name, length, colour and hover text.
Step = tuple[str, float, str, str]


def explanation_figure(model: RuleModel, case: pd.DataFrame, *, most: int = 12) -> go.Figure:
    """From `baseline_` to the prediction for one row, through the `most` largest Shapley values."""
    effects = model.explain(case).iloc[0]
    effects = effects[effects != 0].sort_values(key=abs, ascending=False, kind="stable")
    n_shown = len(effects) if len(effects) <= most + 1 else most
    steps: list[Step] = []
    for column, effect in zip(effects.index[:n_shown], effects, strict=False):
        cells = column_cells(model, case, column)
        value = GAP if cells.levels.codes[0] < 0 else cells.levels.labels[cells.levels.codes[0]]
        if cells.storage == "number" and value != GAP and not model.encoder_.holds_years(column):
            value = number(cells.values[0], 6)
        name = f"{shortened(column, 32)} = {shortened(value, 21)}"
        hover = literal(f"{column} = {value}", width=60)
        steps.append((name, effect, RAISES if effect > 0 else LOWERS, hover))
    if len(rest := effects.iloc[n_shown:]):
        largest = effect_text(rest.iloc[0], model.units_.scale.name)
        hover = f"Added together; the largest is {literal(largest)}"
        steps.append((f"{len(rest):,} other columns", rest.sum(), GREY, hover))
    return _waterfall(model, (f"Typical {_total(model)}", model.baseline_), steps, 28)


def waterfall_figure(
    model: RuleModel, case: pd.DataFrame, styles: RuleStyles | None = None, *, most: int = 8
) -> go.Figure:
    """From the intercept to the prediction for one row, through the `most` largest rules."""
    styles, effects = styles or RuleStyles(model), model.rule_values(case)[0] * model.coef_
    firing = [int(i) for i in np.argsort(-np.abs(effects), kind="stable") if effects[i]]
    # The marked rule comes first, even if it adds nothing here.
    marked = [i for i, pattern in enumerate(model.patterns_) if styles[pattern].is_marked]
    firing = marked + [i for i in firing if i not in marked]
    shown, rest = (firing, []) if len(firing) <= most + 1 else (firing[:most], firing[most:])
    steps: list[Step] = []
    for i in shown:
        name = styles.name(model.patterns_[i])
        hover = f"{literal(name, width=60)}<br>its effect is {literal(rule_effect(model, i, 4))}"
        steps.append((name, effects[i], styles[model.patterns_[i]].colour, hover))
    if rest:
        steps.append((f"{len(rest)} smaller rules", effects[rest].sum(), GREY, "Added together"))
    figure = _waterfall(model, ("Baseline", model.intercept_), steps, 38)
    return elements.mark_row(figure, 1) if marked else figure


def _total(model: RuleModel) -> str:
    """Under a label the sum is no prediction of the target, and could pass for a probability."""
    return "prediction" if model.labels_ is None else "score"


def _waterfall(
    model: RuleModel, start: tuple[str, float], steps: list[Step], row_height: int
) -> go.Figure:
    units, scale, (origin, baseline) = model.units_, model.units_.scale, start
    unbounded = baseline + np.sum([step[1] for step in steps])
    if (prediction := units.predictions(unbounded)) != scale.inverse(unbounded):
        cut = scale.forward(prediction) - unbounded
        steps.append(("Kept within the bounds", cut, GREY, "The target cannot go further"))
    totals = baseline + np.cumsum([0.0, *(step[1] for step in steps)])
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
    dots = {"size": 12, "symbol": "diamond", "color": GREY}
    figure.add_scatter(x=totals[[0, -1]], y=[0, len(totals)], mode="markers", marker=dots)
    figure.update_traces(hoverinfo="skip", selector={"mode": "markers"})
    of_root = " to the root" * (scale.name == "sqrt")
    amounts = [effect_text(step[1], scale.name) + of_root for step in steps]
    amounts = [number(scale.inverse(totals[0])), *amounts, f"<b>{number(prediction)}</b>"]
    names = [rule_label(step[0], 56) for step in steps]
    end = f"<b>{_total(model).capitalize()}</b>"
    _two_sided(figure, [origin, *names, end], amounts, padded(totals), row_height)
    return figure.update_xaxes(ticks(scale, padded(totals), 5))


def _two_sided(
    figure: go.Figure, left: list[str], right: list[str], span: tuple[float, float], row_height: int
) -> go.Figure:
    """Label the rows on both sides, where no bar can run into the text."""
    rows = row_axis(left, (len(left) - 0.5, -0.5))
    figure.add_scatter(x=[None], y=[0], yaxis="y2", hoverinfo="skip")  # an empty axis is not drawn
    return framed(
        figure,
        50 + row_height * len(left),
        showlegend=False,
        xaxis={"range": span, "showgrid": True, "zeroline": False},
        yaxis=rows,
        yaxis2={**rows, "ticktext": right, "overlaying": "y", "side": "right", "tickmode": "array"},
    )
