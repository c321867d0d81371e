"""A whole search in one picture: a row for each order, and each branch as wide as it is large."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from shimengine.mining.trace import MAX_SKIPPED, SearchTrace
from shimengine.plots.colours import CHOSEN, CUT, GREY, SKIPPED, VISITED, RuleStyles, translucent
from shimengine.plots.elements import framed
from shimengine.plots.outline import ROOT, Outline
from shimengine.plots.text import counted, literal
from shimengine.plots.tree import NODE_STYLES, count_skipped, node_hover

_INK = "#10151C"
# Each kind's name in the legend, its fill, and the colour of its text.
_LOOKS = {
    "visited": ("Visited", VISITED, _INK),
    "rule": ("Rule", CHOSEN, "white"),
    "cut": ("Cut (pruned)", CUT, "white"),
    "skipped": ("Patterns skipped", SKIPPED, _INK),
    "unrecorded": ("Not recorded", translucent(GREY, 0.25), GREY),
}
_HANGING = ("skipped", "unrecorded")  # these hold patterns of many orders, so reach the bottom
#: Narrower boxes of one kind are joined, in shares of the width. A cut needs room for its count.
_NARROWEST = {"cut": 1 / 50, "visited": 1 / 120, "rule": 1 / 120}
_ALL_RULES, _ONE_RULE = 0.25, 0.02  # the most width that is added for rules, as shares


class Cell(NamedTuple):
    """One box. `left` and `width` are shares of the picture's width."""

    kind: str  # "visited", "rule", "cut", "skipped" or "unrecorded"
    nodes: np.ndarray  # rows of the trace; for "skipped", those of the cuts above it
    n_patterns: float
    order: int
    left: float
    width: float


def icicle_cells(outline: Outline, focus: int = ROOT) -> list[Cell]:
    """Boxes that hold each pattern of the branch `focus` exactly once.

    A cut skips its products with the siblings that were not cut before it. With cuts placed first
    among their siblings, those are just the patterns that hang below it.
    """
    trace, rows = outline.trace, outline.below(focus)
    skipped, orders = trace.nodes["skipped"].to_numpy(), trace.nodes["order"].to_numpy()
    kinds = np.where(skipped > 0, "cut", "visited")
    kinds[[node for node in outline.roles if not skipped[node]]] = "rule"
    top = outline.children(ROOT) if focus == ROOT else np.array([focus])
    size = len(rows) + skipped[rows.start : rows.stop].sum()
    size += 0 if focus == ROOT else 1 + skipped[focus]
    lost = 0.0
    if focus == ROOT and not trace.complete:
        lost = max(float(min(trace.n_patterns, MAX_SKIPPED)) - size, trace.n_visited - len(rows))

    # Among a billion patterns a rule could not be seen, so it is widened.
    own, rules = 1 + skipped, [node for node in outline.roles if node in rows]
    for node in rules:
        share = _ALL_RULES / len(rules) if outline.roles[node] == "active" else _ONE_RULE
        own[node] = max(own[node], min(share, _ONE_RULE) * (size + lost))
    widths = own + outline.sum_below(own)[:-1]
    whole = widths[top].sum() + lost
    widths /= whole or 1

    def lay_out(nodes: np.ndarray, left: float) -> Iterator[Cell]:
        for group in _groups(nodes, kinds[nodes], widths[nodes]):
            order, width = int(orders[group[0]]), float(widths[group].sum())
            yield Cell(str(kinds[group[0]]), group, len(group), order, left, width)
            if saved := float(skipped[group].sum()):
                yield Cell("skipped", group, saved, order + 1, left, saved / whole)
            elif len(parents := group[outline.sizes[group] > 0]):
                yield from lay_out(np.concatenate([*map(outline.children, parents)]), left)
            left += width

    rest = Cell("unrecorded", top[:0], lost, 1, 1 - lost / (whole or 1), lost / (whole or 1))
    return [*lay_out(top, 0.0), *[rest] * bool(lost)]


def _groups(nodes: np.ndarray, kinds: np.ndarray, widths: np.ndarray) -> list[np.ndarray]:
    """The nodes of each box. Cuts come first, and then the order of the search."""
    cuts, wide, joined = [], [], []
    for kind, narrowest in _NARROWEST.items():
        alone = [*nodes[(kinds == kind) & (widths >= narrowest)].reshape(-1, 1)]
        narrow = nodes[(kinds == kind) & (widths < narrowest)]
        if kind == "cut":
            cuts = [*alone, narrow]
        else:
            wide += alone
            joined.append(narrow)
    return [group for group in (*cuts, *sorted(wide, key=min), *joined) if len(group)]


