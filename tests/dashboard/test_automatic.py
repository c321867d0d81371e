"""The pages under the automatic model: its scale, reference rows, spreads, bounds and groups."""

import numpy as np
import pandas as pd
import pytest

from shimengine import RuleRegressor
from shimengine.dashboard import links
from shimengine.dashboard.page import pages
from shimengine.dashboard.settings import Settings
from shimengine.plots.text import number, set_text
from tests.dashboard import tables
from tests.dashboard.steps import assert_clean, labelled, upload, words
from tests.dashboard.test_pages import INTERVAL, RULES, TAU_PATH, every_tab, opened


def with_bills(app, frame=None, **link):
    opened(app, sample="upload", model="automatic", max_order="1", **link)
    return upload(app, "bills.csv", tables.as_csv(tables.bills() if frame is None else frame))


def fitted(**settings):
    X = tables.bills()
    y = X.pop("y")
    return RuleRegressor(max_order=1, **settings).fit(X, y), X


@pytest.mark.parametrize(
    ("link", "model"),
    [
        ({"sample": "toy"}, "papers"),
        ({"sample": "penguins", "lam": "900", "max_order": "1"}, "papers"),
        ({"sample": "penguins", "model": "automatic", "max_order": "1"}, "automatic"),
        ({"sample": "penguins", "spread": "constant", "max_order": "1"}, "automatic"),
    ],
)
def test_a_released_link_keeps_the_papers_model(app, link, model):
    assert_clean(opened(app, **link))
    assert labelled(app.selectbox, "Model").value == "".join(app.query_params["model"]) == model


def test_an_upload_starts_automatic_and_each_model_keeps_its_settings(app):
    upload(app, "mine.csv", tables.as_csv(tables.linear()))
    labelled(app.selectbox, "Width follows").set_value("prediction").run()
    for model, shown in (("papers", ["auto", "constant"]), ("automatic", ["mixed", "prediction"])):
        assert labelled(app.selectbox, "Model").value != model
        assert_clean(labelled(app.selectbox, "Model").set_value(model).run())
        assert [labelled(app.selectbox, name).value for name in ("Encoding", "Width")] == shown


@pytest.mark.parametrize("bounds", [None, "auto", (-1.5, None), (None, 1e20)])
@pytest.mark.parametrize("model", ["automatic", "papers"])
def test_an_address_carries_the_new_settings(model, bounds):
    settings = Settings(model=model, target_scale="log", bounds=bounds, cover_by="sex")
    values = links.parse(links.address("penguins", settings, 0.1, {}.get))
    assert links.with_link(Settings.of_model(values["model"]), values) == settings
    assert "cover_by" not in links.address(None, settings, 0.1, {}.get)


def test_interval_gives_the_library_s_answers(app):
    model, X = fitted(target_scale="log")
    with_bills(app, target_scale="log").switch_page(INTERVAL).run()
    labelled(app.number_input, "What is the chance").set_value(600.0).run()
    assert_clean(labelled(app.selectbox, "Need a limit").set_value("upper").run())
    ends, said = model.predict_interval(X[:1]), words(app.markdown)
    assert words(app.metric[1:2]) == set_text(ends) and "." not in set_text(ends)
    assert f"about {1 - model.predict_cdf(X[:1], 600)[0, 0]:.0%}" in said
    assert f"at most {number(model.predict_interval(X[:1], side='upper')[0, 1])}" in said
    assert "the size of the prediction" in said
    assert f"**exact**: a case is ranked among {len(model.reference_rows_)}" in words(app.caption)
    listed = " ".join(e.proto.body for e in app.switch_page(RULES).run().get("html"))
    assert all(f"{number(p, 3, signed=True)}%" in listed for p in model.rules_["rate_percent"])
    assert f"starts at **{number(np.exp(model.intercept_))}**" in words(app.markdown)


def test_a_typed_lambda_stays_on_the_scale_that_was_chosen_with_it(app):
    assert "on the log scale" in words(with_bills(app).caption)
    for is_automatic, scale in ((False, "log"), (True, "auto"), (False, "log")):
        assert_clean(labelled(app.toggle, "Choose λ").set_value(is_automatic).run())
        assert labelled(app.selectbox, "Scale of the target").value == scale
    labelled(app.selectbox, "Scale of the target").set_value("plain").run()
    assert labelled(app.toggle, "Choose λ").value


def test_too_few_reference_rows_offer_the_approximate_guarantee(app):
    with_bills(app, tables.bills(30), alpha="0.04").switch_page(INTERVAL).run()
    assert "reference rows, nothing can be ruled out" in words(app.warning)
    assert_clean(labelled(app.button, "Use the approximate").click().run())
    assert "ruled out" not in words(app.warning) and " to " in words(app.metric[1:2])
    assert "**approximate**, because these same rows chose λ" in words(app.caption)


@pytest.mark.parametrize("scale", ["sqrt", "log"])
def test_every_tab_draws_with_groups_and_categories(app, scale):
    frame = tables.bills(300).assign(patient=pd.Series(range(300)) // 2)
    with_bills(app, frame[[*frame.columns.drop("y"), "y"]], target_scale=scale, spread="rules")
    labelled(app.selectbox, "Role of patient").set_value("group").run()
    labelled(app.selectbox, "Cover each").set_value("kind").run()
    assert "left out of the fit" in words(app.caption)
    said = {tab: words(app.caption) for tab in every_tab(app)}
    assert "in each category of **kind** from a new **patient**" in said["One case"]
    assert "reference rows with its own **kind**" in words(app.switch_page(TAU_PATH).run().caption)
    assert_clean(app.switch_page(pages()["Significance"]).run())
    assert "kept out of all tuning" in words(app.caption)
    app.session_state["significance-automatic-tab"] = "The papers' selective tests"
    assert_clean(app.run())
    assert "Effects and σ are on the" in words(app.caption)
