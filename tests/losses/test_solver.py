"""The losses, the fit and its duality gap, against the expanded design."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from shimengine.conformal.steps import SideWalk
from tests.losses.twins import Twin, every_pattern, expand, make_data, make_model

LOSSES = [
    {"loss": "squared", "epsilon": 1e-3},
    {"loss": "logcosh"},
    {"loss": "logcosh", "loss_scale": 0.1},
    {"loss": "linex"},
    {"loss": "linex", "loss_scale": -1.0},
    {"loss": "power"},
    {"loss": "power", "power": 1.1},
    {"loss": "power", "power": 2},
]
PENALTIES = [{"lam": 0.4}, {"lam": 0.3, "l2": 0.2}, {"lam": 0, "l2": 0.1}]
KINDS = ["graded", "binary", "integer"]


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_loss_functions_match_the_textbook(loss):
    X, y, _ = make_data(0)
    model = make_model(**loss).fit(X, y)
    ours, twin = model._predictor.walk.args[0].problem.loss, Twin(model, X)
    r = np.linspace(-0.9, 0.9, 30)
    value, slope = twin.loss(r)
    np.testing.assert_allclose(ours.value(r), value, atol=1e-14)
    np.testing.assert_allclose(ours.slope(r), slope, atol=1e-14)
    np.testing.assert_allclose(ours.residual_for(slope), r, atol=1e-7)
    rise = (twin.loss(r + 1e-6)[1] - twin.loss(r - 1e-6)[1]) / 2e-6
    np.testing.assert_allclose(ours.curvature(r), rise, rtol=1e-6, atol=1e-8)
    assert ours.smoothness is None or rise.max() <= ours.smoothness * (1 + 1e-8)
    dual = np.random.default_rng(0).permutation(slope)
    assert (ours.gap(r, dual) >= value + twin.conjugate(dual) - r * dual - 1e-13).all()


@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@pytest.mark.parametrize("seed", range(len(LOSSES)))
def test_the_fit_closes_the_gap_over_every_pattern(seed, penalty):
    X, y, _ = make_data(seed, 40, 6, KINDS[seed % 3])
    model = make_model(**LOSSES[seed], **penalty, max_order=3, fit_intercept=seed % 4 > 0).fit(X, y)
    twin, dual = Twin(model, X), model._predictor.walk.args[0].point.dual
    gap = twin.primal(y - model.predict(X), model.coef_) - twin.dual(y, dual)
    assert abs(gap) < 1e-6
    assert len(model.rules_) == len(model.patterns_) > 0


@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@pytest.mark.parametrize("seed", range(len(LOSSES)))
def test_every_point_of_a_walk_is_an_epsilon_solution(seed, penalty):
    X, y, case = make_data(10 + seed, 20, 9 if penalty["lam"] else 4, KINDS[seed % 3])
    model = make_model(**{**LOSSES[seed], "epsilon": 0.01}, **penalty, max_order=3).fit(X, y)
    twin, (fit, accuracy) = Twin(model, np.vstack([X, case])), model._predictor.walk.args
    walk, side = model._predictor.walk(case[0]), (-1.0) ** seed
    working, start = walk.working, walk.start
    checked = 0
    for steps in SideWalk(working, fit.lam, start, side, accuracy).walk(6.0):
        coef, dual = steps.points.coef, steps.points.dual
        design = expand(twin.X, working.patterns[: coef.shape[1] - 1])
        assert steps.gaps.max() <= 0.01
        for i, bound in enumerate(steps.gaps):
            for share in (0.2, 0.5, 1.0):
                t, beta, u = ((1 - share) * v[i] + share * v[i + 1] for v in (steps.t, coef, dual))
                response = np.append(y, model.predict(case)[0] + side * t)
                residual = response - fit.problem.data.offset - beta[0] - design @ beta[1:]
                assert twin.primal(residual, beta[1:]) - twin.dual(response, u) <= bound + 1e-9
                checked += 1
    assert checked > 10 and steps.t[-1] == 6.0


def test_a_walk_finds_patterns_that_the_fit_never_saw():
    X, y, _ = make_data(3, 25, 8, "binary")
    model, case = make_model(loss="power", lam=1.0, max_order=4).fit(X, y), np.ones((1, 8))
    path, twin = model.tau_path(case), Twin(model, np.vstack([X, case]))
    assert set(path.patterns) - set(model._predictor.walk.args[0].working)
    for tau in path.taus[[0, -1]]:
        best = twin.primal(*twin.refit(np.append(y, tau)))
        assert twin.primal(path.residuals_at(tau), path.coefficients_at(tau)) < best + 1e-5


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("n_rows", [8, 40])
def test_pure_ridge_is_scikit_learns_at_every_tau(n_rows, fit_intercept):
    X, y, case = make_data(1, n_rows, 5, "binary" if n_rows == 8 else "graded")
    model = make_model(lam=0, l2=0.3, max_order=3, fit_intercept=fit_intercept).fit(X, y)
    design = expand(np.vstack([X, case]), every_pattern(5, 3))
    ridge, path = Ridge(0.3, fit_intercept=fit_intercept), model.tau_path(case)
    np.testing.assert_allclose(model.predict(case), ridge.fit(design[:-1], y).predict(design[-1:]))
    for tau in np.linspace(path.taus[0], path.taus[-1], 41)[1:-1] + 1e-3:
        response = np.append(y, tau)
        residual = response - ridge.fit(design, response).predict(design)
        np.testing.assert_allclose(path.residuals_at(tau), residual, atol=1e-9)
        assert path.p_value(tau) == pytest.approx(np.mean(abs(residual) >= abs(residual[-1])))
    found = model.predict_set(case, 0.25)[0]
    assert found.exact and path.exact and found.inner is None and model.epsilon_ is None
