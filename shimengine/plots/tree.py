"""A search as a tree that grows to the right, and its bounds against the threshold."""

from typing import NamedTuple

import plotly.graph_objects as go

from shimengine.mining.trace import SearchTrace
from shimengine.plots.colours import BLUE, GREY, MARK, ORANGE, VERMILION, RuleStyles, translucent
from shimengine.plots.elements import THRESHOLD, framed, guide, mark_row
from shimengine.plots.outline import DrawnNode
from shimengine.plots.text import count, literal, number
from shimengine.tolerances import PRUNE_MARGIN


class _NodeStyle(NamedTuple):
    name: str
    symbol: str
    size: int
    colour: str | None  # None for the rule's own


# Shapes tell the kinds apart, so colour is free to stand for the rule.
_NODE_STYLES = {
    "root": _NodeStyle("", "square", 9, GREY),
    "kept": _NodeStyle("Visited", "circle", 9, GREY),
    "active": _NodeStyle("In the model", "diamond", 14, None),
    "entering": _NodeStyle("Entering", "star", 19, None),
    "leaving": _NodeStyle("Leaving", "triangle-down", 16, None),
    "pruned": _NodeStyle("Pruned", "x", 11, VERMILION),
    "equal": _NodeStyle("Same as its parent", "square-open", 10, GREY),
    "skipped": _NodeStyle("Never visited", "circle-open", 9, GREY),
    "waiting": _NodeStyle("Still to come", "circle", 5, translucent(GREY, 0.6)),
    "fold": _NodeStyle("Folded", "cross-open", 11, GREY),
}
_FAINT = ("skipped", "waiting", "fold")
_LINE_CHARACTERS = 120  # of label text that fit across the figure
_ROOT_WIDTH = 0.3  # in columns
_HEADROOM = 0.45  # in rows, for the label above a node that has children


def tree_figure(
    root: DrawnNode, trace: SearchTrace, styles: RuleStyles, current: int | None = None
) -> go.Figure:
    """Draw a cut of an `Outline`, with a ring around the node `current`.

    A mark's `customdata` is the row of the node it opens.
    """
    places: dict[DrawnNode, tuple[int, float]] = {}
    n_rows = _place(root, 0, 0, places)
    depth = max(max(column for column, _ in places.values()), 1)
    spots = {t: (c - 1 if c else -_ROOT_WIDTH, row) for t, (c, row) in places.items()}
    figure = go.Figure([_edges(spots, is_skipped=False), _edges(spots, is_skipped=True)])
    width = int(0.85 * _LINE_CHARACTERS / (depth + _ROOT_WIDTH))
    for kind, look in _NODE_STYLES.items():
        items = [t for t in spots if ("kept" if t.kind == "leaf" else t.kind) == kind]
        if items:
            colours = [look.colour or styles[item.pattern].colour for item in items]
            figure.add_scatter(
                x=[spots[item][0] for item in items],
                y=[spots[item][1] for item in items],
                mode="markers+text",
                name=look.name,
                showlegend=bool(look.name),
                marker={"symbol": look.symbol, "size": look.size, "color": colours},
                text=["" if item is root else _label(item, styles, width) for item in items],
                textposition=["top right" if item.children else "middle right" for item in items],
                textfont={"size": 13, "color": GREY if kind in _FAINT else None},
                hovertext=[node_hover(item, trace, styles) for item in items],
                hoverinfo="text",
                customdata=[item.node for item in items],
            )
    for item, (x, y) in spots.items():
        if item.node == current and current is not None:
            figure.add_trace(_halo(x, y, "This step", ORANGE))
        elif item.pattern == styles.marked and item.kind != "fold":
            figure.add_trace(_halo(x, y, "Marked rule", MARK))
    return framed(
        figure,
        round(62 + 28 * n_rows),
        xaxis={"visible": False, "range": [-_ROOT_WIDTH - 0.04, depth], "fixedrange": True},
        yaxis={"visible": False, "range": [n_rows - 0.5, -1.25], "fixedrange": True},
        legend={"itemclick": False, "itemdoubleclick": False},
    )


def _halo(x: float, y: float, name: str, colour: str) -> go.Scatter:
    marker = {"size": 22, "color": translucent(colour, 0.25), "line": {"color": colour, "width": 2}}
    return go.Scatter(
        x=[x], y=[y], mode="markers", marker=marker, name=name, hoverinfo="skip", zorder=-1
    )


def _place(
    item: DrawnNode, column: int, row: float, places: dict[DrawnNode, tuple[int, float]]
) -> float:
    """Put a first child on its parent's row; return the next free row."""
    places[item] = column, row
    for i, child in enumerate(item.children):
        row += _HEADROOM * bool(i and child.children)
        row = _place(child, column + 1, row, places)
    return row + (not item.children)


