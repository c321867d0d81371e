"""Forward-backward selection by AIC, for every response y + t·dy on a stretch of t at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shimengine.solvers.candidates import Candidates
from shimengine.solvers.forward import Cell, Effort, Model
from shimengine.solvers.upper_envelope import upper_envelope

#: What AIC charges for a rule.
PENALTY = 2.0

#: A candidate, with the sign that it enters with, or 0 if it leaves.
Move = tuple[int, int]


class ForwardBackward(NamedTuple):
    """From no rules, add or drop the rule that lowers rᵀΣ⁻¹r + 2·rules most, until none does.

    The weight of `candidates` must be Σ⁻¹.
    """

    candidates: Candidates

    def fit(self, y: np.ndarray) -> tuple[Model, tuple[Move, ...]]:
        """The selection for one response, and the moves that led to it."""
        empty = Model.empty(self.candidates, y, np.zeros(len(y)))
        (_, _, model), moves = next(self.cells(empty, 0.0, 1.0, Effort()))
        return model, moves

    def cells(
        self,
        empty: Model,
        start: float,
        stop: float,
        effort: Effort,
        history: tuple[Move, ...] | None = None,
    ) -> Iterator[tuple[Cell, tuple[Move, ...]]]:
        """The cells of [start, stop] and their moves; with `history`, only those in its order."""
        stack: list[tuple[float, float, Model, tuple[Move, ...]]] = [(start, stop, empty, ())]
        while stack:
            low, high, model, moves = stack.pop()
            model = self._moved(empty, model, moves[-1]) if moves else model
            effort.count(model)
            for first, last, move in self._best_moves(model, low, high):
                if move is None:
                    if history is None or len(moves) == len(history):
                        yield (first, last, model), moves
                elif history is None or [move[0]] == [j for j, _ in history[len(moves) :][:1]]:
                    stack.append((first, last, model, (*moves, move)))

    def resting(self, empty: Model, final: Model, start: float, stop: float) -> list[Cell]:
        """Where no move improves on the rules of `final`: only there can selection end on them."""
        model = self._rebuilt(empty, list(zip(final.chosen, final.signs, strict=True)))
        moves = self._best_moves(model, start, stop)
        return [(first, last, model) for first, last, move in moves if move is None]

    def _moved(self, empty: Model, model: Model, move: Move) -> Model:
        if move[1]:
            return model.add(self.candidates, *move)
        entries = zip(model.chosen, model.signs, strict=True)
        return self._rebuilt(empty, [entry for entry in entries if entry[0] != move[0]])

    def _rebuilt(self, model: Model, entries: list[Move]) -> Model:
        for entry in entries:
            model = model.add(self.candidates, *entry)
        return model

    def _best_moves(
        self, model: Model, low: float, high: float
    ) -> list[tuple[float, float, Move | None]]:
        live, inverse = model.outside_span(self.candidates), model.inverse_factor()
        entering = model.products[:, live] / np.sqrt(model.left[live])
        leaving = (inverse @ model.loads).T / np.linalg.norm(inverse, axis=1)
        # Each curve is the fall in AIC plus the penalty, which gives ties a scale.
        stay = np.array([[PENALTY], [0.0], [0.0]])
        curves = np.hstack([stay, _squared(entering), 2 * stay - _squared(leaving)])
        moves: list[tuple[float, float, Move | None]] = []
        for first, last, index in upper_envelope(curves, low, high):
            move = None
            if index > len(live):
                move = model.chosen[index - 1 - len(live)], 0
            elif index > 0:
                score, slope = entering[:, index - 1]
                move = int(live[index - 1]), 1 if score + slope * (first + last) / 2 > 0 else -1
            moves.append((first, last, move))
        return moves


def _squared(lines: np.ndarray) -> np.ndarray:
    return np.array([lines[0] * lines[0], 2 * lines[0] * lines[1], lines[1] * lines[1]])
