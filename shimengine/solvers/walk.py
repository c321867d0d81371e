"""The homotopy on a pool of patterns: from kink to kink along a line.

At an optimum, an active pattern has xᵀr = λ·sign(β) + l2·β and any other has |xᵀr| ≤ λ. While the
active set A holds, β therefore moves at the rate (X_AᵀX_A + l2·I)⁻¹(X_Aᵀdy − dlam·sign). A kink
comes when a coefficient reaches zero or another pattern reaches λ. Simultaneous events are taken
one at a time with steps of length zero, always the first in pattern order, which cannot cycle.
"""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining import budget
from shimengine.mining.budget import Meter
from shimengine.mining.columns import add_column, column_dot, dot
from shimengine.mining.tree import comes_before
from shimengine.solvers import state
from shimengine.solvers.cholesky import solve_transposed, solve_upper
from shimengine.solvers.state import Line, Pool, Position, Solution


class Trail(NamedTuple):
    """The points of a walk: its start, every event, and its end. Between them all is linear."""

    t: np.ndarray
    residuals: np.ndarray  # point × row
    coef: np.ndarray  # point × pool pattern
    events: np.ndarray  # +j where pool pattern j enters, -j where it leaves, otherwise 0
    peaks: np.ndarray  # for each pool pattern, its largest |xᵀr| / λ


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
    room = min(n_pool, start.solution.size[0] + max_events) + 1
    solution = state.copy_solution(start.solution, room)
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
    age = state.refresh(pool, solution, start.age, line.l2, motion.zeros, motion.spare, meter)
    count = _follow(line, start.t, t_end, pool, solution, motion, trail, meter)
    meter.counts[budget.EVENTS] += count - 1
    end = Position(pool, solution, trail.t[count - 1], age + count - 1, start.pace)
    return end, _first(trail, count)


@inner
def rewind(
    line: Line, end: Position, trail: Trail, point: int, meter: Meter
) -> tuple[Position, Trail]:
    """Cut a walk back to one of its points by undoing the later events. `end` is used up."""
    pool, solution, members = end.pool, end.solution, end.solution.members
    wanted = np.empty(len(pool.keys), np.float64)
    copy_into(wanted, solution.sign)
    for later in range(len(trail.t) - 1, point, -1):
        j = abs(trail.events[later])
        if trail.events[later] > 0:
            wanted[j] = 0.0
        elif j > 0:
            wanted[j] = 1.0 if column_dot(pool.columns, j, trail.residuals[later]) > 0.0 else -1.0
    for place in range(solution.size[0] - 1, -1, -1):
        if members[place] > 0 and wanted[members[place]] == 0.0:
            state.dismiss(solution, place)
    zeros, spare = np.zeros(len(line.y)), np.zeros(len(wanted))
    for j in range(1, len(wanted)):
        returns = wanted[j] != 0.0 and solution.sign[j] == 0.0
        if returns and not state.admit(pool, solution, j, line.l2, zeros, spare):
            meter.counts[budget.STATUS] = budget.INACCURATE
    copy_into(solution.sign, wanted)
    copy_into(solution.coef, trail.coef[point])
    return Position(pool, solution, trail.t[point], end.age, end.pace), _first(trail, point + 1)


@inner
def _first(trail: Trail, count: int) -> Trail:
    return Trail(
        trail.t[:count],
        trail.residuals[:count],
        trail.coef[:count],
        trail.events[:count],
        trail.peaks,
    )


@routine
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
    state.polish(line, t, pool, solution, motion.residual, motion.spare)
    for j in range(n_pool):
        motion.products[j] = column_dot(pool.columns, j, motion.residual)
    for j in solution.members[: solution.size[0]]:
        motion.dy_products[j] = column_dot(pool.columns, j, line.dy)
    noise = state.rounding_noise(line, t)
    count, event, cost = 1, 0, 0
    for j in range(n_pool):
        cells = pool.columns.start[j + 1] - pool.columns.start[j]
        cost += 10 + (cells // 8 if cells == len(line.y) else cells // 2)
    _mark(trail, 0, t, 0, line, pool, solution, motion, noise, counts)
    while t < t_end and count < len(trail.t) and counts[budget.STATUS] == budget.RUNNING:
        drift = _set_rates(line, pool, solution, motion)
        counts[budget.WORK] += cost + solution.size[0] ** 2 // 4
        while True:
            lam = line.lam + t * line.dlam
            step = _next_step(lam, line.dlam, pool, solution, motion, noise, drift, event)
            if step >= t_end - t:
                _move(t_end - t, solution, motion)
                t, event = t_end, 0
                break
            j = _first_due(pool, motion.due, step)
            leaves = solution.sign[j] != 0.0
            if leaves or state.admit(pool, solution, j, line.l2, motion.zeros, motion.spare):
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
        state.check_limits(solution, meter)
    # The members' products were carried forward on trust, so check the last point with real ones.
    for j in solution.members[: solution.size[0]]:
        motion.products[j] = column_dot(pool.columns, j, motion.residual)
    _mark(trail, count - 1, t, event, line, pool, solution, motion, noise, counts)
    return count


@routine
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
    for j in range(1, len(pool.keys)):
        if solution.sign[j] == 0.0:
            motion.d_products[j] = column_dot(pool.columns, j, motion.d_residual)
        else:
            motion.d_products[j] = line.dlam * solution.sign[j] + line.l2 * motion.d_coef[j]
    # The members' slopes are known exactly, so the errors in a few show the noise in the others.
    error = 0.0
    for i in range(len(members) - 1, -1, -1 - len(members) // 6):
        j = members[i]
        slope = column_dot(pool.columns, j, motion.d_residual)
        error = max(error, abs(slope - motion.d_products[j]) / pool.norms[j])
    speed = np.sqrt(dot(line.dy, line.dy) + dot(motion.d_residual, motion.d_residual))
    return 0.1 * tolerances.FLAT * speed + 20.0 * error


@routine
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


@routine
def _first_due(pool: Pool, due: np.ndarray, step: float) -> int:
    first = 0
    for j in range(1, len(due)):
        if due[j] <= step and (first == 0 or comes_before(pool.patterns[j], pool.patterns[first])):
            first = j
    return first


@routine
def _move(step: float, solution: Solution, motion: _Motion) -> None:
    for j in range(len(motion.products)):
        solution.coef[j] += step * motion.d_coef[j]
        motion.products[j] += step * motion.d_products[j]
    for i in range(len(motion.residual)):
        motion.residual[i] += step * motion.d_residual[i]


@routine
def _drop(j: int, pool: Pool, solution: Solution, motion: _Motion) -> None:
    place = 0
    while solution.members[place] != j:
        place += 1
    state.dismiss(solution, place)
    add_column(pool.columns, j, solution.coef[j], motion.residual)
    solution.coef[j] = solution.sign[j] = motion.d_coef[j] = 0.0
    for k in range(len(motion.blocked)):
        motion.blocked[k] = 0.0


@routine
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
    lam = line.lam + t * line.dlam
    for j in range(1, len(pool.keys)):
        trail.peaks[j] = max(trail.peaks[j], abs(motion.products[j]) / lam)
    if not state.is_optimal(lam, line.l2, noise, pool, solution, motion.products):
        counts[budget.STATUS] = budget.INACCURATE
