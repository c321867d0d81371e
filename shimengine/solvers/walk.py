"""The homotopy on a pool of patterns: from kink to kink along a line.

At an optimum, an active pattern has xᵀr = λ·sign(β) + l2·β and any other has |xᵀr| ≤ λ. While the
active set A holds, β therefore moves at the rate (X_AᵀX_A + l2·I)⁻¹(X_Aᵀdy − dlam·sign). A kink
comes when a coefficient reaches zero or another pattern reaches λ. Simultaneous events are taken
one at a time with steps of length zero, always the first in pattern order, which cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine.compiled import hot, inner
from shimengine.mining import budget
from shimengine.mining.budget import Meter
from shimengine.mining.columns import add_column, column_dot, copy_into, dot
from shimengine.mining.tree import comes_before
from shimengine.solvers.cholesky import remove_column, solve_transposed, solve_upper
from shimengine.solvers.state import (
    Line,
    Pool,
    Position,
    Solution,
    admit,
    copy_solution,
    polish,
    refactor,
)

_REFACTOR_AFTER = 400


class Trail(NamedTuple):
    """The points of a walk: its start, every event, and its end. Between them all is linear."""

    t: np.ndarray
    residuals: np.ndarray  # point × row
    coef: np.ndarray  # point × pool pattern
    events: np.ndarray  # +j where pool pattern j enters, -j where it leaves, otherwise 0
    heat: np.ndarray  # for each pool pattern, its largest |xᵀr| / λ


class _Motion(NamedTuple):
    """The residual and the pool's products with it, and the rates at which things change."""

    residual: np.ndarray
    products: np.ndarray
    d_residual: np.ndarray
    d_products: np.ndarray
    d_coef: np.ndarray
    dy_products: np.ndarray
    due: np.ndarray  # the step from which each pattern's event counts as reached
    blocked: np.ndarray  # 1 for patterns in the span of the members
    zeros: np.ndarray
    spare: np.ndarray


@inner
def walk(
    line: Line, start: Position, t_end: float, max_events: int, meter: Meter
) -> tuple[Position, Trail]:
    """Follow the optimum over the pool alone, to `t_end` or for `max_events` events."""
    pool, n_rows, n_pool = start.pool, len(line.y), len(start.pool.keys)
    solution = copy_solution(start.solution, min(n_pool, start.solution.size[0] + max_events) + 1)
    motion = _Motion(
        np.zeros(n_rows),
        np.zeros(n_pool),
        np.zeros(n_rows),
        np.zeros(n_pool),
        np.zeros(n_pool),
        np.zeros(n_pool),
        np.zeros(n_pool),
        np.zeros(n_pool),
        np.zeros(n_rows),
        np.zeros(n_pool),
    )
    trail = Trail(
        np.empty(max_events + 1, np.float64),
        np.empty((max_events + 1, n_rows), np.float64),
        np.empty((max_events + 1, n_pool), np.float64),
        np.empty(max_events + 1, np.int64),
        np.zeros(n_pool),
    )
    age = start.age
    if age > _REFACTOR_AFTER + 2 * solution.size[0]:
        age = 0
        if not refactor(pool, solution, line.l2, motion.zeros, motion.spare):
            meter.counts[budget.STATUS] = budget.INACCURATE
    count = _follow(line, start.t, t_end, pool, solution, motion, trail, meter)
    meter.counts[budget.EVENTS] += count - 1
    end = Position(pool, solution, trail.t[count - 1], age + count - 1, start.pace)
    return end, Trail(
        trail.t[:count],
        trail.residuals[:count],
        trail.coef[:count],
        trail.events[:count],
        trail.heat,
    )


@hot
def _follow(
    line: Line,
    t: float,
    t_end: float,
    pool: Pool,
    solution: Solution,
    motion: _Motion,
    trail: Trail,
    meter: Meter,
) -> int:
    """Fill the trail, and return the number of its points."""
    counts, n_pool = meter.counts, len(pool.keys)
    polish(line, t, pool, solution, motion.residual, motion.spare)
    for j in range(n_pool):
        motion.products[j] = column_dot(pool.columns, j, motion.residual)
    for j in solution.members[: solution.size[0]]:
        motion.dy_products[j] = column_dot(pool.columns, j, line.dy)
    noise = rounding_noise(line, t)
    count, event = 1, 0
    _mark(trail, 0, t, 0, line, pool, solution, motion, noise, counts)
    while t < t_end and count < len(trail.t) and counts[budget.STATUS] == budget.RUNNING:
        drift = _set_rates(line, pool, solution, motion)
        counts[budget.WORK] += pool.columns.start[n_pool] // 2 + solution.size[0] ** 2 // 4
        while True:
            lam = line.lam + t * line.dlam
            step = _next_step(lam, line.dlam, pool, solution, motion, noise, drift, event)
            if step >= t_end - t:
                _move(t_end - t, solution, motion)
                t, event = t_end, 0
                break
            j = _first_due(pool, motion.due, step)
            leaves = solution.sign[j] != 0.0
            if leaves or admit(pool, solution, j, line.l2, motion.zeros, motion.spare):
                _move(step, solution, motion)
                t, event = t + step, -j if leaves else j
                break
            motion.blocked[j] = 1.0
        if event > 0:
            solution.sign[event] = 1.0 if motion.products[event] > 0.0 else -1.0
            motion.dy_products[event] = column_dot(pool.columns, event, line.dy)
        elif event < 0:
            _drop(-event, pool, solution, motion)
        _mark(trail, count, t, event, line, pool, solution, motion, noise, counts)
        count += 1
        if meter.cancelled[0]:
            counts[budget.STATUS] = budget.CANCELLED
        elif solution.size[0] > budget.MAX_RULES:
            counts[budget.STATUS] = budget.TOO_MANY_RULES
        elif counts[budget.WORK] > counts[budget.LIMIT]:
            counts[budget.STATUS] = budget.OVER_WORK
    return count


