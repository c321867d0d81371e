"""Truncation regions against rerunning each selection along the line."""

import os
from functools import partial

import numpy as np
import pytest

from shimengine import OMPRegressor, ScreeningRegressor, ShimRegressor, StepwiseRegressor
from shimengine.mining.tree import pattern_matrix
from tests.inference import twins

SELECTORS = ["lasso", "elastic net", "screening", "omp", "rss", "correlation", "cv", "aic"]
#: Set SHIMENGINE_CASES to try this many times as many tables.
REPEATS = int(os.environ.get("SHIMENGINE_CASES", "1"))


def small_case(rng, kind):
    """A table that is tie-heavy, graded or real-valued, with a response and its covariance."""
    n = int(rng.integers(10, 26))
    if kind == "real":
        Z, order = rng.normal(3.0, 1.0, (n, 6)), 1
    elif kind == "graded":
        Z, order = np.clip(rng.uniform(-0.5, 1.5, (n, 4)), 0, 1), 2
    else:
        Z = (rng.random((n, 4)) < rng.uniform(0.3, 0.7)).astype(float)
        Z, order = np.column_stack([Z, 1 - Z[:, :2], Z[:, 0], np.ones(n)]), int(rng.integers(2, 4))
    mixing = np.eye(n) + (rng.random() < 0.4) * rng.normal(0, 0.15, (n, n))
    y = rng.choice([0, 2, 6]) * Z[:, 0] * Z[:, 2] + mixing @ rng.normal(size=n)
    return Z, y, order, mixing @ mixing.T


def model_and_twin(selector, rng, covariance, **settings):
    k, intercept = int(rng.integers(1, 5)), settings["fit_intercept"]
    if selector in ("lasso", "elastic net"):
        own = {"lam": rng.uniform(0.3, 2.0), "l2": 0.7 * (selector != "lasso")}
        return ShimRegressor(**own, **settings), partial(twins.lasso, **own)
    if selector == "screening":
        return ScreeningRegressor(k, **settings), partial(twins.screening, n_rules=k)
    if selector == "omp":
        return OMPRegressor(k, **settings), partial(twins.forward, n_rules=k, criterion="product")
    if selector == "cv":
        twin = partial(twins.cross_validated, max_rules=3, criterion="rss", intercept=intercept)
        return StepwiseRegressor("cv", max_rules=3, **settings), twin
    if selector == "aic":
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        twin = partial(twins.aic, whiten=whiten, intercept=intercept)
        return StepwiseRegressor("aic", sigma=covariance, **settings), twin
    twin = partial(twins.forward, n_rules=k, criterion=selector)
    return StepwiseRegressor(k, selector, **settings), twin


def probes(truncation, rng, n_random):
    """Estimates on both sides of every edge, and scattered over the explored range."""
    error, edges = truncation.std_error, truncation.intervals.ravel()
    step = 1e-4 * (error + np.abs(edges - truncation.estimate))
    low, high = np.clip(truncation.explored, *truncation.estimate + error * np.array([-50, 50]))
    near = truncation.estimate + 3 * error * rng.normal(size=n_random)
    points = np.concatenate([edges - step, edges + step, near, rng.uniform(low, high, n_random)])
    clear = (np.abs(points[:, None] - edges) > step / 2).all(axis=1)
    return points[clear & (points > low) & (points < high)]


def compare(selector, seed):
    """Check one table, and count the probes inside and outside, and the regions with a gap."""
    rng = np.random.default_rng([SELECTORS.index(selector), seed])
    Z, y, order, covariance = small_case(rng, ["ties", "graded", "ties", "real"][seed % 4])
    intercept, slow = bool(rng.random() < 0.7), selector in ("cv", "aic")
    settings = {"max_order": order, "encoding": "none", "fit_intercept": intercept}
    if selector == "elastic net" and seed % 2 == 0:
        Z = Z[:, :4]  # copies and complements would all enter, and leave little to test
    model, twin = model_and_twin(selector, rng, covariance, **settings)
    model.fit(Z, y)
    X = twins.centre(twins.expand(Z, order, merge=selector != "elastic net")[1], intercept)
    inverse = np.linalg.pinv(twins.centre(pattern_matrix(Z, model.patterns_), intercept), 1e-10)
    counts = np.zeros(3, int)
    for conditioning in model.conditionings:
        observed = twin(X, twins.centre(y, intercept), conditioning)
        tests = model.selective_tests(covariance, conditioning=conditioning)
        assert not tests.table["note"].str.contains("exact tie").any()
        tested = [j for j, truncation in enumerate(tests.truncations) if truncation]
        for j in rng.permutation(tested)[: 1 if slow else 2]:
            contrast, truncation = inverse[j], tests.truncations[j]
            variance = contrast @ covariance @ contrast
            assert truncation.estimate == pytest.approx(contrast @ y)
            assert truncation.std_error == pytest.approx(np.sqrt(variance))
            low, high = truncation.intervals.T
            for point in probes(truncation, rng, 2 if slow else 8):
                moved = y + (point - contrast @ y) * covariance @ contrast / variance
                same = twin(X, twins.centre(moved, intercept), conditioning) == observed
                assert same == ((low < point) & (point < high)).any(), (
                    seed,
                    conditioning,
                    j,
                    point,
                )
                counts[int(not same)] += 1
            counts[2] += len(low) > 1
    return counts


@pytest.mark.parametrize("selector", SELECTORS)
def test_region_is_where_the_selection_repeats(selector):
    n_cases = {"cv": 6, "aic": 6, "lasso": 40}.get(selector, 16) * REPEATS
    inside, outside, with_gaps = sum(compare(selector, seed) for seed in range(n_cases))
    assert inside > 30 and outside > 30 and with_gaps > 0


@pytest.mark.parametrize("selector", ["lasso", "screening", "omp"])
def test_patterns_beyond_the_first_searches_are_found(selector, monkeypatch):
    monkeypatch.setattr("shimengine.inference.lasso._RUNNERS_UP", 0)
    monkeypatch.setattr("shimengine.solvers.greedy._RUNNERS_UP", 1)
    assert sum(compare(selector, seed) for seed in range(100, 100 + 10 * REPEATS)).all()


@pytest.mark.parametrize("seed", range(12))
def test_selections_match_their_twins(seed):
    rng = np.random.default_rng(seed)
    Z, y, order, _ = small_case(rng, ["ties", "graded", "ties", "real"][seed % 4])
    y, intercept = np.round(3 * y) if seed % 3 else y, seed < 8
    patterns, X = twins.expand(Z, order)
    X, centred = twins.centre(X, intercept), twins.centre(y, intercept)
    settings = {"max_order": order, "encoding": "none", "fit_intercept": intercept}
    expected = [
        (OMPRegressor(4, **settings), twins.forward(X, centred, "history", 4, "product")),
        (StepwiseRegressor(4, **settings), twins.forward(X, centred, "history", 4, "rss")),
        (ScreeningRegressor(4, **settings), [j for j, _ in twins.screening(X, centred, "", 4)]),
        (
            StepwiseRegressor("aic", sigma=0.9, **settings),
            twins.aic(X, centred, "minimal", np.eye(len(y)) / 0.9, intercept),
        ),
        (
            StepwiseRegressor("cv", max_rules=4, **settings),
            twins.cross_validated(X, centred, "minimal", 4, "rss", intercept),
        ),
    ]
    for model, chosen in expected:
        assert set(model.fit(Z, y).patterns_) == {patterns[j] for j in chosen}, model
        errors = twins.residual(X[:, list(chosen)], centred)
        np.testing.assert_allclose(y - model.predict(Z), errors, atol=1e-8)
