"""The memory that a search works in."""

from typing import NamedTuple

import numpy as np

from shimengine._compiler.kernels import inner
from shimengine.mining import child_sums


class Stack(NamedTuple):
    """The branch being explored. Level d belongs to the node with d conditions."""

    arena: np.ndarray
    rows: np.ndarray  # the rows of each level's node, end to end
    weights: np.ndarray  # and its values on them
    levels: np.ndarray  # for each level: the entries named below
    children: np.ndarray  # level × surviving child: its condition,
    bounds: np.ndarray  # its bound,
    nodes: np.ndarray  # and its row in the trace
    path: np.ndarray  # the conditions of the node being scored
    pattern: np.ndarray  # the same, sorted and padded
    at: np.ndarray
    sums: np.ndarray
    kept: np.ndarray
    runs: np.ndarray
    child_rows: np.ndarray
    child_values: np.ndarray


ROW_START, ROW_STOP, BLOCK, N_CHILDREN, NEXT = range(5)


@inner
def new_stack(n_rows: int, n_conditions: int, depth: int, arena_size: int) -> Stack:
    return Stack(
        np.empty(arena_size + child_sums.OVERRUN, np.float64),
        np.empty(n_rows * (depth + 1) + 1, np.uint32),
        np.empty(n_rows * (depth + 1) + 1, np.float64),
        np.empty((depth + 1, 5), np.int64),
        np.empty((depth + 1, n_conditions), np.int32),
        np.empty((depth + 1, n_conditions), np.float64),
        np.empty((depth + 1, n_conditions), np.int64),
        np.empty(depth, np.int32),
        np.empty(depth, np.int32),
        np.empty(n_rows + 1, np.int64),
        np.empty((4, n_conditions + child_sums.OVERRUN), np.float64),
        np.empty(n_conditions + 1, np.uint32),
        np.empty(n_conditions + 1, np.uint32),
        np.empty(n_rows + 1, np.uint32),
        np.empty(n_rows + 1, np.float64),
    )
