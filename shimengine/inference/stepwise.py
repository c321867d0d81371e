"""The selection events of stepwise selection.

After Sugiyama, Duy and Takeuchi, "More powerful and general selective inference for stepwise
feature selection using the homotopy method".
"""

from collections.abc import Iterator

import numpy as np

from shimengine.inference.line_search import Event, Scan
from shimengine.inference.truncated import Interval
from shimengine.solvers.aic import ForwardBackward, Move
from shimengine.solvers.forward import Effort, Filter, Forward, Model
from shimengine.solvers.step_count import StepCount


def same_steps(chosen: tuple[int, ...], signs: tuple[int, ...], conditioning: str) -> Filter:
    """The forward steps that can lead to the observed outcome."""
    members = set(chosen)
    any_order = conditioning in ("minimal", "signs")
    any_sign = conditioning in ("minimal", "history")

    def wanted(step: int, j: int, sign: int) -> bool:
        return (j in members if any_order else j == chosen[step]) and (
            any_sign or sign == signs[step]
        )

    return wanted


class ForwardEvent(Event):
    """Forward selection picks the same rules, and any `step_count` the same number of steps."""

    def __init__(self, forward: Forward, y: np.ndarray, step_count: StepCount | None) -> None:
        self._forward, self.y, self._step_count = forward, y, step_count
        model = forward.fit(y)
        self.chosen, self._signs = model.chosen, model.signs

    def is_convex(self, conditioning: str) -> bool:
        return conditioning == "polytope" and self._step_count is None

    def scan(self, dy: np.ndarray, conditioning: str) -> Scan:
        forward = self._forward._replace(n_steps=len(self.chosen))
        empty, effort = Model.empty(forward.candidates, self.y, dy), Effort()
        wanted = same_steps(self.chosen, self._signs, conditioning)

        def inside(start: float, stop: float) -> list[Interval]:
            parts: list[Interval] = []
            for low, high, model in forward.cells(empty, start, stop, effort, wanted):
                if len(model.chosen) == len(self.chosen):
                    parts.append((parts.pop()[0] if parts and parts[-1][1] == low else low, high))
            if self._step_count is None:
                return parts
            count, where = self._forward.n_steps, self._step_count.where
            line = np.array([self.y, dy])
            return [kept for part in parts for kept in where(count, line, *part, effort)]

        return inside


class AicEvent(Event):
    """Forward-backward selection ends on the same rules."""

    def __init__(self, selector: ForwardBackward, y: np.ndarray) -> None:
        self._selector, self.y = selector, y
        self._model, self._moves = selector.fit(y)
        self.chosen = self._model.chosen

    def is_convex(self, conditioning: str) -> bool:
        return False  # comparing an addition with a removal is quadratic in t

    def scan(self, dy: np.ndarray, conditioning: str) -> Scan:
        selector = self._selector
        empty, effort = Model.empty(selector.candidates, self.y, dy), Effort()
        history = self._moves if conditioning in ("history", "polytope") else None

        def inside(start: float, stop: float) -> Iterator[Interval]:
            for first, last, _ in selector.resting(empty, self._model, start, stop):
                for (low, high, model), moves in selector.cells(
                    empty, first, last, effort, history
                ):
                    if self._matches(model, moves, conditioning):
                        yield low, high

        return inside

    def _matches(self, model: Model, moves: tuple[Move, ...], conditioning: str) -> bool:
        if conditioning == "polytope":
            return moves == self._moves
        same_rules = set(model.chosen) == set(self.chosen)
        return same_rules and (conditioning != "signs" or model.signs == self._model.signs)
