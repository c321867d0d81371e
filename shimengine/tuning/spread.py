"""How far up and down a row's error may go: a model of out-of-fold errors.

Each side's spread is exp(bᵀf), where f holds the conditions and ramps in the row's prediction. It
is a gamma regression of |error| with a ridge penalty. Both sides are fitted together first, and
each then departs from that under a stiffer penalty. A feature with a clear effect goes almost free.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve

from shimengine.mining.tree import Rules, predict_rules

SPREADS = ("constant", "prediction", "rules")
# Penalties, in rows' worth of evidence that a feature has no effect.
_LEVEL, _LEVEL_RAMP, _CONDITION, _CLEAR, _EACH_SIDE = 3.0, 25.0, 50.0, 0.3, 4.0
_STIFFNESS = (0.4, 1.0, 4.0)  # multiples of the conditions' penalty that are tried
_MOST_ROWS, _MOST_CONDITIONS, _MOST_CLEAR, _LEAST_ROWS = 4000, 500, 8, 20
_OUTLIER = 12.0  # an error counts as at most this many spreads
_FENCE = 3.0  # half-widths of a 90% interval
_WIDEST = math.log(30.0)  # how far a row's spread may be from the typical one


@dataclass(frozen=True, eq=False)
class Spread:
    """Spreads on the model's scale. They read a row's conditions, and never its target."""

    kind: str = "constant"
    #: A model of the tuning rows alone, so that the reference rows cannot move the spreads.
    pilot: Rules | None = None
    fence: float = math.inf  # in spreads from the pilot's prediction; see conformal/fence.py
    knots: Any = None  # of the ramps in the pilot's prediction
    conditions: Any = None  # the positions of those in use
    centre: Any = None
    coef: Any = None  # (1 + ramps + conditions) × (up, down)

    def __call__(self, conditions: Any) -> np.ndarray:
        """Up and down for each row of conditions, shape (n_rows, 2)."""
        if self.kind == "constant":
            return np.ones((conditions.shape[0], 2))
        # Row by row, so that a row's spreads do not depend on the rows beside it.
        logs = np.einsum("ij,jk->ik", self._features(conditions), self.coef[1:])
        return np.exp(self.coef[0] + logs.clip(-_WIDEST, _WIDEST))

    def centres(self, conditions: Any) -> np.ndarray:
        """The pilot's predictions."""
        return predict_rules(self.pilot or ([], np.empty(0), 0.0), conditions)

    def terms(self, conditions: Any) -> tuple[np.ndarray, np.ndarray]:
        """What the predicted level, and each of `self.conditions`, add to the log of the width."""
        shares = np.exp(self.coef[0]) / np.exp(self.coef[0]).sum()
        terms = self._features(conditions) * (self.coef[1:] @ shares)
        return terms[:, : len(self.knots)].sum(axis=1), terms[:, len(self.knots) :]

    def _features(self, conditions: Any) -> np.ndarray:
        level = self.centres(conditions)
        return _features(level, self.knots, conditions[:, self.conditions]) - self.centre


