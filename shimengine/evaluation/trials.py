"""One model on one split, recorded so that it can be read at any α."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from sklearn.base import clone

from shimengine.conformal import predictor as conformal
from shimengine.conformal.full import rank_along_tau, units_at
from shimengine.conformal.ranking import Case, ReferenceRows
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import Staircase, rows_needed
from shimengine.conformal.split import split_ends, split_rows
from shimengine.errors import InputError
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.splits import Split, renumber
from shimengine.tables.design import take_rows
from shimengine.tables.target import Target
from shimengine.tables.units import Bounds, Units

_ROUNDING = 4 * np.finfo(float).eps  # an error that ties with the end's may round past it


class Predictor(Protocol):
    """What split conformal needs of a fitted model."""

    def predict(self, X: Any) -> np.ndarray: ...


class Rows(NamedTuple):
    """A table, its target, and any groups, numbered from 0."""

    X: Any
    target: Target
    groups: np.ndarray | None = None

    def take(self, positions: np.ndarray) -> "Rows":
        """Some of the rows."""
        target = Target(self.target.values[positions], self.target.name)
        return Rows(take_rows(self.X, positions), target, renumber(self.groups, positions))


class Reading(NamedTuple):
    """How each held-out row fared at one α, in the target's units."""

    covered: np.ndarray  # whether its set holds its true value
    width: np.ndarray  # the set's total length; inf if it is open
    interval_score: np.ndarray  # of the set's hull: its width + 2/α × the distance of a miss


@dataclass(frozen=True, eq=False)
class Trial:
    """The held-out rows of one split, and what gives their sets at any α."""

    test: np.ndarray  # positions of the held-out rows
    calibration: np.ndarray  # positions of the rows that set the width
    actual: np.ndarray
    centres: np.ndarray  # the predictions, on the model's scale
    scores: list[Score]
    units: Units
    #: For full conformal, each row's ranks along τ. For split, the calibration rows' errors.
    ranks: list[Staircase] | np.ndarray
    lowest_alpha: float = 0.0  # the ranks do not reach the ends of wider sets
    _readings: dict[float, Reading] = field(default_factory=dict, repr=False)

    @property
    def predictions(self) -> np.ndarray:
        """In the target's units."""
        return self.units.predictions(self.centres)

    def read(self, alpha: float) -> Reading:
        """Judge the sets that a user would get at this α."""
        if alpha < self.lowest_alpha - _ROUNDING:
            raise InputError(
                f"α is {alpha:g}, but this check serves only α from {self.lowest_alpha:g} up. "
                "Run it again with every_alpha=True."
            )
        if alpha not in self._readings:
            rows = zip(
                self._scaled_sets(alpha), self.centres, self.scores, self.actual, strict=True
            )
            judged = [
                _judge(units_at(self.units, score, alpha).intervals(scaled, centre), truth, alpha)
                for scaled, centre, score, truth in rows
            ]
            self._readings[alpha] = Reading(*map(np.array, zip(*judged, strict=True)))
        return self._readings[alpha]

    def _scaled_sets(self, alpha: float) -> list[np.ndarray]:
        if isinstance(self.ranks, list):
            return [staircase.intervals(alpha) for staircase in self.ranks]
        # The rows of a category share their calibration rows, so one sort serves them all.
        shared = {id(score.rows): score._replace(own_up=1, own_down=1) for score in self.scores}
        ends = {key: split_ends(score, self.ranks, alpha) for key, score in shared.items()}
        return [
            centre + ends[id(score.rows)][None] * (score.own_down, score.own_up)
            for centre, score in zip(self.centres, self.scores, strict=True)
        ]


def fit_copy(model: ShimRegressor, rows: Rows, **changes: Any) -> ShimRegressor:
    """A fresh model with these settings, which has seen only `rows`."""
    return fit_quietly(clone(model).set_params(**changes), *rows)


def halves(split: Split, groups: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The training rows that split conformal fits on, and those that it calibrates on."""
    fitting, calibrating = split_rows(len(split.train), renumber(groups, split.train))
    return split.train[fitting], split.train[calibrating]


def both_trials(
    model: ShimRegressor, rows: Rows, split: Split, lowest_alpha: float = 0.0
) -> dict[str, Trial]:
    """Full and split conformal, as a model that was fitted on `split.train` gives them."""
    full = _full_trial(model, rows, split, lowest_alpha)
    return {"full": full, "split": _half_trial(model, rows, split)}


def split_trial(model: Predictor, rows: Rows, split: Split, bounds: Bounds | None = None) -> Trial:
    """Split conformal intervals of any model that was fitted on the first of `halves`."""
    calibrating, units = halves(split, rows.groups)[1], Units(bounds=bounds or Bounds())
    X, target, _ = rows.take(np.concatenate([calibrating, split.test]))
    n_known = len(calibrating)
    (known, actual), (fitted, centres) = (
        np.split(values, [n_known]) for values in (target.values, model.predict(X))
    )
    ones = np.ones(n_known)
    reference = ReferenceRows(np.arange(n_known), ones, ones, units.bounds.hold(known))
    scores = [reference.score(Case(None, 1.0, 1.0, None))] * len(actual)
    return Trial(split.test, calibrating, actual, centres, scores, units, known - fitted)


def _full_trial(model: ShimRegressor, rows: Rows, split: Split, lowest_alpha: float) -> Trial:
    """One walk for each row, which serves every α from the lowest up."""
    X, target, _ = rows.take(split.test)
    walked = model._ask("Intervals", _walk, model._cases(X), lowest_alpha)
    centres, scores, ranks = map(list, zip(*walked, strict=True))
    reference, units = split.train[model.reference_rows_], model._predictor.units
    return Trial(
        split.test, reference, target.values, np.array(centres), scores, units, ranks, lowest_alpha
    )


def _walk(
    predictor: conformal.Predictor, case: Case, lowest_alpha: float
) -> tuple[float, Score, Staircase]:
    walk, score = predictor.start(case)
    needed = 0
    if lowest_alpha and walk.exact:
        needed = max(rows_needed(lowest_alpha, score.n_ranked) - score.n_above, 1)
    return walk.prediction, score, rank_along_tau(walk, score, walk.limits, needed)[0]


def _half_trial(model: ShimRegressor, rows: Rows, split: Split) -> Trial:
    (X, target, _), (half, reference, errors) = rows.take(split.test), model._half_model()
    scores, calibrating = list(map(reference.score, half._cases(X))), halves(split, rows.groups)[1]
    centres = half._scaled_predictions(X)
    return Trial(split.test, calibrating, target.values, centres, scores, half._units, errors)


def _judge(intervals: np.ndarray, truth: float, alpha: float) -> tuple[bool, float, float]:
    pieces, slack = intervals.tolist(), _ROUNDING * abs(truth)
    covered = any(low - slack <= truth <= high + slack for low, high in pieces)
    low, high = pieces[0][0], pieces[-1][1]
    miss = max(low - truth, truth - high, 0.0)
    return covered, sum(b - a for a, b in pieces), high - low + 2 / alpha * miss
