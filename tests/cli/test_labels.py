import numpy as np
import pytest

from shimengine import RuleClassifier, read_table
from tests.cli.test_commands import frame

PREDICT = ["predict", "labels.csv", "labels.csv", "--target", "price", "--max-order", "1"]
pytestmark = pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")


def write(table, labels):
    bands = table["price"].rank(pct=True, method="first").to_numpy() * len(labels) - 1e-9
    table.assign(price=np.array(labels)[bands.astype(int)]).to_csv("labels.csv", index=False)
    X = read_table("labels.csv")
    return X, X.pop("price")


def test_words_are_predicted_as_the_library_does(run, table):
    X, y = write(table, ["low", "mid", "high"])
    status, out, err = run(*PREDICT, "--alpha", "0.3,0.01")
    found, model = frame(out), RuleClassifier(max_order=1).fit(X, y)
    expected = model.predict_labels(X, 0.3)
    assert status == 0
    assert found["prediction"].tolist() == model.predict(X).tolist()
    assert found["label_set"].tolist() == [" | ".join(kept) for kept in expected["label_set"]]
    np.testing.assert_allclose(found["p(mid)"], expected["p(mid)"])
    np.testing.assert_allclose(found["probability(high)"], model.predict_proba(X)[:, 0])
    assert found["answer"][0].startswith(f"most likely {found['prediction'][0]}; at 70%, ")
    assert set(found["label_set(0.01)"]) == {"high | low | mid"}
    assert "exact, for each label" in err and "At α = 0.01" in err and "α = 0.1," not in err


@pytest.mark.parametrize(
    ("labels", "flags", "as_labels"),
    [
        (["no", "yes"], [], False),
        (["no", "yes"], ["--model", "auto"], True),
        (["no", "yes"], ["--coverage", "overall"], True),
        ([0, 1], ["--model", "auto", "--target-kind", "number"], False),
        ([1, 2, 3], ["--model", "auto"], False),
        ([1, 2, 3], ["--target-kind", "labels"], True),
        (["1", "2", "3+"], ["--target-kind", "labels"], True),
    ],
)
def test_the_kind_of_target_is_guessed_or_given(run, table, labels, flags, as_labels):
    write(table, labels)
    found = frame(run(*PREDICT, *flags)[1])
    assert ("answer" in found, "lower" in found) == (as_labels, not as_labels)
    assert not as_labels or set(found["prediction"]) == set(labels)


def test_rules_come_label_by_label(run, table):
    write(table, ["low", "mid", "high"])
    words = "rules", "labels.csv", "--target", "price", "--short-list", "2", "--sort", "importance"
    found = frame(run(*words)[1])
    assert found["label"].tolist() == np.repeat(["high", "low", "mid"], 3).tolist()
    assert found["rule"][::3].tolist() == ["(intercept)"] * 3


@pytest.mark.parametrize(
    ("labels", "flags", "message"),
    [
        ("abc", ["--side", "upper"], "--side is for numbers"),
        ("abc", ["--no-intercept"], "--no-intercept is for numbers"),
        ("abc", ["--target-kind", "number"], "holds words"),
        ([1, 2, 3], ["--coverage", "label"], "--coverage is for labels"),
        ("abcdefghijklmnopqrstu", [], "At most 20 labels"),
        (range(21), ["--target-kind", "labels"], "at most 20 labels"),
    ],
)
def test_what_does_not_suit_the_target_is_refused(run, table, labels, flags, message):
    write(table, list(labels))
    status, out, err = run(*PREDICT, *flags)
    assert (status, out) == (1, "") and message in err
