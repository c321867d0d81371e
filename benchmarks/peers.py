"""Other libraries' 90% intervals, set up as a skilled user would."""

import warnings
from collections.abc import Callable
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
from crepes import WrapRegressor
from crepes.extras import DifficultyEstimator
from mapie.regression import ConformalizedQuantileRegressor, CrossConformalRegressor
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso, LassoCV
from sklearn.model_selection import KFold, train_test_split
from sklearn.preprocessing import StandardScaler

LEVEL = 0.9
_QUIET: dict[str, Any] = {"verbose": -1, "n_jobs": 1, "random_state": 0}
_SHAPES = [
    {"num_leaves": 4, "min_child_samples": 5},
    {"num_leaves": 8, "min_child_samples": 20},
    {"num_leaves": 24, "min_child_samples": 8, "colsample_bytree": 0.6},
]


def as_numbers(X: pd.DataFrame, train: np.ndarray) -> np.ndarray:
    """One-hot columns, filled and standardised by the training rows."""
    numbers = pd.get_dummies(X).astype(float)
    numbers = numbers.fillna(numbers.iloc[train].median()).to_numpy()
    return StandardScaler().fit(numbers[train]).transform(numbers)


def peer_intervals(X: np.ndarray, y: np.ndarray, new: np.ndarray) -> dict[str, np.ndarray]:
    """Each peer's (n, 2) intervals, cut at 0 where y is never negative."""
    with warnings.catch_warnings(action="ignore"):
        boosting = _tuned_boosting(X, y)
        found = {"lasso": _cv_plus(_tuned_lasso(X, y), X, y, new)}
        found["LightGBM"] = _cv_plus(boosting, X, y, new)
        if y.min() >= 0:
            shift = float(y.min() == 0)
            logs = np.log(y + shift)
            tuners: dict[str, Callable[..., Any]] = {
                "lasso": _tuned_lasso,
                "LightGBM": _tuned_boosting,
            }
            for name, tune in tuners.items():
                found[f"{name}, log"] = np.exp(_cv_plus(tune(X, logs), X, logs, new)) - shift
        found["quantiles"] = _quantile_regression(boosting, X, y, new)
        found["forest"], found["normalised forest"] = _forests(X, y, new)
    floor = 0.0 if y.min() >= 0 else -np.inf
    return {name: np.sort(ends, axis=1).clip(floor) for name, ends in found.items()}


def _tuned_lasso(X: np.ndarray, y: np.ndarray) -> Lasso:
    return Lasso(LassoCV(alphas=30, tol=1e-3).fit(X, y).alpha_, tol=1e-3)


def _tuned_boosting(X: np.ndarray, y: np.ndarray) -> lightgbm.LGBMRegressor:
    """The tree shape and the number of trees with the least 5-fold error."""
    tried = []
    for shape in _SHAPES:
        settings = {"learning_rate": 0.08, **shape, **_QUIET}
        errors = lightgbm.cv(
            {"objective": "l2", **settings},
            lightgbm.Dataset(X, y),
            600,
            folds=KFold(5, shuffle=True, random_state=0),
            callbacks=[lightgbm.early_stopping(20, verbose=False)],
        )["valid l2-mean"]
        tried.append((errors[-1], settings | {"n_estimators": len(errors)}))
    return lightgbm.LGBMRegressor(**min(tried, key=lambda pair: pair[0])[1])


def _cv_plus(regressor: Any, X: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    folds = KFold(5, shuffle=True, random_state=1)
    mapie = CrossConformalRegressor(regressor, LEVEL, cv=folds).fit_conformalize(X, y)
    return mapie.predict_interval(new)[1][:, :, 0]


def _quantile_regression(boosting: Any, X: np.ndarray, y: np.ndarray, new: np.ndarray) -> Any:
    """The tuned boosting, with leaves large enough for a 5% tail."""
    settings = boosting.get_params() | {"objective": "quantile", "alpha": 0.5}
    settings |= {"n_estimators": max(settings["n_estimators"], 100), "min_child_samples": 20}
    X_fit, X_rest, y_fit, y_rest = train_test_split(X, y, test_size=0.3, random_state=0)
    mapie = ConformalizedQuantileRegressor(lightgbm.LGBMRegressor(**settings), LEVEL)
    mapie.fit(X_fit, y_fit).conformalize(X_rest, y_rest)
    return mapie.predict_interval(new, symmetric_correction=True)[1][:, :, 0]


def _forests(X: np.ndarray, y: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Calibrated out of bag, so that every row trains; normalised by the trees' variance."""
    forest = RandomForestRegressor(
        200, min_samples_leaf=2, max_features=0.5, oob_score=True, random_state=0
    )
    wrapped = WrapRegressor(forest)
    wrapped.fit(X, y)
    wrapped.calibrate(X, y, oob=True)
    plain = wrapped.predict_int(new, confidence=LEVEL)
    difficulty = DifficultyEstimator().fit(X=X, learner=forest, scaler=True, beta=0.1, oob=True)
    wrapped.calibrate(X, y, de=difficulty, oob=True)
    return plain, wrapped.predict_int(new, confidence=LEVEL)
