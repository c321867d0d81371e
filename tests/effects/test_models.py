"""Every kind of fitted model, explained through its own predictions."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel

from shimengine import (
    InputError,
    OMPRegressor,
    RuleRegressor,
    ScreeningRegressor,
    ShimRegressor,
    StepwiseRegressor,
)
from tests.effects import twins


def orders(n_rows=120):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "size": np.where(rng.random(n_rows) < 0.1, np.nan, rng.uniform(0, 9, n_rows)),
            "same": 1,
            "shop": rng.choice(np.array(["north", "south", "web", None]), n_rows),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, n_rows), "D"),
            "rush": rng.random(n_rows) < 0.4,
        },
        index=np.arange(n_rows)[::-1],
    )
    size = X["size"].fillna(12) / 9
    signal = size * (1 + X["rush"]) + (X["shop"] == "web") + X["day"].dt.month / 9
    return X, np.exp(signal + 0.1 * rng.normal(size=n_rows))


X, y = orders()
FITS = {
    "lasso": lambda: ShimRegressor(lam=5, max_order=3, encoding="ramp").fit(X, y),
    "log": lambda: RuleRegressor(lam=0.1, max_order=2, target_scale="log").fit(X, y),
    "crisp": lambda: FITS["log"]().shorten(5, crisp=True),
    "logcosh": lambda: ShimRegressor(lam=2, max_order=2, loss="logcosh").fit(X, y),
    "omp": lambda: OMPRegressor(n_rules=5, max_order=2).fit(X, y),
    "screening": lambda: ScreeningRegressor(n_rules=5, max_order=2).fit(X, y),
    "stepwise": lambda: StepwiseRegressor(n_rules=4).fit(X, y),
    "empty": lambda: ShimRegressor(lam=1e9, max_order=1, encoding="ramp").fit(X, y),
}


@pytest.fixture(scope="module", params=FITS)
def model(request):
    return FITS[request.param]()


def on_scale(model):
    return lambda rows: model.intercept_ + model.rule_values(rows) @ model.coef_


def test_explanations_are_shapley_values_and_add_up(model):
    found, predict = model.explain(X[X.columns[::-1]]), on_scale(model)
    assert found.columns.equals(X.columns) and found.index.equals(X.index)
    np.testing.assert_allclose(found.iloc[3], twins.shapley(predict, X, X.iloc[3]), atol=1e-10)
    totals = model.baseline_ + found.sum(axis=1)
    np.testing.assert_allclose(model.units_.predictions(totals), model.predict(X))
    assert model.column_importances_.index.tolist() == X.columns.tolist()
    np.testing.assert_allclose(model.column_importances_, found.abs().mean(), atol=1e-12)


@pytest.mark.parametrize("column", X)
def test_a_curve_is_the_mean_prediction(model, column):
    curve = model.partial_dependence(column)
    assert curve.index.hasnans == X[column].hasnans and curve.index.is_unique
    some = curve.iloc[[0, len(curve) // 2, -1]]
    expected = [twins.mean_with(on_scale(model), X, {column: value}) for value in some.index]
    np.testing.assert_allclose(some, expected)


def test_a_pair_is_the_mean_prediction(model):
    found = model.pair_dependence("size", "rush", [2.5, np.nan], [True, False])
    for (size, rush), value in found.stack().items():
        held = {"size": size, "rush": rush}
        assert value == pytest.approx(twins.mean_with(on_scale(model), X, held))
    assert model.strongest_pairs()["strength"].is_monotonic_decreasing


def test_the_planted_pair_is_the_strongest():
    assert FITS["log"]().strongest_pairs().iloc[0, :2].tolist() == ["size", "rush"]


@pytest.mark.parametrize("encoding", ["threshold", "ramp"])
def test_a_thinned_curve_keeps_every_bend_and_step(encoding):
    x = np.sort(np.random.default_rng(0).lognormal(size=1500))
    model = ShimRegressor(lam=1, max_order=1, encoding=encoding).fit(x[:, None], np.sin(3 * x))
    curve = model.partial_dependence("x0")
    assert len(curve) < 250
    np.testing.assert_allclose(np.interp(x, curve.index, curve), model.predict(x[:, None]))


def test_summaries_follow_a_new_fit_and_survive_a_pickle():
    model = FITS["log"]()
    before = model.column_importances_
    assert (model.shorten(1).column_importances_ > 0).sum() <= 2 < (before > 0).sum()
    assert pickle.loads(pickle.dumps(model)).column_importances_.equals(before)
    assert model.fit(X[["size"]], y).column_importances_.index.tolist() == ["size"]


def test_sparse_rows_and_scikit_learn_selectors():
    rng = np.random.default_rng(0)
    bits = (rng.random((80, 6)) < 0.4).astype(float)
    target = 3 * bits[:, 1] * bits[:, 4] + 0.1 * rng.normal(size=80)
    model = ShimRegressor(lam=2, max_order=2, encoding="none")
    for selector in (RFE(model, n_features_to_select=2), SelectFromModel(model)):
        selector.set_params(importance_getter="column_importances_").fit(bits, target)
        assert selector.get_support(indices=True).tolist() == [1, 4]
    dense = model.fit(bits, target).explain(bits), model.pair_dependence("x1", "x4")
    model.fit(sparse.csr_array(bits), target)
    pd.testing.assert_frame_equal(model.explain(sparse.coo_array(bits)), dense[0])
    pd.testing.assert_frame_equal(model.pair_dependence("x1", "x4"), dense[1])


def test_slips_are_named():
    with pytest.raises(NotFittedError):
        ShimRegressor().explain(X)
    assert not hasattr(ShimRegressor(), "column_importances_")
    model = FITS["omp"]()
    for words, call in {
        "no column “Size”": lambda: model.partial_dependence("Size"),
        "Give a list": lambda: model.partial_dependence("size", 3),
        "a number is needed": lambda: model.partial_dependence("size", ["big"]),
        "two columns": lambda: model.pair_dependence("size", "size"),
        "lack the column": lambda: model.explain(X[["size"]]),
    }.items():
        with pytest.raises(InputError, match=words):
            call()
