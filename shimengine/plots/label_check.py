"""Figures for a check of the label sets: coverage by label, confusion, sizes and calibration."""

import plotly.graph_objects as go

from shimengine.evaluation.label_results import LabelCheck
from shimengine.plots.check import PROMISE, coverage_rows
from shimengine.plots.colours import BLUE, GREY, SKY, translucent
from shimengine.plots.elements import framed, guide, row_axis
from shimengine.plots.text import distinct_labels


def label_coverage_figure(check: LabelCheck) -> go.Figure:
    """Coverage over all held-out rows, and on those of each label."""
    overall = check.summary.assign(name="All held-out rows", colour=GREY)
    labels = check.by_label.assign(name=check.labels, colour=BLUE)
    return coverage_rows(overall.to_dict("records") + labels.to_dict("records"), check.alpha)


def confusion_figure(check: LabelCheck) -> go.Figure:
    """The confusion table. A cell is shaded by its share of the row."""
    counts, n_labels = check.confusion.to_numpy(), len(check.labels)
    names = distinct_labels(check.labels, 18)
    figure = go.Figure().add_heatmap(
        z=counts / counts.sum(axis=1, keepdims=True).clip(min=1),
        text=[[f"{count:,}" for count in row] for row in counts.tolist()],
        texttemplate="%{text}",
        textfont={"color": "#111111"},
        hovertext=[[f"{actual}, predicted as {other}" for other in names] for actual in names],
        hoverinfo="text",
        colorscale=[[0, "#F0F0F0"], [1, SKY]],
        zmin=0,
        zmax=1,
        showscale=False,
        xgap=2,
        ygap=2,
    )
    return framed(
        figure,
        max(220, 120 + 26 * n_labels),
        xaxis=row_axis(names, (-0.5, n_labels - 0.5)) | {"title": "Predicted"},
        yaxis=row_axis(names, (n_labels - 0.5, -0.5)) | {"title": "Actual"},
    )


def size_figure(check: LabelCheck) -> go.Figure:
    """The share of sets that hold each number of labels."""
    seen = check.by_size.query("n_test > 0")["size"]
    table = check.by_size[check.by_size["size"].between(seen.min(), seen.max())]
    bars = go.Bar(x=table["size"], y=table["share"], marker_color=BLUE, customdata=table["n_test"])
    bars.update(texttemplate="%{y:.0%}", textposition="outside", cliponaxis=False)
    figure = go.Figure(bars.update(hovertemplate="%{customdata:,} cases<extra></extra>"))
    yaxis = {"title": "Share of cases", "tickformat": ".0%", "range": [0, 1.08]}
    return framed(figure, 320, xaxis={"title": "Labels in the set", "dtick": 1}, yaxis=yaxis)


def calibration_figure(check: LabelCheck) -> go.Figure:
    """How often a label was the true one, against the probability that it was given."""
    table = check.calibration
    above, below = (
        (table[end] - table["observed"]).abs() for end in ("observed_high", "observed_low")
    )
    points = go.Scatter(
        x=table["probability"],
        y=table["observed"],
        mode="markers",
        name="Measured",
        marker={"color": BLUE, "size": 10},
        error_y={"array": above, "arrayminus": below, "color": translucent(BLUE, 0.5), "width": 0},
        customdata=table["n_test"],
        hovertemplate="given %{x:.0%}, true in %{y:.0%} of %{customdata:,}<extra></extra>",
    )
    figure = go.Figure([points, guide([0, 1], [0, 1], "Perfect", PROMISE)])
    axis = {"tickformat": ".0%", "range": [-0.04, 1.04], "zeroline": False}
    xaxis, yaxis = axis | {"title": "Probability given"}, axis | {"title": "Turned out true"}
    return framed(figure, 320, xaxis=xaxis, yaxis=yaxis)
