"""A piecewise linear coefficient path, assembled from the homotopy's stretches."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shimengine.mining.tree import Pattern, pattern_order, unpad_patterns
from shimengine.solvers.homotopy import Stretch


@dataclass(frozen=True)
class Event:
    """A pattern enters or leaves at `knots[knot]`, as the knots are read from first to last."""

    knot: int
    pattern: Pattern
    enters: bool


@dataclass(frozen=True, eq=False)
class Path:
    """Coefficients at the start, at every kink and at the end of a walk."""

    knots: np.ndarray
    patterns: list[Pattern]
    coef: np.ndarray  # knot × pattern
    intercept: np.ndarray
    events: list[Event]


class _Part(NamedTuple):
    t: np.ndarray
    intercept: np.ndarray
    coef: np.ndarray
    places: np.ndarray


class PathRecorder:
    """Keeps what a `Path` needs from each stretch, and lets the rest go."""

    def __init__(self) -> None:
        self._places: dict[Hashable, int] = {}
        self._patterns: list[Pattern] = []
        self._parts: list[_Part] = []

    def add_stretch(self, stretch: Stretch) -> None:
        """Append the next stretch of the exact homotopy."""
        trail = stretch.trail
        used = np.flatnonzero(trail.coef[:, 1:].any(axis=0)) + 1
        patterns, keys = unpad_patterns(stretch.patterns[used]), stretch.keys[used].tolist()
        self.add(trail.t, trail.coef[:, np.append(0, used)], patterns, keys)

    def add(
        self,
        t: np.ndarray,
        coef: np.ndarray,
        patterns: Sequence[Pattern],
        keys: Sequence[Hashable] | None = None,
    ) -> None:
        """Append points: the intercept, then `patterns`. Those with equal `keys` count as one."""
        used = np.flatnonzero(coef[:, 1:].any(axis=0))
        places = np.empty(len(used), np.intp)
        for i, j in enumerate(used.tolist()):
            place = places[i] = self._places.setdefault((keys or patterns)[j], len(self._patterns))
            if place == len(self._patterns):
                self._patterns.append(patterns[j])
            self._patterns[place] = min(self._patterns[place], patterns[j], key=pattern_order)
        self._parts.append(_Part(t, coef[:, 0].copy(), coef[:, used + 1], places))

    def mirror(self) -> None:
        """Turn t into −t in all that was added, so that a walk the other way can continue it."""
        self._parts = [
            _Part(-part.t[::-1], part.intercept[::-1], part.coef[::-1], part.places)
            for part in reversed(self._parts)
        ]

    def path(self, zero: float, *, every_point: bool = False) -> Path:
        """The path so far. Coefficients no larger than `zero` are rounding noise."""
        t = np.concatenate([part.t for part in self._parts])
        intercept = np.concatenate([part.intercept for part in self._parts])
        coef, first = np.zeros((len(t), len(self._patterns))), 0
        for part in self._parts:
            coef[first : first + len(part.t), part.places] = np.where(
                np.abs(part.coef) > zero, part.coef, 0.0
            )
            first += len(part.t)

        # Keep one point for each t, and of those the ends and the kinks.
        points = np.flatnonzero(np.append(np.diff(t) > 0, True))
        nonzero = (coef != 0)[points]
        active = nonzero[:-1] | nonzero[1:]
        if len(active) and not every_point:
            bends = (active[1:] != active[:-1]).any(axis=1)
            points = points[np.concatenate([[True], bends, [True]])]
        used = np.flatnonzero(nonzero.any(axis=0))
        coef, patterns = coef[np.ix_(points, used)], [self._patterns[j] for j in used]
        return Path(t[points], patterns, coef, intercept[points], _events(coef, patterns))


def _events(coef: np.ndarray, patterns: Sequence[Pattern]) -> list[Event]:
    """The net changes at each knot: what zero-length steps did and undid is left out."""
    nonzero = coef != 0
    active = np.vstack([nonzero[:1], nonzero[:-1] | nonzero[1:]])
    knots, places = np.nonzero(active[1:] != active[:-1])
    return [
        Event(int(knot), patterns[int(place)], bool(active[knot + 1, place]))
        for knot, place in zip(knots, places, strict=True)
    ]


def interpolate(knots: np.ndarray, values: np.ndarray, at: float | np.ndarray) -> np.ndarray:
    """Rows of `values`, linear between ascending `knots` and constant beyond them."""
    place = np.interp(at, knots, np.arange(len(knots)))
    left = np.minimum(np.floor(place).astype(np.intp), max(len(knots) - 2, 0))
    share = np.reshape(place - left, np.shape(place) + (1,) * (values.ndim - 1))
    return (1 - share) * values[left] + share * values[np.minimum(left + 1, len(knots) - 1)]
