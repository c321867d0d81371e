"""The optimum over a pool at one point of a line, without the kinks on the way there.

The members' equations xᵀr = λ·sign(β) + l2·β are restored first. Then the pattern furthest past λ
raises its coefficient until it is back at λ, and members that reach zero meanwhile leave. Every
such step lowers the objective, so none repeats. The rows are read once for a whole batch of
candidates, where the homotopy reads them several times for each kink.
"""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining import budget
from shimengine.mining.budget import Meter
from shimengine.mining.columns import add_column, add_scaled, column_dot, column_products
from shimengine.mining.tree import comes_before
from shimengine.solvers import state
from shimengine.solvers.cholesky import solve_transposed, solve_upper
from shimengine.solvers.state import Line, Pool, Position, Solution

_BATCH = 16
#: Batches for each pattern of the pool, after which rounding must be going round in circles.
_MOST_BATCHES = 4


class _Work(NamedTuple):
    residual: np.ndarray
    counted: np.ndarray  # the coefficients that the residual belongs to
    products: np.ndarray  # xᵀr, for each pool pattern
    excess: np.ndarray  # by how much that is past λ, beyond its rounding error
    batch: np.ndarray  # the candidates
    block: np.ndarray  # row × candidate: their columns
    cross: np.ndarray  # pool pattern × candidate, for the members and the candidates
    falls: np.ndarray  # for each candidate, how fast its xᵀr falls in a step
    zeros: np.ndarray
    spare: np.ndarray


@inner
def settle(
    line: Line, start: Position, t: float, meter: Meter
) -> tuple[Position, np.ndarray, np.ndarray]:
    """The optimum over the pool alone, with its r / λ and every pool pattern's |xᵀr| / λ."""
    pool, n_rows, n_pool = start.pool, len(line.y), len(start.pool.keys)
    most = max(start.solution.size[0], budget.MAX_RULES) + _BATCH
    solution = state.copy_solution(start.solution, min(n_pool, most) + 1)
    work = _Work(
        np.zeros(n_rows),
        np.zeros(n_pool),
        np.zeros(n_pool),
        np.zeros(n_pool),
        np.empty(_BATCH, np.int64),
        np.zeros((n_rows, _BATCH)),
        np.empty((n_pool, _BATCH), np.float64),
        np.zeros(_BATCH),
        np.zeros(n_rows),
        np.zeros(n_pool),
    )
    age = state.refresh(pool, solution, start.age, line.l2, work.zeros, work.spare, meter)
    before, lam = meter.counts[budget.EVENTS], line.lam + t * line.dlam
    _settle(line, t, pool, solution, work, meter)
    for i in range(n_rows):
        work.residual[i] /= lam
    for j in range(n_pool):
        work.products[j] = abs(work.products[j]) / lam
    age += meter.counts[budget.EVENTS] - before
    solution = state.copy_solution(solution, solution.size[0])
    return Position(pool, solution, t, age, start.pace), work.residual, work.products


@routine
def _settle(
    line: Line, t: float, pool: Pool, solution: Solution, work: _Work, meter: Meter
) -> None:
    counts, lam, noise = meter.counts, line.lam + t * line.dlam, state.rounding_noise(line, t)
    size = n_batches = 0
    while counts[budget.STATUS] == budget.RUNNING:
        # Steps keep the members' equations only on trust, so an empty batch is checked again.
        is_restored = size == 0
        if is_restored:
            _restore(line, t, pool, solution, work, counts)
        _catch_up(pool, solution, work)
        size = _choose_batch(lam, is_restored, noise, pool, solution, work)
        counts[budget.WORK] += pool.columns.start[len(pool.keys)] + 50 * len(pool.keys)
        if size == 0 and is_restored:
            break
        if size > 0:
            _write_cross(pool, solution, work, size)
            _take_batch(lam, noise, line.l2, pool, solution, work, size, counts)
        n_batches += 1
        if n_batches > _MOST_BATCHES * len(pool.keys):
            counts[budget.STATUS] = budget.STALLED
        state.check_limits(solution, meter)
    for j in solution.members[: solution.size[0]]:
        work.products[j] = column_dot(pool.columns, j, work.residual)
    is_optimal = state.is_optimal(lam, line.l2, noise, pool, solution, work.products)
    if not is_optimal and counts[budget.STATUS] == budget.RUNNING:
        counts[budget.STATUS] = budget.INACCURATE


@routine
def _restore(
    line: Line, t: float, pool: Pool, solution: Solution, work: _Work, counts: np.ndarray
) -> None:
    """Newton steps on the members' equations, each cut short where a member leaves."""
    lam, errors, coef = line.lam + t * line.dlam, work.excess, solution.coef
    state.write_residual(line, t, pool, solution, work.residual)
    copy_into(work.counted, coef)
    for j in solution.members[: solution.size[0]]:
        pull = lam * solution.sign[j] + line.l2 * coef[j] if j > 0 else 0.0
        errors[j] = column_dot(pool.columns, j, work.residual) - pull
    left = 1.0
    while left > 0.0:
        members, rates = solution.members[: solution.size[0]], work.spare[: solution.size[0]]
        for i in range(len(members)):
            rates[i] = errors[members[i]]
        solve_transposed(solution.factor, rates)
        solve_upper(solution.factor, rates)
        step, leaving = _first_to_zero(solution, rates, left)
        _move(solution, rates, step, leaving, counts)
        left -= step


@routine
def _catch_up(pool: Pool, solution: Solution, work: _Work) -> None:
    """Move the residual by the changes alone: a fresh sum would undo what a Newton step mended."""
    for j in range(len(pool.keys)):
        if work.counted[j] != solution.coef[j]:
            add_column(pool.columns, j, work.counted[j] - solution.coef[j], work.residual)
            work.counted[j] = solution.coef[j]


