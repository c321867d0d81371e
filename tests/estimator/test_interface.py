import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import shimengine
from shimengine import (
    Cancelled,
    InputError,
    LimitError,
    ShimRegressor,
    ShimWarning,
    Watcher,
    load_sample,
    watching,
)
from shimengine.mining import budget
from shimengine.tables.synthetic import paper_model
from shimengine.tables.target import split_target
from shimengine.tuning import objectives
from tests.twins import expand


@pytest.fixture(scope="module")
def penguins():
    return split_target(load_sample("penguins"), "body mass (g)")[:2]


@pytest.fixture(scope="module")
def model(penguins):
    return ShimRegressor().fit(*penguins)


def binary_table(n_rows=80, n_columns=8, seed=0):
    table = paper_model(n_rows, n_columns, 0.4, seed)
    return table.drop(columns="y").to_numpy(float, copy=True), table["y"].to_numpy(copy=True)


def test_every_public_name_loads():
    assert all(getattr(shimengine, name).__name__ == name for name in shimengine.__all__)


def test_the_parts_of_a_fit_agree(model, penguins):
    X, _ = penguins
    assert " ".join(model.rules_) == "rule order coef support importance rate rank"
    assert list(model.rules_.coef) == list(model.coef_)
    assert list(model.rules_.order) == [len(pattern) for pattern in model.patterns_]
    assert model.rules_.rule.is_unique
    sets = model.predict_set(X[:4])
    assert [found.prediction for found in sets] == pytest.approx(model.predict(X[:4]))
    np.testing.assert_array_equal(model.predict_interval(X[:4]), [found.hull for found in sets])
    path = model.tau_path(X[:1])
    np.testing.assert_allclose(path.prediction_set(0.1).intervals, sets[0].intervals)
    path = model.lambda_path()
    columns = expand(model.encoder_.transform(X), path.patterns)
    assert path.knots[-1] == model.lam_
    assert path.intercept[-1] + columns @ path.coef[-1] == pytest.approx(model.predict(X))


def test_defaults_are_repeatable_and_can_be_fixed(model, penguins):
    np.testing.assert_array_equal(ShimRegressor().fit(*penguins).coef_, model.coef_)
    fixed = ShimRegressor(model.lam_, model.max_order_, encoding=model.encoding_).fit(*penguins)
    np.testing.assert_array_equal(fixed.coef_, model.coef_)
    assert (model.tuned_, fixed.tuned_) == (("lam", "max_order", "encoding"), ())


def test_defaults_find_steps_and_three_way_rules():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(0, 40, (200, 2)) / 4, columns=["a", "b"])
    cut = np.sort(X.a)[99]
    steps = ShimRegressor().fit(X, 5.0 * (X.a > cut) + rng.normal(0, 0.2, 200))
    assert steps.encoding_ == "threshold"
    X = rng.integers(0, 2, (300, 6))
    deep = ShimRegressor().fit(X, 5.0 * X[:, :3].prod(axis=1) + rng.normal(0, 0.3, 300))
    assert deep.rules_.nlargest(1, "importance").rule.item() == "x0 = 1 AND x1 = 1 AND x2 = 1"


def test_a_long_table_is_tuned_on_a_sample_of_its_rows(monkeypatch):
    monkeypatch.setattr(objectives, "MOST_FOLD_ROWS", 40)
    X, y = binary_table(6000, 5)
    assert ShimRegressor().fit(X, y).score(X, y) > 0.8


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_defaults_do_not_depend_on_the_unit_of_y(model, penguins, unit):
    X, y = penguins
    scaled = ShimRegressor().fit(X, y * unit)
    assert scaled.lam_ == pytest.approx(model.lam_ * unit)
    np.testing.assert_allclose(scaled.predict_interval(X[:3]) / unit, model.predict_interval(X[:3]))


@pytest.mark.parametrize("lam", ["cv", 10.0])
@pytest.mark.parametrize("max_rules", [1, 6])
def test_at_most_so_many_rules(penguins, lam, max_rules):
    assert 1 <= len(ShimRegressor(lam, max_rules=max_rules).fit(*penguins).coef_) <= max_rules


def test_with_a_ridge_weight_no_rule_appears_twice(penguins):
    X, y = penguins
    model = ShimRegressor(3000.0, 2, l2=5.0, encoding="threshold").fit(X, y)
    assert model.rules_.rule.is_unique
    assert model.predict_set(X[:1])[0].prediction == pytest.approx(model.predict(X[:1])[0])


def test_new_rows_match_by_name(model, penguins):
    X = penguins[0][:3]
    shuffled = X[X.columns[::-1]].assign(extra="text")
    np.testing.assert_array_equal(model.predict_interval(shuffled), model.predict_interval(X))
    with pytest.raises(InputError, match="species"):
        model.predict(X.drop(columns="species"))
    assert model.predict_interval(X[:0]).shape == (0, 2)


def test_sparse_and_dense_tables_give_the_same_answers():
    X, y = binary_table()
    dense, thin = (
        ShimRegressor(2.0, 3, encoding="none").fit(t, y) for t in (X, sparse.csc_array(X))
    )
    assert dense.patterns_ == thin.patterns_
    np.testing.assert_array_equal(
        dense.predict_interval(X[:3]), thin.predict_interval(sparse.coo_matrix(X[:3]))
    )


