"""Time selective tests on the largest cases in the papers."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Options, best_time, duration, print_table
from shimengine import OMPRegressor, ScreeningRegressor, ShimRegressor, StepwiseRegressor


def run(options: Options) -> None:
    """Fit, then test under the polytope and under minimal conditioning."""
    repeats, rows = 1 if options.quick else 3, []

    def measure(name: str, model: Any, X: Any, y: Any, sigma: float | None, paper: str) -> None:
        model.fit(X[:30], y[:30]).test_rules(1.0)  # loads the kernels
        row = {"case": name, "fit": duration(best_time(partial(model.fit, X, y), repeats)[0])}
        for conditioning in ("polytope", "minimal"):
            seconds, tests = best_time(
                partial(model.test_rules, sigma, 0.05, conditioning), repeats
            )
            row[conditioning] = duration(seconds)
        tested = f"{tests['p_value'].notna().sum()} of {len(tests)}"
        rows.append({**row, "rules tested": tested, "paper": paper})

    if (hiv := options.outside_table("hiv_d4t.csv")) is not None:
        model = ShimRegressor(lam=1.0, max_order=None, encoding="none")
        name, paper = "Lasso, HIV, any order, σ estimated", "78 to 240 s on 30 columns"
        measure(name, model, hiv.iloc[:, 1:], hiv.iloc[:, 0], None, paper)

    rng = np.random.default_rng(0)
    for name, selector, n_columns, paper in (
        ("Screening", ScreeningRegressor, 10_000, "37 s, polytope"),
        ("OMP", OMPRegressor, 1_000, "301 s, polytope"),
    ):
        Z, y = (rng.random((100, n_columns)) > 0.8).astype(float), rng.normal(0, 0.5, 100)
        model = selector(5, max_order=5, encoding="none")
        measure(f"{name}, 100 × {n_columns:,}, ζ = 0.8, order 5, k = 5", model, Z, y, 0.5, paper)

    X = rng.normal(size=(250, 50))
    y = X[:, :5].sum(axis=1) / 4 + rng.normal(size=250)
    for n_rules in (10, "cv", "aic"):
        stepwise = StepwiseRegressor(n_rules, sigma=1.0, max_order=1, encoding="none")
        measure(f"Stepwise, 250 × 50, n_rules = {n_rules}", stepwise, X, y, 1.0, "")
    print_table("Time for all p-values and confidence intervals of a model", rows)
