"""Which nodes of a search to draw: all of a small tree, or the rules and cuts of any branch."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from shimengine.mining.trace import SearchTrace
from shimengine.mining.tree import Pattern

ROOT = -1
#: A tree of this many patterns can be drawn whole, with the patterns that were never visited.
WHOLE_TREE = 31
_SHOWN = 11  # nodes of a branch, unless its changing rules and largest cuts need more
_ALWAYS = 3  # of the largest cuts, and of the rules that enter or leave


@dataclass(eq=False)
class DrawnNode:
    """Something to draw. Only a visited node has `node`, its row in the trace."""

    #: "visited"; a cut, "pruned" or "equal"; a rule, "active", "entering" or "leaving"; or
    #: "skipped", "waiting", "fold" or "root".
    kind: str
    pattern: Pattern = ()
    condition: int | None = None
    node: int | None = None
    hidden: int = 0  # the visited nodes that a fold stands for
    children: list["DrawnNode"] = field(default_factory=list)

    def walk(self) -> Iterator["DrawnNode"]:
        """This node and all below it, in reading order."""
        yield self
        for child in self.children:
            yield from child.walk()


class Outline:
    """An index of a trace, from which a branch is drawn without reading all the nodes again."""

    def __init__(self, trace: SearchTrace) -> None:
        self.trace, nodes = trace, trace.nodes
        self.parents, self._conditions = nodes["parent"].to_numpy(), nodes["condition"].to_numpy()
        self._bounds = nodes["bound"].to_numpy()
        self._skipped, self.cuts = nodes["skipped"].to_numpy(), trace.cuts
        # These arrays have a last entry for the root, so that ROOT indexes them.
        self._places = places = np.where(self.parents < 0, len(nodes), self.parents)
        self._n_children = np.bincount(places, minlength=len(nodes) + 1)
        self._first_child = np.zeros(len(nodes) + 1, np.int64)
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        self._first_child[places[starts]] = starts
        #: The number of visited nodes below each node.
        self.sizes = self.sum_below(np.ones(len(nodes), np.int64))
        #: Row -> "active", "entering" or "leaving", for the rules.
        self.roles: dict[int, str] = {}
        self._unrecorded: list[DrawnNode] = []
        for kind in ("active", "leaving", "entering"):
            for pattern in getattr(trace, kind):
                if (node := self.find(pattern)) is not None:
                    self.roles[node] = kind
                elif kind != "active":
                    self._unrecorded.append(DrawnNode(kind, pattern))

    def sum_below(self, values: np.ndarray) -> np.ndarray:
        """For each node, and last for the root: the sum of its descendants' `values`."""
        sums, orders = np.zeros(len(values) + 1, values.dtype), self.trace.nodes["order"].to_numpy()
        for order in range(orders.max(initial=0), 0, -1):
            level = np.flatnonzero(orders == order)
            np.add.at(sums, self._places[level], sums[level] + values[level])
        return sums

    def below(self, node: int) -> range:
        """The rows of a node's descendants, which a depth-first search visits in one run."""
        return range(self._first_child[node], self._first_child[node] + self.sizes[node])

    def children(self, node: int) -> np.ndarray:
        """The rows of a node's children, in the order visited."""
        return self._first_child[node] + np.arange(self._n_children[node])

    def lineage(self, node: int) -> list[int]:
        """The rows from a single condition down to `node`."""
        return [] if node == ROOT else [*self.lineage(int(self.parents[node])), node]

    def nearest_branch(self, node: int) -> int:
        """The node to zoom in on: itself, or its parent if nothing was visited below it."""
        return node if node == ROOT or self.sizes[node] else int(self.parents[node])

    def find(self, pattern: Pattern, below: int = ROOT) -> int | None:
        """The row of a pattern, if the search visited it."""
        if not pattern:
            return below
        children = self.children(below)
        for child in children[np.isin(self._conditions[children], pattern)].tolist():
            rest = tuple(c for c in pattern if c != self._conditions[child])
            if (node := self.find(rest, child)) is not None:
                return node
        return None

    @property
    def is_small(self) -> bool:
        """Whether the tree can be drawn `whole`."""
        return self.trace.n_patterns <= WHOLE_TREE and self.trace.complete

    def whole(self, node: int = ROOT) -> DrawnNode:
        """Every pattern of a small tree. Each skipped one hangs below the cut that rules it out."""
        item = self.drawn_node(node)
        item.children = [self.whole(child) for child in self.children(node).tolist()]
        if node != ROOT and self._skipped[node]:
            family = self.children(self.parents[node])
            others = self._conditions[family[(family > node) | (self._skipped[family] == 0)]]
            _add_skipped(item, others.tolist(), self.trace.max_order)
        return item

    def branch(self, focus: int = ROOT, marked: Pattern | None = None) -> DrawnNode:
        """What matters most below `focus`, with the way to it, and a fold that counts the rest.

        That is always the entering rule, the largest cuts, the leaving rule and the `marked` rule,
        in this order. Other cuts and rules follow while there is room.
        """
        rows, root = self.below(focus), self.drawn_node(focus)
        cuts = self.cuts[(self.cuts >= rows.start) & (self.cuts < rows.stop)][:_SHOWN].tolist()
        entering, leaving, active = (
            [node for node, role in self.roles.items() if role == kind and node in rows]
            for kind in ("entering", "leaving", "active")
        )
        mark = [node] if marked and (node := self.find(marked)) is not None else []
        needed = [*entering[:_ALWAYS], *cuts[:_ALWAYS], *leaving[:_ALWAYS], *mark]
        children = self.children(focus)
        strongest = children[np.argsort(-self._bounds[children], kind="stable")].tolist()
        spare = (cuts[: _ALWAYS + 2], active[:_ALWAYS], strongest, rows)
        items = {focus: root}
        for node in chain(needed, *(islice(nodes, _SHOWN) for nodes in spare)):
            way = [step for step in self.lineage(node) if step in rows and step not in items]
            if node in needed or len(items) + len(way) <= _SHOWN + 1:
                for step in way:
                    items[step] = self.drawn_node(step)
                    items[int(self.parents[step])].children.append(items[step])
        if focus == ROOT:
            root.children[:0] = self._unrecorded[:_ALWAYS]
        if hidden := len(rows) + 1 - len(items):
            root.children.append(DrawnNode("fold", hidden=hidden))
        return root

    def drawn_node(self, node: int) -> DrawnNode:
        """One node, without its children. One that skips nothing is no cut, whatever its bound."""
        if node == ROOT:
            return DrawnNode("root", node=ROOT)
        fate = str(self.trace.nodes["fate"].iloc[node]) if self._skipped[node] else "visited"
        kind = self.roles.get(node, fate)
        return DrawnNode(kind, self.trace.pattern(node), int(self._conditions[node]), node)


def _add_skipped(item: DrawnNode, others: list[int], max_order: int) -> None:
    for i, condition in enumerate(others if len(item.pattern) < max_order else []):
        child = DrawnNode("skipped", tuple(sorted((*item.pattern, condition))), condition)
        _add_skipped(child, others[i + 1 :], max_order)
        item.children.append(child)
