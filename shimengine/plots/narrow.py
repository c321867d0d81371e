"""Any figure, laid out again for a phone."""

import html
import re

import plotly.graph_objects as go

from shimengine.plots.elements import MARKED_ROW
from shimengine.plots.text import rule_label

# In characters: a line across the figure, an axis title, and a label that can stay beside its row.
_LINE, _TITLE, _BESIDE = 50, 36, 12
# In pixels.
_LINE_HEIGHT, _BAR_HEIGHT, _LEGEND_ROW = 16, 14, 19
# Lines pass behind a label. "Canvas" is the page's own colour, in either theme.
_HALO = {"shadow": ", ".join(["0 0 3px Canvas"] * 4)}


def narrowed(figure: go.Figure) -> go.Figure:
    """A copy with long row labels above their rows, and room for its titles and its legend."""
    figure = go.Figure(figure)
    layout = figure.layout
    if _has_long_rows(figure):
        _lift_labels(figure)
    for axis in figure.select_xaxes():
        if axis.title.text:
            axis.title.text = _rewrapped(axis.title.text, _TITLE)
    if layout.height and layout.showlegend is not False and layout.legend.orientation == "h":
        named = {trace.name for trace in figure.data if trace.showlegend is not False} - {None}
        layout.height += _LEGEND_ROW * max(len(named) - 2, 0)
    if layout.dragmode is None:  # a finger on the figure should scroll the page
        layout.dragmode = False
    return figure


def _has_long_rows(figure: go.Figure) -> bool:
    axis = figure.layout.yaxis
    labels = axis.ticktext or ()
    return (
        any(len(_words(label)) > _BESIDE for label in labels)
        and list(axis.tickvals) == list(range(len(labels)))
        and axis.domain is None
        and all(trace.type in ("bar", "scatter") for trace in figure.data)
    )


def _lift_labels(figure: go.Figure) -> None:
    labels = [_rewrapped(label, _LINE) for label in figure.layout.yaxis.ticktext]
    text_height = _LINE_HEIGHT * (1 + max(label.count("<br>") for label in labels))
    # Some figures draw two marks in a row, a little above and below its middle.
    marks = figure.select_traces(lambda trace: trace.type == "scatter" and trace.mode != "lines")
    levels = [y for trace in marks if trace.y is not None for y in trace.y if y is not None]
    reach = max((abs(y - round(y)) for y in levels), default=0.0)
    row_height = (text_height + _BAR_HEIGHT + 10) / (1 - 2 * min(reach, 0.25))
    for row, label in enumerate(labels):
        place = {"x": 0, "xref": "paper", "xanchor": "left", "y": row - reach, "yanchor": "bottom"}
        figure.add_annotation(
            **place, yshift=_BAR_HEIGHT / 2, text=label, align="left", showarrow=False, font=_HALO
        )
    figure.update_traces(width=_BAR_HEIGHT / row_height, selector={"type": "bar"})
    top = -reach - (text_height + _BAR_HEIGHT) / row_height
    figure.update_yaxes(range=(len(labels) - 0.6, top), autorange=False, showgrid=False)
    figure.update_layout(yaxis_showticklabels=False, height=90 + round(row_height * len(labels)))
    for band in figure.select_shapes({"name": MARKED_ROW}):
        row = (band.y0 + band.y1) / 2
        band.update(y0=row + top, y1=row + top + 1)
    for axis in figure.select_yaxes({"side": "right"}):
        axis.ticktext = [text.replace(" (", "<br>(") for text in axis.ticktext]


def _words(markup: str) -> str:
    return html.unescape(re.sub(r"</?b>", "", markup.replace("<br>", " ")))


def _rewrapped(markup: str, width: int) -> str:
    if len(words := _words(markup)) <= width:
        return markup.replace("<br>", " ")
    wrapped = rule_label(words, width, lines=None)
    return f"<b>{wrapped}</b>" if markup.startswith("<b>") else wrapped
