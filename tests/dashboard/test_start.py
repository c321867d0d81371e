"""Start asks about a guessed target, and measures accuracy on rows that a fit has not seen."""

import numpy as np
import pytest
from sklearn.metrics import r2_score, root_mean_squared_error

from shimengine import RuleRegressor, ShimRegressor
from shimengine.plots.text import number
from tests.dashboard import tables
from tests.dashboard.steps import assert_clean, labelled, upload, words
from tests.dashboard.test_pages import opened

QUESTION = "the column that you want to predict?"


def started(app, frame, **link):
    app.query_params.update({"sample": "upload", "max_order": "1", **link})
    return upload(app.run(), "table.csv", tables.as_csv(frame))


def test_a_sample_says_what_the_tool_is_for_and_asks_nothing(app):
    said = words(opened(app, sample="toy").switch_page("app.py").run().markdown)
    assert "if-then rules" in said and QUESTION not in said


@pytest.mark.parametrize("answer", ["yes", "another", "sidebar"])
def test_a_guessed_target_is_asked_about_until_it_is_answered(app, answer):
    started(app, tables.linear().set_axis(["age", "fare"], axis=1))
    assert f"Is **fare** {QUESTION}" in words(app.run().markdown)
    if answer == "yes":
        labelled(app.button, "Yes, predict it").click().run()
    else:
        label = "Another column" if answer == "another" else "Column to predict"
        labelled(app.selectbox, label).set_value("age").run()
    assert_clean(app)
    assert QUESTION not in words(app.markdown)
    assert labelled(app.selectbox, "Column to").value == ("fare" if answer == "yes" else "age")
    upload(app, "next.csv", tables.as_csv(tables.linear(seed=1)))
    assert QUESTION in words(app.markdown)


@pytest.mark.parametrize("scale", ["plain", "sqrt", "log"])
def test_accuracy_is_in_the_targets_units_on_every_scale(app, scale):
    assert_clean(started(app, tables.bills(), model="automatic", target_scale=scale))
    X = tables.bills()
    y = X.pop("y")
    model = RuleRegressor(max_order=1, target_scale=scale).fit(X, y)
    held_out = model.held_out_predictions()
    actual, predicted = y[held_out.index], held_out["predicted"]
    error = root_mean_squared_error(actual, predicted)
    assert labelled(app.metric, "Typical error").value == f"± {number(error, 3)}"
    assert labelled(app.metric, "Variation").value == f"{r2_score(actual, predicted):.0%}"
    fresh = tables.bills(5000)
    assert 0.5 < error / root_mean_squared_error(fresh["y"], model.predict(fresh)) < 2


def test_a_model_that_memorised_noise_is_not_praised(app):
    X = tables.dense(n_rows=40, n_columns=60)
    assert_clean(started(app, X, model="papers", lam="0.01", encoding="none"))
    y = X.pop("y")
    assert ShimRegressor(lam=0.01, max_order=1, encoding="none").fit(X, y).score(X, y) > 0.9
    assert labelled(app.metric, "Variation").value.startswith("−")


def test_two_values_are_scored_as_right_or_wrong(app):
    frame = tables.linear(100)
    frame["y"] = np.where(frame["y"] > 0, "up", "down")
    assert_clean(started(app, frame, model="papers"))
    held_out = ShimRegressor(max_order=1).fit(frame[["size"]], frame["y"]).held_out_predictions()
    answers = np.where(held_out["predicted"] > 0.5, "up", "down")
    share = np.mean(answers == frame["y"][held_out.index])
    assert labelled(app.metric, "Right answers").value == f"{share:.0%}"
