"""The downloads that are handed on: Excel, SQL and the report."""

import io
from unittest import mock

import openpyxl
import pytest

from shimengine import RuleClassifier, ShimRegressor, load_sample
from shimengine.plots.text import set_text
from tests.dashboard.steps import assert_clean, labelled, upload
from tests.dashboard.test_labels import SPECIES, opened
from tests.exports.test_report import Page

TOY = {"sample": "toy", "lam": "20", "max_order": "2", "encoding": "none"}


def downloads(app):
    """Each download button's label -> what a click builds."""
    with mock.patch("streamlit.download_button") as button:
        assert_clean(app.run())
    return {call.args[0]: call.args[1] for call in button.call_args_list}


@pytest.fixture(scope="module")
def model():
    X = load_sample("toy")
    return ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, X.pop("sales"))


def test_ticks_reach_excel_and_sql(app, model):
    labelled(opened(app, TOY, "Rules").checkbox, "Tick R1").check().run()
    files, first = downloads(app), model.rules_["rank"].argmin()
    assert files["SQL for the model"]().decode() == model.export_sql()
    assert files["SQL for the ticked rules"]().decode() == model.export_sql(selected=[first])
    book = openpyxl.load_workbook(io.BytesIO(files["Excel for the ticked rules"]()))
    assert [row[:2] for row in book["Rules"].values][4:] == [("R1", model.rules_["rule"][first])]


def test_ticks_under_several_labels_are_exported_together(app):
    X = load_sample("penguins")
    model = RuleClassifier(lam=1, max_order=1).fit(X, X.pop("species"))
    labelled(opened(app, SPECIES, "Rules").checkbox, "Tick R1").check().run()
    labelled(app.selectbox, "Label to look at").set_value("Gentoo")
    labelled(app.run().checkbox, "Tick R2").check().run()
    wanted = model.rules_[["label", "rank"]].apply(tuple, axis=1)
    wanted = wanted.isin([("Adelie", 1), ("Gentoo", 2)])
    found = downloads(app)["SQL for the ticked rules"]().decode()
    assert found == model.export_sql(selected=wanted)


def test_the_report_holds_the_ticks_and_the_pins(app, model):
    labelled(opened(app, TOY, "Interval").button, "Pin this result").click().run()
    labelled(opened(app, {}, "Rules").checkbox, "Tick R2").check().run()
    assert "Download the report" not in downloads(app)
    labelled(app.button, "Make a report").click().run()
    text = Page(downloads(opened(app, {}, "Start"))["Download the report"]()).text
    interval = set_text(model.predict_interval(load_sample("toy")[:1]))
    assert "Valuessunny = 0; " in text
    for words in "1 chosen from the model's 3", "Pin 1", interval, "of the 90% intervals":
        assert words in text


def test_predictions_download_as_excel(app, model):
    rows = load_sample("toy")[:3].drop(columns="sales")
    opened(app, TOY | {"tab": "3", "alpha": "0.01"}, "Interval")
    upload(app, "new.csv", rows.to_csv(index=False).encode(), "Upload new rows")
    _, *lines = openpyxl.load_workbook(io.BytesIO(downloads(app)["As Excel"]())).active.values
    assert [line[1] for line in lines] == pytest.approx(model.predict(rows))
    assert {line[2:4] for line in lines} == {("−∞", "∞")}
