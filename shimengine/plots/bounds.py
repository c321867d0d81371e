"""The score and the bound of some nodes of a search, against the threshold."""

from typing import Any

import plotly.graph_objects as go

from shimengine.mining.trace import SearchTrace
from shimengine.plots.colours import GREY, RuleStyles, translucent
from shimengine.plots.elements import framed, guide, mark_row
from shimengine.plots.outline import DrawnNode
from shimengine.plots.text import number
from shimengine.plots.tree import (
    GAP,
    HIDDEN_AXIS,
    LINE,
    LINE_WIDTH,
    NODE_STYLES,
    node_hover,
    node_label,
)

_BAR = 12  # pixels
_MOST_ROWS = 10
_FIRST_CUTS = 3
LONGEST_BAR = 4  # in units of λ, or a cut's bar could not be seen beside the others


def bounds_figure(root: DrawnNode, trace: SearchTrace, styles: RuleStyles) -> go.Figure:
    """A dot for each drawn node's score and a bar for its bound, under its name."""
    figure, height, edge, ticks = go.Figure(), 0, trace.lam, list[float | None]()
    for item in _main_nodes(root, trace, styles):
        node, colour = trace.nodes.iloc[item.node], NODE_STYLES[item.kind].colour
        lines = node_label(item, item.pattern, trace, styles, LINE_WIDTH)
        size = LINE * len(lines) + _BAR + GAP
        y, middle = height + size - GAP - _BAR / 2, height + LINE * len(lines) / 2
        words = {"text": ["<br>".join(lines)], "textposition": "middle right", "textfont_size": 13}
        figure.add_scatter(x=[0], y=[middle], mode="text", hoverinfo="skip", **words)
        hover: dict[str, Any] = {"hovertext": node_hover(item, trace, styles), "hoverinfo": "text"}
        if node["fate"] != "leaf":
            fill = colour if node["skipped"] else translucent(colour, 0.45)
            bar = {"orientation": "h", "width": _BAR - 3, "marker_color": fill, "name": "Bound"}
            figure.add_bar(x=[node["bound"]], y=[y], **bar, **hover)
            edge = max(edge, min(node["bound"], LONGEST_BAR * trace.lam))
        dot = {"color": colour, "size": 9, "line": {"color": "white", "width": 1.5}}
        figure.add_scatter(x=[abs(node["score"])], y=[y], marker=dot, name="Score", **hover)
        if item.pattern == styles.marked:
            mark_row(figure, height + size / 2, size)
        ticks += [y - _BAR / 2 - 1, y + _BAR / 2 + 1, None]
        height += size
    line = {"color": GREY, "width": 2.5}
    figure.add_trace(guide([trace.threshold] * len(ticks), ticks, "Threshold", line))
    figure.data = figure.data[-1:] + figure.data[:-1]  # a rule's dot lies on the threshold
    name = "λ" if trace.threshold == trace.lam else "Threshold"
    return framed(
        figure,
        height + 32,
        showlegend=False,
        barmode="overlay",
        margin={"t": 22},
        xaxis={
            "side": "top",
            "range": [-0.02 * edge, 1.1 * edge],
            "tickvals": [0, trace.threshold],
            "ticktext": ["0", f"{name} = {number(trace.threshold, 3)}"],
            "showgrid": False,
            "zeroline": False,
            "fixedrange": True,
        },
        yaxis=HIDDEN_AXIS | {"range": [height + 2, 0]},
    )


def _main_nodes(root: DrawnNode, trace: SearchTrace, styles: RuleStyles) -> list[DrawnNode]:
    """The visited nodes that there is room for, from the entering rule and the largest cuts on."""
    skipped, kinds = trace.nodes["skipped"].to_numpy(), list(NODE_STYLES)
    items = [item for item in root.walk() if item.node is not None and item.kind != "root"]
    items.sort(key=lambda item: (-skipped[item.node], kinds.index(item.kind)))
    first = [item for item in items if item.kind == "entering"]
    first += [item for item in items[:_FIRST_CUTS] if skipped[item.node]]
    first += [item for item in items if item.kind == "leaving" or item.pattern == styles.marked]
    return list(dict.fromkeys(first + items))[:_MOST_ROWS]
