"""Walk, then prove, on a tableau: pivot among a few patterns, and check all the near ones."""

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import inner, kernel, routine
from shimengine._compiler.simd import copy_into
from shimengine.mining.columns import add_scaled
from shimengine.mining.listing import Listing
from shimengine.solvers.new_row import NewRow, learn_within_reach
from shimengine.solvers.pivoting import Pivots, pivot_along
from shimengine.solvers.tableau import Members, Near, Ranked, Reach

#: A guess at what kinks add to a straight path. The proof makes up for a wrong one.
_BEND = 0.003
_FIRST_ROOM, _MOST_ROOM, _MOST_TRIES = 64, 1024, 16


@kernel
def proven_walk(
    members: Members,
    listing: Listing,
    reach: Reach,
    near: Near,
    ranked: Ranked,
    row: NewRow,
    lam: float,
    end: float,
) -> tuple[np.ndarray, np.ndarray, tuple[int, np.ndarray, np.ndarray]]:
    """The optimum over all patterns, from the row's ŷ to the signed distance `end`.

    Returns its points t and the residuals there. If there are none, the third part says what the
    tableau lacks: so many near patterns, some in the pool, or in their place some wide rows.
    """
    own, n_near = end / (1.0 + row.leverage), len(near.slots)
    moved = abs(own) * np.sqrt(row.leverage)
    count = learn_within_reach(row, listing, reach, near, abs(own), moved)
    joining, chosen = _close_to_lam(listing, row, lam, own, moved), np.empty(n_near, np.int64)
    room, n_chosen, none = _FIRST_ROOM + len(members.coef) // 8, 0, joining[:0]
    entrants = none
    for _ in range(_MOST_TRIES):
        to_pool = _unpooled(near, joining)
        if count > n_near or len(to_pool):
            return np.zeros(0), np.zeros((0, 0)), (count * (count > n_near), to_pool, entrants)
        copy_into(chosen[n_chosen:], joining)
        n_chosen, joining = n_chosen + len(joining), none
        walk = pivot_along(members, listing, near, row, chosen[:n_chosen], lam, end, room)
        if len(walk.t) == 0 or (walk.t[-1] < abs(end) and 3 * room > _MOST_ROOM):
            break
        if walk.t[-1] < abs(end):
            room *= 3
            continue
        own = moved = 0.0
        for point in range(len(walk.t)):
            own, moved = max(own, abs(walk.own[point])), max(moved, walk.moved[point])
        count = learn_within_reach(row, listing, reach, near, own, moved)
        joining, entrants = _unproven(listing, near, row, chosen[:n_chosen], lam, walk)
        if count <= n_near and len(joining) == 0:
            return walk.t, _ranked_residuals(ranked, near, row, chosen, walk), (0, none, none)
    return np.zeros(0), np.zeros((0, 0)), (0, none, none)


@inner
def _close_to_lam(
    listing: Listing, row: NewRow, lam: float, own: float, moved: float
) -> np.ndarray:
    """The patterns that a straight path would bring close to λ."""
    found, count, bend = np.empty(row.n_known[0], np.int64), 0, (_BEND * moved) ** 2
    for j in range(len(found)):
        gap = lam - abs(listing.products[j] + own * row.slopes[j])
        if gap * abs(gap) <= bend * listing.squares[j]:
            found[count] = j
            count += 1
    return found[:count]


@inner
def _unpooled(near: Near, patterns: np.ndarray) -> np.ndarray:
    found, count = np.empty(len(patterns), np.int64), 0
    for j in patterns:
        found[count] = j
        count += near.slots[j] < 0
    return found[:count]


