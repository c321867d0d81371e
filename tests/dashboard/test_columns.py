"""Columns come by importance, and their rules are one click further."""

import re

from shimengine import ShimRegressor, load_sample
from tests.dashboard.steps import assert_clean, labelled, words
from tests.dashboard.test_pages import INTERVAL, RULES, opened

SETTINGS = {"lam": 20, "max_order": 2, "encoding": "none"}
LINK = {"sample": "toy", **{name: str(value) for name, value in SETTINGS.items()}}


def ranked():
    X = load_sample("toy")
    model = ShimRegressor(**SETTINGS).fit(X.drop(columns="sales"), X["sales"])
    return model.column_importances_.sort_values(ascending=False, kind="stable").index.tolist()


def test_a_click_on_a_column_lists_its_rules(app):
    def listed():
        return [re.findall(r"sunny|weekend|roadworks", line.proto.body) for line in app.get("html")]

    opened(app, RULES, **LINK)
    cards = [button.key for button in app.button if (button.key or "").startswith("column/")]
    assert cards == [f"column/{name}" for name in ranked()[:3]]
    before = list(filter(None, listed()))
    assert_clean(app.button(key="column/weekend").click().run())
    assert "**weekend** is in 1 rule." in words(app.markdown)
    assert list(filter(None, listed())) == [["sunny", "weekend"], *before]
    assert "is in 1 rule" not in words(app.button(key="column/weekend").click().run().markdown)


def test_a_case_is_edited_by_importance_and_explained_by_column(app):
    opened(app, INTERVAL, **LINK)
    fields = [box.label for box in (*app.main.selectbox, *app.main.number_input)]
    assert [label for label in fields if label in ranked()] == ranked()
    assert "Shapley" in words(app.caption) and "Mark a rule" not in fields
    assert_clean(labelled(app.toggle, "Show the rules").set_value(True).run())
    assert "Start at the baseline" in words(app.caption)
