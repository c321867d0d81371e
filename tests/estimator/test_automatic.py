"""`RuleRegressor` with every kind of table and setting, through every method that it inherits."""

import pickle

import numpy as np
import pytest
from scipy import sparse

from shimengine import InputError, RuleRegressor, ShimRegressor, ShimWarning
from shimengine.tuning import choice
from tests.estimator.tables import bills, visits

quietly = pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")


def assert_answers_agree(model, new):
    ends = model.predict_interval(new, 0.3)
    assert (ends[:, 0] <= ends[:, 1]).all()
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).predict_interval(new, 0.3), ends
    )
    path = model.tau_path(new[:1])
    np.testing.assert_allclose(path.prediction_set(0.3).hull, ends[0], rtol=1e-6)
    assert path.trace().n_visited >= 0
    assert (np.diff(model.predict_interval(new, 0.3, "split")) >= 0).all()
    assert (np.diff(model.predict_cdf(new, [0, 100, 300, 1e4])) >= 0).all()
    assert (model.width_factors(new) > 0).all(axis=None)
    assert len(model.flags(new)) == len(model.predict(new)) == len(ends)
    assert len(model.export_rules().splitlines()) == len(model.rules_) + 2


@quietly
@pytest.mark.parametrize("n_rows", [1, 2, 3, 4, 6, 9, 17, 18, 25])
def test_tiny_tables(n_rows):
    assert_answers_agree(RuleRegressor().fit(*bills(n_rows)), bills(2, seed=1)[0])


