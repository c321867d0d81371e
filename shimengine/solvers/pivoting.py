"""The τ-path on a tableau, by principal pivoting, and its proof over the near patterns.

Number the members and then the chosen pool patterns. Each has a coefficient β and a product c. Let
y hold the members' Δβ and the others' Δc, and z the members' −Δc and the others' β. For a new row x
with slopes q = (H·x_A, x_P − Wᵀx_A) and leverage h = x_AᵀH·x_A, at a distance t from its ŷ,

    y = q·t / (1 + h) − M·z,    M = [[−H, W], [Wᵀ, S]] + q·qᵀ / (1 + h).

A pattern is flipped while its state differs from that in the fit. Its y then stands still, and only
flipped patterns' z move. So a kink costs one short sum for each flipped pattern.
"""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import inner, kernel, routine, summing
from shimengine._compiler.simd import copy_into
from shimengine.mining.columns import dot
from shimengine.mining.listing import Listing
from shimengine.solvers.tableau import Members, Near


class NewRow(NamedTuple):
    """Its values of the members and of the first listed patterns, and their slopes q."""

    member_values: np.ndarray
    member_slopes: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    leverage: float


class Pivots(NamedTuple):
    """The points of a walk. There are none if it lost accuracy, and it ends early if it is full."""

    t: np.ndarray
    own: np.ndarray  # the new row's residual
    moved: np.ndarray  # at least the norm of the change in the other rows' residuals
    member_changes: np.ndarray  # point × member: Δβ
    touched: np.ndarray  # the numbers of the patterns that were flipped at some time
    z: np.ndarray  # point × touched pattern


class _State(NamedTuple):
    """For every numbered pattern."""

    coef: np.ndarray
    products: np.ndarray
    sign: np.ndarray
    d_coef: np.ndarray
    d_products: np.ndarray
    slopes: np.ndarray
    norms: np.ndarray
    mode: np.ndarray


class _Flips(NamedTuple):
    """The flipped patterns F, in their first `size[0]` places."""

    numbers: np.ndarray
    size: np.ndarray
    columns: np.ndarray  # of M
    inverse: np.ndarray  # of M_FF
    spare: np.ndarray


# Modes. A blocked pattern is idle, and lies in the span of the active ones.
_ACTIVE, _IDLE, _BLOCKED = 0, 1, 2


@kernel
def new_row(members: Members, listing: Listing, near: Near, case: np.ndarray, count: int) -> NewRow:
    """A row of conditions, as the members and the first `count` listed patterns see it."""
    held, values = _values(members.patterns, case), _values(listing.patterns[:count], case)
    member_slopes, slopes = np.zeros(len(held)), np.zeros(count)
    copy_into(slopes, values)
    for a in range(len(held)):
        if held[a] != 0.0:
            _add_scaled(member_slopes, held[a], members.inverse[a])
            _add_scaled(slopes, -held[a], near.weights[a])
    return NewRow(held, member_slopes, values, slopes, dot(held, member_slopes))


@inner
def _values(patterns: np.ndarray, case: np.ndarray) -> np.ndarray:
    values = np.zeros(len(patterns))
    for j in range(len(patterns)):
        value = 1.0
        for i in range(patterns.shape[1]):
            value *= case[patterns[j, i]] if patterns[j, i] >= 0 else 1.0
        values[j] = value
    return values


