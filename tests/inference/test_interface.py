"""What callers see: the table, its symmetries, edge cases, errors and exports."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import check_estimator

from shimengine import (
    Cancelled,
    InputError,
    LimitError,
    OMPRegressor,
    ScreeningRegressor,
    ShimRegressor,
    StepwiseRegressor,
    Watcher,
    load_sample,
    watching,
)
from shimengine.mining.tree import pattern_matrix
from shimengine.solvers.candidates import list_patterns
from tests.inference import twins

pytestmark = pytest.mark.filterwarnings("ignore:.*rules are linear combinations")

COLUMNS = ["rule", "estimate", "p_value", "p_adjusted", "p_naive", "ci_low", "ci_high"]
AS_IS = {"max_order": 2, "encoding": "none"}
MODELS = {
    "lasso": ShimRegressor(lam=3.0, **AS_IS),
    "elastic net": ShimRegressor(lam=3.0, l2=0.5, **AS_IS),
    "screening": ScreeningRegressor(3, **AS_IS),
    "omp": OMPRegressor(3, **AS_IS),
    "stepwise": StepwiseRegressor(3, **AS_IS),
    "cv": StepwiseRegressor("cv", max_rules=3, **AS_IS),
    "aic": StepwiseRegressor("aic", sigma=1.0, **AS_IS),
}


@pytest.fixture(params=MODELS)
def model(request):
    return clone(MODELS[request.param])


def table(n_rows=60, n_columns=5, effect=2.0):
    rng = np.random.default_rng(0)
    Z = (rng.random((n_rows, n_columns)) < 0.5).astype(float)
    return Z, effect * Z[:, 0] * Z[:, 1] + rng.normal(size=n_rows)


def rescaled(model, scale):
    settings = model.get_params()
    return model.set_params(**{k: scale * settings[k] for k in ("lam", "sigma") if settings.get(k)})


def test_table_holds_least_squares_estimates_and_exports_them(model):
    Z, y = table()
    before = model.fit(Z, y).export_rules()
    tests = model.test_rules(1.0)
    assert list(tests.columns[:7]) == COLUMNS
    assert tests["rule"].tolist() == model.rules_["rule"].tolist()
    inverse = np.linalg.pinv(np.column_stack([model.rule_values(Z), np.ones(len(y))]))[:-1]
    z = inverse @ y / np.linalg.norm(inverse, axis=1)
    np.testing.assert_allclose(tests["estimate"], inverse @ y)
    np.testing.assert_allclose(tests["p_naive"], 2 * stats.norm.sf(np.abs(z)))
    np.testing.assert_allclose(tests["p_adjusted"], np.minimum(1, len(z) * tests["p_value"]))
    exported = pd.read_csv(io.BytesIO(model.export_rules()), encoding="utf-8-sig")
    np.testing.assert_allclose(exported["p_value"][1:], tests["p_value"])
    assert b"p_value" not in before and model.fit(Z, y).export_rules() == before


def test_negating_mirrors_and_scaling_or_shifting_keeps(model):
    Z, y = table()
    plain = model.fit(Z, y).test_rules(1.0)
    for scale, shift in ((-1.0, 0.0), (1e-6, 0.0), (1e6, 0.0), (1e90, 0.0), (1.0, 1e6)):
        tests = rescaled(clone(model), abs(scale)).fit(Z, scale * y + shift).test_rules(abs(scale))
        ends = np.sort(tests[["ci_low", "ci_high"]].to_numpy() / scale)
        np.testing.assert_allclose(tests["p_value"], plain["p_value"], rtol=1e-6)
        np.testing.assert_allclose(ends, plain[["ci_low", "ci_high"]], rtol=1e-6)


@pytest.mark.parametrize("shape", [(60, 5), (12, 7)])
def test_huge_effects_and_more_candidates_than_rows_give_numbers(model, shape):
    tests = model.fit(*table(*shape, effect=120.0)).selective_tests(1.0, restate=True).table
    assert np.isfinite(tests[COLUMNS[1:]].to_numpy(float)).all()
    assert (tests["estimate"] / tests["std_error"]).abs().max() > 40
    assert (tests["ci_low"] < tests["ci_high"]).all()


@pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")
def test_an_empty_model_gives_an_empty_table(model):
    Z, y = table()
    for empty in (model.fit(Z, np.full(60, 0.1)), clone(model).fit(np.ones((60, 2)), y)):
        for tests in (empty.test_rules(), empty.split_tests().table):
            assert tests.empty and list(tests.columns[:7]) == COLUMNS


def test_workers_matrices_pickles_and_sparse_input_agree(model):
    Z, y = table()
    plain = model.fit(Z, y).test_rules(0.8)[COLUMNS[1:]]
    copy = pickle.loads(pickle.dumps(model)).set_params(n_jobs=2)
    pd.testing.assert_frame_equal(copy.test_rules(0.8)[COLUMNS[1:]], plain, check_exact=True)
    matrix = model.fit(sparse.csr_array(Z), y).test_rules(0.64 * np.eye(60))
    pd.testing.assert_frame_equal(matrix[COLUMNS[1:]], plain, rtol=1e-7)


def test_estimated_sigma_is_close_and_declared(model):
    model.fit(*table(300))
    assert model.selective_tests(1.0).from_same_data == ()
    if isinstance(model, StepwiseRegressor):
        model.set_params(sigma=None).fit(*table(300))
    tests = model.selective_tests()
    assert tests.sigma == pytest.approx(1.0, abs=0.15) and tests.from_same_data == ("sigma",)


def test_tuned_settings_are_declared():
    model = ShimRegressor(**AS_IS).fit(*table(300))
    tests = model.selective_tests()
    assert tests.from_same_data == ("sigma", "lam") and tests.sigma == pytest.approx(1.0, abs=0.15)
    aic = StepwiseRegressor("aic", **AS_IS).fit(*table())
    assert aic.selective_tests(1.0).from_same_data == ("sigma",)


def test_dependent_rules_get_a_note_and_can_be_restated():
    Z, y = table()
    Z = np.column_stack([Z[:, 0] * Z[:, 1], Z[:, 0] * (1 - Z[:, 1]), Z[:, 0], Z[:, 2]])
    model = ScreeningRegressor(4, max_order=1, encoding="none").fit(Z, y)
    tests = model.test_rules(1.0).set_index("rule").sort_index()
    assert tests[COLUMNS[1:]].isna().all(axis=1).tolist() == [True, True, True, False]
    assert tests["note"].str.contains("linear combination").tolist() == [True, True, True, False]
    restated = model.selective_tests(1.0, restate=True)
    assert restated.patterns == [(0,), (1,), (3,)] and restated.table["p_value"].notna().all()
    assert restated.table["p_value"][2] == pytest.approx(tests["p_value"].iloc[3])


def test_lasso_tests_do_not_depend_on_which_tied_rules_carry_the_weight():
    differing = untested = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        Z = (rng.random((30, 4)) < 0.5).astype(float)
        Z, y, found = np.hstack([Z, 1 - Z]), rng.normal(size=30), []
        for columns in (Z, Z[:, ::-1]):
            model = ShimRegressor(lam=0.8, **AS_IS).fit(columns, y)
            rules = {rule.tobytes() for rule in model.rule_values(columns).T}
            found.append((rules, np.sort(model.test_rules(1.0)["p_value"])))
        np.testing.assert_allclose(found[0][1], found[1][1], rtol=1e-6)
        differing += found[0][0] != found[1][0]
        untested += np.isnan(found[0][1]).any()
    assert differing > 3 and untested > 3


@pytest.mark.parametrize("selector", [ScreeningRegressor, OMPRegressor, StepwiseRegressor])
def test_a_tie_at_the_cut_gets_no_p_value(selector):
    model = selector(1, max_order=1, encoding="none", fit_intercept=False)
    row = model.fit(np.eye(4), [1.0, 1.0, 0.0, 0.0]).test_rules(1.0).iloc[0]
    assert np.isnan(row["p_value"]) and "tie" in row["note"] and row["estimate"] == 1.0


def test_mixed_tables_work_with_the_defaults():
    penguins = load_sample("penguins").dropna(subset="body mass (g)")
    X, y = penguins.drop(columns="body mass (g)"), penguins["body mass (g)"]
    for selector in (ScreeningRegressor, OMPRegressor, StepwiseRegressor):
        model = selector(3, roles={"island": "ignore"}).fit(X, y)
        tests = model.test_rules()
        assert model.score(X, y) > 0.6 and tests["p_value"].notna().all()
        assert not tests["rule"].str.contains("island").any()


@pytest.mark.parametrize("seed", range(4))
def test_candidates_are_the_distinct_columns(seed):
    rng = np.random.default_rng(seed)
    Z = rng.choice([0.0, 1.0, 0.5 if seed % 2 else 1.0], (7, 4))
    Z = np.column_stack([Z, Z[:, 0] * Z[:, 1], Z[:, 2]])
    patterns, columns = list_patterns(Z, None)
    assert patterns == twins.expand(Z, 6)[0]
    np.testing.assert_array_equal(columns.T, pattern_matrix(Z, patterns))


def test_progress_is_reported_and_work_can_be_stopped(model):
    model.fit(*table())
    heard = []
    with watching(Watcher(lambda *report: heard.append(report))) as watcher:
        model.test_rules(1.0)
        watcher.cancel()
        with pytest.raises(Cancelled):
            model.test_rules(1.0)
    assert heard[-1] == ("Testing rules", 1.0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sigma": 0}, "above 0"),
        ({"sigma": np.nan}, "above 0"),
        ({"sigma": "one"}, "above 0"),
        ({"sigma": True}, "above 0"),
        ({"sigma": np.ones(60)}, "shape"),
        ({"sigma": np.ones((60, 60))}, "positive definite"),
        ({"sigma": np.tri(60)}, "symmetric"),
        ({"sigma": 1e-12}, "proportion"),
        ({"alpha": 1}, "between 0 and 1"),
        ({"conditioning": "history"}, "minimal, polytope"),
    ],
)
def test_bad_requests_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        clone(MODELS["lasso"]).fit(*table()).test_rules(**arguments)


def test_what_cannot_be_tested_is_refused(monkeypatch):
    Z, y = table()
    with pytest.raises(NotFittedError):
        OMPRegressor().test_rules()
    with pytest.raises(InputError, match="squared loss"):
        ShimRegressor(lam=3.0, loss="logcosh", **AS_IS).fit(Z, y).test_rules()
    with pytest.raises(InputError, match="λ above 0"):
        ShimRegressor(lam=0, l2=1.0, **AS_IS).fit(Z, y).test_rules()
    with pytest.raises(InputError, match="independent rows"):
        OMPRegressor().fit(Z, y).split_tests(np.eye(60) + 0.5)
    with pytest.raises(InputError, match="without noise"):
        OMPRegressor().fit(Z, 3 * Z[:, 0]).test_rules()
    for settings in ({"n_rules": 0}, {"n_rules": "bic"}, {"criterion": "r2"}, {"max_order": 0}):
        with pytest.raises(InputError, match=next(iter(settings))):
            StepwiseRegressor(**settings).fit(Z, y)
    with pytest.raises(LimitError, match="50,000"):
        StepwiseRegressor(max_order=4, encoding="none").fit(*table(60, 60))
    model = StepwiseRegressor().fit(Z, y)
    monkeypatch.setattr("shimengine.solvers.forward.MAX_WORK", 10**6)
    with pytest.raises(LimitError, match="fewer"):
        model.test_rules(1.0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("selector", [ScreeningRegressor, OMPRegressor, StepwiseRegressor])
def test_scikit_learn_checks(selector):
    results = check_estimator(selector(), on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
