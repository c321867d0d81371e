"""The warnings before a misleading fit."""

import io
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from shimengine import (
    OMPRegressor,
    RuleClassifier,
    RuleRegressor,
    ShimRegressor,
    ShimWarning,
    StepwiseRegressor,
    check_intervals,
    load_model,
    load_sample,
)
from shimengine.estimators.cautions import fit_quietly, pitfalls_of
from shimengine.tables.labels import reads_as_labels
from shimengine.tables.samples import SAMPLES
from shimengine.tables.target import split_target

N = 300


def ordinary(seed=0, n=N):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(20, 3, (n, 3)), columns=list("abc"))
    return X, (X["a"] + X["b"] + rng.normal(0, 2, n)).rename("y"), rng


def found(X, y, **settings):
    model = ShimRegressor(**{"lam": 1.0, "max_order": 1, "encoding": "scale"} | settings)
    return [(each.kind, *each.columns) for each in pitfalls_of(fit_quietly(model, X, y))]


def heard(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        work()
    return [each for each in caught if "missing" in str(each.message)]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_raise_no_alarm(name):
    X, y, _ = split_target(load_sample(name), SAMPLES[name].target)
    model = (RuleClassifier if reads_as_labels(y) else RuleRegressor)(max_order=1)
    assert pitfalls_of(fit_quietly(model, X, y)) == []


@pytest.mark.parametrize("lam", [1e3, 1e7])
def test_too_few_rules_do_not_make_the_concrete_sample_drift(lam):
    X = load_sample("concrete")
    assert found(X, X.pop("strength"), lam=lam) == []


@pytest.mark.parametrize("code", [-200, -999, 9999, -9999, 999.9, -99, -1])
def test_a_code_in_a_column(code):
    X, y, _ = ordinary()
    X.loc[10:14, "c"] = code
    with pytest.warns(ShimWarning, match=f"“c” has {code} in 5 rows, first in row 11.*replace"):
        ShimRegressor(lam=5, max_order=1).fit(X, y)


def test_codes_side_by_side_and_at_both_ends():
    X, y, _ = ordinary()
    X.loc[:2, "c"] = [998, 999, -999]
    assert found(X, y) == [("code", "c")] * 3


@pytest.mark.parametrize(
    "values",
    [np.arange(700, 1000), np.arange(-200, 100), np.arange(N) % 12 - 1, np.arange(N) % 100,
     np.resize([0, 999], N), np.resize([99, 199, 299, 499, 999], N), [*range(N - 1), 54321]],
)  # fmt: skip
def test_real_values_are_not_codes(values):
    X, y, rng = ordinary()
    assert found(X.assign(c=rng.permutation(values)), y) == []


@pytest.mark.parametrize("model", [ShimRegressor, RuleRegressor, OMPRegressor, StepwiseRegressor])
def test_one_code_in_the_target_warns_once_at_the_caller(model):
    X, y, _ = ordinary()
    y[41] = 9999
    (warning,) = heard(lambda: model(max_order=1).fit(X, y))
    assert "“y” has 9999 in row 42" in str(warning.message) and warning.filename == __file__


def test_each_pitfall_has_one_warning():
    X, _, _ = ordinary()
    X.loc[::9, "c"] = -999
    with pytest.warns(ShimWarning) as caught:
        ShimRegressor(lam=5, max_order=1).fit(X, X["a"] + X["b"])
    code, leak = (str(each.message) for each in caught)
    assert "“c” has -999" in code and "{'a': 'ignore', 'b': 'ignore'}" in leak


def test_a_code_in_many_columns_is_counted_after_the_first_few():
    X, y, rng = ordinary()
    coded = pd.DataFrame(rng.normal(20, 3, (N, 7))).add_prefix("x")
    coded[:5] = -999
    *_, last = caught = heard(lambda: ShimRegressor(lam=5, max_order=1).fit(X.join(coded), y))
    assert len(caught) == 5 and str(last.message).endswith("The same goes for “x5” and “x6”.")


def test_drift_is_not_judged_on_a_fit_that_a_code_has_spoilt():
    X, y, _ = ordinary()
    y += np.linspace(0, 20, N)
    assert found(X, y.mask(y.index == 41, 9999), lam=1e7) == [("code", "y")]
    assert found(X.drop(41), y.drop(41)) == [("drift",)]


def test_a_long_or_sparse_table_has_all_of_its_target_read():
    X, y, _ = ordinary(n=20_000)
    y[12_345] = -999
    assert found(sparse.csr_array(X / 100), y, encoding="none") == [("code", "y")]


def test_labels_refits_and_a_loaded_model_do_not_warn_again():
    X, y, _ = ordinary(n=120)
    X.loc[::9, "c"] = -999
    labels = pd.qcut(y, 3, labels=list("uvw"))
    assert len(heard(lambda: RuleClassifier(max_order=1).fit(X, labels))) == 1
    model, file = fit_quietly(RuleRegressor(max_order=1), X, y), io.BytesIO()
    model.save(file)
    assert not heard(lambda: load_model(file).predict_interval(X[:1], method="split"))
    assert not heard(lambda: model.shorten(2, guarantee="approximate"))
    assert not heard(lambda: check_intervals(X, y, model, n_splits=1, baselines=(), orders=()))


def test_warnings_change_nothing():
    X, y, _ = ordinary()
    X.loc[::9, "c"] = -999
    with pytest.warns(ShimWarning):
        warned = RuleRegressor(max_order=1).fit(X, y)
    with mock.patch("shimengine.estimators.cautions.pitfalls_of", return_value=[]):
        unchecked = RuleRegressor(max_order=1).fit(X, y)
    assert warned.export_rules() == unchecked.export_rules()
    assert np.array_equal(warned.predict_interval(X[:3]), unchecked.predict_interval(X[:3]))


@pytest.mark.parametrize("formula", ["a + b", "a - b", "a * b", "a / b", "3 * a + 2 * b - 7"])
@pytest.mark.parametrize("n_noise", [0, 200])
def test_columns_that_give_the_target_away(formula, n_noise):
    X, _, rng = ordinary()
    X = X.join(pd.DataFrame(rng.uniform(1, 2, (N, n_noise))).add_prefix("x"))
    y = X.eval(formula)
    y[:2] = y.mean()  # mistyped
    X.loc[5::11, "a"] = np.nan  # gaps in one run of rows would be a true drift
    assert found(X, y) == [("leak", "a", "b")]
    assert found(X, y, roles={"a": "ignore", "b": "ignore"}) == []


def test_a_count_of_yes_or_no_columns():
    X = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (N, 6)), columns=list("abcdef"))
    assert found(X, X["a"] + X["b"] + X["c"]) == [("leak", "a", "b", "c")]