def fit_spread(
    kind: str,
    conditions: Any,
    heights: np.ndarray,
    level: np.ndarray,
    errors: np.ndarray,
    pilot: Rules,
) -> Spread:
    """From held-out rows' conditions, predictions and errors. "auto" goes by Akaike's criterion."""
    step = -(-len(errors) // _MOST_ROWS)
    conditions, level, errors = conditions[::step], level[::step], errors[::step]
    if kind == "constant" or min(np.sum(errors > 0), np.sum(errors < 0)) < 2:
        return Spread()
    if kind == "auto" and len(errors) < _LEAST_ROWS:
        return Spread()
    spread = _fit_kind(kind, conditions, heights, level, errors / np.abs(errors).mean(), pilot)
    up, down = spread(conditions).T
    scores = np.maximum(errors / up, -errors / down)
    return replace(spread, fence=_FENCE * max(np.quantile(scores, 0.9), 2 * scores.mean()))


def _fit_kind(
    kind: str,
    conditions: Any,
    heights: np.ndarray,
    level: np.ndarray,
    errors: np.ndarray,
    pilot: Rules,
) -> Spread:
    knots = np.quantile(level, [0.01, 0.25, 0.5, 0.75, 0.99])
    used = _most_telling(conditions, np.abs(errors))[: _MOST_CONDITIONS * (kind != "prediction")]
    features = _features(level, knots, conditions[:, used])
    centre = features.mean(axis=0)
    features = np.column_stack([np.ones(len(errors)), features - centre])
    of_level = np.array([0.0, _LEVEL, *[_LEVEL_RAMP] * (len(knots) - 1)])
    # Columns that are taken as they are can have any size.
    sizes = np.maximum(np.ptp(features[:, len(of_level) :], axis=0) / heights[used], 1.0)

    fits = {}
    if kind != "rules":
        fits["prediction"] = _fit_sides(features[:, : len(of_level)], errors, [of_level])
    if kind != "prediction":
        penalties = [np.append(of_level, _CONDITION * each * sizes**2) for each in _STIFFNESS]
        fits["rules"] = _fit_sides(features, errors, penalties)
    name, best = min(fits.items(), key=lambda item: item[1].criterion)
    if kind == "auto" and best.criterion >= _fit_sides(features[:, :1], errors, None).criterion:
        return Spread("constant", pilot)
    used = used[: len(best.coef) - len(of_level)]
    return Spread(name, pilot, math.inf, knots, used, centre[: len(best.coef) - 1], best.coef)


def _features(level: np.ndarray, knots: np.ndarray, conditions: Any) -> np.ndarray:
    """One slope over the whole range of the prediction, a ramp for each quarter, the conditions."""
    lows, highs = np.append(knots[0], knots[:-1]), np.append(knots[-1], knots[1:])
    widths = np.where(highs > lows, highs - lows, np.inf)
    dense = conditions.toarray() if sparse.issparse(conditions) else conditions
    return np.column_stack([((level[:, None] - lows) / widths).clip(0.0, 1.0), dense])


def _most_telling(conditions: Any, sizes: np.ndarray) -> np.ndarray:
    return np.argsort(-np.abs((np.minimum(sizes, _OUTLIER) - 1) @ conditions), kind="stable")


class _Fit(NamedTuple):
    coef: np.ndarray
    criterion: float


def _fit_sides(features: np.ndarray, errors: np.ndarray, penalties: Any) -> _Fit:
    """The best fit over some vectors of penalties; with None, one spread for all."""
    sizes, none = np.abs(errors), np.zeros(len(errors))
    gram = features.T @ features
    if penalties is None:
        return _gamma(features, gram, sizes, np.zeros(1), none)
    clear = _clear_features(features, gram, sizes)
    fits = [_gamma(features, gram, sizes, np.where(clear, _CLEAR, p), none) for p in penalties]
    best = int(np.argmin([fit.criterion for fit in fits]))
    shared, coef, criterion = fits[best].coef, [], fits[best].criterion
    for signed in (errors, -errors):
        own, offset = features[signed > 0], features[signed > 0] @ shared
        side = _gamma(own, own.T @ own, signed[signed > 0], _EACH_SIDE * penalties[best], offset)
        criterion += side.criterion - _deviance(signed[signed > 0], offset)
        # The far tail, more than the mean, decides how the two sides should compare.
        scores = signed / np.exp(features @ (shared + side.coef))
        tail = max(np.quantile(scores, [0.9, 0.925, 0.95, 0.975]).mean(), 0.1)
        coef.append(shared + side.coef + 0.6 * math.log(tail) * (np.arange(len(shared)) == 0))
    return _Fit(np.column_stack(coef), criterion)


def _clear_features(features: np.ndarray, gram: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Forward selection of the features whose score test passes a Bonferroni limit."""
    clear, limit = np.arange(len(gram)) == 0, math.sqrt(2 * math.log(10 * len(gram)))
    for _ in range(_MOST_CLEAR):
        own, block = features[:, clear], gram[np.ix_(clear, clear)]
        fit = _gamma(own, block, sizes, np.full(len(block), _CLEAR), np.zeros(len(sizes)))
        excess = np.minimum(sizes * np.exp(-own @ fit.coef), _OUTLIER) - 1
        rest = features - own @ np.linalg.solve(block + _CLEAR * np.eye(len(block)), gram[clear])
        # A few rows can agree by chance, so their own variance counts only if it is the larger.
        noise = np.maximum(excess**2 @ rest**2, excess.var() * (rest**2).sum(axis=0))
        z = np.abs(excess @ rest) / np.sqrt(noise + _CLEAR) * ~clear
        if z.max() < limit:
            break
        clear[z.argmax()] = True
    return clear


def _gamma(
    features: np.ndarray, gram: np.ndarray, sizes: np.ndarray, penalty: np.ndarray, offset: Any
) -> _Fit:
    """Fisher scoring, whose Hessian stays the same under a log link."""
    factor, coef = cho_factor(gram + np.diag(penalty), check_finite=False), np.zeros(len(gram))
    for _ in range(14):
        excess = np.minimum(sizes * np.exp(-offset - features @ coef), _OUTLIER) - 1
        coef += 0.7 * cho_solve(factor, excess @ features - penalty * coef, check_finite=False)
    freedom = np.trace(cho_solve(factor, gram, check_finite=False))
    return _Fit(coef, _deviance(sizes, offset + features @ coef) + freedom * np.mean(excess**2))


def _deviance(sizes: np.ndarray, logs: np.ndarray) -> float:
    ratios = sizes * np.exp(-logs)
    beyond = _OUTLIER * np.log(np.maximum(ratios / _OUTLIER, 1.0))
    return float(np.sum(logs + np.minimum(ratios, _OUTLIER) + beyond))