@summing
def _add_scaled(total: np.ndarray, scale: float, vector: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += scale * vector[i]


@kernel
def pivot_along(
    members: Members,
    listing: Listing,
    near: Near,
    row: NewRow,
    chosen: np.ndarray,
    lam: float,
    end: float,
    room: int,
) -> Pivots:
    """Follow the optimum over the members and `chosen` to the signed distance `end`."""
    k, side = len(members.coef), 1.0 if end > 0.0 else -1.0
    n, state = k + len(chosen), _first_state(members, listing, row, chosen, lam)
    flips = _Flips(
        np.empty(room, np.int64),
        np.zeros(1, np.int64),
        np.empty((room, n), np.float64),
        np.empty((room, room), np.float64),
        np.zeros(room),
    )
    times, own, moved = np.zeros(room), np.zeros(room), np.zeros(room)
    changes, z = np.empty((room, k), np.float64), np.zeros((room, room))
    touched, n_touched, t, count = np.empty(room, np.int64), 0, 0.0, 0
    while True:
        times[count], own[count], squared = t, side * t, 0.0
        for a in range(k):
            changes[count, a] = state.coef[a] - members.coef[a]
        own[count] -= dot(changes[count], row.member_values)
        for place in range(n_touched):
            i = touched[place]
            if i < k:
                z[count, place] = lam * members.sign[i] - state.products[i]
                squared += changes[count, i] * z[count, place]
            else:
                j, z[count, place] = chosen[i - k], state.coef[i]
                own[count] -= row.values[j] * state.coef[i]
                squared -= state.coef[i] * (state.products[i] - listing.products[j])
        moved[count] = np.sqrt(max(squared + own[count] * (side * t - own[count]), 0.0))
        count = count + 1 if _is_optimal(state, lam, abs(end)) else 0
        if count in (0, room) or t == abs(end):
            break

        _set_rates(state, flips, k, side / (1.0 + row.leverage))
        while True:
            i, step = _next_event(state, lam, abs(end) - t, abs(end))
            if i < 0 or _flip(members, near, chosen, row.leverage, state, flips, i):
                break
            state.mode[i] = _BLOCKED
        _add_scaled(state.coef, step, state.d_coef)
        _add_scaled(state.products, step, state.d_products)
        t = abs(end) if i < 0 else min(t + step, abs(end))
        if i >= 0:
            _switch(state, i)
            if _place_of(touched[:n_touched], i) < 0:
                touched[n_touched] = i
                n_touched += 1
    points = times[:count], own[:count], moved[:count], changes[:count]
    return Pivots(*points, touched[:n_touched], z[:count])


@inner
def _first_state(
    members: Members, listing: Listing, row: NewRow, chosen: np.ndarray, lam: float
) -> _State:
    k = len(members.coef)
    table, mode = np.zeros((7, k + len(chosen))), np.zeros(k + len(chosen), np.int64)
    state = _State(table[0], table[1], table[2], table[3], table[4], table[5], table[6], mode)
    for a in range(k):
        state.coef[a], state.sign[a] = members.coef[a], members.sign[a]
        state.products[a], state.slopes[a] = lam * members.sign[a], row.member_slopes[a]
        state.norms[a] = np.sqrt(members.squares[a])
    for i in range(k, len(mode)):
        j = chosen[i - k]
        state.products[i], state.slopes[i], mode[i] = listing.products[j], row.slopes[j], _IDLE
        state.norms[i] = np.sqrt(listing.squares[j] + row.values[j] * row.values[j])
    return state


@routine
def _place_of(numbers: np.ndarray, i: int) -> int:
    for place in range(len(numbers)):
        if numbers[place] == i:
            return place
    return -1


@routine
def _set_rates(state: _State, flips: _Flips, k: int, speed: float) -> None:
    size, d_y, d_z = flips.size[0], state.d_products, flips.spare
    for i in range(len(d_y)):
        d_y[i] = speed * state.slopes[i]
    for f in range(size):
        d_z[f] = 0.0
        for g in range(size):
            d_z[f] += flips.inverse[f, g] * d_y[flips.numbers[g]]
    for f in range(size):
        _add_scaled(d_y, -d_z[f], flips.columns[f])
    # A flipped pattern's y is left to move by its rounding error, which `_is_optimal` then sees.
    for i in range(len(d_y)):
        state.d_coef[i], d_y[i] = (d_y[i], 0.0) if i < k else (0.0, d_y[i])
    for f in range(size):
        if flips.numbers[f] < k:
            state.d_products[flips.numbers[f]] = -d_z[f]
        else:
            state.d_coef[flips.numbers[f]] = d_z[f]


@routine
def _next_event(state: _State, lam: float, left: float, whole: float) -> tuple[int, float]:
    """The pattern that enters or leaves next, and the step to it; or −1 and `left`."""
    first, step = -1, left
    for i in range(len(state.mode)):
        if state.mode[i] == _ACTIVE:
            scale = state.sign[i] * state.norms[i]
            gap, rate, size = scale * state.coef[i], -scale * state.d_coef[i], whole
        else:
            rate, size = abs(state.d_products[i]), lam
            gap = lam - (state.products[i] if state.d_products[i] > 0.0 else -state.products[i])
        # Many patterns ride on the boundary, with rates that are only noise.
        is_due = rate * left - max(gap, 0.0) > tolerances.TABLEAU_SLACK * size
        if is_due and state.mode[i] != _BLOCKED and max(gap, 0.0) < step * rate:
            first, step = i, max(gap, 0.0) / rate
    return first, step


@routine
def _switch(state: _State, i: int) -> None:
    if state.mode[i] != _ACTIVE:
        state.mode[i], state.sign[i] = _ACTIVE, 1.0 if state.products[i] > 0.0 else -1.0
        return
    for other in range(len(state.mode)):
        state.mode[other] = min(state.mode[other], _IDLE)
    state.mode[i] = _IDLE


@routine
def _flip(
    members: Members,
    near: Near,
    chosen: np.ndarray,
    leverage: float,
    state: _State,
    flips: _Flips,
    i: int,
) -> bool:
    """Flip pattern i or flip it back, unless it would enter from within the active span."""
    size, inverse, along = flips.size[0], flips.inverse, flips.spare
    least = tolerances.TABLEAU_PIVOT * state.norms[i] ** 2 if state.mode[i] != _ACTIVE else -np.inf
    place = _place_of(flips.numbers[:size], i)
    if place >= 0:
        if -inverse[place, place] <= least:
            return False
        _unflip(flips, place)
        return True
    column = flips.columns[size]
    _write_column(members, near, chosen, i, column)
    _add_scaled(column, state.slopes[i] / (1.0 + leverage), state.slopes)
    pivot = column[i]
    for f in range(size):
        along[f] = 0.0
        for g in range(size):
            along[f] += inverse[f, g] * column[flips.numbers[g]]
        pivot -= along[f] * column[flips.numbers[f]]
    if pivot <= least:
        return False
    for f in range(size):
        _add_scaled(inverse[f, :size], along[f] / pivot, along)
        inverse[f, size] = inverse[size, f] = -along[f] / pivot
    inverse[size, size], flips.numbers[size], flips.size[0] = 1.0 / pivot, i, size + 1
    return True


@routine
def _unflip(flips: _Flips, place: int) -> None:
    last, inverse = flips.size[0] - 1, flips.inverse
    for f in range(last + 1):
        if f != place:
            share = -inverse[f, place] / inverse[place, place]
            _add_scaled(inverse[f, : last + 1], share, inverse[place])
    for f in range(last + 1):
        inverse[f, place] = inverse[f, last]
    if place < last:
        copy_into(inverse[place], inverse[last, : last + 1])
        copy_into(flips.columns[place], flips.columns[last])
    flips.numbers[place], flips.size[0] = flips.numbers[last], last


@routine
def _write_column(
    members: Members, near: Near, chosen: np.ndarray, i: int, column: np.ndarray
) -> None:
    """Column i of [[−H, W], [Wᵀ, S]]."""
    k = len(members.coef)
    for a in range(k):
        column[a] = -members.inverse[i, a] if i < k else near.weights[a, chosen[i - k]]
    source = near.weights[i] if i < k else near.schur[near.slots[chosen[i - k]]]
    for place in range(len(chosen)):
        column[k + place] = source[chosen[place] if i < k else near.slots[chosen[place]]]


@routine
def _is_optimal(state: _State, lam: float, whole: float) -> bool:
    is_optimal = True
    for i in range(len(state.mode)):
        product, part = state.products[i], state.coef[i] * state.norms[i]
        if state.mode[i] == _ACTIVE:
            excess, stray = abs(product - lam * state.sign[i]), -state.sign[i] * part
        else:
            excess, stray = abs(product) - lam, abs(part)
        is_optimal &= excess <= tolerances.TABLEAU_DRIFT * lam
        is_optimal &= stray <= tolerances.TABLEAU_DRIFT * whole
    return is_optimal


@kernel
def unproven(
    listing: Listing, near: Near, row: NewRow, chosen: np.ndarray, lam: float, walk: Pivots
) -> np.ndarray:
    """The patterns that `row` knows of and the walk left out, which might have passed λ on it.

    Their Δc is q·u − Wᵀz_A − S·z_P for a new residual u. The last term is at most their distance
    from the members' span times √(z_PᵀS·z_P). That bound is convex, so the kinks decide.
    """
    k, n_points, count = len(row.member_values), len(walk.t), len(row.slopes)
    dropped, n_dropped = np.empty(len(walk.touched), np.int64), 0
    beyond, highest, lowest = np.zeros(n_points), np.zeros(count), np.zeros(count)
    _widen(highest, lowest, row.slopes, walk.own, 1.0)
    for f in range(len(walk.touched)):
        if walk.touched[f] < k:
            dropped[n_dropped] = f
            n_dropped += 1
            _widen(highest, lowest, near.weights[walk.touched[f]], walk.z[:, f], -1.0)
            continue
        products = near.schur[near.slots[chosen[walk.touched[f] - k]]]
        for g in range(len(walk.touched)):
            if walk.touched[g] >= k:
                product = products[near.slots[chosen[walk.touched[g] - k]]]
                for point in range(n_points):
                    beyond[point] += product * walk.z[point, f] * walk.z[point, g]
    furthest = 0.0
    for point in range(n_points):
        beyond[point] = np.sqrt(max(beyond[point], 0.0))
        furthest = max(furthest, beyond[point])
    for j in chosen:
        highest[j], lowest[j] = -np.inf, np.inf

    found, n_found, changes = np.empty(count, np.int64), 0, np.zeros(n_points)
    limit = lam * (1.0 + tolerances.TABLEAU_SLACK)
    for j in range(count):
        start, distance = listing.products[j], near.distances[j]
        if max(start + highest[j], -start - lowest[j]) + distance * furthest <= limit:
            continue
        for point in range(n_points):
            changes[point] = row.slopes[j] * walk.own[point]
        for f in dropped[:n_dropped]:
            weight = near.weights[walk.touched[f], j]
            for point in range(n_points):
                changes[point] -= weight * walk.z[point, f]
        is_safe = True
        for point in range(n_points):
            is_safe &= abs(start + changes[point]) + distance * beyond[point] <= limit
        found[n_found] = j
        n_found += not is_safe
    return found[:n_found]


@inner
def _widen(
    highest: np.ndarray, lowest: np.ndarray, weights: np.ndarray, path: np.ndarray, sign: float
) -> None:
    """Add the range of `sign` × each weight × the values along a path, which starts at 0."""
    least = most = 0.0
    for point in range(len(path)):
        least, most = min(least, sign * path[point]), max(most, sign * path[point])
    for j in range(len(highest)):
        highest[j] += max(weights[j] * least, weights[j] * most)
        lowest[j] += min(weights[j] * least, weights[j] * most)
