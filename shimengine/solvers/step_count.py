"""The number of forward steps that cross-validation picks, for every response on a line."""

from collections.abc import Sequence

import numpy as np

from shimengine.solvers.candidates import Candidates
from shimengine.solvers.forward import Effort, Forward, Model
from shimengine.solvers.upper_envelope import upper_envelope


class StepCount:
    """Picks from 1 to `longest.n_steps` the count with the least held-out squared error.

    `held_out` lists the rows that each fold leaves out. A tie goes to the smaller count.
    """

    def __init__(self, longest: Forward, held_out: Sequence[np.ndarray]) -> None:
        whole = longest.candidates
        self._folds = []
        for rows in held_out:
            weight = np.ones(whole.columns.shape[1])
            weight[rows] = 0.0
            candidates = Candidates(whole.columns, whole.fit_intercept, weight)
            self._folds.append((longest._replace(candidates=candidates), rows))

    def fit(self, y: np.ndarray) -> tuple[int, float]:
        """The best count for one response, and its mean squared held-out error."""
        line = np.array([y, np.zeros(len(y))])
        errors = self._errors(line, 0.0, 1.0, Effort())[1][0]
        best = upper_envelope(-errors, 0.0, 1.0)[0][2]
        return best + 1, float(errors[0, best]) / sum(len(rows) for _, rows in self._folds)

    def where(
        self, count: int, line: np.ndarray, start: float, stop: float, effort: Effort
    ) -> list[tuple[float, float]]:
        """The parts of [start, stop] on which `count` is picked for line[0] + t·line[1]."""
        edges, errors = self._errors(line, start, stop, effort)
        return [
            (first, last)
            for low, high, curves in zip(edges[:-1], edges[1:], errors, strict=True)
            for first, last, best in upper_envelope(-curves, low, high)
            if best + 1 == count
        ]

    def _errors(
        self, line: np.ndarray, start: float, stop: float, effort: Effort
    ) -> tuple[np.ndarray, np.ndarray]:
        """Edges in t, and between each two the error of every count as a parabola."""
        folds = []
        for forward, rows in self._folds:
            empty = Model.empty(forward.candidates, *line)
            ends, curves = [], []
            for _, high, model in forward.cells(empty, start, stop, effort):
                ends.append(high)
                curves.append(_held_out_errors(forward, model, line, rows))
            folds.append((np.array(ends), np.array(curves)))
        edges = np.unique(np.concatenate([[start], *(ends for ends, _ in folds)]))
        errors = [curves[np.searchsorted(ends, edges[1:])] for ends, curves in folds]
        return edges, np.sum(errors, 0)


def _held_out_errors(
    forward: Forward, model: Model, line: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """The coefficients of 1, t and t² in the squared error on `rows` after each step."""
    candidates = forward.candidates
    columns = candidates.centred(candidates.columns[list(model.chosen)])[:, rows]
    gains = np.zeros((forward.n_steps, 2, len(rows)))
    gains[: len(columns)] = model.loads[:, :, None] * (model.inverse_factor().T @ columns)[:, None]
    errors = candidates.centred(line)[:, rows] - gains.cumsum(axis=0)
    squares = errors @ errors.transpose(0, 2, 1)
    return np.array([squares[:, 0, 0], 2 * squares[:, 0, 1], squares[:, 1, 1]])
