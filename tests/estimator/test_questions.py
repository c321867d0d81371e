"""What `RuleRegressor` answers about new rows, against refits and against its other answers."""

import numpy as np
import pytest

from shimengine import RuleRegressor, ShimWarning
from tests.estimator.tables import bills, visits
from tests.twins import all_patterns, expand, lasso_residual


@pytest.fixture(scope="module")
def model():
    return RuleRegressor(max_order=2).fit(*bills(200))


@pytest.mark.parametrize("seed", range(18))
def test_the_set_matches_refitting_on_the_expanded_design(seed):
    scale, side = ["plain", "sqrt", "log"][seed % 3], ["both", "upper", "lower"][seed // 3 % 3]
    (X, y), by = bills(41, seed), "smoker" if seed >= 9 else None
    X, y, new = X[["age", "smoker"]][:-1], y[:-1], X[-1:]
    model = RuleRegressor(max_order=2, target_scale=scale, spread="rules", cover_by=by).fit(X, y)
    (found,) = model.predict_set(new, 0.3, side=side)

    encoder, forward = model.encoder_, model._units.scale.forward
    conditions = np.vstack([encoder.transform(X), encoder.transform(new)]) * encoder.heights
    design = expand(conditions, all_patterns(conditions.shape[1], 2))
    up, down = model._spread(conditions).T
    rows = [i for i in model.reference_rows_ if by is None or X[by][i] == new[by].item()]

    centres, fence = model._spread.centres(conditions), model._spread.fence

    def score(r):
        return np.maximum(r / up * (side != "lower"), -r / down * (side != "upper"))

    def accepts(tau):
        response = forward(np.append(y, tau))
        scores = score(lasso_residual(design, response, model.lam_, 0.0, True))
        distances = score(response - centres)
        is_stray = distances > fence
        is_stray[-1] &= score(response - model._scaled_predictions(new))[-1] > fence / 2
        scores = np.where(is_stray, scores.max() + distances, scores)
        return tau >= 0 and np.sum(scores[rows] >= scores[-1] - 1e-9) >= 3 * (len(rows) + 1) // 10

    ends = found.intervals[np.isfinite(found.intervals)]
    for tau in [*(ends - 1e-3), *(ends + 1e-3), *np.linspace(1, y.max(), 6)]:
        assert (tau in found) == accepts(tau), tau


@pytest.mark.parametrize("method", ["full", "split"])
def test_a_list_of_alphas_gives_each_ones_interval(model, method):
    new, alphas = bills(5, seed=1)[0], [0.2, 0.05, 0.5]
    each = [model.predict_interval(new, alpha, method) for alpha in alphas]
    np.testing.assert_allclose(model.predict_interval(new, alphas, method), np.stack(each, axis=2))
    assert model.predict_interval(new, [0.1], method).shape == (5, 2, 1)
    assert (model.predict_interval(new, 0.1, method, side="upper")[:, 0] == 0).all()
    assert (model.predict_interval(new, 0.1, method, side="lower")[:, 1] == np.inf).all()


def test_chances_rise_from_zero_to_one_and_agree_with_the_one_sided_bounds(model):
    new, values = bills(8, seed=1)[0], [-np.inf, -1, *np.geomspace(1, 1e5, 200), np.inf]
    chances = model.predict_cdf(new, values)
    assert (np.diff(chances) >= 0).all()
    assert (chances[:, :2] == 0).all() and (chances[:, -1] == 1).all()
    for i in range(len(new)):
        for side, end, level in (("upper", 1, 0.9), ("lower", 0, 0.1)):
            bound = model.predict_interval(new[i : i + 1], 0.1, side=side)[0, end]
            below, above = model.predict_cdf(new[i : i + 1], bound * np.array([0.99999, 1.00001]))[
                0
            ]
            assert below < level < above


def test_a_chance_does_not_depend_on_the_other_values_asked_for(model):
    new, values = bills(4, seed=1)[0], [900, 100, 300]
    each = [model.predict_cdf(new, value) for value in values]
    np.testing.assert_allclose(model.predict_cdf(new, values), np.hstack(each))


def test_a_whole_number_target_gets_whole_ends_and_chances_that_step_there():
    X, y = bills(150)
    model = RuleRegressor(max_order=1).fit(X, np.random.default_rng(0).poisson(y / 100))
    for method in ("full", "split"):
        ends = model.predict_interval(X[:20], 0.2, method)
        assert np.isfinite(ends).all() and (ends == ends.round()).all() and ends.min() == 0
    at, between, following = model.predict_cdf(X[:20], [3, 3.9, 4]).T
    assert (at == between).all() and (following > at).any()


def test_the_tau_path_gives_the_same_set_and_shows_the_scores_that_are_ranked(model):
    new = bills(1, seed=1)[0]
    path, (found,) = model.tau_path(new), model.predict_set(new)
    np.testing.assert_allclose(path.prediction_set(0.1).intervals, found.intervals)
    for tau in np.linspace(*found.hull, 7)[1:-1]:
        *others, own = path.scores_at(tau)
        n_rows = len(model.reference_rows_)  # those that are not shown outrank every row
        assert path.p_value(tau) == pytest.approx(1 - np.sum(others < own) / (n_rows + 1))


@pytest.mark.parametrize("method", ["full", "split"])
def test_too_few_rows_leave_only_the_bounds_that_were_given(method):
    X, y = bills(14)
    for bounds, expected in [
        ("auto", [-np.inf, np.inf]),
        ((0, 1e5), [0, 1e5]),
        ((0, np.sort(y)[2]), [-np.inf, np.inf]),  # the rows contradict these
    ]:
        with pytest.warns(ShimWarning, match="Use at least 9 such rows|outside the given"):
            ends = RuleRegressor(bounds=bounds).fit(X, y).predict_interval(X[:1], 0.1, method)
        assert ends.tolist() == [expected]


def test_the_approximate_guarantee_is_offered_where_it_would_help():
    X, y = bills(14)
    model = RuleRegressor().fit(X, y)
    with pytest.warns(ShimWarning, match='reference rows.*guarantee="approximate"'):
        model.predict_interval(X[:1], 0.1)
    with pytest.warns(ShimWarning, match="or a larger α.$"):
        model.predict_interval(X[:1], 0.01)
    model.set_params(guarantee="approximate").fit(X, y)
    assert model.guarantee_ == "approximate" and len(model.reference_rows_) == 14
    assert model.predict_interval(X[:1], 0.1)[0, 0] >= 0

    X, y, person = visits(12, 5)
    with pytest.warns(ShimWarning, match="reference groups.*ranks all the groups"):
        RuleRegressor(max_order=1).fit(X, y, person).predict_interval(X[:1])


def test_a_category_without_reference_rows_is_named_and_gets_no_false_interval():
    X, y = bills(100)
    model = RuleRegressor(max_order=1, cover_by="region").fit(X, y)
    with pytest.warns(ShimWarning, match="“east” in “region”"):
        ends = model.predict_interval(X[:2].assign(region=["east", " NORTH"]), 0.2)
    assert np.isfinite(ends).tolist() == [[False, False], [True, True]]

    model.set_params(cover_by="smoker").fit(X, y)
    for kind in (float, bool, str):
        same = model.predict_interval(X[:4].astype({"smoker": kind}), 0.2)
        np.testing.assert_array_equal(same, model.predict_interval(X[:4], 0.2))
