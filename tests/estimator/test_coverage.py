"""The guarantee itself, by simulation."""

import numpy as np
import pytest
from scipy.stats import binomtest

from shimengine import ShimRegressor


def draw(rng, n_rows):
    X = (rng.random((n_rows, 5)) < 0.6).astype(float)
    return X, 2 * X[:, 0] + 3 * X[:, 1] * X[:, 2] + (1 + X[:, 3]) * rng.standard_t(2, n_rows)


@pytest.mark.parametrize(("method", "n_rows"), [("full", 19), ("split", 38)])
def test_coverage_is_nominal_under_heavy_uneven_noise(method, n_rows):
    # With 19 rows to rank among, α = 0.2 is attained exactly.
    rng, covered, repeats = np.random.default_rng(0), 0, 800
    for _ in range(repeats):
        X, y = draw(rng, n_rows + 1)
        model = ShimRegressor(4.0, 3, encoding="none").fit(X[:-1], y[:-1])
        low, high = model.predict_interval(X[-1:], 0.2, method)[0]
        covered += low <= y[-1] <= high
    assert binomtest(int(covered), repeats, 0.8).pvalue > 0.001


def test_coverage_stays_near_nominal_when_the_defaults_tune_on_the_same_rows():
    rng, shares = np.random.default_rng(0), []
    for _ in range(30):
        X = rng.random((160, 3))
        y = 4 * X[:, 0] * X[:, 1] + rng.normal(size=160)
        low, high = ShimRegressor().fit(X[:100], y[:100]).predict_interval(X[100:]).T
        shares.append(np.mean((low <= y[100:]) & (y[100:] <= high)))
    assert abs(np.mean(shares) - 0.9) < 3.3 * np.std(shares) / np.sqrt(len(shares))
