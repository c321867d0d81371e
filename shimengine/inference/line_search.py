"""The one search along a line y + t·dy, outward from the data until the rest cannot matter."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import numpy as np

from shimengine.inference.truncated import Interval, Side, Truncation
from shimengine.mining.tree import Pattern
from shimengine.tolerances import LINE_GRAIN, UNEXPLORED_MASS

#: No search goes more standard errors than this past the estimate's mirror image.
FURTHEST = 1e6
_FIRST_REACH = 8.0

#: Called on adjoining windows (start, stop) from t = 0 up; gives where in each the event holds.
Scan = Callable[[float, float], Iterable[Interval]]


class Event(ABC):
    """What a selector did with the response `y`, as far as the tests condition on it."""

    y: np.ndarray

    @abstractmethod
    def scan(self, dy: np.ndarray, conditioning: str) -> Scan:
        """A scan of the responses y + t·dy for the same outcome."""

    def is_convex(self, conditioning: str) -> bool:
        """Whether the event meets any line in one interval."""
        return conditioning == "polytope"

    def tied_patterns(self) -> list[Pattern]:
        """The patterns that belong to the event but are not rules of the model."""
        return []


class _Walker:
    """One side of a line, explored as far as it was asked to be."""

    def __init__(self, event: Event, dy: np.ndarray, conditioning: str) -> None:
        self._scan, self._convex = event.scan(dy, conditioning), event.is_convex(conditioning)
        self._origin = 1 + float(np.linalg.norm(event.y) / np.linalg.norm(dy))
        self._found: list[Interval] = []
        self.side = Side((), 0.0)

    def _is_noise(self, first: float, last: float) -> bool:
        return last - first <= LINE_GRAIN * (self._origin + first)

    def extend(self, reach: float) -> None:
        found = self._found
        for first, last in sorted(self._scan(self.side.reach, reach)):
            if found and self._is_noise(found[-1][1], first):
                first = found.pop()[0]
            elif not found and self._is_noise(0.0, first):
                first = 0.0
            found.append((float(first), float(last)))
        ended = self._convex and not (found and self._is_noise(found[-1][1], reach))
        # A sliver of rounding noise near the null would outweigh the whole true region.
        intervals = tuple(part for part in found if not self._is_noise(*part))
        self.side = Side(intervals, math.inf if ended else reach)


def truncation_region(
    event: Event, dy: np.ndarray, estimate: float, std_error: float, conditioning: str, alpha: float
) -> Truncation | None:
    """The truncation region of an estimate that grows by one standard error along `dy`.

    None if the data lie on the region's very edge, which takes an exact tie.
    """
    below, above = _Walker(event, -dy, conditioning), _Walker(event, dy, conditioning)
    for walker in (below, above):
        walker.extend(_FIRST_REACH)
        if not walker.side.intervals or walker.side.intervals[0][0] > 0:
            return None
    z = estimate / std_error
    furthest = FURTHEST + 2 * abs(z)
    while True:
        truncation = Truncation(estimate, std_error, below.side, above.side)
        down, up = truncation.margins(alpha)
        for walker, gap in ((below, min(-z, -down)), (above, min(z, -up))):
            reach, needed = walker.side.reach, walker.side.reach_needed(gap, UNEXPLORED_MASS)
            if reach < min(needed, furthest):
                walker.extend(min(1.01 * needed + 0.1, 4 * reach, furthest))
        if (below.side, above.side) == (truncation.below, truncation.above):
            return truncation
