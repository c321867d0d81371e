"""A search as a tree that grows to the right, and its bounds against the threshold."""

from typing import NamedTuple

import plotly.graph_objects as go

from shimengine.mining.trace import SearchTrace
from shimengine.plots.canvas import framed, mark_row
from shimengine.plots.colours import BLUE, GREY, MARK, ORANGE, VERMILION, RuleStyles, translucent
from shimengine.plots.outline import Twig
from shimengine.plots.text import count, literal, number
from shimengine.tolerances import PRUNE_MARGIN


class _Look(NamedTuple):
    name: str
    symbol: str
    size: int
    colour: str | None  # None for the rule's own


# Shapes tell the kinds apart, so colour is free to stand for the rule.
_LOOKS = {
    "root": _Look("", "square", 9, GREY),
    "kept": _Look("Visited", "circle", 9, GREY),
    "active": _Look("In the model", "diamond", 14, None),
    "entering": _Look("Entering", "star", 19, None),
    "leaving": _Look("Leaving", "triangle-down", 16, None),
    "pruned": _Look("Pruned", "x", 11, VERMILION),
    "equal": _Look("Same as its parent", "square-open", 10, GREY),
    "skipped": _Look("Never visited", "circle-open", 9, GREY),
    "waiting": _Look("Still to come", "circle", 5, translucent(GREY, 0.6)),
    "fold": _Look("Folded", "cross-open", 11, GREY),
}
_FAINT = ("skipped", "waiting", "fold")
_LINE_CHARACTERS = 120  # of label text that fit across the figure
_ROOT_WIDTH = 0.3  # in columns
_HEADROOM = 0.45  # in rows, for the label above a node that has children


def tree_figure(
    root: Twig, trace: SearchTrace, styles: RuleStyles, current: int | None = None
) -> go.Figure:
    """Draw a cut of an `Outline`, with a ring around the node `current`.

    A mark's `customdata` is the row of the node it opens.
    """
    places: dict[Twig, tuple[int, float]] = {}
    n_rows = _place(root, 0, 0, places)
    depth = max(max(column for column, _ in places.values()), 1)
    spots = {t: (c - 1 if c else -_ROOT_WIDTH, row) for t, (c, row) in places.items()}
    figure = go.Figure([_edges(spots, is_skipped=False), _edges(spots, is_skipped=True)])
    width = int(0.85 * _LINE_CHARACTERS / (depth + _ROOT_WIDTH))
    for kind, look in _LOOKS.items():
        twigs = [t for t in spots if ("kept" if t.kind == "leaf" else t.kind) == kind]
        if twigs:
            colours = [look.colour or _rule_colour(twig, styles) for twig in twigs]
            figure.add_scatter(
                x=[spots[twig][0] for twig in twigs],
                y=[spots[twig][1] for twig in twigs],
                mode="markers+text",
                name=look.name,
                showlegend=bool(look.name),
                marker={"symbol": look.symbol, "size": look.size, "color": colours},
                text=["" if twig is root else _label(twig, styles, width) for twig in twigs],
                textposition=["top right" if twig.children else "middle right" for twig in twigs],
                textfont={"size": 13, "color": GREY if kind in _FAINT else None},
                hovertext=[_hover(twig, trace, styles) for twig in twigs],
                hoverinfo="text",
                customdata=[twig.node for twig in twigs],
            )
    for twig, (x, y) in spots.items():
        if twig.node == current and current is not None:
            figure.add_trace(_halo(x, y, "This step", ORANGE))
        elif twig.pattern == styles.marked and twig.kind != "fold":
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


def _place(twig: Twig, column: int, row: float, places: dict[Twig, tuple[int, float]]) -> float:
    """Put a first child on its parent's row; return the next free row."""
    places[twig] = column, row
    for i, child in enumerate(twig.children):
        row += _HEADROOM * bool(i and child.children)
        row = _place(child, column + 1, row, places)
    return row + (not twig.children)


def _edges(spots: dict[Twig, tuple[float, float]], *, is_skipped: bool) -> go.Scatter:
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


def _rule_colour(twig: Twig, styles: RuleStyles) -> str:
    style = styles[twig.pattern]
    return style.colour if style.tag else GREY


def _label(twig: Twig, styles: RuleStyles, width: int) -> str:
    if twig.condition is None:
        return f"  {count(twig.hidden)} more"
    is_rule = twig.kind in ("active", "entering", "leaving")
    tag = f" ({styles[twig.pattern].tag})" if is_rule and styles[twig.pattern].tag else ""
    words = "& " * (len(twig.pattern) > 1) + styles.encoder.describe_short(twig.condition)
    text = literal(words, width=width - len(tag), lines=1) + tag
    return f"  <b>{text}</b>" if is_rule else f"  {text}"


def reaches_threshold(trace: SearchTrace, bound: float) -> bool:
    """The search's own comparison. With pruning off, a node is kept even if it fails."""
    return bound >= trace.threshold - PRUNE_MARGIN * trace.lam


def _hover(twig: Twig, trace: SearchTrace, styles: RuleStyles) -> str:
    if twig.kind == "root":
        return "The search starts here, with no condition"
    if twig.kind == "fold":
        return f"{count(twig.hidden)} visited patterns are folded here"
    name = f"<b>{literal(styles.name(twig.pattern), width=60)}</b>"
    if twig.kind == "waiting":
        return f"{name}<br>The search has not come this far"
    if twig.node is None:
        return f"{name}<br>Never visited: it was ruled out higher up"
    node = trace.nodes.iloc[twig.node]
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


def bounds_figure(root: Twig, trace: SearchTrace, styles: RuleStyles) -> go.Figure:
    """For each visited node below `root`: its bound and its own score, against the threshold."""
    twigs = [t for t in root.walk() if t is not root and t.node is not None and t.kind != "fold"]
    nodes = trace.nodes.iloc[[twig.node for twig in twigs]].reset_index(drop=True)
    hovers = [_hover(twig, trace, styles) for twig in twigs]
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
    limit = go.Scatter(x=[trace.threshold] * 2, y=[-0.6, len(twigs) - 0.4], hoverinfo="skip")
    limit.update(mode="lines", line={"color": VERMILION, "dash": "dash"})
    figure.add_traces([scores, limit.update(name=f"Threshold {number(trace.threshold)}")])
    for row, twig in enumerate(twigs):
        if twig.pattern == styles.marked:
            mark_row(figure, row)
    names = [literal(styles.short_name(twig.pattern), width=56, lines=1) for twig in twigs]
    return framed(
        figure,
        110 + 24 * len(twigs),
        barmode="overlay",
        xaxis={
            "title": "How strongly a pattern goes with the model's errors",
            "rangemode": "tozero",
        },
        yaxis={"tickvals": nodes.index, "ticktext": names, "range": [len(twigs) - 0.4, -0.6]},
    )
