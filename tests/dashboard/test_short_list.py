"""Short lists on the pages: choosing one, using it everywhere, refitting ticks, and their tests."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shimengine import RuleRegressor
from shimengine.dashboard.page import pages
from shimengine.plots.text import number, set_text
from tests.dashboard import tables
from tests.dashboard.steps import VIEW_PAGES, assert_clean, labelled, words
from tests.dashboard.test_automatic import fitted, with_bills
from tests.dashboard.test_pages import INTERVAL, RULES, every_tab, opened, with_table

SIGNIFICANCE = pages()["Significance"]


def on_rules(app, tab="A short list"):
    """`AppTest` forgets the open tab at each run."""
    app.session_state["rules-tab"] = tab
    assert_clean(app.switch_page(RULES).run())
    return app


def test_a_list_is_tried_then_used_on_every_page_then_put_away(app):
    model, X = fitted()
    labelled(on_rules(with_bills(app)).slider, "Number of rules").set_value(2)
    error = model.short_list_errors(2)["rmse"].iloc[-1]
    assert f"± {number(error, 3)}," in words(on_rules(app).markdown)
    assert "short_list" not in app.query_params
    labelled(app.button, "Use this list").click()
    labelled(on_rules(app).toggle, "Crisp rules").set_value(True)
    address = {name: "".join(value) for name, value in on_rules(app).query_params.items()}
    assert (address["short_list"], address["crisp"]) == ("2", "true")
    for tab in every_tab(app):
        assert "up to 2 crisp rules is in use" in words(app.markdown), tab
    for shown in (model.shorten(2, crisp=True), model):
        assert_clean(app.switch_page(INTERVAL).run())
        assert set_text(shown.predict_set(X[:1])[0].intervals) in words(app.metric)
        if shown is not model:
            labelled(app.button, "Back to the full model").click().run()
    assert app.query_params.keys().isdisjoint({"short_list", "crisp"})


def test_the_check_runs_on_the_list(app):
    with_bills(app, tables.bills(60), short_list="2", crisp="true")
    labelled(app.switch_page(pages()["Check"]).run().number_input, "Splits").set_value(1)
    labelled(app.toggle, "Compare").set_value(False).run()
    assert_clean(labelled(app.button, "Run the check").click().run())
    assert app.get("plotly_chart")


def test_a_link_opens_the_list_and_the_papers_model_calls_it_approximate(app):
    opened(app, INTERVAL, sample="toy", model="papers", lam="10", max_order="2", short_list="2")
    assert "**approximate**, because these same rows chose" in words(app.caption)
    assert "the short list" in words(app.caption)
    for script in VIEW_PAGES.values():
        assert_clean(app.switch_page(script).run())
        assert "up to 2 rules is in use" in words(app.markdown)


def test_ticked_rules_are_refitted_with_their_cost(app):
    model = fitted()[0]
    labelled(on_rules(with_bills(app), "The rules").checkbox, "Tick R1").set_value(True)
    labelled(on_rules(app, "The rules").toggle, "Refit the ticked").set_value(True)
    rows = model.refit([model.rules_["importance"].argmax()]).held_out_predictions()
    error = np.sqrt(np.mean((rows["actual"] - rows["predicted"]) ** 2))
    said = words(on_rules(app, "The rules").markdown)
    assert f"± {number(error, 3)}," in said and "**approximate**" in said


def test_significance_leads_with_the_tests_on_reference_rows(app):
    model = fitted()[0]
    assert_clean(with_bills(app).switch_page(SIGNIFICANCE).run())
    assert "**2 of 2 columns** help to predict" in words(app.markdown)
    assert "from end to end" in words(app.caption)
    for shown, expected in zip(
        app.dataframe, (model.test_columns(), model.shorten().test_rules()), strict=True
    ):
        np.testing.assert_allclose(np.sort(shown.value["p_value"]), np.sort(expected["p_value"]))


@pytest.mark.parametrize(
    ("n_rows", "link"),
    [(8, {}), (60, {"lam": "1e9"}), (60, {"lam": "0", "l2": "1"}), (60, {"loss": "logcosh"})],
)
def test_awkward_tables_and_settings_draw(app, n_rows, link):
    with_table(app, tables.marked_up(n_rows), model="automatic", **link)
    on_rules(app)
    assert_clean(app.switch_page(SIGNIFICANCE).run())
    assert "by more than luck" in words(app.markdown)
    assert tables.MARKUP not in "".join(each.value for each in app.markdown)


def test_smoking_passes_by_a_wide_margin():
    file = Path(os.environ.get("SHIMENGINE_DATA", "")) / "insurance.csv"
    if not file.is_file():
        pytest.skip("insurance.csv is not in SHIMENGINE_DATA")
    X = pd.read_csv(file)
    y = X.pop("charges")
    tests = RuleRegressor().fit(X, y).test_columns().set_index("column")
    assert tests.loc["smoker", "p_adjusted"] < 1e-10
