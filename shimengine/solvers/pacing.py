"""How far the homotopy walks between searches, and how many spare patterns it carries.

These heuristics decide only how soon the answer comes: every stretch is proved whatever its pace.
"""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import hot, routine
from shimengine.mining import budget
from shimengine.solvers.state import Pace, Position

_MIN_STRIDE, MAX_STRIDE = 8, 64
_MIN_SPARE, _MAX_SPARE = 48, 4000
#: In a leap: the work of a search, for each row, that earns a spare pattern; and the gate.
_SPARE_COST, _LEAP_GATE = 30, 0.75
_POOL_CELLS = 8_000_000  # at 12 bytes each, and held twice while the pool is renewed


class Cost(NamedTuple):
    """Counted work, the part of it that went on testing single patterns, and those tests."""

    work: int
    testing: int
    n_tests: int


@hot
def cost_so_far(counts: np.ndarray) -> Cost:
    return Cost(counts[budget.WORK], counts[budget.TEST_WORK], counts[budget.TESTS])


@routine
def next_pace(
    end: Position, proven: float, before: Cost, walked: Cost, counts: np.ndarray, n_rows: int
) -> Pace:
    """The pace after a walk to `end`, of which the search proved the share `proven`.

    `before` and `walked` were read on either side of the walk. If ends suffice and proving every
    kink has become the main cost, the meter is switched to proving ends only.
    """
    now, walking = cost_so_far(counts), walked.work - before.work
    spent = Cost(now.work - before.work, now.testing - before.testing, now.n_tests - before.n_tests)
    if counts[budget.PROOF] == budget.ENDS_ONLY:
        n_columns = len(end.pool.keys) + end.solution.size[0]
        return _pace_to_ends(end.pace, proven > 0, walking / n_columns, spent, n_rows)
    if counts[budget.PROOF] == budget.ENDS_SUFFICE and spent.testing > 2 * walking:
        counts[budget.PROOF] = budget.ENDS_ONLY
    return _pace_by_kinks(end.pace, proven, walking, spent, n_rows)


@routine
def _pace_by_kinks(pace: Pace, proven: float, walking: int, spent: Cost, n_rows: int) -> Pace:
    """Balance the three costs: the walk, the search's sums, and its tests of single patterns."""
    stride, spare, gate = pace
    testing = spent.testing
    summing = spent.work - walking - testing
    if spent.n_tests > 3 * spare:
        # The envelope is loose, or the gate too low.
        gate = min(gate + 0.5 * (1.0 - gate), 1.0 - tolerances.PRUNE_MARGIN)
    elif spent.n_tests < spare:
        gate = max(gate - 0.1, 0.3)
    if proven < 0.3 or testing > 2 * (summing + walking):
        stride = max(_MIN_STRIDE, stride * 2 // 3)
    elif proven == 1.0:
        stride = min(MAX_STRIDE, stride * 3 // 2)
    balance = (summing + testing) / (walking + 1.0)
    if proven < 1.0 and balance > 2.0:
        spare = min(spare * 3 // 2, _most_spare(n_rows))
    elif proven == 1.0 or balance < 1.0:
        spare = max(_MIN_SPARE, spare * 9 // 10)
    return Pace(stride, spare, gate)


@routine
def _pace_to_ends(pace: Pace, proven: bool, column_cost: float, spent: Cost, n_rows: int) -> Pace:
    """Where only ends are proved a failure costs the whole stretch, so insure against it.

    Spare patterns get half the work that the rest of a stretch takes, and testing up to 15%.
    """
    testing, gate = spent.testing, pace.gate
    rest = spent.work - testing
    if proven and testing > 0.15 * rest:
        gate = min(gate + 0.3 * (1.0 - gate), 0.95)
    elif testing < 0.075 * rest:
        gate = max(gate - 0.1, 0.3)
    building = 2 * (n_rows + 100)
    wanted = 0.5 * (rest - column_cost * pace.spare) / (column_cost + building)
    spare = int(min((wanted + pace.spare) / 2, _most_spare(n_rows)))
    return Pace(MAX_STRIDE, max(spare, _MIN_SPARE), gate)


@routine
def pace_to_leap(end: Position, before: Cost, counts: np.ndarray, n_rows: int) -> Pace:
    """A long model turns over many rules in a leap, and a costly search should seldom be repeated.

    `before` was read before the search.
    """
    summing = counts[budget.WORK] - before.work - (counts[budget.TEST_WORK] - before.testing)
    spare = 2 * _MIN_SPARE + end.solution.size[0] + summing // (_SPARE_COST * (n_rows + 100))
    return Pace(MAX_STRIDE, min(spare, _most_spare(n_rows)), _LEAP_GATE)


@hot
def _most_spare(n_rows: int) -> int:
    return min(_MAX_SPARE, _MIN_SPARE + _POOL_CELLS // n_rows)
