"""The guarantee of label sets: the rotation test, a twin that refits, and simulations."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from shimengine import RuleClassifier, ShimWarning
from shimengine.conformal import tableau_costs
from shimengine.tables.design import Design
from tests.estimator.test_rotation import ALPHAS, rotations
from tests.twins import all_patterns, expand, lasso_residual

pytestmark = pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")


def draw(n_rows, shares, seed=0, coarse=False):
    """Rows, their labels, and the true chances."""
    rng = np.random.default_rng(seed)
    X = rng.integers(0, 2, (n_rows, 3)).astype(float) if coarse else rng.random((n_rows, 3))
    pulls = np.column_stack([3 * X[:, 0], 5 * X[:, 1] * X[:, 2], -3 * X[:, 2], X[:, 1]])
    chances = softmax((pulls - pulls.mean(axis=0))[:, : len(shares)] + np.log(shares), axis=1)
    y = (chances.cumsum(axis=1) < rng.random((n_rows, 1))).sum(axis=1)
    return pd.DataFrame(X, columns=list("abc")), y, chances


@pytest.mark.parametrize(
    ("shares", "settings"),
    [
        ((1, 1, 1), {}),
        ((1, 1), {"max_order": 2, "encoding": "none"}),
        ((1, 1, 1), {"coverage": "overall", "lam": 0.2}),
    ],
)
def test_each_label_misses_its_own_exact_count(shares, settings):
    X, y, _ = draw(41, shares)
    turns = list(rotations(RuleClassifier(**{"max_order": 1} | settings), X, y))
    groups = [[turn for turn in turns if turn[2] == label] for label in range(len(shares))]
    for own in [turns] if "coverage" in settings else groups:
        p_values = [fit.predict_labels(new)[f"p({truth})"].item() for fit, new, truth in own]
        np.testing.assert_allclose(np.sort(p_values), np.arange(1, len(own) + 1) / len(own))
        for alpha in ALPHAS:
            sets = [(fit.predict_labels(new, alpha), truth) for fit, new, truth in own]
            missed = sum(truth not in found["label_set"].item() for found, truth in sets)
            assert missed == int(alpha * len(own) + 1e-9)


def test_a_short_list_ranks_exactly_and_ties_only_rows_that_it_cannot_tell_apart():
    X, y, _ = draw(41, (2, 1))
    turns = list(rotations(RuleClassifier(max_order=1, short_list=3), X, y))
    for label in (0, 1):
        own = [(fit, new) for fit, new, truth in turns if truth == label]
        p_values = np.array([fit.predict_labels(new)[f"p({label})"].item() for fit, new in own])
        np.testing.assert_allclose(p_values, np.mean(p_values <= p_values[:, None], axis=1))
        rows = np.vstack([fit.model_for(1).rule_values(new) for fit, new in own])
        assert len(set(p_values)) == len(np.unique(rows, axis=0)) > 2


def refitted_p_value(model, X, y, new, label):
    """Give the new row this label, fit every label's lasso afresh, and count."""
    X, y, values = pd.concat([X, new]), np.append(y, label), []
    for each in model.classes_:
        own, response = model.model_for(each), (y == each).astype(float)
        conditions = Design.apply(own.encoder_, X).conditions
        design = expand(conditions, all_patterns(conditions.shape[1], own.max_order_))
        values.append(response - lasso_residual(design, response, own.lam_, own.l2, True))
    chances = model._calibration.chances(np.column_stack(values))[np.arange(len(y)), y]
    rows = [i for i in model.reference_rows_ if y[i] == label or model.coverage == "overall"]
    return (1 + np.sum(chances[rows] <= chances[-1] + 1e-9)) / (len(rows) + 1)


@pytest.mark.parametrize("seed", range(12))
def test_p_values_are_those_of_refitting(seed, monkeypatch):
    monkeypatch.setattr(tableau_costs, "pays", lambda *_: seed >= 6)  # with and without the tableau
    X, y, _ = draw(64, (1, 1, 1, 1)[: 2 + seed % 3], seed, coarse=seed % 2)
    settings = {"encoding": "mixed", "max_order": 1} if seed % 4 == 0 else {"encoding": "none"}
    coverage = "overall" if seed % 5 == 1 else "label"
    model = RuleClassifier(l2=0.1 * (seed % 4 == 3), coverage=coverage, **settings)
    found = model.fit(X[:60], y[:60]).predict_labels(X[60:]).drop(columns="label_set")
    expected = [
        [refitted_p_value(model, X[:60], y[:60], X[i : i + 1], k) for k in model.classes_]
        for i in range(60, 64)
    ]
    np.testing.assert_allclose(found, expected)


def test_nothing_in_the_reference_rows_reaches_the_calibration():
    X, y, _ = draw(80, (1, 1, 1))
    before = RuleClassifier(max_order=1).fit(X, y)
    X.loc[before.reference_rows_], y[before.reference_rows_] = 0.5, 2
    after = RuleClassifier(max_order=1).fit(X, y)
    assert after._calibration.details() == before._calibration.details()


def test_a_rare_label_is_covered_by_default_and_not_overall():
    covered = {"label": [], "overall": []}
    for seed in range(12):
        X, y, _ = draw(900, (25, 1), seed)
        model, rare = RuleClassifier(max_order=1).fit(X[:600], y[:600]), X[600:][y[600:] == 1]
        for coverage, shares in covered.items():
            sets = model.set_params(coverage=coverage).predict_labels(rare, 0.2)["label_set"]
            shares.append(np.mean([1 in kept for kept in sets]))
    assert np.mean(covered["label"]) > 0.8 - 3 * np.std(covered["label"]) / 12**0.5
    assert np.mean(covered["overall"]) < 0.4


@pytest.mark.parametrize("in_reference", [True, False])
def test_a_label_with_too_few_rows_is_in_every_set(in_reference):
    X, y, _ = draw(120, (1, 1))
    model = RuleClassifier(max_order=1)
    is_reference = np.isin(np.arange(120), model.fit(X, y).reference_rows_)
    y[np.flatnonzero(is_reference == in_reference)[:2]] = 7
    with pytest.warns(ShimWarning, match=rf"9 reference rows .* “7” \({2 * in_reference}\) is in"):
        sets = model.fit(X, y).predict_labels(X[:20])["label_set"]
    assert all(7 in kept for kept in sets) and not all(0 in kept for kept in sets)
    assert model.notes_ == (model.rare_labels_note(0.1),)


@pytest.mark.parametrize("shares", [(1, 1), (6, 1), (3, 2, 1, 1)])
def test_chances_are_calibrated(shares):
    """In each tenth of the scale, the mean stated chance is near the mean true one."""
    stated, true = [], []
    for seed in range(4):
        X, y, chances = draw(3000, shares, seed)
        stated.append(RuleClassifier(max_order=2).fit(X[:700], y[:700]).predict_proba(X[700:]))
        true.append(chances[700:])
    table = pd.DataFrame({"stated": np.ravel(stated), "true": np.ravel(true)})
    tenths = table.groupby((table["stated"] * 10).astype(int))
    gaps = (tenths["stated"].mean() - tenths["true"].mean()).abs()
    assert gaps[tenths.size() > 200].max() < 0.05
