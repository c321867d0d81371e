"""The guarantee itself, by simulation."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from shimengine import RuleRegressor, ShimRegressor
from tests.estimator.tables import bills, visits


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


def covers(model, X, y, method="full"):
    low, high = model.predict_interval(X, 0.1, method).T
    return (low <= y) & (y <= high)


def assert_near(shares, wanted):
    error = np.std(shares, axis=0, ddof=1) / np.sqrt(len(shares))
    assert (np.abs(np.mean(shares, axis=0) - wanted) < 3.3 * error).all()


def test_coverage_and_chances_are_right_after_tuning_on_59_rows():
    shares, errors = [], []
    for seed in range(50):
        (X, y), (new, truth) = bills(59, seed), bills(20, 1000 + seed)
        model = RuleRegressor().fit(X, y)
        shares.append(covers(model, new, truth).mean())
        chances = np.diag(model.predict_cdf(new, truth))
        errors.append([np.mean(chances < level) - level for level in (0.1, 0.5, 0.9)])
    assert_near(shares, 0.9)
    assert_near(errors, 0.0)


def test_noisy_and_quiet_rows_are_both_covered():
    shares, new = [], np.array([[x, noisy] for noisy in (0, 1) for x in (0.1, 0.5, 0.9)])
    for seed in range(25):
        rng = np.random.default_rng(seed)
        X = np.column_stack([rng.random(600), rng.random(600) < 0.25])
        y = rng.normal(3 * X[:, 0], 0.3 + 2.7 * X[:, 1])
        ends = RuleRegressor(max_order=1).fit(X, y).predict_interval(new)
        chances = np.diff(norm.cdf(ends, 3 * new[:, :1], 0.3 + 2.7 * new[:, 1:]))
        shares.append(chances.reshape(2, 3).mean(axis=1))
    # One width for all would cover 100% and 60%.
    np.testing.assert_allclose(np.mean(shares, axis=0), 0.9, atol=0.05)


def test_new_groups_are_covered():
    shares = []
    for seed in range(25):
        (X, y, person), (new, truth, _) = visits(38, 4, seed), visits(20, 1, 1000 + seed)
        model = RuleRegressor(max_order=2).fit(X, y, person)
        shares.append([covers(model, new, truth, method).mean() for method in ("full", "split")])
    assert_near(shares, 0.9)
