"""Which nodes of a search to draw: all of a small tree, a folded branch of a large one."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from shimengine.mining.trace import SearchTrace
from shimengine.mining.tree import Pattern

ROOT = -1
#: A tree of this many patterns is drawn whole, with the patterns that were never visited.
WHOLE_TREE = 31
_UNFOLDED = 22  # a branch with no more nodes is drawn node by node
_CHILDREN = 7  # of the open node, in a folded branch
_DEPTH = 4  # levels drawn below the open node


@dataclass(eq=False)
class DrawnNode:
    """Something to draw. Only a visited node has `node`, its row in the trace."""

    #: A fate of the trace, "active", "entering", "leaving", "skipped", "waiting", "fold" or "root".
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
    """An index of a trace, from which a branch is cut without reading all the nodes again."""

    def __init__(self, trace: SearchTrace) -> None:
        self.trace, nodes = trace, trace.nodes
        self.parents, self._conditions = nodes["parent"].to_numpy(), nodes["condition"].to_numpy()
        self._bounds = nodes["bound"].to_numpy()
        self._is_pruned = (nodes["fate"] == "pruned").to_numpy()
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
        self._interest = np.zeros(len(nodes) + 1, np.int8)
        for kind, interest in (("active", 1), ("leaving", 2), ("entering", 2)):
            for pattern in getattr(trace, kind):
                if (node := self.find(pattern)) is not None:
                    self.roles[node] = kind
                    self._interest[self.lineage(node)] = interest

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

    def leading_to(self, pattern: Pattern | None) -> "Outline":
        """This outline, but with cuts that show the way to `pattern` before any other."""
        if pattern is None or (node := self.find(pattern)) is None:
            return self
        outline = copy(self)
        outline._interest = self._interest.copy()
        outline._interest[self.lineage(node)] = 3
        return outline

    def children(self, node: int) -> np.ndarray:
        """The rows of a node's children, in the order visited."""
        return self._first_child[node] + np.arange(self._n_children[node])

    def lineage(self, node: int) -> list[int]:
        """The rows from a single condition down to `node`."""
        return [] if node == ROOT else [*self.lineage(int(self.parents[node])), node]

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

    def ranked_children(self, node: int) -> np.ndarray:
        """Children on the way to a rule first, and then by falling bound."""
        children = self.children(node)
        return children[np.lexsort((-self._bounds[children], -self._interest[children]))]

    def cut(self, focus: int = ROOT, n_conditions: int = 0) -> DrawnNode:
        """The branch below `focus`. A small tree of `n_conditions` includes what was skipped."""
        if focus == ROOT and self.trace.n_patterns <= WHOLE_TREE and self.trace.complete:
            return _with_skipped(self._grow(ROOT, WHOLE_TREE, None), n_conditions, self.trace)
        return self._grow(focus, _DEPTH, None if self.sizes[focus] <= _UNFOLDED else _CHILDREN)

    def drawn_node(self, node: int) -> DrawnNode:
        """One node, without its children."""
        if node == ROOT:
            return DrawnNode("root", node=ROOT)
        kind = self.roles.get(node) or str(self.trace.nodes["fate"].iloc[node])
        return DrawnNode(kind, self.trace.pattern(node), int(self._conditions[node]), node)

    def _grow(self, node: int, depth: int, most: int | None) -> DrawnNode:
        """`node` with `most` of its children, or with all of them for None."""
        item = self.drawn_node(node)
        opens = depth > 1 or (depth == 1 and self._n_children[node] == self.sizes[node])
        for child in self._shown(node, most) if opens else []:
            below = None if most is None else int(most > 1 or self._interest[child] >= 2)
            item.children.append(self._grow(child, depth - 1, below))
        drawn = sum(1 + self.sizes[child.node] for child in item.children)
        if hidden := int(self.sizes[node] - drawn):
            item.children.append(DrawnNode("fold", item.pattern, node=node, hidden=hidden))
        return item

    def _shown(self, node: int, most: int | None) -> list[int]:
        if most is None:
            return self.children(node).tolist()
        ranked = self.ranked_children(node)
        pruned = ranked[most:][self._is_pruned[ranked[most:]]]
        # Pruning is the lesson, so the best pruned children are shown beside the best kept ones.
        return [*ranked[:most].tolist(), *pruned[: 2 * (most > 1)].tolist()]


def _with_skipped(root: DrawnNode, n_conditions: int, trace: SearchTrace) -> DrawnNode:
    items = {item.pattern: item for item in root.walk()}
    order = [child.pattern[0] for child in root.children]
    order += [condition for condition in range(n_conditions) if condition not in order]
    for size in range(1, len(order) + 1):
        if len(items) > trace.n_patterns:  # the max order is reached
            break
        for members in combinations(order, size):
            if (pattern := tuple(sorted(members))) not in items:
                items[pattern] = DrawnNode("skipped", pattern, members[-1])
                items[tuple(sorted(members[:-1]))].children.append(items[pattern])
    return root
