"""The exact full conformal set of a new row, from the τ-path of the lasso."""

import numpy as np

from shimengine import tolerances
from shimengine.conformal.crossings import Goal, walk_case
from shimengine.conformal.sets import PredictionSet, Staircase, rows_needed, search_range
from shimengine.mining.budget import Meter, new_meter, raise_if_stopped
from shimengine.solvers.lasso import LassoFit


def full_set(
    fit: LassoFit,
    case: np.ndarray,
    alpha: float,
    *,
    early_stop: bool = True,
    meter: Meter | None = None,
) -> PredictionSet:
    """All τ that would not stand out as the response of the row of conditions `case`."""
    needed = rows_needed(alpha, len(fit.problem.y))
    goal = goal_for(fit, needed if early_stop else 0)
    if needed == 0:  # everything is accepted, so there is nowhere to walk
        goal = goal._replace(low=np.inf, high=-np.inf)
    prediction, staircase = _walk(fit, case, goal, meter)
    return PredictionSet(staircase.intervals(alpha), prediction, alpha)


def candidate_p_values(fit: LassoFit, case: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """The conformal p-value of each candidate response, such as the two labels of a target."""
    low, high = candidates.min() - fit.problem.offset, candidates.max() - fit.problem.offset
    goal = goal_for(fit, 0)
    # Walk just past the candidates, so that a tie exactly at one of them is seen whole.
    margin = 1e3 * goal.tie
    goal = goal._replace(low=float(low - margin), high=float(high + margin))
    return _walk(fit, case, goal, None)[1].p_value(candidates)


def goal_for(fit: LassoFit, needed: int) -> Goal:
    """The range and the tie tolerance for this fit's response."""
    low, high = search_range(fit.problem.y)
    size = max(abs(low + fit.problem.offset), abs(high + fit.problem.offset))
    tie = tolerances.RESIDUAL_TIE * (high - low) + tolerances.ROUNDING * size
    return Goal(low, high, tie, needed)


def _walk(
    fit: LassoFit, case: np.ndarray, goal: Goal, meter: Meter | None
) -> tuple[float, Staircase]:
    problem = fit.problem
    meter = meter or new_meter(problem.tree.n_cells)
    case = problem.centred_case(case)
    prediction, below, above = walk_case(
        problem.tree, problem.y, fit.lam, problem.l2, fit.position, case, goal, meter
    )
    raise_if_stopped(meter)
    prediction += problem.offset
    limits = goal.low + problem.offset, goal.high + problem.offset
    return prediction, Staircase.from_crossings(prediction, below, above, limits, len(problem.y))
