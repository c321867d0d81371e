import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from shimengine import InputError, RuleClassifier, ShimRegressor, Watcher, load_sample, watching
from shimengine.tables.columns import profile_columns
from shimengine.tables.labels import answer_in_words
from tests.estimator.test_label_sets import draw

pytestmark = pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")


@pytest.fixture(scope="module", params=["species", "sex"])
def penguins(request):
    X = load_sample("penguins").dropna(subset=request.param)
    y = X.pop(request.param)
    return RuleClassifier(max_order=2).fit(X, y), X[::20], y[::20]


@pytest.mark.parametrize(
    ("labels", "classes"),
    [
        ([10, 9, 2], [2, 9, 10]),
        ([2.5, 1.0, 3.0], [1.0, 2.5, 3.0]),
        ([True, False], [False, True]),
        (["b", "Z", "=a"], ["=a", "Z", "b"]),
        (["none", 1, 2], [1, 2, "none"]),
        (pd.Categorical(["y", "x"], ["unused", "y", "x"]), ["x", "y"]),
        ([2**60, 2**60 + 1], [2**60, 2**60 + 1]),
    ],
)
def test_labels_come_back_as_they_were_given(labels, classes):
    codes = np.arange(90) % len(labels)
    X, y = np.eye(len(labels))[codes], pd.Series(labels).iloc[codes]
    model = RuleClassifier(max_order=1).fit(X, y)
    assert model.classes_.tolist() == classes
    assert model.predict(X).tolist() == y.tolist() and model.score(X, y) == 1
    assert model.predict_labels(X[:3], 0.3)["label_set"].tolist() == [(v,) for v in y[:3]]


def test_spellings_are_one_label_in_fit_and_score():
    X, y = np.arange(60)[:, None] % 2, ["No", "Yes"] * 29 + [" no", "YES"]
    model = RuleClassifier().fit(X, y)
    assert (model.classes_.tolist(), model.score(X, y)) == (["No", "Yes"], 1)
    assert model.score(X[:2], ["no", "maybe"]) == 0.5


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([f"kind {i % 21}" for i in range(42)], "21 different values, and at most 20 .* Merge"),
        (np.arange(42) / 2, "looks continuous"),
        (["a"] * 42, "1 class"),
        (["a", "b", None] * 14, "no value .* row 3"),
        (["a", "b"], "42 rows but the target has 2"),
    ],
)
def test_bad_targets_are_refused(y, message):
    with pytest.raises(InputError, match=message):
        RuleClassifier().fit(np.arange(42.0)[:, None], y)


def test_twenty_labels_are_told_apart():
    y = np.arange(400) % 20
    X = pd.DataFrame({"kind": [f"k{label}" for label in y]})
    assert RuleClassifier(max_order=1).fit(X, y).score(X, y) == 1


def test_each_labels_model_explains_its_value(penguins):
    model, X, _ = penguins
    values = pd.DataFrame({label: model.model_for(label).predict(X) for label in model.classes_})
    for label in model.classes_:
        total = model.baseline_[label] + model.explain(X, label).sum(axis=1)
        np.testing.assert_allclose(total, values[label], atol=1e-9)
        assert len(model.model_for(label).tau_path(X[:1]).taus) > 1
    best = model.predict(X)
    total = model.baseline_[best].to_numpy() + model.explain(X).sum(axis=1)
    np.testing.assert_allclose(total, [values[b][i] for i, b in enumerate(best)], atol=1e-9)
    assert model.column_importances_.index.tolist() == X.columns.tolist()
    for column in X.columns:
        curves = model.partial_dependence(column)
        own = model.model_for(model.classes_[0]).partial_dependence(column)
        np.testing.assert_allclose(curves.loc[own.index, model.classes_[0]], own)
    with pytest.raises(InputError, match="no label “Emperor”"):
        model.model_for("Emperor")


