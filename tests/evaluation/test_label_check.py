"""The check of a model of labels, against the same figures worked out by hand."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.metrics import confusion_matrix

from shimengine import InputError, RuleClassifier, ShimRegressor, check_labels
from shimengine.evaluation.labels import label_answers
from shimengine.evaluation.splits import draw_splits
from shimengine.plots import label_check as figures

pytestmark = pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")


def table(n_rows=240, names=("low", "mid", "top")):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n_rows, 2)), columns=["a", "b"])
    cuts = [0.3, 1.1][: len(names) - 1]
    return X, np.array(names)[np.digitize(X["a"] + 0.5 * rng.normal(size=n_rows), cuts)]


@pytest.mark.parametrize("coverage", ["label", "overall"])
def test_the_figures_are_those_of_fitting_each_split_by_hand(coverage):
    (X, y), model = table(), RuleClassifier(max_order=1, coverage=coverage)
    check = check_labels(X, y, model, n_splits=2, test_size=40).at(0.2)
    actual, best, sets, chances = [], [], [], []
    for train, test in draw_splits(len(y), 2, 200, 40, 0):
        fitted = clone(model).fit(X.iloc[train], y[train])
        actual += list(y[test])
        best += list(fitted.predict(X.iloc[test]))
        sets += list(fitted.predict_labels(X.iloc[test], 0.2)["label_set"])
        chances += list(fitted.predict_proba(X.iloc[test]))
    actual, covered = (
        np.array(actual),
        np.array([a in s for a, s in zip(actual, sets, strict=True)]),
    )
    ours, sizes = check.summary.iloc[0], list(map(len, sets))
    assert check.rows["label_set"].tolist() == sets
    assert (ours["accuracy"], ours["coverage"]) == (np.mean(actual == best), covered.mean())
    assert ours["accuracy_commonest"] == np.mean(actual == "low")
    assert ours["mean_size"] == np.mean(sizes)
    assert check.by_label["coverage"].tolist() == [
        covered[actual == n].mean() for n in check.labels
    ]
    assert check.by_size["n_test"].tolist() == [sizes.count(size) for size in range(4)]
    np.testing.assert_array_equal(check.confusion, confusion_matrix(actual, best))
    is_low, is_true = np.array(chances) < 0.1, actual[:, None] == check.labels
    first = check.calibration.iloc[0]
    assert (first["n_test"], first["observed"]) == (is_low.sum(), is_true[is_low].mean())
    assert check.covers_each_label == (coverage == "label")


def test_p_values_give_the_models_own_sets_even_where_they_equal_alpha():
    X, y = table()
    model = RuleClassifier(max_order=1, coverage="overall").fit(X, y)
    for rank in (5, 7, 20):
        alpha = 1 - (1 - rank / (len(model.reference_rows_) + 1))
        answers, sets = label_answers(model, X, alpha), model.predict_labels(X, alpha)["label_set"]
        assert [tuple(answers.label_set(row)) for row in range(len(X))] == sets.tolist()


def test_a_label_that_training_never_saw_is_a_miss():
    X, y = table(100)
    y[-1] = "new"
    check = check_labels(X, y, RuleClassifier(max_order=1), hold_out="last")
    assert check.by_label.set_index("label").loc["new", ["coverage", "n_test"]].tolist() == [0, 1]
    assert "no training row had" in " ".join(check.notes)


def test_a_regressor_of_two_labels_has_no_calibration_and_labels_stay_text():
    X, y = table(100, ("=1+1", "<b>no</b>"))
    check = check_labels(X, y, ShimRegressor(lam=1, max_order=1, encoding="ramp"), n_splits=1)
    assert check.calibration.empty and check.summary["accuracy"][0] > 0.7
    assert "'=1+1" in pd.read_csv(io.BytesIO(check.to_csv()))["label"].tolist()
    for figure in (figures.confusion_figure(check), figures.label_coverage_figure(check)):
        assert "&lt;b&gt;no&lt;/b&gt;" in figure.layout.yaxis.ticktext


def test_what_cannot_be_checked_is_refused():
    X, y = table(50)
    with pytest.raises(InputError, match="only two"):
        check_labels(X, y, ShimRegressor())
    with pytest.raises(InputError, match="Give a RuleClassifier"):
        check_labels(X, y, "forest")
    with pytest.raises(InputError, match="All the training rows"):
        check_labels(X, ["a"] * 49 + ["b"], hold_out="last")
