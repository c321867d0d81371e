"""The tree as it stands at one step of a search."""

from shimengine.plots.outline import ROOT, DrawnNode, Outline

_SIBLINGS = 7  # drawn at a time in a large tree
_ANCESTORS = 3


def snapshot(outline: Outline, node: int) -> DrawnNode:
    """What is known once `node` has been visited: all of a small tree, or the node's family."""
    if not outline.is_small:
        return _family(outline, node)
    root = outline.whole()
    for item in root.walk():
        if item.node is not None and item.node > node:
            for later in item.walk():
                later.kind = "waiting"
    return root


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
