"""The guarantee itself, and the honesty of the error band, on fresh tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from shimengine import ShimRegressor, check_intervals

N_TABLES = 60


@pytest.fixture(scope="module")
def levels():
    """39 training and 19 calibration rows make every multiple of 5% an attainable level."""
    rng, found = np.random.default_rng(0), []
    model = ShimRegressor(lam=2.0, max_order=2, encoding="none")
    for seed in range(N_TABLES):
        X = rng.random((50, 3))
        y = 6 * X[:, 0] * X[:, 1] + (0.3 + X[:, 2]) * rng.standard_t(4, 50)
        options = {"n_splits": 3, "train_size": 39, "test_size": 10, "random_state": seed}
        found.append(check_intervals(X, y, model, baselines=(), orders=(), **options).by_level)
    return pd.concat(found)


@pytest.mark.parametrize("method", ["full", "split"])
@pytest.mark.parametrize("nominal", [0.5, 0.8, 0.9])
def test_coverage_is_nominal_and_the_band_holds_it(levels, method, nominal):
    tables = levels[(levels["method"] == method) & (levels["nominal"] == nominal)]
    # Tables are independent, whatever their splits share.
    error = tables["coverage"].std() / np.sqrt(N_TABLES)
    assert error < 0.015
    assert abs(tables["coverage"].mean() - nominal) < 3 * error
    missed = (tables["coverage_low"] > nominal) | (tables["coverage_high"] < nominal)
    assert missed.sum() <= stats.binom.ppf(0.99, N_TABLES, 0.05)
