"""The ε-conformal sets: convergence, the bracket, refitting, steps and coverage."""

import numpy as np
import pytest
from scipy.stats import binom

from shimengine import ShimWarning
from shimengine.conformal.crossings import Crossings
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import Staircase
from tests.losses.twins import Twin, contains, is_subset, make_data, make_model

KINDS = ["graded", "binary", "integer"]


def length_between(left, right, path):
    taus = np.linspace(path.taus[0], path.taus[-1], 200_001)
    return np.mean(contains(left, taus) != contains(right, taus)) * np.ptp(taus)


@pytest.mark.parametrize("margin", [-0.3, 0.0, 0.2])
def test_crossings_match_counting(margin):
    rng, found, t = np.random.default_rng(0), [], np.arange(9.0)
    scores = {side: rng.normal(size=(9, 16)) for side in (-1.0, 1.0)}
    for side, values in scores.items():
        values[:, -1] = side * np.append(0.0, 2 * rng.random(8))
        crossings = Crossings(Score.absolute(15), side, margin)
        crossings.add(t[:4], values[:4])
        crossings.add(t[3:], values[3:])
        found.append(crossings.found)
    staircase = Staircase.from_crossings(0.0, *found, (-8.0, 8.0), 15)
    for tau in rng.uniform(-8, 8, 500):
        sizes = np.abs([np.interp(abs(tau), t, column) for column in scores[np.sign(tau)].T])
        assert round(16 * staircase.p_value(tau)) - 1 == (sizes[:-1] + margin >= sizes[-1]).sum()


