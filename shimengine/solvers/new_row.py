"""A new row as a tableau sees it: its values of the patterns, and their slopes q along τ."""

from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine._compiler.kernels import hot, kernel, routine
from shimengine.mining.columns import add_scaled, dot
from shimengine.mining.listing import Listing
from shimengine.solvers.tableau import Members, Near, Ranked, Reach


class NewRow(NamedTuple):
    """`values` and `slopes` are filled in as needed, for the first `n_known[0]` listed patterns."""

    conditions: np.ndarray
    member_values: np.ndarray
    member_slopes: np.ndarray
    values: np.ndarray
    slopes: np.ndarray
    n_known: np.ndarray
    pull: np.ndarray  # how far a unit of its residual lowers those of the reference rows
    prediction: float
    leverage: float
    excess: float  # the most by which its value of a pattern exceeds the product of the heights


@kernel
def new_row(
    members: Members, ranked: Ranked, heights: np.ndarray, n_near: int, conditions: np.ndarray
) -> NewRow:
    """It knows of no listed pattern yet."""
    held, slopes = np.zeros(len(members.coef)), np.zeros(len(members.coef))
    pull, excess = np.zeros(len(ranked.residual)), 1.0
    for a in range(len(held)):
        held[a] = _value(members.patterns[a], conditions)
        if held[a] != 0.0:
            add_scaled(slopes, held[a], members.inverse[a])
            add_scaled(pull, held[a], ranked.by_member[a])
    for c in range(len(conditions)):
        excess = max(excess, abs(conditions[c]) / heights[c])
    listed = np.empty(n_near, np.float64), np.empty(n_near, np.float64), np.zeros(1, np.int64)
    numbers = dot(held, members.coef), dot(held, slopes), excess ** members.patterns.shape[1]
    return NewRow(conditions, held, slopes, *listed, pull, *numbers)


@routine
def learn_within_reach(
    row: NewRow, listing: Listing, reach: Reach, near: Near, own: float, moved: float
) -> int:
    """Learn of all patterns that could come to λ, if they are near. Returns how many there are.

    `own` is the size of the row's residual, and `moved` the norm of the change in the others.
    """
    disturbance = max(row.excess * own, moved / reach.pull) * (1.0 + tolerances.STOP_MARGIN)
    first = count = row.n_known[0]
    while count < len(reach.least) and reach.least[count] <= disturbance:
        count += 1
    if first < count <= len(row.slopes):
        for j in range(first, count):
            row.values[j] = row.slopes[j] = _value(listing.patterns[j], row.conditions)
        for a in range(len(row.member_values)):
            if row.member_values[a] != 0.0:
                add_scaled(row.slopes[first:count], -row.member_values[a], near.weights[a, first:])
        row.n_known[0] = count
    return count


@hot
def _value(pattern: np.ndarray, conditions: np.ndarray) -> float:
    value = 1.0
    for condition in pattern:
        value *= conditions[condition] if condition >= 0 else 1.0
    return value
