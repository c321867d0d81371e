"""What a check of the intervals found, as tidy tables."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from shimengine.conformal.sets import rows_needed
from shimengine.evaluation.splits import COVERAGE, coverage_figures
from shimengine.evaluation.trials import Reading, Trial
from shimengine.lazy import cached_property
from shimengine.tables.export import safe_csv

_NOMINAL_LEVELS = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99)
#: The most bands of predicted level, and the fewest held-out rows that are aimed for in one.
_BANDS, _ROWS_PER_BAND = 5, 30
_WIDTH = ["mean_width", "median_width", "n_infinite"]


@dataclass(frozen=True, eq=False)
class IntervalCheck:
    """Coverage and width on held-out rows.

    In the tables, `model` is "shim", "lasso", "forest" or "mlp", and `method` is "full" or "split".
    `coverage_low` to `coverage_high` is a 95% band for `n_effective` independent trials. An
    infinite interval counts in every figure, so one is enough to make `mean_width` infinite.
    `interval_score` is the mean of width + 2/α × the distance of a miss; lower is better.

    Attributes
    ----------
    alpha, n_splits, train_size, test_size
        The settings of `check_intervals`, as resolved.
    notes
        What a reader should know about this run, in sentences.

    Examples
    --------
    >>> from shimengine import ShimRegressor, check_intervals, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=20, max_order=2, encoding="none")
    >>> check = check_intervals(X, y, model, n_splits=2, baselines=(), orders=())
    >>> check.train_size, check.test_size
    (39, 9)
    """

    alpha: float
    n_splits: int
    train_size: int
    test_size: int
    notes: tuple[str, ...]
    _groups: np.ndarray = field(repr=False)  # without groups, each row is its own
    _trials: dict[tuple[str, str], list[Trial]] = field(repr=False)
    _order_trials: dict[tuple[int, str], list[Trial]] = field(repr=False)
    _rule_rows: dict[str, np.ndarray] = field(repr=False)

    def at(self, alpha: float) -> "IntervalCheck":
        """The same run, read at another α. Nothing is refitted.

        Parameters
        ----------
        alpha
            The share of misses allowed.

        Returns
        -------
        IntervalCheck
            A copy whose tables are for this α.

        Examples
        --------
        >>> from shimengine import ShimRegressor, check_intervals, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none")
        >>> check = check_intervals(X, y, model, n_splits=2, baselines=(), orders=())
        >>> check.at(0.2).summary["nominal"].tolist()
        [0.8, 0.8]
        """
        rows_needed(alpha, self.train_size)  # refuses a bad α
        return replace(self, alpha=float(alpha))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each model and method: coverage, width, R² and interval score."""
        return pd.DataFrame(
            {"model": model, "method": method, "nominal": 1 - self.alpha}
            | self._coverage(trials, self.alpha)
            | _width(trials, self.alpha)
            | {"r2": _r2(trials)}
            | {"interval_score": float(_read(trials, self.alpha).interval_score.mean())}
            for (model, method), trials in self._trials.items()
        )

    @cached_property
    def by_level(self) -> pd.DataFrame:
        """Coverage and width at 1 − α, and at the levels from 50% to 99% that the run serves."""
        highest = round(1 - self._trials["shim", "full"][0].lowest_alpha, 15)
        served = (level for level in _NOMINAL_LEVELS if level <= highest)
        levels = sorted({*served, round(1 - self.alpha, 15)} - {0.0, 1.0})
        return pd.DataFrame(
            {"model": model, "method": method, "nominal": level}
            | self._coverage(trials, 1 - level)
            | _width(trials, 1 - level)
            for (model, method), trials in self._trials.items()
            for level in levels
        )

    @cached_property
    def by_order(self) -> pd.DataFrame:
        """The width of our model's sets at each max order, on the first few held-out rows."""
        rows = [
            {"model": "shim", "method": method, "nominal": 1 - self.alpha, "max_order": order}
            | {"n_test": sum(len(trial.test) for trial in trials)}
            | _width(trials, self.alpha)
            for (order, method), trials in self._order_trials.items()
        ]
        names = ["model", "method", "nominal", "max_order", "n_test", *_WIDTH]
        return pd.DataFrame(rows, columns=names)

    @cached_property
    def by_rule(self) -> pd.DataFrame:
        """Coverage on the rows of each main rule, for which nothing is guaranteed."""
        rows = [
            {"model": model, "method": method, "nominal": 1 - self.alpha, "rule": rule}
            | self._coverage(trials, self.alpha, holds[_joined(trials, "test")])
            for (model, method), trials in self._trials.items()
            for rule, holds in self._rule_rows.items()
        ]
        return pd.DataFrame(rows, columns=["model", "method", "nominal", "rule", *COVERAGE])

    @cached_property
    def by_prediction(self) -> pd.DataFrame:
        """Coverage and width in up to five bands of our model's prediction, from low to high."""
        predicted = _joined(self._trials["shim", "full"], "predictions")
        n_bands = min(max(len(predicted) // _ROWS_PER_BAND, 2), _BANDS)
        bands = np.searchsorted(np.quantile(predicted, np.arange(1, n_bands) / n_bands), predicted)
        return pd.DataFrame(
            {"model": model, "method": method, "nominal": 1 - self.alpha}
            | self._coverage(trials, self.alpha, among)
            | _width(trials, self.alpha, among)
            | {"prediction_low": predicted[among].min(), "prediction_high": predicted[among].max()}
            for (model, method), trials in self._trials.items()
            for among in (bands == band for band in np.unique(bands))
        )

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every held-out prediction. `row` is a position in X, counted from 0."""
        frames = (
            pd.DataFrame(
                {"model": model, "method": method, "split": split, "row": trial.test}
                | {"actual": trial.actual, "prediction": trial.predictions}
                | trial.read(self.alpha)._asdict()
            )
            for (model, method), trials in self._trials.items()
            for split, trial in enumerate(trials)
        )
        return pd.concat(frames, ignore_index=True)

    def to_csv(self) -> bytes:
        """`summary` and the four breakdowns as one CSV file, whose `table` column says which.

        Returns
        -------
        bytes
            The CSV file.

        Examples
        --------
        >>> from shimengine import ShimRegressor, check_intervals, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none")
        >>> check = check_intervals(X, y, model, n_splits=2, baselines=(), orders=())
        >>> check.to_csv().decode("utf-8-sig").split(",")[:4]
        ['table', 'model', 'method', 'nominal']
        """
        names = ("summary", "by_level", "by_order", "by_rule", "by_prediction")
        tables = [getattr(self, name).assign(table=name).astype(object) for name in names]
        joined = pd.concat(tables, ignore_index=True)
        first = ["table", "model", "method", "nominal", "max_order", "rule"]
        return safe_csv(joined[first + [name for name in joined if name not in first]])

    def _coverage(self, trials: list[Trial], alpha: float, among: Any = ...) -> dict[str, Any]:
        tested, covered = _joined(trials, "test")[among], _read(trials, alpha).covered[among]
        ranked = _joined(trials, "calibration")
        return coverage_figures(covered, self._groups[tested], self._groups[ranked])


def _joined(trials: list[Trial], name: str) -> np.ndarray:
    return np.concatenate([getattr(trial, name) for trial in trials])


def _read(trials: list[Trial], alpha: float) -> Reading:
    return Reading(*map(np.concatenate, zip(*(t.read(alpha) for t in trials), strict=True)))


def _r2(trials: list[Trial]) -> float:
    actual = _joined(trials, "actual")
    errors = actual - _joined(trials, "predictions")
    return float(1 - np.mean(errors**2) / actual.var()) if np.ptp(actual) else math.nan


def _width(trials: list[Trial], alpha: float, among: Any = ...) -> dict[str, Any]:
    widths = _read(trials, alpha).width[among]
    values = float(widths.mean()), float(np.median(widths)), int(np.isinf(widths).sum())
    return dict(zip(_WIDTH, values, strict=True))