def _edges(spots: dict[DrawnNode, tuple[float, float]], *, is_skipped: bool) -> go.Scatter:
    x: list[float | None] = []
    y: list[float | None] = []
    for parent, (left, top) in spots.items():
        for child in parent.children:
            if (child.kind == "skipped") == is_skipped:
                right, bottom = spots[child]
                x += [left, right - 0.07, right - 0.07, right, None]
                y += [top, top, bottom, bottom, None]
    line = {"color": translucent(GREY, 0.7), "width": 1, "dash": "dot" if is_skipped else "solid"}
    return go.Scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip", showlegend=False)


def _label(item: DrawnNode, styles: RuleStyles, width: int) -> str:
    if item.condition is None:
        return f"  {count(item.hidden)} more"
    is_rule = item.kind in ("active", "entering", "leaving")
    tag = f"{styles[item.pattern].tag}: " if is_rule and styles[item.pattern].tag else ""
    words = "AND " * (len(item.pattern) > 1) + styles.encoder.describe_short(item.condition)
    text = tag + literal(words, width=width - len(tag), lines=1)
    return f"  <b>{text}</b>" if is_rule else f"  {text}"


def reaches_threshold(trace: SearchTrace, bound: float) -> bool:
    """The search's own comparison. With pruning off, a node is kept even if it fails."""
    return bound >= trace.threshold - PRUNE_MARGIN * trace.lam


def node_hover(item: DrawnNode, trace: SearchTrace, styles: RuleStyles) -> str:
    if item.kind == "root":
        return "The search starts here, with no condition"
    if item.kind == "fold":
        return f"{count(item.hidden)} visited patterns are folded here"
    name = f"<b>{literal(styles.name(item.pattern), width=60)}</b>"
    if item.kind == "waiting":
        return f"{name}<br>The search has not come this far"
    if item.node is None:
        return f"{name}<br>Never visited: it was ruled out higher up"
    node = trace.nodes.iloc[item.node]
    facts = [name, f"Holds on {count(node['support'])} rows; score {number(abs(node['score']))}"]
    if node["fate"] == "leaf":
        facts.append("At the max order, so nothing lies below it")
    elif node["fate"] == "equal":
        facts.append("Its last condition changes nothing, so the branch is skipped")
    else:
        verdict = "reaches" if reaches_threshold(trace, node["bound"]) else "is below"
        bound, threshold = number(node["bound"]), number(trace.threshold)
        facts.append(f"Its bound, {bound}, {verdict} the threshold, {threshold}")
    if node["skipped"]:
        facts.append(f"Patterns skipped on its account: {count(node['skipped'])}")
    return "<br>".join(facts)


def bounds_figure(root: DrawnNode, trace: SearchTrace, styles: RuleStyles) -> go.Figure:
    """For each visited node below `root`: its bound and its own score, against the threshold."""
    items = [t for t in root.walk() if t is not root and t.node is not None and t.kind != "fold"]
    nodes = trace.nodes.iloc[[item.node for item in items]].reset_index(drop=True)
    hovers = [node_hover(item, trace, styles) for item in items]
    figure = go.Figure()
    for fate, name, colour, texture in (
        ("kept", "Bound: look deeper", translucent(GREY, 0.5), ""),
        ("pruned", "Bound: prune", VERMILION, "/"),
    ):
        rows = nodes.index[nodes["fate"] == fate].tolist()
        bars = go.Bar(x=nodes["bound"][rows], y=rows, orientation="h", width=0.6, name=name)
        bars.update(hovertext=[hovers[row] for row in rows], hoverinfo="text")
        figure.add_trace(bars.update(marker={"color": colour, "pattern_shape": texture}))
    scores = go.Scatter(x=nodes["score"].abs(), y=nodes.index, mode="markers", name="Own score")
    scores.update(marker={"color": BLUE, "size": 9}, hovertext=hovers, hoverinfo="text")
    name, heights = f"Threshold {number(trace.threshold)}", [-0.6, len(items) - 0.4]
    figure.add_traces([scores, guide([trace.threshold] * 2, heights, name, THRESHOLD)])
    for row, item in enumerate(items):
        if item.pattern == styles.marked:
            mark_row(figure, row)
    names = [literal(styles.short_name(item.pattern), width=56, lines=1) for item in items]
    return framed(
        figure,
        110 + 24 * len(items),
        barmode="overlay",
        xaxis={
            "title": "How strongly a pattern goes with the model's errors",
            "rangemode": "tozero",
        },
        yaxis={"tickvals": nodes.index, "ticktext": names, "range": [len(items) - 0.4, -0.6]},
    )
