"""The selection events of marginal screening and OMP, with the tree never laid out."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from shimengine.inference.line_search import Event, Scan
from shimengine.inference.stepwise import same_steps
from shimengine.inference.truncated import Interval
from shimengine.inference.unselected import Unselected, where_all_hold
from shimengine.mining.tree import Pattern, pattern_order, sparse_columns
from shimengine.solvers.forward import Effort, Model
from shimengine.solvers.greedy import Picked, centred, pursuit_among
from shimengine.solvers.lasso import Problem
from shimengine.tolerances import NO_SCORE, SCORE_TIE


class _TreeEvent(Event):
    def __init__(self, problem: Problem, picked: Picked) -> None:
        self.problem, self.picked, self.y = problem, picked, centred(problem, problem.y)

    def new_unselected(self) -> Unselected:
        """The unselected patterns that are known at the data."""
        picked = self.picked
        return Unselected(self.problem.tree, picked.patterns + picked.copies, picked.runners_up)

    def level(self, score: float, response: np.ndarray) -> float:
        """What a pattern must reach to beat or tie `score`."""
        noise = NO_SCORE * np.linalg.norm(response) * self.problem.tree.largest_norm
        return max(abs(score) * (1 - 2 * SCORE_TIE), float(noise))


class ScreeningEvent(_TreeEvent):
    """The same patterns have the largest |xᵀy|; for "polytope", with the same signs.

    Between two values of t at which a selected score changes sign, that holds on one interval.
    """

    def scan(self, dy: np.ndarray, conditioning: str) -> Scan:
        line = np.array([self.y, centred(self.problem, dy)])
        return partial(self._inside, line, self.new_unselected(), conditioning == "polytope")

    def _inside(
        self, line: np.ndarray, unselected: Unselected, same_signs: bool, start: float, stop: float
    ) -> Iterator[Interval]:
        scores = (sparse_columns(self.problem.tree, self.picked.patterns) @ line.T).T
        zeros = -scores[0, scores[1] != 0] / scores[1, scores[1] != 0]
        edges = [start, *np.unique(zeros[(zeros > start) & (zeros < stop)]), stop]
        for low, high in itertools.pairwise(edges):
            signs = np.sign(scores[0] + (low + high) / 2 * scores[1])
            if same_signs and tuple(signs) != self.picked.signs:
                continue
            if part := self._unbeaten(line, signs * scores, unselected, low, high):
                yield part

    def _unbeaten(
        self, line: np.ndarray, scores: np.ndarray, unselected: Unselected, low: float, high: float
    ) -> Interval | None:
        ends = np.array([[1.0, low], [1.0, high]])
        own = ends @ scores
        while True:
            theirs = ends @ (unselected.columns @ line.T).T
            margins = own[:, :, None] - np.hstack([theirs, -theirs])[:, None, :]
            part = where_all_hold(
                margins.reshape(2, -1), low, high, SCORE_TIE * own.min(axis=1).max()
            )
            if part is None:
                return None
            points = [
                (line[0] + t * line[1], min(scores[0] + t * scores[1])) for t in part if t > 0
            ]
            if not any(unselected.add_reaching(y, self.level(score, y)) for y, score in points):
                return part


class PursuitEvent(_TreeEvent):
    """OMP picks the same patterns, and by conditioning in the same order or with the same signs."""

    def scan(self, dy: np.ndarray, conditioning: str) -> Scan:
        return _PursuitScan(self, centred(self.problem, dy), conditioning)


class _PursuitScan:
    """Runs OMP on the selected patterns and the known others, and proves each cell it keeps."""

    def __init__(self, event: PursuitEvent, dy: np.ndarray, conditioning: str) -> None:
        self._event, self._dy, self._conditioning = event, dy, conditioning
        self._unselected, self._effort = event.new_unselected(), Effort()
        selected = event.picked.patterns
        #: (patterns chosen so far, t) at which no unknown pattern can be the next.
        self._proven = {(frozenset(selected[:step]), 0.0) for step in range(len(selected))}

    def __call__(self, start: float, stop: float) -> Iterator[Interval]:
        event, picked = self._event, self._event.picked
        while True:
            patterns = sorted(picked.patterns + self._unselected.patterns, key=pattern_order)
            forward = pursuit_among(event.problem, patterns, len(picked.patterns))
            chosen = tuple(patterns.index(pattern) for pattern in picked.patterns)
            wanted = same_steps(chosen, picked.signs, self._conditioning)
            empty = Model.empty(forward.candidates, event.y, self._dy)
            for low, high, model in forward.cells(empty, start, stop, self._effort, wanted):
                order = [patterns[j] for j in model.chosen]
                columns = forward.candidates.columns[list(model.chosen)]
                if not (self._prove(order, columns, high) and self._prove(order, columns, low)):
                    start = low
                    break
                if len(order) == len(chosen):
                    yield low, high
            else:
                return

    def _prove(self, order: list[Pattern], columns: np.ndarray, t: float) -> bool:
        """Whether the steps stand against the whole tree at t. If not, new patterns are known."""
        residual = response = self._event.y + t * self._dy
        for step, direction in enumerate(np.linalg.qr(columns.T)[0].T):
            key = frozenset(order[:step]), t
            if key not in self._proven:
                level = self._event.level(columns[step] @ residual, response)
                if self._unselected.add_reaching(residual, level):
                    return False
                self._proven.add(key)
            residual = residual - direction * (direction @ residual)
        return True
