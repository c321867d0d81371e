"""Short lists: what they pick, their sets against refits, and their tests by simulation."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from shimengine import InputError, RuleRegressor, ShimRegressor
from shimengine.inference.results import outcome_table
from shimengine.inference.robust import column_p_values, robust_outcomes
from shimengine.solvers.best_subset import growing_subsets
from shimengine.solvers.candidates import Candidates
from shimengine.tables.crisp import roundest


def bills(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": rng.uniform(18, 65, n_rows),
            "bmi": rng.normal(30, 6, n_rows),
            "smoker": rng.choice(["no", "yes"], n_rows, p=[0.7, 0.3]),
            "noise": rng.normal(size=n_rows),
        }
    )
    smokes = X["smoker"] == "yes"
    mean = 20 + X["age"] / 4 + smokes * (10 + 20 * (X["bmi"] > 30))
    return X, mean + rng.normal(size=n_rows) * (1 + 2 * smokes)


@pytest.fixture(scope="module")
def model():
    return RuleRegressor(max_order=2).fit(*bills(400))


def test_a_short_list_is_least_squares_on_its_rules_and_leaves_the_long_model_alone(model):
    X, y = bills(400)
    before, short = model.predict_interval(X[:3]), model.shorten(4)
    assert (len(short.rules_), short.guarantee_, short.lam_) == (4, "exact", 0)
    design = np.column_stack([np.ones(len(y)), short.rule_values(X)])
    expected = np.linalg.lstsq(design, short.units_.scale.forward(y), rcond=None)[0]
    np.testing.assert_allclose([short.intercept_, *short.coef_], expected)
    np.testing.assert_array_equal(model.predict_interval(X[:3]), before)
    assert model.short_list is None and len(model.rules_) > 4


@pytest.mark.parametrize("crisp", [False, True])
def test_a_clone_or_a_pickle_of_a_short_list_gives_the_same_intervals(model, crisp):
    (X, y), short = bills(400), model.shorten(5, crisp=crisp)
    for other in (clone(short).fit(X, y), pickle.loads(pickle.dumps(short))):
        np.testing.assert_allclose(other.predict_interval(X[:4]), short.predict_interval(X[:4]))


def test_a_short_lists_set_matches_refitting():
    (X, y), new = bills(90), bills(3, 1)[0]
    short = RuleRegressor(spread="constant", bounds=None, target_scale="plain").fit(X, y).shorten(4)
    for i, ends in enumerate(short.predict_interval(new)):
        design = np.column_stack([np.ones(91), short.rule_values(pd.concat([X, new[i : i + 1]]))])
        for end, outward in itertools.product((0, 1), (-1, 1)):
            both = np.append(y, ends[end] + 1e-5 * outward * (2 * end - 1))
            sizes = np.abs(both - design @ np.linalg.lstsq(design, both, rcond=None)[0])
            as_high = np.sum(sizes[short.reference_rows_] >= sizes[-1])
            assert (as_high >= (len(short.reference_rows_) + 1) // 10) == (outward < 0)


@pytest.mark.parametrize("crisp", [False, True])
def test_rotation_misses_the_exact_count_with_a_short_list(crisp):
    X, y = bills(41, 2)
    settings, missed = RuleRegressor(max_order=1, short_list=3, crisp=crisp), 0
    reference = clone(settings).fit(X[:40], y[:40]).reference_rows_
    for new in [*reference, 40]:
        rows = np.where(np.arange(40) == new, 40, np.arange(40))
        (found,) = clone(settings).fit(X.iloc[rows], y[rows].values).predict_set(X[new:][:1], 0.2)
        missed += y[new] not in found
    assert missed == (len(reference) + 1) // 5


def test_crisp_rules_are_true_or_false_at_round_cuts(model):
    short = model.shorten(6, crisp=True)
    assert set(short.rule_values(bills(200, 1)[0]).ravel()) == {0.0, 1.0}
    used = {short.encoder_.conditions[j] for pattern in short.patterns_ for j in pattern}
    assert ("bmi", 30.0) in {(condition.column, condition.cut) for condition in used}


@pytest.mark.parametrize(
    ("low", "high", "cut"),
    [(28.7, 31.2, 30), (41, 47, 45), (-3, 2, 0), (0.26, 0.33, 0.3), (3, 4, 3), (-17, -12, -15)],
)
def test_the_roundest_cut(low, high, cut):
    assert roundest(low, high) == cut


def test_held_out_errors_fall_with_the_length_and_match_each_list(model):
    errors = model.short_list_errors(6).set_index("n_rules")
    assert errors.loc[1, "relative"] > 1.5 > errors.loc[6, "relative"]
    held_out = model.shorten(3).held_out_predictions()
    assert not set(held_out.index) & set(model.reference_rows_)
    rmse = np.sqrt(np.mean((held_out["actual"] - held_out["predicted"]) ** 2))
    assert rmse == pytest.approx(errors.loc[3, "rmse"])


def test_ticked_rules_are_refitted_alone_and_say_that_they_are_approximate(model):
    ticked = model.rules_["importance"].nlargest(3).index.tolist()
    own = model.refit(ticked)
    assert set(own.patterns_) == {model.patterns_[i] for i in ticked}
    assert own.guarantee_ == "approximate" and "approximate" in own.notes_[0]
    assert set(clone(own).fit(*bills(150, 5)).rules_["order"]) == set(own.rules_["order"])
    assert len(model.refit([]).rules_) == 0
    with pytest.raises(InputError, match="no test of them is valid"):
        own.test_rules()


def test_the_papers_model_is_tuned_again_with_reference_rows():
    X, y = bills(120)
    papers = ShimRegressor(lam=5, max_order=2).fit(X, y)
    assert papers.shorten(3).guarantee_ == "exact"
    assert papers.shorten(3, guarantee="approximate").guarantee_ == "approximate"
    assert papers.test_columns().set_index("column").loc["smoker", "p_adjusted"] < 0.01


@pytest.mark.parametrize("n_rules", [0, -1, 2.5, "ten", None])
def test_a_bad_length_is_refused(model, n_rules):
    with pytest.raises(InputError, match="n_rules"):
        model.shorten(n_rules)


@pytest.mark.parametrize("seed", range(20))
def test_a_subset_of_two_is_not_beaten_by_any_one_swap(seed):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(8, 30)) + rng.normal(size=30)
    y = rng.normal(size=8) @ columns

    def error(subset):
        design = np.column_stack([np.ones(30), *columns[list(subset)]])
        return np.sum((y - design @ np.linalg.lstsq(design, y, rcond=None)[0]) ** 2)

    first, second, *_ = growing_subsets(Candidates(columns, True), y, np.ones(8))
    assert error(first) == pytest.approx(min(error([j]) for j in range(8)))
    assert error(second) <= min(error([*first, j]) for j in range(8)) * (1 + 1e-9)


def test_real_columns_and_rules_pass(model):
    tests = model.test_columns().set_index("column")
    assert tests.index.tolist() == ["age", "bmi", "smoker", "noise"]
    assert (tests["p_adjusted"][:3] < 1e-4).all()
    assert (model.shorten(3).test_rules()["p_adjusted"] < 1e-4).all()


@pytest.mark.parametrize("seed", range(10))
def test_robust_errors_match_their_definition(seed):
    rng = np.random.default_rng(seed)
    columns, y = rng.random((3, 25)) ** 3, rng.normal(size=25)
    design = np.column_stack([np.ones(25), *columns])
    inverse = np.linalg.pinv(design)
    rest = np.eye(25) - design @ inverse
    for contrast, found in zip(inverse[1:], robust_outcomes(columns, y, True), strict=True):
        scaled = contrast / np.diag(rest)
        roots = np.linalg.svd(rest * scaled, compute_uv=False) ** 2
        expected = (
            contrast @ y,
            np.linalg.norm(scaled * (rest @ y)),
            sum(roots) ** 2 / sum(roots**2),
        )
        assert (found.estimate, found.std_error, found.freedom) == pytest.approx(expected)


def test_idle_rules_and_columns_pass_at_most_the_nominal_rate_under_skewed_unequal_noise():
    rng, of_rules, of_columns = np.random.default_rng(0), [], []
    model = [(0,), (1,), (0, 2)], np.array([2.0, 0.5, 0.5]), 0.0
    for _ in range(400):
        conditions = (rng.random((59, 3)) < [0.5, 0.2, 0.4]).astype(float)
        y = 2 * conditions[:, 0] + (rng.gamma(4, size=59) - 4) * (1 + 2 * conditions[:, 1])
        outcomes = robust_outcomes(conditions.T, y, True)
        of_rules += outcome_table("abc", outcomes, 0.05)["p_value"][1:].tolist()
        found = column_p_values(model, "abc", conditions, y)
        of_columns += [found["b"], found["c"]]
    margin = 2.5 * np.sqrt(0.05 * 0.95 / 800)
    assert np.mean(np.less(of_rules, 0.05)) <= 0.05 + margin
    assert np.mean(np.less(of_columns, 0.05)) <= 0.05 + margin