@routine
def _choose_batch(
    lam: float, is_restored: bool, noise: float, pool: Pool, solution: Solution, work: _Work
) -> int:
    """Put the patterns furthest past λ in the batch, and count them."""
    for j in range(len(pool.keys)):
        work.excess[j] = 0.0
        if j > 0 and solution.sign[j] == 0.0:
            work.products[j] = column_dot(pool.columns, j, work.residual)
            work.excess[j] = _excess(work.products[j], lam, is_restored, noise * pool.norms[j])
    for size in range(_BATCH):
        best = 0
        for j in range(1, len(pool.keys)):
            best = _further(pool, work.excess, lam, j, best)
        if best == 0:
            return size
        work.batch[size], work.excess[best] = best, 0.0
    return _BATCH


@routine
def _excess(product: float, lam: float, is_restored: bool, noise: float) -> float:
    """Many patterns ride on the boundary, and a step's rounding must not swap them to and fro."""
    margin = tolerances.ENTRY if is_restored else tolerances.ROUGH_ENTRY
    return abs(product) - lam * (1.0 + margin) - noise


@routine
def _further(pool: Pool, excess: np.ndarray, lam: float, j: int, best: int) -> int:
    """Which of two patterns is further past λ; the earlier one in a tie. Pattern 0 is not past."""
    lead = excess[j] - excess[best]
    if excess[j] <= 0.0 or lead < -tolerances.ENTRY * lam:
        return best
    is_clear = best == 0 or lead > tolerances.ENTRY * lam
    return j if is_clear or comes_before(pool.patterns[j], pool.patterns[best]) else best


@routine
def _write_cross(pool: Pool, solution: Solution, work: _Work, size: int) -> None:
    start, row, value = pool.columns
    for place in range(size):
        for k in range(start[work.batch[place]], start[work.batch[place] + 1]):
            work.block[row[k], place] = value[k]
    for j in solution.members[: solution.size[0]]:
        column_products(pool.columns, j, work.block, work.cross[j])
    for j in work.batch[:size]:
        column_products(pool.columns, j, work.block, work.cross[j])
    for i in range(len(work.block)):
        for place in range(_BATCH):
            work.block[i, place] = 0.0


@routine
def _take_batch(
    lam: float,
    noise: float,
    l2: float,
    pool: Pool,
    solution: Solution,
    work: _Work,
    size: int,
    counts: np.ndarray,
) -> None:
    """Let in the candidate that is furthest past λ, again and again."""
    place = 0
    for _ in range(size):
        _enter(lam, l2, pool, solution, work, size, place, counts)
        best = 0
        for other in range(size):
            j = work.batch[other]
            work.excess[j] = _excess(work.products[j], lam, False, noise * pool.norms[j])
            if solution.sign[j] == 0.0 and _further(pool, work.excess, lam, j, best) == j:
                best, place = j, other
        if best == 0 or counts[budget.STATUS] != budget.RUNNING:
            return


@routine
def _enter(
    lam: float,
    l2: float,
    pool: Pool,
    solution: Solution,
    work: _Work,
    size: int,
    place: int,
    counts: np.ndarray,
) -> None:
    """Raise a candidate's coefficient until its equation holds. In the members' span, it swaps."""
    j = work.batch[place]
    sign = 1.0 if work.products[j] > 0.0 else -1.0
    gap = sign * work.products[j] - lam
    while True:
        members, rates = solution.members[: solution.size[0]], work.spare[: solution.size[0]]
        for i in range(len(members)):
            rates[i] = work.cross[members[i], place]
        pivot = state.try_column(pool, solution, j, l2, rates, work.zeros)
        for i in range(len(members)):
            rates[i] = -sign * solution.factor[i, len(members)]
        solve_upper(solution.factor, rates)
        step, leaving = _first_to_zero(solution, rates, gap / pivot if pivot > 0.0 else np.inf)
        if step == np.inf:
            counts[budget.STATUS] = budget.INACCURATE
            return
        for other in range(size):
            work.falls[other] = sign * work.cross[j, other]
        for i in range(len(members)):
            add_scaled(work.falls, rates[i], work.cross[members[i]])
        for other in range(size):
            work.products[work.batch[other]] -= step * work.falls[other]
        solution.coef[j] += sign * step
        gap -= step * pivot
        _move(solution, rates, step, leaving, counts)
        if leaving < 0:
            state.append(solution, j, pivot)
            solution.sign[j] = sign
            return


@routine
def _first_to_zero(solution: Solution, rates: np.ndarray, step: float) -> tuple[float, int]:
    """The step, or a shorter one with the place of the member that it brings to zero."""
    leaving = -1
    for i in range(len(rates)):
        j = solution.members[i]
        rate = -solution.sign[j] * rates[i]
        if rate > 0.0 and max(solution.sign[j] * solution.coef[j], 0.0) < step * rate:
            step, leaving = max(solution.sign[j] * solution.coef[j], 0.0) / rate, i
    return step, leaving


@routine
def _move(
    solution: Solution, rates: np.ndarray, step: float, leaving: int, counts: np.ndarray
) -> None:
    for i in range(len(rates)):
        solution.coef[solution.members[i]] += step * rates[i]
    if leaving >= 0:
        j = solution.members[leaving]
        solution.coef[j] = solution.sign[j] = 0.0
        state.dismiss(solution, leaving)
    counts[budget.EVENTS] += 1
    counts[budget.WORK] += len(rates) ** 2 // 4
