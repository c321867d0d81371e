"""How the search writes its trace."""

import numpy as np

from shimengine._compiler.kernels import routine
from shimengine.mining import child_sums
from shimengine.mining.bound import Query, pruning_bound
from shimengine.mining.stack import Stack

# Columns of a trace, which has a row for each node visited.
PARENT, CONDITION, BOUND, SCORE, SUPPORT, FATE = range(6)
# Values of FATE.
PRUNED, KEPT, EQUAL, LEAF = range(4)


@routine
def record_children(
    trace: np.ndarray,
    parent: int,
    children: np.ndarray,
    threshold: float,
    query: Query,
    stack: Stack,
    rows: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Trace a node's children; `threshold` is NaN for leaves. The caller marks the survivors."""
    sums = stack.sums
    for child in range(min(len(children), len(trace))):
        count = child_sums.child_column(
            stack.arena, stack.at, child, rows, weights, stack.child_rows, stack.child_values
        )
        bound = pruning_bound(sums[0, child], sums[1, child], sums[2, child], sums[3, child])
        fate = PRUNED if bound < threshold else EQUAL if bound >= threshold else LEAF
        cells, values = stack.child_rows[:count], stack.child_values[:count]
        record_node(
            trace[child], parent, children[child], bound, fate, cells, values, query.vectors
        )


@routine
def record_node(
    entry: np.ndarray,
    parent: int,
    condition: int,
    bound: float,
    fate: int,
    rows: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
) -> None:
    score = 0.0
    for k in range(len(rows)):
        score += values[k] * vectors[rows[k], 0]
    entry[PARENT], entry[CONDITION], entry[BOUND] = parent, condition, bound
    entry[SCORE], entry[SUPPORT], entry[FATE] = score, len(rows), fate