@pytest.mark.parametrize("penalty", [{}, {"l2": 0.3}, {"lam": 0, "l2": 0.3}], ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_squared_loss_converges_to_the_exact_set(kind, penalty):
    X, y, case = make_data(1, 40, 4, kind)
    exact = make_model(**penalty).fit(X, y).predict_set(case, 0.2)[0]
    errors, slack = [], []
    for epsilon in (1e-1, 1e-3, 1e-5):
        path = make_model(**penalty, epsilon=epsilon).fit(X, y).tau_path(case)
        found = path.prediction_set(0.2)
        assert exact.exact and not found.exact
        errors.append(length_between(found.intervals, exact.intervals, path))
        slack.append(length_between(found.inner, found.outer, path))
    assert errors[2] <= errors[0] and errors[2] < 1e-3
    assert slack[2] < slack[1] / 5 < slack[0] / 25


@pytest.mark.parametrize("seed", range(45))
def test_inner_and_outer_sets_bracket_the_exact_one(seed):
    rng = np.random.default_rng(seed)
    X, y, case = make_data(seed, rng.choice([9, 15, 30]), 5, KINDS[seed % 3])
    settings = {"lam": rng.choice([0.1, 0.5, 2]), "l2": rng.choice([0, 0, 0.2]), "max_order": 3}
    settings["fit_intercept"] = seed % 5 > 0
    exact = make_model(**settings).fit(X, y).tau_path(case)
    path = make_model(**settings, epsilon=rng.choice([5, 0.1, 0.003])).fit(X, y).tau_path(case)
    for alpha in (0.05, 0.1, 0.25, 0.5, 0.8):
        found = path.prediction_set(alpha)
        for middle in (exact.prediction_set(alpha).intervals, found.intervals):
            assert is_subset(found.inner, middle) and is_subset(middle, found.outer)


def test_residuals_that_tie_along_a_stretch_count():
    # Rows that a rule isolates all have the residual at which the loss's slope is λ.
    X, y = np.eye(10), np.array([9.0, -9, 8, -7, 0, 0.1, -0.1, 0.2, -0.2])
    for loss in ("logcosh", "power"):
        model = make_model(loss=loss, lam=0.5, max_order=1).fit(X[:9], y)
        assert model.predict_interval(X[9:], 0.3).tolist() == [[-np.inf, np.inf]]


@pytest.mark.parametrize(
    "settings",
    [
        {"loss": "logcosh"},
        {"loss": "logcosh", "lam": 0, "l2": 0.5, "loss_scale": 0.7},
        {"loss": "linex", "lam": 0.2},
        {"loss": "linex", "lam": 0.2, "l2": 0.3, "loss_scale": -0.8},
        {"loss": "power"},
    ],
    ids=str,
)
def test_sets_agree_with_refitting_on_a_fine_grid(settings):
    X, y, case = make_data(2, 30, 3)
    model = make_model(**settings).fit(X, y)
    path, found = model.tau_path(case), model.predict_set(case, 0.2)[0]
    beside_ends = (found.intervals.ravel()[:, None] + [-0.005, 0.005]).ravel()
    taus = np.sort(np.append(np.linspace(path.taus[0], path.taus[-1], 120), beside_ends))
    margins = Twin(model, np.vstack([X, case])).margins(y, taus, 0.2)
    clear = np.abs(margins) > 1e-3
    assert clear.sum() >= len(taus) - 1 and 5 < (margins > 0).sum() < 100
    np.testing.assert_array_equal(contains(found.intervals, taus)[clear], margins[clear] > 0)
    if settings["loss"] == "logcosh":
        assert (margins[contains(found.inner, taus)] > 0).all()
        assert contains(found.outer, taus)[margins > 0].all()
        assert len(found.inner) and np.isfinite(found.outer).all()
    else:
        assert found.inner is None and found.outer is None


@pytest.mark.parametrize("loss", ["squared", "logcosh", "linex", "power"])
def test_steps_grow_like_one_over_root_epsilon(loss):
    X, y, case = make_data(4, 30, 3)
    models = [make_model(loss=loss, epsilon=e).fit(X, y) for e in (1e-3, 1e-4, 1e-5)]
    steps = [len(model.tau_path(case).kinks) for model in models]
    np.testing.assert_allclose(np.divide(steps[1:], steps[:-1]), np.sqrt(10), rtol=0.12)


@pytest.mark.parametrize("loss", ["logcosh", "linex", "power"])
def test_coverage_holds_under_heavy_tails(loss):
    rng, n_trials, covered = np.random.default_rng(0), 120, 0
    for _ in range(n_trials):
        X = rng.random((20, 2))
        y = 3 * X[:, 0] * X[:, 1] + 0.3 * rng.standard_t(1.5, 20)
        model = make_model(loss=loss, lam=0.3, epsilon=0.05).fit(X[:-1], y[:-1])
        covered += y[-1] in model.predict_set(X[-1:], 0.2)[0]
    low, high = binom.interval(0.999, n_trials, 0.8)
    assert low <= covered <= high


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settings", [{}, {"loss_scale": 0.05}, {"lam": "cv"}], ids=str)
def test_logcosh_does_not_care_how_large_an_outlier_is(settings):
    X, y, case = make_data(5, 40, 3)
    intervals = []
    for size in (1e3, 1e12):
        y[:2] = size, -size
        model = make_model(loss="logcosh", **settings).fit(X, y)
        intervals.append(model.predict_interval(case, 0.2))
    assert np.isfinite(intervals).all() and np.ptp(intervals) < 5
    np.testing.assert_allclose(*intervals, atol=1e-3)


@pytest.mark.filterwarnings("error", "ignore:.*looks like a code:shimengine.ShimWarning")
@pytest.mark.parametrize("outlier", [-2000, 2000])
def test_linex_does_not_overflow(outlier):
    X, y, case = make_data(5, 30, 3)
    y[0] = outlier  # exp(2000) is far beyond a double
    model = make_model(loss="linex", loss_scale=1.0).fit(X, y)
    twin = Twin(model, X)
    primal = twin.primal(y - model.predict(X), model.coef_)
    assert primal - twin.dual(y, model._solution.point.dual) < 1e-6
    path = model.tau_path(case)
    assert np.isfinite(path.coefficients).all() and path.gaps.max() <= model.epsilon_


def test_a_default_epsilon_that_must_be_coarse_says_so():
    X, y, _ = make_data(5, 30, 3)
    y[0] = 1e7
    with pytest.warns(ShimWarning, match="rough"):
        make_model(loss="power").fit(X, y)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("loss", ["logcosh", "linex", "power"])
def test_defaults_follow_the_unit_of_y(loss):
    X, y, case = make_data(6, 30, 3)
    results = []
    for unit, origin in ((1.0, 0.0), (1e-30, 0.0), (1e40, 1e43)):
        model = make_model(loss=loss, lam="cv").fit(X, unit * y + origin)
        results.append((model.predict_interval(case, 0.2) - origin) / unit)
    np.testing.assert_allclose(results[1:], [results[0]] * 2, atol=1e-3)
