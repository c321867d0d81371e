"""A record of one real search, node by node, for teaching."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from shimengine import tolerances
from shimengine.mining import budget, recording, search
from shimengine.mining.find import plain_query
from shimengine.mining.tree import Pattern, Tree, pattern_order, unpad_patterns

#: A trace holds at most this many nodes; the search itself goes on.
MAX_TRACED = 1_000_000
#: A cut's count stops here, so that sums of counts stay finite.
MAX_SKIPPED = 1e300
_MAX_FOUND = 20_000
_FATES = ["pruned", "kept", "equal", "leaf"]


@dataclass(frozen=True, eq=False)
class SearchTrace:
    """The search for patterns with |xᵀr| ≥ λ.

    `nodes` has a row for each node, in the order visited; a node's children are adjacent.

    parent     the parent's row, or -1 for a single condition
    condition  the condition that the node adds, and `order`, how many it has
    support    the number of rows on which the pattern is not zero
    score      xᵀr
    bound      no descendant has a larger |xᵀr|
    fate       "pruned" (bound < threshold), "kept", "leaf" (at the max order), or "equal" (the
               same column as its parent, so the branch adds nothing)
    skipped    for "pruned" and "equal": the patterns never visited on its account. These are its
               descendants, and those of its siblings that hold its condition. It is 0 if none
               was left to skip, and then the node is not among the `cuts`.
    """

    nodes: pd.DataFrame
    lam: float
    threshold: float
    n_visited: int
    n_patterns: int
    found: list[Pattern]  # the search's answer: each distinct column that reaches λ
    active: tuple[Pattern, ...] = ()  # the rules on arrival at the kink
    entering: tuple[Pattern, ...] = ()
    leaving: tuple[Pattern, ...] = ()
    max_order: int = field(kw_only=True)

    @property
    def complete(self) -> bool:
        """Whether `nodes` holds every node visited."""
        return len(self.nodes) == self.n_visited

    @property
    def cuts(self) -> np.ndarray:
        """The rows of the nodes that skip at least one pattern, from the one that skips most."""
        skipped = self.nodes["skipped"].to_numpy()
        rows = np.flatnonzero(skipped)
        return rows[np.argsort(-skipped[rows], kind="stable")]

    def pattern(self, node: int) -> Pattern:
        """The pattern of a row of `nodes`."""
        parents, conditions = self.nodes["parent"].to_numpy(), self.nodes["condition"].to_numpy()
        members = []
        while node >= 0:
            members.append(int(conditions[node]))
            node = parents[node]
        return tuple(sorted(members))


def count_patterns(n_conditions: int, max_order: int | None) -> int:
    """The size of the whole tree."""
    if max_order is None or max_order >= n_conditions:
        return (1 << n_conditions) - 1
    return sum(math.comb(n_conditions, order) for order in range(1, max_order + 1))


def trace_search(
    tree: Tree,
    residual: np.ndarray,
    lam: float,
    *,
    envelope: np.ndarray | None = None,
    threshold: float | None = None,
    max_nodes: int = MAX_TRACED,
) -> SearchTrace:
    """Run the solver's own search kernel on `residual`, with its trace switched on.

    `envelope` and `threshold` put another valid bound in place of ours (see `Query`).
    """
    threshold = lam if threshold is None else threshold
    margin = lam * tolerances.PRUNE_MARGIN
    query = plain_query(tree, residual, lam - margin, _MAX_FOUND)
    query = query._replace(threshold=float(threshold - margin))
    if envelope is not None:
        query = query._replace(envelope=np.ascontiguousarray(envelope), screened=False)
    n_patterns = count_patterns(len(tree.order), tree.max_order)
    # The last row is spare: the kernel may scribble on it when the trace overflows.
    rows = np.empty((min(max_nodes, n_patterns) + 1, 6))
    meter, none = budget.new_meter(tree.n_cells), np.empty((0, tree.width), np.int32)
    best = search.search(tree, query, none, np.empty(0, np.uint64), meter, rows)
    budget.raise_if_stopped(meter)
    n_visited = int(meter.counts[budget.NODES])
    nodes = _node_table(rows[: min(n_visited, len(rows) - 1)], tree)
    found = sorted(unpad_patterns(best.patterns[: best.size[0]]), key=pattern_order)
    return SearchTrace(
        nodes, lam, threshold, n_visited, n_patterns, found, max_order=tree.max_order
    )


def _node_table(rows: np.ndarray, tree: Tree) -> pd.DataFrame:
    parent = rows[:, recording.PARENT].astype(np.int64)
    fate = rows[:, recording.FATE].astype(np.int8)
    order, above = np.ones(len(rows), np.int64), parent
    while (above >= 0).any():
        order += above >= 0
        above = np.where(above >= 0, parent[above], -1)
    cut = (fate == recording.PRUNED) | (fate == recording.EQUAL)
    return pd.DataFrame(
        {
            "parent": parent,
            "condition": rows[:, recording.CONDITION].astype(np.int64),
            "order": order,
            "support": rows[:, recording.SUPPORT].astype(np.int64),
            "score": rows[:, recording.SCORE],
            "bound": rows[:, recording.BOUND],
            "fate": pd.Categorical.from_codes(fate, _FATES),
            "skipped": _skipped(parent, cut, tree.max_order - order, len(tree.order)),
        }
    )


def _skipped(
    parent: np.ndarray, cut: np.ndarray, depth_left: np.ndarray, n_conditions: int
) -> np.ndarray:
    """A cut node rules out its products with all siblings that were not cut before it."""
    first = np.flatnonzero(np.diff(parent, prepend=-2))
    sizes = np.diff(first, append=len(parent))
    cut_before = np.cumsum(cut) - cut
    others = np.repeat(sizes + cut_before[first], sizes) - cut_before - 1
    if len(parent):  # the record may end partway through the last family
        last = parent[-1]
        later_kept = (parent[last + 1 :] == parent[last]) & ~cut[last + 1 :]
        others[first[-1] :] += (n_conditions if last < 0 else later_kept.sum()) - sizes[-1]
    base = int(depth_left.max(initial=0)) + 1
    cases, which = np.unique(others[cut] * base + depth_left[cut], return_inverse=True)
    counts = [
        float(min(count_patterns(*divmod(int(case), base)), int(MAX_SKIPPED))) for case in cases
    ]
    skipped = np.zeros(len(parent))
    skipped[cut] = np.array(counts)[which]
    return skipped
