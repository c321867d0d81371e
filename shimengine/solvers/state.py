"""What the homotopy carries along: its line, its pool of patterns and the solution on them."""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining.columns import Columns, add_column, column_dot, dot
from shimengine.solvers.cholesky import remove_column, solve_transposed, solve_upper


class Line(NamedTuple):
    """The problems (y + t·dy, lam + t·dlam) with ridge weight `l2`. The walk raises t."""

    y: np.ndarray
    dy: np.ndarray
    lam: float
    dlam: float
    l2: float


class Pool(NamedTuple):
    """The active and nearly active patterns. Number 0 is the intercept's column of ones."""

    columns: Columns
    patterns: np.ndarray
    keys: np.ndarray
    norms: np.ndarray


class Solution(NamedTuple):
    """Coefficients on a pool. `members[:size[0]]` are active, in the order of the factor."""

    coef: np.ndarray
    sign: np.ndarray  # ±1 for an active rule, otherwise 0
    members: np.ndarray
    size: np.ndarray
    factor: np.ndarray


class Pace(NamedTuple):
    """How boldly to walk. It adapts to counted work, never to time, so runs repeat exactly."""

    stride: int  # events between searches
    spare: int  # inactive patterns in the pool
    gate: float  # the |xᵀr| / λ from which a pattern is considered for a place there


class Position(NamedTuple):
    """A proven optimum over the whole tree, at the point `t` of a line. Never changed in place."""

    pool: Pool
    solution: Solution
    t: float
    age: int  # events since the factor was last built afresh
    pace: Pace


@inner
def copy_solution(solution: Solution, room: int) -> Solution:
    """A copy whose factor can grow to `room` members."""
    size, n_pool = solution.size[0], len(solution.coef)
    copy = Solution(
        np.empty(n_pool, np.float64),
        np.empty(n_pool, np.float64),
        np.empty(room, np.int64),
        np.empty(1, np.int64),
        np.empty((room, room), np.float64),
    )
    copy_into(copy.coef, solution.coef)
    copy_into(copy.sign, solution.sign)
    copy_into(copy.members, solution.members[:size])
    copy.size[0] = size
    for i in range(size):
        copy_into(copy.factor[i, i:], solution.factor[i, i:size])
    return copy


@routine
def admit(
    pool: Pool, solution: Solution, j: int, l2: float, zeros: np.ndarray, spare: np.ndarray
) -> bool:
    """Add pattern j to the factor, unless it lies in the span of the members."""
    size, columns, members = solution.size[0], pool.columns, solution.members
    cross = spare[:size]
    add_column(columns, j, 1.0, zeros)
    for i in range(size):
        cross[i] = column_dot(columns, members[i], zeros)
    solve_transposed(solution.factor, cross)
    for i in range(size):
        solution.factor[i, size] = cross[i]
    ridge = l2 if j > 0 else 0.0
    square = pool.norms[j] * pool.norms[j] + ridge
    pivot = square - dot(cross, cross)
    if pivot < tolerances.WEAK_PIVOT * square:
        # The subtraction lost its digits, so measure the distance to the span directly.
        solve_upper(solution.factor, cross)
        pivot = ridge + _square_distance(columns, solution, l2, cross, zeros)
    for i in range(len(zeros)):
        zeros[i] = 0.0
    if pivot <= tolerances.DEPENDENT * square:
        return False
    solution.factor[size, size], members[size] = np.sqrt(pivot), j
    solution.size[0] = size + 1
    return True


@routine
def _square_distance(
    columns: Columns, solution: Solution, l2: float, weights: np.ndarray, column: np.ndarray
) -> float:
    """From a column to the members' span, given its rough `weights` on them. It is overwritten.

    A factor that has drifted leaves enough of a dependent column to pass for a new direction, so
    the weights are corrected once by the real products.
    """
    size, members = len(weights), solution.members
    correction = solution.factor[size, :size]  # below the diagonal, the factor is unused
    for i in range(size):
        add_column(columns, members[i], -weights[i], column)
    for i in range(size):
        pull = l2 * weights[i] if members[i] > 0 else 0.0
        correction[i] = column_dot(columns, members[i], column) - pull
    solve_transposed(solution.factor, correction)
    solve_upper(solution.factor, correction)
    square = 0.0
    for i in range(size):
        add_column(columns, members[i], -correction[i], column)
        square += l2 * (weights[i] + correction[i]) ** 2 if members[i] > 0 else 0.0
    return square + dot(column, column)


@routine
def dismiss(solution: Solution, place: int) -> None:
    """Take `members[place]` out of the factor."""
    size = solution.size[0]
    remove_column(solution.factor, size, place)
    copy_into(solution.members[place:], solution.members[place + 1 : size])
    solution.size[0] = size - 1


@routine
def refactor(
    pool: Pool, solution: Solution, l2: float, zeros: np.ndarray, spare: np.ndarray
) -> bool:
    """Build the factor afresh, which sheds the drift of many updates."""
    size = solution.size[0]
    solution.size[0] = 0
    for i in range(size):
        if not admit(pool, solution, solution.members[i], l2, zeros, spare):
            solution.size[0] = size
            return False
    return True


@routine
def polish(
    line: Line, t: float, pool: Pool, solution: Solution, residual: np.ndarray, spare: np.ndarray
) -> None:
    """Recompute the residual at t, with one Newton step that restores the active equations."""
    members, coef = solution.members[: solution.size[0]], solution.coef
    error, lam = spare[: len(members)], line.lam + t * line.dlam
    for i in range(len(residual)):
        residual[i] = line.y[i] + t * line.dy[i]
    for j in members:
        add_column(pool.columns, j, -coef[j], residual)
    for i in range(len(members)):
        j = members[i]
        pull = lam * solution.sign[j] + line.l2 * coef[j] if j > 0 else 0.0
        error[i] = column_dot(pool.columns, j, residual) - pull
    solve_transposed(solution.factor, error)
    solve_upper(solution.factor, error)
    for i in range(len(members)):
        coef[members[i]] += error[i]
        add_column(pool.columns, members[i], -error[i], residual)
