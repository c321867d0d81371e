"""The approximate homotopy: Table 2 of Ndiaye and Takeuchi, and its speed beside scipy."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from sklearn.base import clone
from sklearn.datasets import load_diabetes

from benchmarks.harness import Options, best_time, duration, print_table
from shimengine import ShimRegressor, load_sample
from shimengine.conformal.scores import Score
from shimengine.conformal.split import split_ends
from shimengine.conformal.tau_path import StepPath
from shimengine.mining.tree import pattern_matrix
from shimengine.tables.samples import SAMPLES
from shimengine.tables.synthetic import paper_model

ALPHA = 0.1
Data = tuple[np.ndarray, np.ndarray]


def run(options: Options) -> None:
    """The paper's Boston table is no longer distributed, so concrete stands in for it."""
    concrete = load_sample("concrete").sample(506, random_state=0)
    target = concrete.pop(SAMPLES["concrete"].target)
    tables = {
        "logcosh": ("concrete", _standardised(concrete.to_numpy(float), target.to_numpy(float))),
        "linex": ("diabetes", _standardised(*load_diabetes(return_X_y=True))),
    }
    races = []
    for loss, (name, data) in tables.items():
        model = ShimRegressor(0, 1, 1.0, "none", loss=loss, loss_scale=1.0)
        rows = _widths(model, data, 5 if options.quick else 100)
        print_table(f"{loss} with ridge on {name}: 90% intervals for held-out rows", rows)
        for epsilon in (1e-2, 1e-4) if options.quick else (1e-2, 1e-4, 1e-6):
            races.append((f"{name}, ridge", clone(model).set_params(epsilon=epsilon), data))
    table = paper_model(200, 10)
    data = table.drop(columns="y").to_numpy(float), table["y"].to_numpy()
    for loss in ("logcosh",) if options.quick else ("logcosh", "linex", "power"):
        races.append(("synthetic, L1, order 3", ShimRegressor(1.0, 3, 0, "none", loss=loss), data))
    title = "One row's walk, beside warm-started L-BFGS-B on the same steps"
    print_table(title, [_race(*race) for race in races])


def _standardised(X: np.ndarray, y: np.ndarray) -> Data:
    return (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()


def _widths(model: ShimRegressor, data: Data, n_held_out: int) -> list[dict[str, Any]]:
    """Leave out one row at a time. The oracle is fitted with that row's true response."""
    X, y = data

    def oracle(row: int) -> np.ndarray:
        predictions = clone(model).fit(X, y).predict(X)
        errors = np.delete(y - predictions, row)
        return predictions[row] + split_ends(Score.absolute(len(errors)), errors, ALPHA)

    def conformal(method: str, epsilon: float | None = None) -> Callable[[int], np.ndarray]:
        def interval(row: int) -> np.ndarray:
            fitted = clone(model).set_params(epsilon=epsilon)
            fitted.fit(np.delete(X, row, axis=0), np.delete(y, row))
            return fitted.predict_interval(X[[row]], ALPHA, method)[0]

        return interval

    methods = {"oracle": oracle, "split": conformal("split")}
    methods |= {f"ε = 1e-{k}": conformal("full", 10.0**-k) for k in range(2, 7)}
    held_out, rows = np.random.default_rng(0).permutation(len(y))[:n_held_out], []
    oracle(0)  # compiles
    for name, method in methods.items():
        start = time.perf_counter()
        low, high = np.array([method(row) for row in held_out]).T
        seconds = (time.perf_counter() - start) / n_held_out
        covered = (low <= y[held_out]) & (y[held_out] <= high)
        measures = {"coverage": float(covered.mean()), "width": float(np.mean(high - low))}
        rows.append({"method": name, **measures, "fit and interval": duration(seconds)})
    return rows


def _race(name: str, model: ShimRegressor, data: Data) -> dict[str, Any]:
    X, y = data
    model.fit(X[:-1], y[:-1])
    ours, path = best_time(lambda: model.tau_path(X[-1:]))
    assert isinstance(path, StepPath)
    rival = _Scipy(model, X, y[:-1])
    theirs, residuals = best_time(lambda: rival.follow(path))
    apart = max(
        np.abs(path.residuals_at(path.taus[step]) - residuals[step]).max()
        for step in np.linspace(0, len(path.taus) - 1, 100).astype(int)
    )
    if apart > 0.01 * y.std():
        raise AssertionError(f"{name}, {model.loss}: the residuals differ by {apart:g}")
    return {
        "case": name,
        "loss": model.loss,
        "ε": f"{model.epsilon_:.1g}",
        "steps": len(path.gaps),
        "ours": duration(ours),
        "scipy": duration(theirs),
        "speed-up": f"{theirs / ours:.1f}×",
        "residuals differ by": f"{apart / y.std():.1g} sd",
    }


class _Scipy:
    """`minimize` at its default tolerances, with exact gradients, on the expanded design.

    It gets the steps for nothing, and neither proves a gap nor builds a set.
    """

    def __init__(self, model: ShimRegressor, X: np.ndarray, y: np.ndarray) -> None:
        problem = model._solution.problem
        self.model, self.y, self.loss = model, y, problem.loss
        patterns = problem.all_patterns()
        self.design = pattern_matrix(X, patterns)
        fitted = dict(zip(model.patterns_, model.coef_, strict=True))
        coef = np.array([fitted.get(pattern, 0.0) for pattern in patterns])
        self.bounds = None
        if model.lam_:  # β = β⁺ − β⁻ makes the L1 term smooth
            coef = np.maximum(np.concatenate([coef, -coef]), 0.0)
            self.bounds = [(None, None)] + [(0, None)] * len(coef)
        self.start = np.append(model.intercept_, coef)

    def _unpack(self, z: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = self.design.shape[1]
        coef = z[1 : size + 1] - z[size + 1 :] if self.bounds else z[1:]
        return coef, y - z[0] - self.design @ coef

    def _objective(self, z: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
        lam, l2 = self.model.lam_, self.model.l2
        coef, residual = self._unpack(z, y)
        slope = self.loss.slope(residual)
        pull = l2 * coef - slope @ self.design
        value = self.loss.value(residual).sum() + lam * z[1:].sum() + l2 * (coef @ coef) / 2
        parts = [lam + pull, lam - pull] if self.bounds else [pull]
        return value, np.concatenate([[-slope.sum()], *parts])

    def follow(self, path: StepPath) -> dict[int, np.ndarray]:
        """The residuals at each step, walking outward from the prediction."""
        centre, residuals = int(np.abs(path.taus - path.prediction).argmin()), {}
        for steps in (range(centre, -1, -1), range(centre + 1, len(path.taus))):
            z = self.start
            for step in steps:
                y = np.append(self.y, path.taus[step])
                z = minimize(self._objective, z, (y,), "L-BFGS-B", True, bounds=self.bounds).x
                residuals[step] = self._unpack(z, y)[1]
        return residuals