def test_a_copy_is_named_with_its_remedy_and_a_good_fit_is_no_leak():
    X, y, rng = ordinary()
    with pytest.warns(ShimWarning, match="“log” all but copies.*roles={'log': 'ignore'}"):
        ShimRegressor(lam=5, max_order=1).fit(X.assign(log=np.log(y)), y)
    assert found(X, 3 * X["a"] - 2 * X["b"] + rng.normal(0, 0.3, N)) == []


@pytest.mark.parametrize(("name", "as_text"), [("patient_id", False), ("who", True), ("g", False)])
def test_groups(name, as_text):
    X, y, rng = ordinary()
    groups = rng.permutation(np.arange(N) // 6)
    X[name] = [f"p{each}" for each in groups] if as_text else groups
    assert found(X, y) == []
    y += rng.normal(0, 3, N)[groups]
    assert found(X, y) == [("groups", name)]
    assert found(X, y, roles={name: "group"}) == []


def test_doses_and_plain_categories_are_not_groups():
    X, y, rng = ordinary()
    dose, town = np.arange(N) // 10, rng.geometric(0.1, N)
    assert found(X.assign(dose=dose), y + dose) == []
    assert found(X.assign(town=[f"t{each}" for each in town]), y + town % 7) == []


def test_amounts_that_seldom_repeat_are_not_groups():
    X, y, rng = ordinary()
    area = rng.permutation(np.append(np.arange(180), np.arange(120) % 12))
    assert found(X.assign(area=area), y + rng.normal(0, 5, 180)[area]) == []


def test_a_column_of_the_labels_is_not_groups():
    X = pd.DataFrame({"x": np.arange(400) % 20})
    assert pitfalls_of(fit_quietly(RuleClassifier(lam=0.1, max_order=1), X, X["x"])) == []


def test_groups_with_one_target_each_are_not_also_its_copy():
    X, _, rng = ordinary()
    groups = np.arange(N) // 10
    X["firm"] = [f"f{each}" for each in groups]
    assert found(X, rng.normal(size=30)[groups]) == [("groups", "firm")]


def test_a_trend_that_the_rules_fit_exactly_still_fails_later_rows():
    X, y = pd.DataFrame({"day": pd.date_range("2022-01-01", periods=70)}), np.arange(70.0)
    with pytest.warns(ShimWarning, match="drifts with “day”.*past the last date"):
        model = ShimRegressor(lam=2, max_order=1, encoding="scale").fit(X[:60], y[:60])
    assert model.predict_interval(X[-1:])[0, 1] < y[-1]


def test_drift():
    X, y, rng = ordinary()
    time, shuffled = np.linspace(0, 1, N), rng.permutation(N)
    assert found(X, y + 8 * time) == found(X, y + rng.normal(0, 30**time)) == [("drift",)]
    X, y = X.assign(day=pd.date_range("2020-01-01", periods=N)).iloc[shuffled], y[shuffled]
    assert found(X, y) == []
    assert found(X, y + 8 * time[shuffled]) == [("drift", "day")]


def test_a_sorted_table_does_not_drift():
    X, y, rng = ordinary()
    y += rng.normal(0, np.exp((X["a"] - 20) / 3))
    for order in (y.argsort(), X["a"].argsort(), np.lexsort([y, X["c"] > 20])):
        assert found(X.iloc[order], y.iloc[order]) == []


def test_zeros_that_come_first_do_not_drift():
    X, y, _ = ordinary()
    assert found(X, y.mask(y.index < 200, 0)) == []


def test_exchangeable_rows_seldom_raise_an_alarm():
    """Four tests at a level of 1e-4: one alarm in 100 tables would be a surprise, two a fault."""
    alarms = 0
    for seed in range(100):
        X, y, rng = ordinary(seed, 60)
        alarms += bool(found(X.assign(site=np.arange(60) // 4), y + rng.standard_t(2, 60)))
    assert alarms <= 1