@inner
def _ranked_residuals(
    ranked: Ranked, near: Near, row: NewRow, chosen: np.ndarray, walk: Pivots
) -> np.ndarray:
    """Point × row: the residuals of the reference rows, and then that of the new row."""
    k, n_rows = len(row.member_values), len(ranked.residual)
    residuals = np.empty((len(walk.t), n_rows + 1), np.float64)
    for point in range(len(walk.t)):
        own = residuals[point, :n_rows]
        copy_into(own, ranked.residual)
        add_scaled(own, -walk.own[point], row.pull)
        residuals[point, n_rows] = walk.own[point]
        for f in range(len(walk.touched)):
            i, z = walk.touched[f], walk.z[point, f]
            if z != 0.0:
                pull = ranked.by_member[i] if i < k else ranked.by_slot[near.slots[chosen[i - k]]]
                add_scaled(own, -z, pull)
    return residuals


@inner
def _unproven(
    listing: Listing, near: Near, row: NewRow, chosen: np.ndarray, lam: float, walk: Pivots
) -> tuple[np.ndarray, np.ndarray]:
    """The patterns left out of the walk that might have passed λ, and the entrants E to blame.

    Their Δc is q·u − Wᵀz_A − S·z_P for a new residual u. Outside the pool, the last term is known
    for entrants with a wide row. For the others, E, it is at most a pattern's distance from the
    members' span times √(z_EᵀS·z_E). That bound is convex, so the kinks decide.
    """
    k, n_points, count = len(row.member_values), len(walk.t), row.n_known[0]
    highest, lowest = np.zeros(count), np.zeros(count)
    _widen(highest, lowest, row.slopes, walk.own, 1.0)
    paths = np.empty((len(walk.touched), n_points), np.float64)
    entrants, places = np.empty(len(paths), np.int64), np.empty(len(paths), np.int64)
    n_entrants, n_known = 0, len(paths)
    for f in range(len(paths)):  # the entrants E go first
        i = walk.touched[f]
        if i >= k and near.wide_rows[chosen[i - k]] < 0:
            place, entrants[n_entrants] = n_entrants, chosen[i - k]
            n_entrants += 1
        else:
            place = n_known = n_known - 1
        places[place] = i
        for point in range(n_points):
            paths[place, point] = walk.z[point, f]
    for f in range(n_entrants, len(paths)):
        _widen(highest, lowest, _known_row(near, chosen, places[f]), paths[f], -1.0)
    beyond, furthest = np.zeros(n_points), 0.0
    for f in range(n_entrants):
        for g in range(n_entrants):
            product = near.schur[near.slots[entrants[f]], near.slots[entrants[g]]]
            for point in range(n_points):
                beyond[point] += product * paths[f, point] * paths[g, point]
    for point in range(n_points):
        beyond[point] = np.sqrt(max(beyond[point], 0.0))
        furthest = max(furthest, beyond[point])
    for j in chosen:
        highest[j], lowest[j] = -np.inf, np.inf

    found, n_found, changes = np.empty(count, np.int64), 0, np.zeros(n_points)
    limit = lam * (1.0 + tolerances.TABLEAU_SLACK)
    for j in range(count):
        start, distance, slot = listing.products[j], near.distances[j], near.slots[j]
        if max(start + highest[j], -start - lowest[j]) + distance * furthest <= limit:
            continue
        for point in range(n_points):
            changes[point] = row.slopes[j] * walk.own[point]
        for f in range(n_entrants, len(paths)):
            i = places[f]
            weight = near.weights[i, j] if i < k else near.wide[near.wide_rows[chosen[i - k]], j]
            add_scaled(changes, -weight, paths[f])
        if slot > 0:
            distance = 0.0
            for f in range(n_entrants):
                add_scaled(changes, -near.schur[near.slots[entrants[f]], slot], paths[f])
        is_safe = True
        for point in range(n_points):
            is_safe &= abs(start + changes[point]) + distance * beyond[point] <= limit
        found[n_found] = j
        n_found += not is_safe
    return found[:n_found], entrants[:n_entrants]


@inner
def _known_row(near: Near, chosen: np.ndarray, i: int) -> np.ndarray:
    k = len(near.weights)
    return near.weights[i] if i < k else near.wide[near.wide_rows[chosen[i - k]]]


@routine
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
