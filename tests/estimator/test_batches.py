"""A long batch shares a tableau. Its answers must be those that each row gets alone."""

import pickle

import numpy as np
import pytest

from shimengine import Cancelled, RuleRegressor, ShimRegressor, Watcher, watching
from shimengine.conformal import tableau_costs
from shimengine.conformal.lasso import LassoWalks
from tests.estimator.tables import bills

MODELS = {
    "automatic": RuleRegressor(max_order=2, spread="rules", cover_by="region"),
    "papers": ShimRegressor(lam=300, max_order=3, encoding="threshold"),
    "ridge": ShimRegressor(lam=300, l2=2.0, max_order=2, encoding="ramp"),
}


def answers(model, X):
    sets = [model.predict_interval(X, [0.1, 0.3]), model.predict_interval(X, side="upper")]
    return np.concatenate([*(each.ravel() for each in sets), model.predict_cdf(X, 300).ravel()])


@pytest.fixture
def row_walks(monkeypatch):
    """Make a tableau pay on a small table, and count the walks that go without it."""
    walked, walk = [], LassoWalks.__call__
    monkeypatch.setattr(tableau_costs, "row_walk", lambda fit: 1e12)
    monkeypatch.setattr(LassoWalks, "__call__", lambda *given: walked.append(1) or walk(*given))
    return walked


@pytest.fixture(scope="module", params=MODELS)
def fitted(request):
    X, y = bills(460)
    model = MODELS[request.param].fit(X[:400], y[:400])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tableau_costs, "pays", lambda *_: False)
        return pickle.dumps(model), X[400:], answers(model, X[400:])


@pytest.mark.parametrize(("n_jobs", "wide_cost"), [(1, 1e-9), (2, 1e9)])
def test_answers_from_a_tableau_are_those_from_the_rows(
    fitted, row_walks, monkeypatch, n_jobs, wide_cost
):
    stored, X, expected = fitted
    monkeypatch.setattr(tableau_costs, "WIDE_COST", wide_cost)
    model = pickle.loads(stored).set_params(n_jobs=n_jobs)
    size = len(pickle.dumps(model))
    np.testing.assert_allclose(answers(model, X), expected, rtol=1e-9)
    assert len(row_walks) <= 3
    assert len(pickle.dumps(model)) < 1.1 * size


def test_rows_that_a_full_tableau_cannot_serve_walk_over_the_rows(fitted, row_walks, monkeypatch):
    stored, X, expected = fitted
    monkeypatch.setattr(tableau_costs, "MOST_POOLED", 2)
    monkeypatch.setattr(  # near patterns for the least demanding row, and then no more
        tableau_costs, "_worth_nearing", lambda full, wanted, _: 0 if full.n_near else min(wanted)
    )
    np.testing.assert_allclose(answers(pickle.loads(stored), X), expected, rtol=1e-9)
    assert row_walks


def test_a_batch_reports_rising_progress_and_can_be_stopped(fitted, row_walks):
    stored, X, _ = fitted
    heard = []
    with watching(Watcher(lambda _, done: heard.append(done))):
        pickle.loads(stored).predict_interval(X)
    assert heard == sorted(heard)
    assert heard[-1] == 1

    watcher = Watcher(lambda _, done: done > 0 and watcher.cancel())
    with watching(watcher), pytest.raises(Cancelled):
        pickle.loads(stored).predict_interval(X)
