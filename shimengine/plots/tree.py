"""Some nodes of a search as an indented tree.

Labels say each node's fate in words, and are wrapped to the width of a phone.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import plotly.graph_objects as go

from shimengine.mining.trace import MAX_SKIPPED, SearchTrace
from shimengine.mining.tree import Pattern
from shimengine.plots.colours import CHOSEN, CUT, GREY, SKIPPED, VISITED, RuleStyles, translucent
from shimengine.plots.elements import framed, mark_row
from shimengine.plots.outline import DrawnNode
from shimengine.plots.text import count, literal, number, shortened, wrapped_to_fit
from shimengine.tolerances import PRUNE_MARGIN


class NodeStyle(NamedTuple):
    """How the nodes of one kind are marked."""

    name: str
    symbol: str
    size: int
    colour: str


NODE_STYLES = {
    "entering": NodeStyle("Enters", "star", 15, CHOSEN),
    "pruned": NodeStyle("Cut", "x", 11, CUT),
    "equal": NodeStyle("Cut as a copy", "square", 9, CUT),
    "leaving": NodeStyle("Leaves", "triangle-down", 13, CHOSEN),
    "active": NodeStyle("Rule", "diamond", 11, CHOSEN),
    "visited": NodeStyle("Visited", "circle", 9, VISITED),
    "skipped": NodeStyle("Skipped", "circle", 9, SKIPPED),
    "waiting": NodeStyle("Still to come", "circle-open", 7, GREY),
    "fold": NodeStyle("Not drawn", "cross-open", 9, GREY),
}
_ROLES = {"active": "rule", "entering": "enters", "leaving": "leaves"}
_FAINT = ("skipped", "waiting", "fold")
LINE, GAP = 17, 3  # heights in pixels
LINE_WIDTH = 54  # in letters
_INDENT, _DEEPEST_INDENT = 0.04, 0.28  # as shares of the width
_LONGEST_CONDITION = 80
_TALL_TREE = 12  # lines; in a taller tree, a plain run of conditions shares a row
HIDDEN_AXIS = {"visible": False, "fixedrange": True}


class _Row(NamedTuple):
    item: DrawnNode
    depth: int
    left: float
    lines: list[str]


def tree_figure(
    root: DrawnNode, trace: SearchTrace, styles: RuleStyles, current: int | None = None
) -> go.Figure:
    """Draw a part of an `Outline`, with a ring around the node `current`.

    A mark's `customdata` is its row in the trace.
    """
    rows = _rows(root, trace, styles, joins=False)
    if sum(len(row.lines) for row in rows) > _TALL_TREE and rows[-1].item.kind == "fold":
        rows = _rows(root, trace, styles, joins=True)
    figure, spots, labels, height = go.Figure(), {}, {}, 0
    for item, _, left, lines in rows:
        size = LINE * len(lines) + GAP
        spots[item], labels[item] = (left, height + size / 2), "<br>".join(lines)
        if current is not None and item.node == current:
            mark_row(figure, height + size / 2, size, "This step", GREY)
            ring = {"symbol": "circle-open", "size": 16, "color": GREY, "line_width": 2.5}
            figure.add_scatter(x=[left], y=[height + size / 2], marker=ring, hoverinfo="skip")
        if item.pattern == styles.marked:
            mark_row(figure, height + size / 2, size)
        height += size
    figure.add_trace(_edges(rows, spots))
    for kind, look in NODE_STYLES.items():
        if items := [item for item in spots if item.kind == kind]:
            figure.add_scatter(
                x=[spots[item][0] for item in items],
                y=[spots[item][1] for item in items],
                mode="markers+text",
                name=look.name,
                marker={"symbol": look.symbol, "size": look.size, "color": look.colour},
                text=[labels[item] for item in items],
                textposition="middle right",
                textfont={"size": 13, "color": GREY if kind in _FAINT else None},
                hovertext=[node_hover(item, trace, styles) for item in items],
                hoverinfo="text",
                customdata=[item.node for item in items],
            )
    return framed(
        figure,
        height + 20,
        showlegend=False,
        xaxis=HIDDEN_AXIS | {"range": [-0.035, 1]},
        yaxis=HIDDEN_AXIS | {"range": [height + 2, -2]},
    )


def _rows(root: DrawnNode, trace: SearchTrace, styles: RuleStyles, *, joins: bool) -> list[_Row]:
    def walk(item: DrawnNode, depth: int, conditions: Pattern) -> Iterator[Any]:
        joined = joins and item.kind == "visited" and len(item.children) == 1
        if not joined:
            yield item, depth, conditions
        for child in item.children:
            added = child.pattern if child.condition is None else (child.condition,)
            yield from walk(child, depth + (not joined), conditions * joined + added)

    tops = root.children if root.kind == "root" else [root]
    found = [row for top in tops for row in walk(top, 0, top.pattern)]
    indent = min(_INDENT, _DEEPEST_INDENT / max([1, *(depth for _, depth, _ in found)]))
    rows = []
    for item, depth, conditions in found:
        room = LINE_WIDTH * (1 - _INDENT - depth * indent)
        rows.append(
            _Row(item, depth, depth * indent, node_label(item, conditions, trace, styles, room))
        )
    return rows


def _edges(rows: list[_Row], spots: dict[DrawnNode, tuple[float, float]]) -> go.Scatter:
    x: list[float | None] = []
    y: list[float | None] = []
    latest = {}
    for item, depth, *_ in rows:
        right, bottom = latest[depth] = spots[item]
        if depth:
            left, top = latest[depth - 1]
            x += [left, left, right, None]
            y += [top, bottom, bottom, None]
    line = {"color": translucent(GREY, 0.7), "width": 1}
    return go.Scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip")


def node_label(
    item: DrawnNode,
    conditions: Pattern,
    trace: SearchTrace,
    styles: RuleStyles,
    room: float,
) -> list[str]:
    """Lines of Plotly markup: some of a node's conditions, and then its fate in bold."""
    if item.kind == "fold":
        return [f" {count(item.hidden)} more visited"]
    each = (shortened(styles.encoder.describe_short(c), _LONGEST_CONDITION) for c in conditions)
    words = "AND " * (len(conditions) < len(item.pattern)) + " AND ".join(each)
    fate = ""
    if item.kind in _ROLES:
        parts = [_ROLES[item.kind], styles[item.pattern].tag]
        fate = " ".join(parts if item.kind == "active" else parts[::-1]).strip()
    elif item.kind in ("pruned", "equal"):
        fate = f"skips {count_skipped(trace.nodes['skipped'].iloc[item.node])}"
        fate = f"a copy, {fate}" if item.kind == "equal" else fate
    # No-break spaces keep the fate on one line.
    fate = fate and f"· {fate}".replace(" ", "\N{NO-BREAK SPACE}")
    *lines, last = wrapped_to_fit(f"{words} {fate}", room)
    last = literal(last.removesuffix(fate)) + f" <b>{fate}</b>" * bool(fate)
    return [f" {line}" for line in (*map(literal, lines), last)]


