"""The τ-path on a tableau, by principal pivoting.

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
from shimengine._compiler.kernels import inner, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining.columns import add_scaled, dot
from shimengine.mining.listing import Listing
from shimengine.solvers.new_row import NewRow
from shimengine.solvers.tableau import Members, Near


class Pivots(NamedTuple):
    """The points of a walk. There are none if it lost accuracy, and it ends early if it is full."""

    t: np.ndarray
    own: np.ndarray  # the new row's residual
    moved: np.ndarray  # at least the norm of the change in the other rows' residuals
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


@inner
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
    changes, z = np.zeros(k), np.zeros((room, room))
    touched, n_touched, t, count = np.empty(room, np.int64), 0, 0.0, 0
    while True:
        times[count], own[count], squared = t, side * t, 0.0
        for a in range(k):
            changes[a] = state.coef[a] - members.coef[a]
        own[count] -= dot(changes, row.member_values)
        for place in range(n_touched):
            i = touched[place]
            if i < k:
                z[count, place] = lam * members.sign[i] - state.products[i]
                squared += changes[i] * z[count, place]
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
        add_scaled(state.coef, step, state.d_coef)
        add_scaled(state.products, step, state.d_products)
        t = abs(end) if i < 0 else min(t + step, abs(end))
        if i >= 0:
            _switch(state, i)
            if _place_of(touched[:n_touched], i) < 0:
                touched[n_touched] = i
                n_touched += 1
    return Pivots(times[:count], own[:count], moved[:count], touched[:n_touched], z[:count])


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
        add_scaled(d_y, -d_z[f], flips.columns[f])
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
    add_scaled(column, state.slopes[i] / (1.0 + leverage), state.slopes)
    pivot = column[i]
    for f in range(size):
        along[f] = 0.0
        for g in range(size):
            along[f] += inverse[f, g] * column[flips.numbers[g]]
        pivot -= along[f] * column[flips.numbers[f]]
    if pivot <= least:
        return False
    for f in range(size):
        add_scaled(inverse[f, :size], along[f] / pivot, along)
        inverse[f, size] = inverse[size, f] = -along[f] / pivot
    inverse[size, size], flips.numbers[size], flips.size[0] = 1.0 / pivot, i, size + 1
    return True


@routine
def _unflip(flips: _Flips, place: int) -> None:
    last, inverse = flips.size[0] - 1, flips.inverse
    for f in range(last + 1):
        if f != place:
            share = -inverse[f, place] / inverse[place, place]
            add_scaled(inverse[f, : last + 1], share, inverse[place])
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
