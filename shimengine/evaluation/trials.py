"""One model on one split, recorded so that it can be read at any α."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from sklearn.base import clone

from shimengine.conformal.sets import Staircase, rows_needed
from shimengine.conformal.split import split_rows
from shimengine.estimators.inputs import take_rows
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.splits import Split
from shimengine.progress import current_watcher
from shimengine.tables.target import Target


class Predictor(Protocol):
    """What split conformal needs of a fitted model."""

    def predict(self, X: Any) -> np.ndarray: ...


class Rows(NamedTuple):
    """A table and its target."""

    X: Any
    target: Target

    def take(self, positions: np.ndarray) -> "Rows":
        """Some of the rows."""
        return Rows(
            take_rows(self.X, positions), Target(self.target.values[positions], self.target.name)
        )


@dataclass(frozen=True, eq=False)
class Trial:
    """A set holds the values at which at least k calibration errors are as large as the row's."""

    test: np.ndarray  # positions of the held-out rows
    calibration: np.ndarray  # positions of the rows that set the width
    predictions: np.ndarray
    counts: np.ndarray  # for each held-out row, that number of errors at its true value
    widths: np.ndarray  # held-out rows × k: the set's length. One row serves all if they agree.

    def covered(self, alpha: float) -> np.ndarray:
        """Whether each held-out row's set holds its true value."""
        return self.counts >= rows_needed(alpha, len(self.calibration))

    def width(self, alpha: float) -> np.ndarray:
        """The total length of each held-out row's set; inf if it is open."""
        column = self.widths[:, rows_needed(alpha, len(self.calibration))]
        return np.broadcast_to(column, len(self.test))


def fit_copy(model: ShimRegressor, rows: Rows, **changes: Any) -> ShimRegressor:
    """A fresh model with these settings, which has seen only `rows`."""
    return clone(model).set_params(**changes).fit(*rows)


def halves(split: Split) -> tuple[np.ndarray, np.ndarray]:
    """The training rows that split conformal fits on, and those that it calibrates on."""
    fitting, calibrating = split_rows(len(split.train))
    return split.train[fitting], split.train[calibrating]


def full_trial(model: ShimRegressor, rows: Rows, split: Split) -> Trial:
    """Full conformal sets of a model that was fitted on `split.train`: one walk for each row."""
    X, target = rows.take(split.test)
    counts, widths = [], []
    for i, truth in enumerate(target.values):
        current_watcher().check()
        staircase = model.tau_path(take_rows(X, np.array([i]))).staircase
        counts.append(round(float(staircase.p_value(truth)) * (staircase.n_rows + 1)) - 1)
        widths.append(_widths(staircase))
    return Trial(split.test, split.train, model.predict(X), np.array(counts), np.array(widths))


def split_trial(model: Predictor, rows: Rows, split: Split) -> Trial:
    """Split conformal intervals of a model that was fitted on the first of `halves`."""
    calibrating = halves(split)[1]
    X, target = rows.take(np.concatenate([calibrating, split.test]))
    predictions = model.predict(X)
    known, new = np.split(np.abs(target.values - predictions), [len(calibrating)])
    known = np.sort(known)
    counts = len(known) - np.searchsorted(known, new, "left")
    widths = np.append(np.inf, 2 * known[::-1])[None]
    return Trial(split.test, calibrating, predictions[len(known) :], counts, widths)


def _widths(staircase: Staircase) -> np.ndarray:
    """The length of the set for each k from 0 to n."""
    lengths = np.diff(staircase.edges)
    lengths[[0, -1]] = np.inf  # a set that reaches an end of the range is open there
    widths = np.bincount(staircase.counts, lengths, staircase.n_rows + 1)
    return widths[::-1].cumsum()[::-1]
