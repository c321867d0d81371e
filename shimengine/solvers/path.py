"""A piecewise linear coefficient path, assembled from the homotopy's stretches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shimengine.mining.tree import Pattern, pattern_order, unpad_patterns
from shimengine.solvers.homotopy import Stretch


@dataclass(frozen=True)
class Event:
    """A pattern enters or leaves at `knots[knot]`, seen in the direction of the walk."""

    knot: int
    pattern: Pattern
    enters: bool


@dataclass(frozen=True)
class Path:
    """Coefficients at the start, at every kink and at the end of a walk."""

    knots: np.ndarray
    patterns: list[Pattern]
    coef: np.ndarray  # knot × pattern
    intercept: np.ndarray
    events: list[Event]
    residuals: np.ndarray  # knot × row, with no columns unless they were asked for


class PathRecorder:
    """Keeps what a `Path` needs from each stretch, and lets the rest go."""

    def __init__(self, *, keep_residuals: bool = False) -> None:
        self._keep_residuals = keep_residuals
        self._places: dict[int, int] = {}
        self._patterns: list[Pattern] = []
        self._parts: list[tuple[np.ndarray, ...]] = []

    def add(self, stretch: Stretch) -> None:
        """Append the next stretch."""
        trail = stretch.trail
        used = np.flatnonzero((trail.coef[:, 1:] != 0).any(axis=0)) + 1
        places = np.empty(len(used), np.intp)
        named = zip(stretch.keys[used].tolist(), unpad_patterns(stretch.patterns[used]), strict=True)
        for i, (key, pattern) in enumerate(named):
            place = places[i] = self._places.setdefault(key, len(self._patterns))
            if place == len(self._patterns):
                self._patterns.append(pattern)
            self._patterns[place] = min(self._patterns[place], pattern, key=pattern_order)
        residuals = trail.residuals if self._keep_residuals else trail.residuals[:, :0].copy()
        self._parts.append(
            (trail.t, trail.events, trail.coef[:, 0].copy(), residuals, places, trail.coef[:, used])
        )

    def path(self, zero: float) -> Path:
        """The path so far. Coefficients no larger than `zero` are rounding noise."""
        t, events, intercept, residuals = (
            np.concatenate([part[i] for part in self._parts]) for i in range(4)
        )
        coef, first = np.zeros((len(t), len(self._patterns))), 0
        for *_, places, values in self._parts:
            coef[first : first + len(values), places] = values
            first += len(values)
        coef[np.abs(coef) <= zero] = 0.0

        # Of the points that share a t, the last has all of its events behind it.
        last = np.flatnonzero(np.append(np.diff(t) > 0, True))
        active = (coef[last[:-1]] != 0) | (coef[last[1:]] != 0)
        if len(active):
            changes = (active[1:] != active[:-1]).any(axis=1)
            has_event = np.diff(np.cumsum(events != 0)[last])[:-1] > 0
            last = last[np.concatenate([[True], changes & has_event, [True]])]
        used = np.flatnonzero((coef[last] != 0).any(axis=0))
        coef, patterns = coef[last][:, used], [self._patterns[j] for j in used]
        return Path(
            t[last], patterns, coef, intercept[last], _events(coef, patterns), residuals[last]
        )


def _events(coef: np.ndarray, patterns: Sequence[Pattern]) -> list[Event]:
    """The net changes at each knot: what zero-length steps did and undid is left out."""
    nonzero = coef != 0
    active = np.vstack([nonzero[:1], nonzero[:-1] | nonzero[1:]])
    knots, places = np.nonzero(active[1:] != active[:-1])
    return [
        Event(int(knot), patterns[place], bool(active[knot + 1, place]))
        for knot, place in zip(knots, places, strict=True)
    ]


def interpolate(knots: np.ndarray, values: np.ndarray, at: float | np.ndarray) -> np.ndarray:
    """Rows of `values`, linear between ascending `knots` and constant beyond them."""
    place = np.interp(at, knots, np.arange(len(knots)))
    left = np.minimum(np.floor(place).astype(np.intp), max(len(knots) - 2, 0))
    share = np.reshape(place - left, np.shape(place) + (1,) * (values.ndim - 1))
    return (1 - share) * values[left] + share * values[np.minimum(left + 1, len(knots) - 1)]
