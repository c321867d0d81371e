"""The guarantee itself: uniform p-values and nominal coverage, where the naive test has neither.

Each data set gives one rule, chosen at random, so the p-values are independent. Under the
guarantee each check fails for about one seed in a thousand.
"""

import os

import numpy as np
import pytest
from scipy import sparse, stats

from shimengine import OMPRegressor, ScreeningRegressor, ShimRegressor, StepwiseRegressor
from shimengine.mining.tree import pattern_matrix

#: Set SHIMENGINE_CASES to simulate this many times as many data sets.
N_SETS = 100 * int(os.environ.get("SHIMENGINE_CASES", "1"))
LEVEL, ALPHA = 1e-3, 0.2
MODELS = {
    "lasso": ShimRegressor(lam=2.5),
    "elastic net": ShimRegressor(lam=2.5, l2=1.0),
    "screening": ScreeningRegressor(2),
    "omp": OMPRegressor(2),
    "stepwise": StepwiseRegressor(2),
    "cv": StepwiseRegressor("cv", max_rules=2),
    "aic": StepwiseRegressor("aic", sigma=1.0),
}


def tie_heavy(rng):
    """Binary columns on few rows, with a copy and two complements."""
    Z = (rng.random((24, 5)) < 0.5).astype(float)
    return np.column_stack([Z, Z[:, 0], 1 - Z[:, 1:3]])


def simulate(model, seed, signal, conditionings, correlated=False):
    """For one rule of each data set: selective and naive p-values at the truth, and coverage."""
    rng, rows = np.random.default_rng(seed), []
    model.set_params(max_order=2, encoding="none")
    covariance = (
        0.6 ** np.abs(np.subtract.outer(*2 * [np.arange(24)])) if correlated else np.eye(24)
    )
    while len(rows) < N_SETS:
        Z = tie_heavy(rng)
        mean = 5 + signal * Z[:, 0] * Z[:, 3]
        model.fit(sparse.csr_array(Z), mean + np.linalg.cholesky(covariance) @ rng.normal(size=24))
        conditioning = conditionings[len(rows) % len(conditionings)]
        tests = model.selective_tests(covariance, ALPHA, conditioning, restate=len(rows) % 3 == 0)
        tested = np.flatnonzero(tests.table["p_value"].notna())
        if len(tested):
            j = rng.choice(tested)
            design = np.column_stack([pattern_matrix(Z, tests.patterns), np.ones(24)])
            truth, row = np.linalg.lstsq(design, mean, rcond=1e-10)[0][j], tests.table.iloc[j]
            naive = 2 * stats.norm.sf(abs(row["estimate"] - truth) / row["std_error"])
            p_value = tests.truncations[j].p_value(truth) if signal else row["p_value"]
            rows.append((p_value, naive, row["ci_low"] <= truth <= row["ci_high"]))
    return np.array(rows).T


def check_valid(p_values, covered):
    assert stats.kstest(p_values, "uniform").pvalue > LEVEL
    assert stats.binomtest(int(covered.sum()), len(covered), 1 - ALPHA).pvalue > LEVEL


@pytest.mark.parametrize("name", MODELS)
def test_null_p_values_are_uniform_and_naive_ones_are_not(name):
    model = MODELS[name]
    selective, naive, covered = simulate(model, 1, 0.0, ("minimal", *model.conditionings))
    check_valid(selective, covered)
    assert stats.kstest(naive, "uniform").pvalue < LEVEL


@pytest.mark.parametrize("name", ["lasso", "screening", "omp", "stepwise"])
def test_intervals_cover_real_effects_under_correlated_noise(name):
    selective, _, covered = simulate(MODELS[name], 2, 1.5, ("minimal",), correlated=True)
    check_valid(selective, covered)


def test_splitting_is_uniform_too():
    rng, p_values = np.random.default_rng(3), []
    model = OMPRegressor(1, max_order=2, encoding="none")
    for _ in range(N_SETS):
        model.fit(sparse.csr_array(tie_heavy(rng)), rng.normal(size=24))
        p_values += model.split_tests(1.0).table["p_value"].dropna().tolist()
    assert stats.kstest(p_values, "uniform").pvalue > LEVEL
