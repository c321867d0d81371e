"""Whether a tableau is worth building, and by how much it should grow.

A row that the tableau cannot serve walks over the training rows, so these estimates of work decide
only how soon the answers come. They count nanoseconds, roughly.
"""

from typing import Any

import numpy as np

from shimengine.conformal.tableau_walk import Shortfall
from shimengine.mining.trace import count_patterns
from shimengine.solvers.lasso import LassoFit
from shimengine.solvers.tableau import Tableau

#: The most patterns to list and to pool, and the most cells in any one array.
MOST_LISTED, MOST_POOLED, MOST_CELLS = 2_000_000, 4500, 32_000_000
_QUICK_WALK, _MULTIPLY, _CELL, _CALL = 3e6, 0.04, 0.8, 1e5
#: A row that lacks so many more pool patterns has about twice the usual kinks.
_LONG_WISH = 100
#: Wide rows come a few at a time, so each multiplication takes this many times as long.
WIDE_COST = 2.0


def pays(fit: LassoFit, n_reference: int, n_cases: int) -> bool:
    """Whether so many new rows are answered sooner with a tableau."""
    tree, n_members = fit.problem.tree, int(fit.position.solution.size[0])
    n_listed = count_patterns(len(tree.order), tree.max_order)
    cells = max(len(tree.order) * tree.n_rows, n_members * n_reference)
    if not n_members or n_listed > MOST_LISTED or cells > MOST_CELLS:
        return False
    calls = count_patterns(len(tree.order), max(tree.max_order - 2, 0))
    listing = n_listed * (300 + 3 * _MULTIPLY * tree.n_rows) + _CALL * calls + 10 * cells
    work = listing + _products(tree.n_rows, n_members, min(n_listed, 12 * n_members + 1000))
    return row_walk(fit) > _QUICK_WALK and n_cases * row_walk(fit) > 2 * work


def grown(tableau: Tableau, shortfalls: list[Shortfall], weight: float) -> Tableau:
    """The tableau with as much of what is asked as pays, if each row stands for `weight` rows."""
    saving = weight * row_walk(tableau.fit)
    # First, since more near patterns discard the wide rows.
    if count := _worth_nearing(tableau, [each.n_near for each in shortfalls], saving):
        tableau = tableau.with_near(count)
    wishes, widening = [], np.empty(0, np.int64)
    for each in shortfalls:
        more = np.union1d(widening, each.entrants)
        fits = (len(tableau.near.wide) + len(more)) * tableau.n_near <= MOST_CELLS
        work = _widening(tableau, len(each.entrants))
        if fits and 0 < work < _pooling(tableau, len(each.to_pool)):
            widening = more
        elif len(each.to_pool):
            wishes.append(each.to_pool)
    if len(widening):
        tableau = tableau.with_wide(widening)
    if len(joining := _worth_pooling(tableau, wishes, saving)):
        tableau = tableau.with_pooled(joining)
    return tableau


def row_walk(fit: LassoFit) -> float:
    """The work of one row without a tableau: more rules make for more kinks."""
    cells, n_members = fit.position.pool.columns.start[-1], fit.position.solution.size[0]
    tree = fit.problem.tree
    return float(25 * tree.width * tree.n_cells + cells * (8 + n_members / 8))


def _worth_pooling(tableau: Tableau, wishes: list[np.ndarray], saving: float) -> np.ndarray:
    joining = best = np.empty(0, np.int64)
    most_gain = saved = 0.0
    # Each pool pattern also keeps a value for every reference row.
    most = min(MOST_POOLED, MOST_CELLS // max(len(tableau.rows), 1))
    for wish in sorted(wishes, key=len):
        joining, saved = np.union1d(joining, wish), saved + saving * (1 + len(wish) / _LONG_WISH)
        gain = saved - _pooling(tableau, len(joining))
        if gain > most_gain and tableau.n_slots + len(joining) <= most:
            best, most_gain = joining, gain
    return best


def _worth_nearing(tableau: Tableau, wanted: list[int], saving: float) -> int:
    """The number of near patterns to grow to, with some to spare, or 0."""
    n_members = len(tableau.members.coef)
    most = MOST_CELLS // n_members
    counts = np.sort([count for count in wanted if 0 < count <= most])
    work = _products(_rows_held(tableau) + 2 * n_members, n_members, counts - tableau.n_near)
    gains = saving * np.arange(1, len(counts) + 1) - work
    return min(int(1.25 * counts[gains.argmax()]), most) if gains.max(initial=0.0) > 0 else 0


def _pooling(tableau: Tableau, count: int) -> float:
    return float(_products(tableau.conditions.shape[1], tableau.n_slots + count, count))


def _widening(tableau: Tableau, count: int) -> float:
    length = _rows_held(tableau) + len(tableau.members.coef)
    return WIDE_COST * _MULTIPLY * count * tableau.n_near * length


def _rows_held(tableau: Tableau) -> float:
    """By a typical condition. Products with a long list of patterns skip the other rows."""
    return tableau.fit.problem.tree.n_cells / len(tableau.conditions)


def _products(n_rows: float, n_left: int, n_right: Any) -> Any:
    return n_rows * (_MULTIPLY * n_left * n_right + _CELL * (n_left + n_right))