def test_the_export_is_enough_to_give_the_chances(penguins):
    model, X, _ = penguins
    table, values = pd.read_csv(io.BytesIO(model.export_rules())), []
    own = pd.read_csv(io.BytesIO(model.model_for(model.classes_[-1]).export_rules()))
    assert table.columns.tolist() == [*own.columns, "label", "calibration"]
    assert table.query("order > 0")["label"].tolist() == model.rules_["label"].tolist()
    for label, rules in table.groupby("label", sort=False):
        coef = rules["coef"].to_numpy()
        values.append(coef[0] + model.model_for(label).rule_values(X) @ coef[1:])
    f = np.column_stack(values if values[1:] else [1 - values[0], values[0]])
    details = json.loads(table["calibration"][0])
    features = np.hstack([f, np.arcsinh(f / (2 * details["s"]))])
    chances = softmax(details["offsets"] + features @ details["weights"], axis=1)
    np.testing.assert_allclose(chances, model.predict_proba(X), atol=1e-9)
    last = pd.read_csv(io.BytesIO(model.export_rules(selected=[len(model.rules_) - 1])))
    assert last.query("order > 0")["rule"].tolist() == model.rules_["rule"][-1:].tolist()


def test_a_short_list_is_the_fit_with_that_setting(penguins):
    model, X, _ = penguins
    before, short = model.predict_proba(X), model.shorten(3, crisp=True)
    assert short.rules_["label"].value_counts().max() <= 3 and short.guarantee_ == "exact"
    table = load_sample("penguins").dropna(subset=(name := model._labels.name))
    direct = RuleClassifier(**short.get_params()).fit(table.drop(columns=name), table[name])
    pd.testing.assert_frame_equal(short.predict_labels(X), direct.predict_labels(X))
    np.testing.assert_array_equal(model.predict_proba(X), before)


def test_sets_survive_pickling_blocks_and_workers(penguins, monkeypatch):
    model, X, _ = penguins
    expected, other = model.predict_labels(X), pickle.loads(pickle.dumps(model))
    monkeypatch.setattr("shimengine.estimators.classifier._BLOCK_CELLS", 3000)
    pd.testing.assert_frame_equal(other.set_params(n_jobs=2).predict_labels(X), expected)
    assert model.predict_labels(X[:0]).columns.tolist() == expected.columns.tolist()


def test_groups_give_one_reference_row_each():
    (X, y, _), person = draw(150, (1, 1, 1)), np.arange(150) // 3
    model = RuleClassifier(max_order=1).fit(X, y, person)
    assert len(set(person[model.reference_rows_])) == model.reference_counts_.sum() == 29
    assert model.predict_labels(X[:5], 0.3).shape == (5, 4)


def test_progress_runs_once_through_all_labels():
    (X, y, _), seen = draw(60, (1, 1, 1)), []
    model = RuleClassifier(max_order=1).fit(X, y)
    with watching(Watcher(lambda _, done: seen.append(done))):
        model.predict_labels(X[:4])
    assert seen == sorted(seen) and seen[-1] == 1


def test_a_column_that_copies_a_label_is_warned_of():
    X, y, _ = draw(90, (1, 1, 1))
    words = np.array(["x", "y", "z"])[y]
    found = profile_columns(X.assign(copy=np.char.upper(words)), words)
    assert [column.name for column in found if column.warning] == ["copy"]


@pytest.mark.parametrize(
    ("kept", "words"),
    [
        ("A", "every other label is ruled out"),
        ("AB", "B cannot be ruled out"),
        ("ABCDEFGHIJ", "B, C, D, E, F, G, H, I and J cannot be ruled out"),
        ("BC", "the row is untypical of A, and only B and C cannot be ruled out"),
        ("", "every label is ruled out, as this row is untypical of them all"),
    ],
)
def test_answers_in_words(kept, words):
    assert answer_in_words("A", tuple(kept), 0.025) == f"most likely A; at 97.5%, {words}"


def test_the_regressor_scores_the_labels_that_it_was_fitted_on():
    X, y, _ = draw(60, (1, 1))
    words = np.array(["no", "Yes"])[y]
    model = ShimRegressor(lam=1, max_order=1).fit(X, words)
    assert model.score(X, words) == model.score(X, np.char.upper(words)) == model.score(X, y) > 0
    assert model.score(X[y == 1], words[y == 1]) == model.score(X[y == 1], y[y == 1])
    with pytest.raises(InputError, match=r"Row 2 .* neither of the labels “no”, “Yes”"):
        model.score(X[:2], ["no", "maybe"])