def icicle_figure(
    search: SearchTrace | Outline, styles: RuleStyles, focus: int = ROOT, height: int = 260
) -> go.Figure:
    """Draw a search, such as `path.trace(kink)`, or zoom in on the branch of the node `focus`.

    A box's `customdata` is the row of its first node. A label that does not fit is left out.
    """
    outline = search if isinstance(search, Outline) else Outline(search)
    cells, figure = icicle_cells(outline, focus), go.Figure()
    orders = [cell.order for cell in cells] or [1]
    first, last = min(orders), max(orders)
    for kind, (name, fill, ink) in _LOOKS.items():
        if boxes := [cell for cell in cells if cell.kind == kind]:
            hangs = kind in _HANGING
            figure.add_bar(
                name=name,
                x=[cell.left for cell in boxes],
                width=[cell.width for cell in boxes],
                offset=0,
                base=[cell.order - 0.5 for cell in boxes],
                y=[last + 1 - cell.order if hangs else 1 for cell in boxes],
                marker={"color": fill, "line": {"color": "rgba(255,255,255,0.7)", "width": 0.5}},
                text=[_label(cell, outline, styles) for cell in boxes],
                textposition="inside",
                insidetextanchor="middle",
                textangle=None if hangs else 0,
                textfont={"color": ink, "size": 13},
                hovertext=[_hover(cell, outline, styles) for cell in boxes],
                hoverinfo="text",
                customdata=[int(cell.nodes[0]) if len(cell.nodes) else None for cell in boxes],
            )
    _mark_changes(figure, cells, outline)
    goes_on = last < outline.trace.max_order and any(cell.kind in _HANGING for cell in cells)
    ticks = list(range(last, first - 1, -(1 + (last - first) // 9)))
    return framed(
        figure,
        height,
        barmode="overlay",
        showlegend=True,
        uniformtext={"mode": "hide", "minsize": 12},
        legend={"itemclick": False, "itemdoubleclick": False},
        xaxis={"visible": False, "range": [0, 1], "fixedrange": True},
        yaxis={
            "title": "Conditions",
            "range": [last + 0.5, first - 0.5],
            "tickvals": ticks,
            "ticktext": [f"{order}{'+' * (goes_on and order == last)}" for order in ticks],
            "fixedrange": True,
            "showgrid": False,
        },
    )


def _mark_changes(figure: go.Figure, cells: list[Cell], outline: Outline) -> None:
    for role in ("entering", "leaving"):
        name, symbol, *_ = NODE_STYLES[role]
        nodes = [node for node, its_role in outline.roles.items() if its_role == role]
        if boxes := [c for c in cells if c.kind == "rule" and np.isin(nodes, c.nodes).any()]:
            figure.add_scatter(
                name=name,
                x=[cell.left + min(cell.width / 2, 0.012) for cell in boxes],
                y=[cell.order for cell in boxes],
                mode="markers",
                marker={"symbol": symbol, "size": 14, "color": "white"},
                marker_line={"color": CHOSEN, "width": 1.5},
                hoverinfo="skip",
                cliponaxis=False,
            )


def _label(cell: Cell, outline: Outline, styles: RuleStyles) -> str:
    if cell.kind in _HANGING:
        return count_skipped(cell.n_patterns)
    if len(cell.nodes) > 1:
        n = len(cell.nodes)
        return f"{n:,} visited" if cell.kind == "visited" else counted(n, cell.kind)
    condition = outline.trace.nodes["condition"].iloc[cell.nodes[0]]
    return literal(styles.encoder.describe_short(condition), width=60, lines=1)


def _hover(cell: Cell, outline: Outline, styles: RuleStyles) -> str:
    n, trace = len(cell.nodes), outline.trace
    if cell.kind == "unrecorded":
        return f"Visited or skipped after the record ends: {count_skipped(cell.n_patterns)}"
    if n == 1:
        return node_hover(outline.drawn_node(int(cell.nodes[0])), trace, styles)
    if cell.kind in ("cut", "skipped"):
        saved = count_skipped(trace.nodes["skipped"].to_numpy()[cell.nodes].sum())
        return f"<b>{n:,} cuts</b>, too narrow to draw apart<br>Together they skip {saved} patterns"
    noun = "rules" if cell.kind == "rule" else "visited patterns"
    return f"<b>{n:,} {noun}</b>, too narrow to draw apart"
