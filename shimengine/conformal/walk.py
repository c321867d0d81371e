"""What every kind of fit offers to conformal prediction: its residuals, piece by piece along τ."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine.conformal.sets import search_range
from shimengine.mining.tree import Tree
from shimengine.solvers.lasso import Problem
from shimengine.solvers.path import Path, PathRecorder


class Pieces(NamedTuple):
    """Consecutive points of a walk, with straight lines between them. The first was known."""

    t: np.ndarray  # |τ − ŷ|
    residuals: np.ndarray  # point × row; the new row is the last
    duals: np.ndarray | None = None  # of an approximate walk, in the same shape


class TauWalk(ABC):
    """A fit with one new row added, whose response τ moves outward from its prediction ŷ.

    At τ = ŷ the new row has no residual, so the training fit is optimal there.
    """

    exact = True
    #: How far an approximate walk's duals may be from the exact ones: inward, then outward.
    bracket: tuple[float, ...] = ()
    #: A low guess at how fast the new row's residual grows with τ. Only speed rests on it.
    slope = 0.8
    #: Set this before the walk to keep the coefficients for `path`.
    recorder: PathRecorder | None = None

    def __init__(
        self, data: Problem, lam: float, tree: Tree, centre: float, residual: np.ndarray
    ) -> None:
        """`data` holds the training rows and `tree` the new one too. ŷ is `centre` + the offset."""
        self.data, self.lam, self.tree, self.centre = data, lam, tree, centre
        self.prediction, self.residual = centre + data.offset, np.concatenate((residual, [0.0]))
        low, high = search_range(*data.extremes)
        #: The range of τ to search, and the distance within which two residuals count as equal.
        self.limits = low + data.offset, high + data.offset
        size = max(map(abs, self.limits))
        self.tie = tolerances.RESIDUAL_TIE * (high - low) + tolerances.ROUNDING * size

    @abstractmethod
    def pieces(self, side: float, goal: Callable[[], float]) -> Iterator[Pieces]:
        """Walk down (`side` −1) or up (1) from ŷ until t reaches `goal()`, which can change."""

    def path(self) -> Path:
        """The recorded coefficients, with τ − ŷ as the knots, of a walk that can record."""
        raise NotImplementedError
