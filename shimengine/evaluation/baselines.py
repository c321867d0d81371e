"""The models to compare with. Each is encoded and tuned on the rows that it is fitted on."""

import threading
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.trials import Rows
from shimengine.progress import current_watcher
from shimengine.tables.design import Design, as_dense
from shimengine.tables.encoder import ConditionEncoder

_LEAF_SIZES = (1, 5)
_WEIGHT_DECAYS = (0.1, 1.0, 10.0)
_ROWS_TO_TUNE = 9
_WARNING_FILTERS = threading.Lock()  # they are global, so threads take turns to change them


def plain_lasso(model: ShimRegressor) -> ShimRegressor:
    """One linear term for each of the model's columns, with its bounds and a tuned λ."""
    encoding = "none" if model.encoding == "none" else "scale"
    return ShimRegressor(
        max_order=1,
        encoding=encoding,
        fit_intercept=model.fit_intercept,
        roles=model.roles,
        bounds=model.bounds,
    )


@dataclass(frozen=True, eq=False)
class Baseline:
    """A scikit-learn regressor on standardised columns and a standardised target."""

    encoder: ConditionEncoder
    columns: list[int]
    x_centre: np.ndarray
    x_spread: np.ndarray
    y_centre: float
    y_spread: float
    regressor: Any

    def predict(self, X: Any) -> np.ndarray:
        """Predictions in the target's unit."""
        if self.regressor is None:
            return np.full(X.shape[0], self.y_centre)
        features = self.encoder.transform(as_dense(X))[:, self.columns]
        standard = self.regressor.predict((features - self.x_centre) / self.x_spread)
        return self.y_centre + self.y_spread * standard


def fit_baseline(name: str, model: ShimRegressor, rows: Rows, seed: int) -> Baseline:
    """Fit the "forest" or the "mlp" on the columns that `model` may use."""
    design = Design.encode(as_dense(rows.X), plain_lasso(model).encoding, model.roles)
    conditions = design.encoder.conditions
    rising = {condition.column for condition in conditions if condition.kind == "rising"}
    columns = [j for j, c in enumerate(conditions) if c.kind != "falling" or c.column not in rising]
    X, y = design.conditions[:, columns], rows.target.values
    x_centre, x_spread = X.mean(axis=0), np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), 1.0)
    y_centre, y_spread = float(y.mean()), float(y.std()) or 1.0
    fit = {"forest": _fit_forest, "mlp": _fit_mlp}[name]
    standard = (X - x_centre) / x_spread, (y - y_centre) / y_spread
    regressor = fit(*standard, seed) if columns else None
    return Baseline(design.encoder, columns, x_centre, x_spread, y_centre, y_spread, regressor)


def _fit_forest(X: np.ndarray, y: np.ndarray, seed: int) -> Any:
    """100 trees, with the leaf size that has the better out-of-bag R²."""
    from sklearn.ensemble import RandomForestRegressor

    can_tune, forests = len(y) >= _ROWS_TO_TUNE, []
    for leaf in _LEAF_SIZES if can_tune else _LEAF_SIZES[:1]:
        forest = RandomForestRegressor(min_samples_leaf=leaf, random_state=seed, warm_start=True)
        for n_trees in (25, 50, 75, 100):  # in stages, so that it can be stopped
            current_watcher().check()
            forest.set_params(n_estimators=n_trees, oob_score=can_tune and n_trees == 100).fit(X, y)
        forests.append(forest)
    return max(forests, key=lambda forest: getattr(forest, "oob_score_", 0.0))


def _fit_mlp(X: np.ndarray, y: np.ndarray, seed: int) -> Any:
    """Two hidden layers, with the weight decay that best predicts a third of the rows."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    def fit(decay: float, rows: np.ndarray) -> Any:
        current_watcher().check()
        network = MLPRegressor(
            hidden_layer_sizes=(50, 50), solver="lbfgs", alpha=decay, random_state=seed
        )
        with _WARNING_FILTERS, warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # 200 steps is a deliberate budget
            return network.fit(X[rows], y[rows])

    shuffled = np.random.default_rng(seed).permutation(len(y))
    held_out, rest = np.split(shuffled, [len(y) // 3])

    def error(decay: float) -> float:
        return float(np.mean((fit(decay, rest).predict(X[held_out]) - y[held_out]) ** 2))

    return fit(min(_WEIGHT_DECAYS, key=error) if len(y) >= _ROWS_TO_TUNE else 1.0, shuffled)