def test_a_fit_keeps_its_own_copy_of_the_data():
    X, y = binary_table()
    model, new = ShimRegressor(2.0, 2, encoding="none").fit(X, y), X[:2].copy()
    restored = pickle.loads(pickle.dumps(model))
    X[:], y[:] = 0.0, 0.0
    for method in ("full", "split"):
        np.testing.assert_array_equal(
            model.predict_interval(new, method=method),
            restored.predict_interval(new, method=method),
        )


def test_export_goes_to_a_path_or_a_file(model, tmp_path):
    stream = io.BytesIO()
    model.export_rules(tmp_path / "rules.csv"), model.export_rules(stream, selected=[1])
    assert list(pd.read_csv(tmp_path / "rules.csv").rule[1:]) == list(model.rules_.rule)
    assert list(pd.read_csv(io.BytesIO(stream.getvalue())).rule[1:]) == [model.rules_.rule[1]]


def test_label_sets_agree_with_the_conformal_set():
    X, y, _ = split_target(load_sample("vote")[:150], "vote")
    model = ShimRegressor(3.0, 2, encoding="threshold").fit(X[:120], y[:120])
    labels, sets = model.predict_labels(X[120:], 0.1), model.predict_set(X[120:], 0.1)
    assert list(labels.columns) == ["p(Clinton)", "p(Dole)", "label_set"]
    for chosen, found in zip(labels.label_set, sets, strict=True):
        assert chosen == tuple(name for code, name in enumerate(model.labels_) if code in found)


def test_an_empty_model_predicts_the_mean():
    X, y = binary_table()
    model = ShimRegressor(1e6, 2, encoding="none").fit(X, y)
    assert (model.patterns_, len(model.rules_), len(model.tau_path(X[:1]).kinks)) == ([], 0, 0)
    assert model.predict(X[:1]) == pytest.approx(y.mean())
    assert np.isfinite(model.predict_interval(X[:1])).all()


def test_nothing_to_learn_gives_a_warning():
    X, y = binary_table()
    with pytest.warns(ShimWarning, match="constant"):
        model = ShimRegressor().fit(X, np.full(len(y), 0.1))
    assert model.predict_interval(X[:1])[0] == pytest.approx([0.1, 0.1], abs=1e-8)
    with pytest.warns(ShimWarning, match="No column"):
        assert ShimRegressor().fit(np.ones_like(X), y).patterns_ == []


@pytest.mark.parametrize(("method", "enough"), [("full", 9), ("split", 18)])
def test_too_few_rows_give_the_whole_line_and_a_warning(method, enough):
    X, y = binary_table()
    model = ShimRegressor(50.0, 1, encoding="none")
    assert np.isfinite(model.fit(X[:enough], y[:enough]).predict_interval(X[:1], 0.1, method)).any()
    with pytest.warns(ShimWarning, match="at least 9"):
        found = model.fit(X[: enough - 1], y[: enough - 1]).predict_interval(X[:1], 0.1, method)
    assert found.tolist() == [[-np.inf, np.inf]]


@pytest.mark.parametrize(
    "settings",
    [
        {"lam": -1},
        {"lam": 0},
        {"lam": np.nan},
        {"lam": "auto"},
        {"max_order": 0},
        {"max_order": 2.5},
        {"l2": -1},
        {"encoding": "onehot"},
        {"loss": "huber"},
        {"max_rules": 0},
        {"n_jobs": 0},
    ],
    ids=str,
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        ShimRegressor(**settings).fit(*binary_table())


@pytest.mark.parametrize("alpha", [0, 1, 10, np.nan, "0.1"])
def test_bad_alpha_is_named(model, penguins, alpha):
    with pytest.raises(InputError, match="between 0 and 1"):
        model.predict_interval(penguins[0][:1], alpha)


def test_products_refuse_values_outside_the_unit_range_but_not_rounding():
    X, y = binary_table()
    model = ShimRegressor(2.0, 2, encoding="none").fit(X * (1 + 2e-16), y)
    with pytest.raises(InputError, match="between 0 and 1"):
        model.predict_interval(2 * X[:1])
    with pytest.raises(InputError, match="between 0 and 1"):
        model.fit(2 * X, y)


def test_an_impossible_request_ends_in_advice_that_works(monkeypatch):
    monkeypatch.setattr(budget, "BASE_WORK", 10**7)
    monkeypatch.setattr(budget, "WORK_PER_CELL", 10**3)
    rng = np.random.default_rng(0)
    X, y = (rng.random((100, 100)) < 0.8) * 1.0, rng.normal(size=100)
    for lam in (1e-3, "cv"):
        with pytest.raises(LimitError, match="Lower the max order, raise λ"):
            ShimRegressor(lam, None, encoding="none").fit(X, y)
    assert ShimRegressor(30.0, None, encoding="none").fit(X, y).patterns_ == []
    assert ShimRegressor(1.0, 1, encoding="none").fit(X, y).patterns_


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_work_reports_progress_and_can_be_cancelled(model, penguins, n_jobs):
    heard = []
    with watching(Watcher(lambda stage, fraction: heard.append((stage, fraction)))):
        ShimRegressor(n_jobs=n_jobs).fit(*penguins).predict_interval(penguins[0][:4])
    assert len({stage for stage, _ in heard}) == 3
    assert heard[-1] == ("Intervals", 1.0)
    watcher = Watcher(lambda *_: watcher.cancel())
    with watching(watcher), pytest.raises(Cancelled):
        ShimRegressor(n_jobs=n_jobs).fit(*penguins)