def count_skipped(value: float) -> str:
    """What one or more cuts skip, which can be more than a trace can count."""
    return "at least " * bool(value >= MAX_SKIPPED) + count(value)


def reaches_threshold(trace: SearchTrace, bound: float) -> bool:
    """The search's own comparison. With pruning off, a node is kept even if it fails."""
    return bound >= trace.threshold - PRUNE_MARGIN * trace.lam


def node_hover(item: DrawnNode, trace: SearchTrace, styles: RuleStyles) -> str:
    """What the search did at a node, with its numbers."""
    if item.kind == "fold":
        return f"{count(item.hidden)} visited patterns are not drawn"
    name = f"<b>{literal(styles.short_name(item.pattern), width=44)}</b>"
    if item.kind == "waiting":
        return f"{name}<br>The search has not come this far"
    if item.kind == "skipped":
        return f"{name}<br>Never visited: the cut above rules it out"
    if item.node is None:
        return f"{name}<br>Its visit is not on record"
    node = trace.nodes.iloc[item.node]
    facts = [name, f"Holds on {count(node['support'])} rows; score {number(abs(node['score']))}"]
    if node["fate"] == "leaf":
        facts.append("At the max order, so nothing lies below it")
    elif node["fate"] == "equal":
        facts.append("Its last condition changes no row")
    else:
        verdict = "reaches" if reaches_threshold(trace, node["bound"]) else "is below"
        bound, threshold = number(node["bound"]), number(trace.threshold)
        facts.append(f"Its bound, {bound}, {verdict} the threshold, {threshold}")
    if node["skipped"]:
        facts.append(f"Patterns skipped by this cut: {count_skipped(node['skipped'])}")
    elif node["fate"] in ("pruned", "equal"):
        facts.append("Nothing built on it is left to skip")
    return "<br>".join(facts)
