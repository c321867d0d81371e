"""A ridge weight near the rounding error, on columns that repeat and add up to each other."""

import numpy as np
import pytest

from shimengine import ShimRegressor


def dependent_table(seed, n_rows):
    rng = np.random.default_rng(seed)
    bits = (rng.random((n_rows, 4)) < 0.5).astype(float)
    X = np.c_[bits, 1 - bits[:, 0], bits[:, 1], np.eye(3)[rng.integers(3, size=n_rows)]]
    return X, 2 * X[:, 0] + 3 * X[:, 1] * X[:, 2] + X[:, 6] + rng.normal(size=n_rows)


@pytest.mark.parametrize("l2", [1e-12, 1e-10, 1e-8])
@pytest.mark.parametrize("n_rows", [40, 300, 3000])
def test_it_gives_the_limit_of_larger_weights(l2, n_rows):
    for seed in range(4):
        X, y = dependent_table(seed, n_rows)
        settings = {"lam": 0.5, "max_order": 2 + seed % 2, "encoding": "none"}
        models = [ShimRegressor(l2=w, **settings).fit(X[2:], y[2:]) for w in (0.0, l2, 1e-5)]
        lasso, ridge, firmer = models
        np.testing.assert_allclose(ridge.predict(X[2:]), lasso.predict(X[2:]), atol=1e-5)
        # The lasso's residuals can tie at λ, and any ridge parts them, so its sets can be wider.
        np.testing.assert_allclose(
            ridge.predict_interval(X[:2]), firmer.predict_interval(X[:2]), atol=1e-4
        )
        weights = dict(zip(ridge.patterns_, ridge.coef_, strict=True))
        assert weights[1, 2] == pytest.approx(weights[2, 5], abs=1e-4)


def test_a_weight_that_matters_to_a_tiny_column_is_kept():
    X, y = dependent_table(0, 100)
    X[:, 0] *= 1e-5
    x, l2, lam = X[:, :1], 1e-8, 1e-6
    model = ShimRegressor(lam, 1, l2, "none", fit_intercept=False).fit(np.c_[x, 0 * x], y)
    assert model.coef_[0] == pytest.approx((x[:, 0] @ y - lam) / (np.sum(x**2) + l2))
