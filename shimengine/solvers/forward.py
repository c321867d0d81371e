"""Forward selection for every response y + t·dy on a stretch of t at once.

A *cell* is a stretch on which the same candidates are chosen in the same order with the same signs.
An ordinary fit is the one cell of a line with dy = 0, so fitting and inference cannot disagree.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from shimengine.errors import LimitError
from shimengine.progress import current_watcher
from shimengine.solvers.candidates import Candidates
from shimengine.solvers.upper_envelope import upper_envelope
from shimengine.tolerances import IN_SPAN, NO_SCORE

#: Work allowed for one side of one line. A unit takes about a nanosecond.
MAX_WORK = 6 * 10**10


class Effort:
    """Counts steps against the limit, and lets the work be cancelled."""

    def __init__(self) -> None:
        self._work, self._watcher = 0, current_watcher()

    def count(self, model: "Model") -> None:
        """Note that one step was tried from `model`."""
        self._watcher.check()
        self._work += 150_000 + len(model.left) * (100 + 2 * len(model.chosen))
        if self._work > MAX_WORK:
            raise LimitError(
                "An exact answer needs more selection steps than the limit allows. Select fewer "
                "rules, lower the max order, or leave out some columns."
            )


class Model(NamedTuple):
    """A least-squares fit of y and dy on the chosen candidates, with orthonormal basis Q."""

    chosen: tuple[int, ...]
    signs: tuple[int, ...]  # of each one's product with the residual, as it entered
    basis: np.ndarray  # QᵀX
    loads: np.ndarray  # Qᵀ[y, dy]
    products: np.ndarray  # [r, dr]ᵀX
    left: np.ndarray  # each candidate's squared distance from the span
    sizes: np.ndarray  # ‖y‖, ‖dy‖

    @classmethod
    def empty(cls, candidates: Candidates, y: np.ndarray, dy: np.ndarray) -> "Model":
        """The model with no rules."""
        line, squares = np.array([y, dy]), candidates.squares
        basis, sizes = np.empty((0, len(squares))), np.sqrt(candidates.square(line))
        return cls((), (), basis, np.empty((0, 2)), candidates.products(line), squares, sizes)

    def add(self, candidates: Candidates, j: int, sign: int) -> "Model":
        """This model with candidate j."""
        length = np.sqrt(self.left[j])
        row = (candidates.gram(j) - self.basis[:, j] @ self.basis) / length
        load = self.products[:, j] / length
        return Model(
            (*self.chosen, j),
            (*self.signs, sign),
            np.concatenate([self.basis, row[None]]),
            np.concatenate([self.loads, load[None]]),
            self.products - load[:, None] * row,
            self.left - row * row,
            self.sizes,
        )

    def outside_span(self, candidates: Candidates) -> np.ndarray:
        """The candidates that could still be added."""
        squares = candidates.squares
        return np.flatnonzero((self.left > IN_SPAN * squares) & (squares > 0))

    def inverse_factor(self) -> np.ndarray:
        """R⁻¹, where the chosen columns are QR."""
        return np.linalg.inv(np.triu(self.basis[:, list(self.chosen)]))


Cell = tuple[float, float, Model]
#: Whether to follow a step, given its number, the candidate and the sign.
Filter = Callable[[int, int, int], bool]


class Forward(NamedTuple):
    """Add `n_steps` candidates, each time the one with the largest |xᵀr| / w.

    By `criterion`, w is x's distance from the chosen span ("rss"), its length ("correlation"),
    or 1 ("product"). Selection ends sooner if no candidate can improve the fit.
    """

    candidates: Candidates
    criterion: str
    n_steps: int

    def fit(self, y: np.ndarray) -> Model:
        """The selection for one response."""
        empty = Model.empty(self.candidates, y, np.zeros(len(y)))
        return next(self.cells(empty, 0.0, 1.0, Effort()))[2]

    def cells(
        self, empty: Model, start: float, stop: float, effort: Effort, wanted: Filter | None = None
    ) -> Iterator[Cell]:
        """The cells of [start, stop] in ascending order, but for those with an unwanted step."""
        stack = [(start, stop, empty, -1, 0)]
        while stack:
            low, high, model, j, sign = stack.pop()
            model = model.add(self.candidates, j, sign) if sign else model
            effort.count(model)
            step = len(model.chosen)
            choices = self._choices(model, low, high) if step < self.n_steps else []
            if not choices:
                yield low, high, model
            for first, last, j, sign in reversed(choices):
                if wanted is None or wanted(step, j, sign):
                    stack.append((first, last, model, j, sign))

    def _choices(
        self, model: Model, low: float, high: float
    ) -> list[tuple[float, float, int, int]]:
        """Where each (candidate, sign) is the next step."""
        live = model.outside_span(self.candidates)
        products, lengths = model.products[:, live], np.sqrt(self.candidates.squares[live])
        if not (np.abs(products) > NO_SCORE * model.sizes[:, None] * lengths).any():
            return []
        if self.criterion != "product":
            products /= np.sqrt(model.left[live]) if self.criterion == "rss" else lengths
        lines = np.empty((2, 2 * len(live)))
        lines[:, ::2], lines[:, 1::2] = products, -products
        return [
            (first, last, int(live[line // 2]), 1 - 2 * (line % 2))
            for first, last, line in upper_envelope(lines, low, high)
        ]