@quietly
@pytest.mark.parametrize(
    "settings",
    [
        {"lam": 500.0},
        {"max_rules": 3},
        {"lam": 0, "l2": 1.0, "max_order": 1},
        {"l2": 0.1, "max_order": 1, "target_scale": "sqrt"},
        {"loss": "logcosh", "max_order": 1, "target_scale": "log", "spread": "rules"},
        {"loss": "linex", "max_order": 1, "cover_by": "region"},
        {"fit_intercept": False, "guarantee": "approximate", "max_order": 2},
    ],
    ids=str,
)
@pytest.mark.parametrize("groups", [None, np.arange(60) // 2], ids=["rows", "groups"])
def test_other_settings(settings, groups):
    X, y = bills(60)
    model = RuleRegressor(**settings).fit(X, y, groups)
    assert_answers_agree(model, X[:2])
    assert len(model.rules_) <= settings.get("max_rules", np.inf)
    if "lam" in settings:
        assert (model.lam_, model.target_scale_) == (settings["lam"], "plain")
    if "loss" in settings:
        assert model.guarantee_ == "approximate"


@pytest.mark.parametrize("encoding", ["none", "mixed"])
def test_a_sparse_matrix_gives_what_its_array_does(encoding):
    rng = np.random.default_rng(0)
    X = (rng.random((80, 5)) < 0.4).astype(float)
    y = np.exp(2 * X[:, 0] * X[:, 1] + 0.3 * rng.normal(size=80))
    model = RuleRegressor(encoding=encoding, max_order=2, spread="rules", cover_by=0)
    found = [
        [model.fit(table, y).predict_interval(table[:5], 0.3, m) for m in ("full", "split")]
        for table in (X, sparse.csr_matrix(X))
    ]
    np.testing.assert_allclose(*found, rtol=1e-6)


def test_constant_and_two_valued_targets():
    X, y = bills(60)
    with pytest.warns(ShimWarning, match="constant"):
        model = RuleRegressor().fit(X, np.full(60, 2.5))
    np.testing.assert_allclose(model.predict_interval(X[:2]), 2.5)
    labels = np.where(y > 300, "high", "low")
    model = RuleRegressor().fit(X, labels)
    assert (model.target_scale_, model.spread_) == ("plain", "constant")
    sets = model.predict_labels(X)["label_set"]
    assert np.mean([label in found for label, found in zip(labels, sets, strict=True)]) > 0.8


@quietly
@pytest.mark.parametrize("groups", [None, np.arange(120) // 2], ids=["rows", "groups"])
def test_paths_and_tests_speak_of_the_reported_rules(groups):
    X, y = bills(120)
    model = RuleRegressor(max_order=2, target_scale="log", max_rules=5).fit(X, y, groups)
    assert model.score(X, y) > 0.3
    path = model.lambda_path()
    last = {p: c for p, c in zip(path.patterns, path.coef[-1], strict=True) if abs(c) > 1e-9}
    assert last == pytest.approx(dict(zip(model.patterns_, model.coef_, strict=True)))

    rows, tests = model._fitted_rows, model.test_rules(0.3)
    design = np.column_stack([np.ones(len(rows)), model.rule_values(X)[rows]])
    np.testing.assert_allclose(tests["estimate"], np.linalg.lstsq(design, np.log(y[rows]))[0][1:])
    np.testing.assert_allclose(model.test_rules(0.09 * np.eye(120))["p_value"], tests["p_value"])
    assert 0.2 < model.selective_tests().sigma < 0.7  # on the log scale
    assert model.split_tests().table["p_value"].min() < 0.01


def test_tests_on_repeated_rows_say_that_they_take_them_as_independent():
    X, y, person = visits(40, 3)
    model = RuleRegressor(lam=1.0, max_order=1).fit(X, y, person)
    for test in (model.test_rules, model.selective_tests, model.split_tests):
        with pytest.warns(ShimWarning, match="rows of a group as independent"):
            test()


def test_a_column_in_the_group_role_does_what_groups_does():
    (X, y), person = bills(80), np.arange(80) // 2
    given = RuleRegressor(max_order=1).fit(X, y, person)
    by_role = RuleRegressor(max_order=1, roles={"who": "group"}).fit(X.assign(who=person), y)
    for method in ("full", "split"):
        ends = (model.predict_interval(X[:3], 0.2, method) for model in (given, by_role))
        np.testing.assert_array_equal(*ends)


def test_an_untried_order_is_said(monkeypatch):
    X, y = bills(60)
    monkeypatch.setattr(choice, "THOROUGH", {2: np.inf, 3: 0})
    model = RuleRegressor().fit(X, y)
    assert "Rules of 3 conditions were not tried" in model.notes_[0]
    assert model.notes_[0] in str(model)
    assert RuleRegressor(max_order=2).fit(X, y).notes_ == ()
    monkeypatch.setattr(choice, "THOROUGH", {2: 0, 3: 0})
    with pytest.warns(ShimWarning, match="Rules of 2 or 3 conditions were not tried"):
        RuleRegressor().fit(X, y)


@pytest.mark.parametrize(
    "learnt", [{"target_scale": "log"}, {"spread": "auto"}, {"bounds": "auto"}]
)
def test_whatever_is_read_from_the_ranked_rows_makes_the_guarantee_approximate(learnt):
    X, y = np.linspace(0, 1, 15)[:, None], bills(15)[1]
    assert ShimRegressor(1.0, 1, encoding="none").fit(X, y).guarantee_ == "exact"
    assert ShimRegressor(1.0, 1, encoding="none", **learnt).fit(X, y).guarantee_ == "approximate"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[(name, v) for name in ("target_scale", "spread", "guarantee") for v in ("x", None, [1])],
        *[("bounds", v) for v in ("none", 0, (1,), (2, 1), (1, 1), (0, np.nan), ("0", "9"))],
        ("bounds", np.array(3)),
        *[("cover_by", v) for v in ("regoin", 9, True, ["region"])],
    ],
    ids=str,
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(InputError, match=f"^{name} is"):
        RuleRegressor(**{name: value}).fit(*bills(20))


def test_bad_groups_and_questions_are_explained():
    X, y = bills(20)
    model = RuleRegressor(max_order=1, cover_by="region").fit(X, y)
    for message, call in {
        "one label for each row": lambda: RuleRegressor().fit(X, y, [1, 2]),
        "Row 20 has no group": lambda: RuleRegressor().fit(X, y, [*range(19), np.nan]),
        "more than once": lambda: RuleRegressor(roles={"region": "group"}).fit(X, y, range(20)),
        "mostly below zero": lambda: RuleRegressor(target_scale="log").fit(X, -y),
        "side is 'top'": lambda: model.predict_interval(X, 0.5, side="top"),
        "list of α is empty": lambda: model.predict_interval(X, []),
        "α is 90": lambda: model.predict_interval(X, [0.5, 90]),
        "values is 'many'": lambda: model.predict_cdf(X, "many"),
        "lack the column “region”": lambda: model.predict_interval(X[["age", "smoker"]]),
    }.items():
        with pytest.raises(InputError, match=message):
            call()
