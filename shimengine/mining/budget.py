"""The meter that kernels run on: it counts work, and carries the reason when they stop early."""

from typing import NamedTuple

import numpy as np

from shimengine.errors import LimitError, SolverError
from shimengine.progress import current_watcher

#: Search steps allowed for one fit or one row. A step takes about a nanosecond.
BASE_WORK = 2 * 10**10
#: Further steps allowed for each non-zero cell of the table of conditions.
WORK_PER_CELL = 10**5
#: One search may use this fraction of the allowance; hundreds more like it would follow.
SEARCH_SHARE = 0.1
#: The most conditions in one pattern.
MAX_DEPTH = 64
#: The most rules in one model.
MAX_RULES = 2500

# Entries of Meter.counts.
WORK, LIMIT, STATUS, NODES, EVENTS, ARENA, TESTS, TEST_WORK, PROOF = range(9)
# Values of its STATUS entry.
RUNNING, CANCELLED, OVER_WORK, TOO_DEEP, TOO_MANY_RULES, STALLED, INACCURATE = range(7)
# Values of its PROOF entry. A caller who needs only the end of a path sets the second, and the
# homotopy moves on to the third when proving every kink becomes the main cost.
EVERY_KINK, ENDS_SUFFICE, ENDS_ONLY = range(3)

_SMALLER = "Lower the max order, raise λ, or leave out some columns."
_SIMPLER = "Raise λ or the ridge weight (l2), or remove columns that nearly copy each other."


class Meter(NamedTuple):
    """Counters for one piece of work, and the flag with which its watcher cancels it."""

    counts: np.ndarray
    cancelled: np.ndarray


def new_meter(n_cells: int) -> Meter:
    """A meter for one fit or one row on a table with `n_cells` non-zero cells."""
    counts = np.zeros(9, np.int64)
    counts[LIMIT] = BASE_WORK + WORK_PER_CELL * n_cells
    return Meter(counts, current_watcher().flag)


def raise_if_stopped(meter: Meter) -> None:
    """Turn an early return into its error. Kernels cannot raise without leaking their arrays."""
    status = meter.counts[STATUS]
    if status == RUNNING:
        return
    if status == CANCELLED:
        current_watcher().check()
    if status == TOO_DEEP:
        raise LimitError(
            f"The search would need patterns of more than {MAX_DEPTH} conditions. {_SMALLER}"
        )
    if status == TOO_MANY_RULES:
        raise LimitError(
            f"The model would hold more than {MAX_RULES:,} rules, which is the limit. "
            "Raise λ, lower the max order, or set the ridge weight (l2) to 0."
        )
    if status == STALLED:
        raise SolverError(f"The solver is stuck among rules that tie with each other. {_SIMPLER}")
    if status == INACCURATE:
        raise SolverError(
            f"Rounding errors grew too large to prove the answer, so none is given. {_SIMPLER}"
        )
    raise LimitError(
        f"An exact answer needs more search work than the limit allows; "
        f"{meter.counts[NODES]:,} patterns were tried. {_SMALLER}"
    )
