"""The tree as it stands at one step of a search."""

from shimengine.mining.tree import Pattern
from shimengine.plots.outline import ROOT, WHOLE_TREE, DrawnNode, Outline

_SIBLINGS = 7  # drawn at a time in a large tree
_ANCESTORS = 3


def snapshot(outline: Outline, node: int, n_conditions: int) -> DrawnNode:
    """What is known once `node` has been visited: all of a small tree, or the node's family."""
    trace = outline.trace
    if trace.n_patterns > WHOLE_TREE or not trace.complete:
        return _family(outline, node)
    root = outline.cut(ROOT, n_conditions)
    for item in root.walk():
        settled = ruled_out_by(outline, item.pattern) if item.node is None else item.node
        if settled > node:
            item.kind = "waiting"
    return root


def ruled_out_by(outline: Outline, pattern: Pattern) -> int:
    """The pruned or equal node on whose account a pattern is never visited."""
    nodes, above, rest = outline.trace.nodes, ROOT, set(pattern)
    while True:
        children = nodes.iloc[outline.children(above)]
        children = children[children["condition"].isin(rest)]
        cut = children.index[children["fate"].isin(("pruned", "equal"))]
        if len(cut):
            return int(cut[0])
        above = int(children.index[0])
        rest.remove(children["condition"].iloc[0])


def _family(outline: Outline, node: int) -> DrawnNode:
    """The node among its siblings, below its nearest ancestors."""
    *ancestors, _ = [ROOT, *outline.lineage(node)]
    siblings = outline.children(ancestors[-1]).tolist()
    first = (node - siblings[0]) // _SIBLINGS * _SIBLINGS
    items = [outline.drawn_node(sibling) for sibling in siblings[first : first + _SIBLINGS]]
    for item in items[node - siblings[first] + 1 :]:
        item.kind = "waiting"
    for ancestor in reversed(ancestors[-_ANCESTORS - 1 :]):
        parent = outline.drawn_node(ancestor)
        parent.children, items = items, [parent]
    return items[0]