@hot
def rounding_noise(line: Line, t: float) -> float:
    """The rounding error to expect in xᵀr for a column of norm 1."""
    return tolerances.ROUNDING * np.sqrt(dot(line.y, line.y) + t * t * dot(line.dy, line.dy))


@hot
def _set_rates(line: Line, pool: Pool, solution: Solution, motion: _Motion) -> float:
    """Work out how everything moves on this piece; return the slope that counts as zero."""
    members = solution.members[: solution.size[0]]
    rates = motion.spare[: len(members)]
    for i in range(len(members)):
        rates[i] = motion.dy_products[members[i]] - line.dlam * solution.sign[members[i]]
    solve_transposed(solution.factor, rates)
    solve_upper(solution.factor, rates)
    copy_into(motion.d_residual, line.dy)
    for i in range(len(members)):
        motion.d_coef[members[i]] = rates[i]
        add_column(pool.columns, members[i], -rates[i], motion.d_residual)
    for j in range(len(pool.keys)):
        motion.d_products[j] = column_dot(pool.columns, j, motion.d_residual)
    # The members' slopes are known exactly, so their errors show the noise in all the others.
    error = 0.0
    for j in members:
        expected = line.dlam * solution.sign[j] + line.l2 * motion.d_coef[j] if j > 0 else 0.0
        error = max(error, abs(motion.d_products[j] - expected) / pool.norms[j])
    speed = np.sqrt(dot(line.dy, line.dy) + dot(motion.d_residual, motion.d_residual))
    return 0.1 * tolerances.FLAT * speed + 10.0 * error


@hot
def _next_step(
    lam: float,
    dlam: float,
    pool: Pool,
    solution: Solution,
    motion: _Motion,
    noise: float,
    drift: float,
    last_event: int,
) -> float:
    """The step to the next event. `due` says which events tie with it."""
    step = np.inf
    for j in range(1, len(pool.keys)):
        norm, sign = pool.norms[j], solution.sign[j]
        motion.due[j] = np.inf
        if sign != 0.0:
            gap, rate = sign * solution.coef[j], -sign * motion.d_coef[j]
            slack = noise / norm
            if rate * norm <= drift or j == last_event:
                continue
        else:
            sign = 1.0 if lam * motion.d_products[j] >= dlam * motion.products[j] else -1.0
            gap, rate = lam - sign * motion.products[j], sign * motion.d_products[j] - dlam
            slack = tolerances.BOUNDARY * lam + noise * norm
            if rate <= drift * norm + tolerances.FLAT * abs(dlam) or motion.blocked[j]:
                continue
            if j == -last_event and gap < lam:
                continue
        motion.due[j] = (gap - slack) / rate
        step = min(step, gap / rate if gap > slack else 0.0)
    return step


@hot
def _first_due(pool: Pool, due: np.ndarray, step: float) -> int:
    first = 0
    for j in range(1, len(due)):
        if due[j] <= step and (first == 0 or comes_before(pool.patterns[j], pool.patterns[first])):
            first = j
    return first


@hot
def _move(step: float, solution: Solution, motion: _Motion) -> None:
    for j in range(len(motion.products)):
        solution.coef[j] += step * motion.d_coef[j]
        motion.products[j] += step * motion.d_products[j]
    for i in range(len(motion.residual)):
        motion.residual[i] += step * motion.d_residual[i]


@hot
def _drop(j: int, pool: Pool, solution: Solution, motion: _Motion) -> None:
    size, members, place = solution.size[0], solution.members, 0
    while members[place] != j:
        place += 1
    remove_column(solution.factor, size, place)
    for i in range(place, size - 1):
        members[i] = members[i + 1]
    solution.size[0] = size - 1
    add_column(pool.columns, j, solution.coef[j], motion.residual)
    solution.coef[j] = solution.sign[j] = motion.d_coef[j] = 0.0
    for k in range(len(motion.blocked)):
        motion.blocked[k] = 0.0


@hot
def _mark(
    trail: Trail,
    point: int,
    t: float,
    event: int,
    line: Line,
    pool: Pool,
    solution: Solution,
    motion: _Motion,
    noise: float,
    counts: np.ndarray,
) -> None:
    """Add a point to the trail, and check every optimality condition of the pool there."""
    trail.t[point], trail.events[point] = t, event
    copy_into(trail.residuals[point], motion.residual)
    copy_into(trail.coef[point], solution.coef)
    lam, optimal = line.lam + t * line.dlam, True
    for j in range(1, len(pool.keys)):
        product, sign, coef = motion.products[j], solution.sign[j], solution.coef[j]
        trail.heat[j] = max(trail.heat[j], abs(product) / lam)
        error = abs(product - lam * sign - line.l2 * coef) if sign else abs(product) - lam
        optimal &= error <= tolerances.FAILURE * lam + 100.0 * noise * pool.norms[j]
        optimal &= -sign * coef * pool.norms[j] <= tolerances.FAILURE * noise / tolerances.ROUNDING
    if not optimal:
        counts[budget.STATUS] = budget.INACCURATE
