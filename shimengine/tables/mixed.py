"""The mixed design: slopes, ramps, categories and calendar parts together, each at its own height.

The solver sees a condition multiplied by its height, so a lower one pays a higher penalty. A
straight trend then costs one rule, and a product pays for each of its conditions.
"""

import numpy as np

from shimengine.tables.calendar import calendar_conditions
from shimengine.tables.coding import Candidates, conditions_of, quantile, quartiles, ramps_between
from shimengine.tables.conditions import Condition
from shimengine.tables.roles import Reading, common_levels

SLOPE, RAMP, CATEGORY, VALUE = 1.0, 0.4, 0.5, 0.4
#: Rows that the cut points are learnt from -> the stretches that a column is cut into.
STRETCHES = {0: 4, 250: 8, 4000: 12}
#: A wide table gets fewer stretches: the search grows with the square of their number.
MOST_STRETCHES = 160
_ROWS_PER_VALUE = 4
_STRAY_SHARE = 0.05


def count_stretches(n_rows: int, n_numeric: int) -> int:
    """More knots as the rows grow."""
    fitting = (n for rows, n in STRETCHES.items() if rows <= n_rows)
    return max((n for n in fitting if n * n_numeric <= MOST_STRETCHES), default=STRETCHES[0])


def mixed_conditions(reading: Reading, n_stretches: int) -> dict[Condition, float]:
    """Each condition of a column, with its height."""
    slopes: set[Condition] = set()

    def numeric(name: str, ordered: np.ndarray, is_date: bool) -> Candidates:
        usual = _without_strays(ordered)
        whole_range = ramps_between(name, usual, is_date, set())
        slopes.update(condition for condition, _ in whole_range)
        knots = {quantile(usual, k / n_stretches) for k in range(1, n_stretches)}
        ramps = ramps_between(name, usual, is_date, knots | quartiles(usual))
        cycles = calendar_conditions(name, ordered) if is_date else _values(name, ordered)
        return [*whole_range, *ramps, *cycles]

    heights = {"rising": RAMP, "falling": RAMP, "equal": VALUE}
    return {
        condition: SLOPE if condition in slopes else heights.get(condition.kind, CATEGORY)
        for condition in conditions_of(reading, numeric, many_levels=True)
    }


def _without_strays(ordered: np.ndarray) -> np.ndarray:
    """Leave out the few values that lie further from the rest than the rest span, such as −999."""
    few = max(1, int(_STRAY_SHARE * ordered.size))
    span = ordered[-1 - few] - ordered[few]
    far = np.flatnonzero(np.diff(ordered) > span) + 1
    usual = ordered[max(far[far <= few], default=0) : min(far[far > few], default=ordered.size)]
    return usual if span > 0 and ordered.size >= 10 and len(np.unique(usual)) > 2 else ordered


def _values(name: str, ordered: np.ndarray) -> Candidates:
    """Whole numbers that each recur, such as hours or store numbers, also count as categories."""
    values, counts = np.unique(ordered, return_counts=True)
    if np.median(counts) < _ROWS_PER_VALUE or not np.array_equal(values, values.round()):
        return []
    common = common_levels(counts, many=True, least=2)
    return [(Condition(name, "equal", float(values[i])), int(counts[i])) for i in common]
