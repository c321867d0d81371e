"""What the homotopy carries along: its line, its pool of patterns and the solution on them."""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining import budget
from shimengine.mining.budget import Meter
from shimengine.mining.columns import Columns, add_column, column_dot, dot
from shimengine.solvers.cholesky import remove_column, solve_transposed, solve_upper

_REFACTOR_AFTER = 400  # events, and two more for each member
#: The age of a factor that has yet to be built.
UNFACTORED = 10**9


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
    """The optimum at the point `t` of a line. It is never changed in place."""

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
    cross = spare[: solution.size[0]]
    add_column(pool.columns, j, 1.0, zeros)
    for i in range(len(cross)):
        cross[i] = column_dot(pool.columns, solution.members[i], zeros)
    add_column(pool.columns, j, -1.0, zeros)
    pivot = try_column(pool, solution, j, l2, cross, zeros)
    if pivot > 0.0:
        append(solution, j, pivot)
    return pivot > 0.0


@routine
def try_column(
    pool: Pool, solution: Solution, j: int, l2: float, cross: np.ndarray, zeros: np.ndarray
) -> float:
    """The squared distance of pattern j from the members' span, or 0 if it lies there.

    `cross` holds its products with them, and is overwritten. The factor's next column is filled.
    """
    size = len(cross)
    solve_transposed(solution.factor, cross)
    for i in range(size):
        solution.factor[i, size] = cross[i]
    ridge = l2 if j > 0 else 0.0
    square = pool.norms[j] * pool.norms[j] + ridge
    pivot = square - dot(cross, cross)
    if pivot < tolerances.WEAK_PIVOT * square:
        # The subtraction lost its digits, so measure the distance to the span directly.
        solve_upper(solution.factor, cross)
        add_column(pool.columns, j, 1.0, zeros)
        pivot = ridge + _square_distance(pool.columns, solution, l2, cross, zeros)
        for i in range(len(zeros)):
            zeros[i] = 0.0
    return 0.0 if pivot <= tolerances.DEPENDENT * square else pivot


@routine
def append(solution: Solution, j: int, pivot: float) -> None:
    """Make a member of the pattern whose column was just tried."""
    size = solution.size[0]
    solution.factor[size, size], solution.members[size] = np.sqrt(pivot), j
    solution.size[0] = size + 1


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
def refresh(
    pool: Pool,
    solution: Solution,
    age: int,
    l2: float,
    zeros: np.ndarray,
    spare: np.ndarray,
    meter: Meter,
) -> int:
    """Build an old factor afresh, which sheds the drift of many updates. Returns its age."""
    size = solution.size[0]
    if age <= _REFACTOR_AFTER + 2 * size:
        return age
    solution.size[0] = 0
    for i in range(size):
        if not admit(pool, solution, solution.members[i], l2, zeros, spare):
            solution.size[0], meter.counts[budget.STATUS] = size, budget.INACCURATE
            break
    return 0


@routine
def polish(
    line: Line, t: float, pool: Pool, solution: Solution, residual: np.ndarray, spare: np.ndarray
) -> None:
    """Recompute the residual at t, with one Newton step that restores the active equations."""
    members, coef = solution.members[: solution.size[0]], solution.coef
    error, lam = spare[: len(members)], line.lam + t * line.dlam
    write_residual(line, t, pool, solution, residual)
    for i in range(len(members)):
        j = members[i]
        pull = lam * solution.sign[j] + line.l2 * coef[j] if j > 0 else 0.0
        error[i] = column_dot(pool.columns, j, residual) - pull
    solve_transposed(solution.factor, error)
    solve_upper(solution.factor, error)
    for i in range(len(members)):
        coef[members[i]] += error[i]
        add_column(pool.columns, members[i], -error[i], residual)


@routine
def write_residual(
    line: Line, t: float, pool: Pool, solution: Solution, residual: np.ndarray
) -> None:
    for i in range(len(residual)):
        residual[i] = line.y[i] + t * line.dy[i]
    for j in solution.members[: solution.size[0]]:
        add_column(pool.columns, j, -solution.coef[j], residual)


@routine
def rounding_noise(line: Line, t: float) -> float:
    """The rounding error to expect in xᵀr for a column of norm 1."""
    return tolerances.ROUNDING * np.sqrt(dot(line.y, line.y) + t * t * dot(line.dy, line.dy))


@routine
def is_optimal(
    lam: float, l2: float, noise: float, pool: Pool, solution: Solution, products: np.ndarray
) -> bool:
    """Whether every optimality condition of the pool holds, given each pattern's xᵀr."""
    optimal = True
    for j in range(1, len(pool.keys)):
        product, sign, coef = products[j], solution.sign[j], solution.coef[j]
        error = abs(product - lam * sign - l2 * coef) if sign else abs(product) - lam
        optimal &= error <= tolerances.FAILURE * lam + 100.0 * noise * pool.norms[j]
        optimal &= -sign * coef * pool.norms[j] <= tolerances.FAILURE * noise / tolerances.ROUNDING
    return optimal


@routine
def check_limits(solution: Solution, meter: Meter) -> None:
    """Stop the meter if the work was cancelled, or has grown too large."""
    counts = meter.counts
    if meter.cancelled[0]:
        counts[budget.STATUS] = budget.CANCELLED
    elif solution.size[0] > budget.MAX_RULES:
        counts[budget.STATUS] = budget.TOO_MANY_RULES
    elif counts[budget.WORK] > counts[budget.LIMIT]:
        counts[budget.STATUS] = budget.OVER_WORK
