"""Save my work, reopening the file, and the other files that shimengine writes."""

import io
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from shimengine import (
    OMPRegressor,
    RuleClassifier,
    RuleRegressor,
    ShimRegressor,
    load_model,
    load_sample,
)
from shimengine.dashboard.saved_work import open_work
from shimengine.dashboard.stores import SHARED
from shimengine.paths import APP_ROOT
from shimengine.saving import model_bytes
from shimengine.tables.workbook import table_xlsx
from tests.dashboard.steps import assert_clean, labelled, upload, words
from tests.dashboard.test_exports import TOY, downloads
from tests.dashboard.test_labels import SPECIES, address, opened

X = load_sample("toy")
Y = X.pop("sales")


def reopened(data):
    SHARED.clear()
    fresh = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=300)
    opened(fresh, TOY)
    with no_tuning():
        assert_clean(upload(fresh, "work.shim", data))
    return fresh


@contextmanager
def no_tuning():
    with mock.patch("shimengine.estimators.shim.make_plan", side_effect=AssertionError) as tune:
        yield
    assert not tune.called


def saved(app):
    return downloads(app)["Download my work"]()


def sidebar(app):
    kinds = "selectbox", "number_input", "slider", "toggle", "radio"
    controls = [each for kind in kinds for each in getattr(app.sidebar, kind)]
    return {each.label: each.value for each in controls if each.label != "Data"}


def ticked(app):
    return [box.label for box in app.checkbox if box.value]


@pytest.fixture(scope="module")
def model():
    return ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, Y)


def test_an_upload_comes_back_whole(app):
    table = X.assign(share=np.arange(len(X)) / 8, day=pd.date_range("2020-01-01", periods=len(X)))
    table.insert(1, "sales", Y.mask(Y.index.isin([0, 5])))
    upload(app, "shop.csv", table.to_csv(index=False, sep=";", decimal=",").encode())
    labelled(app.selectbox, "Column to predict").set_value("sales").run()
    labelled(app.selectbox, "Role of day").set_value("ignore")
    labelled(app.selectbox, "Max order").set_value(2)
    labelled(app.slider, "Share of misses").set_value(0.2).run()
    labelled(opened(app, {}, "Interval").button, "Pin this result").click().run()
    labelled(app.number_input, "Row").set_value(7).run()
    labelled(opened(app, {}, "Rules").checkbox, "Tick R2").check().run()
    assert "holds every training row" in words(app.warning)
    data, ticks = saved(app), ticked(app)
    found = open_work(data).table
    pd.testing.assert_frame_equal(found, table, check_dtype=False)
    assert found.attrs["options"]["decimal"] == ","
    again = reopened(data)
    assert sidebar(again) == sidebar(app) and "only a guess" not in words(again.markdown)
    assert labelled(again.selectbox, "Role of day").value == "ignore"
    with no_tuning():
        assert ticked(opened(again, {}, "Rules")) == ticks != []
    pins = [opened(each, {}, "Interval").table[0].value for each in (app, again)]
    pd.testing.assert_frame_equal(*pins)
    assert [case[:5] for case in pins[1]["Case"]] == ["Row 1", "Row 7"]
    (pin,) = open_work(saved(again)).state.pins
    assert [pin] == open_work(data).state.pins and "sunny = " in pin.values
    assert "row" not in address(again)


def test_labels_come_back_with_their_ticks(app):
    labelled(opened(app, SPECIES, "Rules").checkbox, "Tick R1").check().run()
    labelled(app.selectbox, "Label to look at").set_value("Gentoo")
    labelled(app.run().checkbox, "Tick R2").check().run()
    again = opened(reopened(saved(app)), {}, "Rules")
    assert sidebar(again) == sidebar(app) and ticked(again) == ticked(app)
    first, second = (downloads(each)["SQL for the ticked rules"]() for each in (app, again))
    assert first == second


@pytest.mark.parametrize("fit", [{"model": "automatic"}, {"model": "labels", "target": "sunny"}])
def test_the_short_list_stays_in_use_and_the_full_model_is_not_tuned_again(app, fit):
    opened(app, {"sample": "toy", "max_order": "2", "short_list": "2", **fit})
    data = saved(app)
    assert load_model(data).short_list == 2
    again = reopened(data)
    assert "**short list** of up to 2 rules" in words(again.markdown)
    with no_tuning():
        for each in app, again:
            assert_clean(labelled(each.button, "Back to the full model").click().run())
    first, second = (load_model(saved(each)) for each in (app, again))
    assert second.short_list is None
    pd.testing.assert_frame_equal(first.rules_, second.rules_)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: ShimRegressor(lam=20, max_order=2).fit(X.to_numpy(), Y.to_numpy()),
        lambda: RuleRegressor(lam=1, max_order=1, bounds=(0, None)).fit(X, Y > 25),
        lambda: RuleClassifier(lam=1, max_order=1).fit(X, Y // 15),
    ],
)
def test_a_model_from_python_opens_as_it_is(fit):
    model = fit()
    app = reopened(model_bytes(model))
    assert "with its model as saved" in words(app.caption)
    assert_clean(opened(app, {}, "Interval"))
    assert load_model(saved(app)).rules_["rule"].tolist() == model.rules_["rule"].tolist()


def test_settings_that_the_sidebar_lacks_are_named_and_kept():
    app = reopened(model_bytes(ShimRegressor(20, 2, fit_intercept=False).fit(X, Y)))
    assert "fit_intercept = False, which the sidebar cannot show" in words(app.warning)
    assert load_model(saved(app)).intercept_ == 0
    labelled(app.selectbox, "Max order").set_value(1).run()
    assert "new model" in words(app.warning) and load_model(saved(app)).intercept_ != 0


def test_groups_given_to_fit_are_named():
    app = reopened(model_bytes(ShimRegressor(20, 1).fit(X, Y, np.arange(len(X)) // 2)))
    assert "has groups = " in words(app.warning)


def test_a_slope_in_a_rules_csv_is_shown_per_step(app):
    model = ShimRegressor(1, 1, encoding="scale").fit(pd.DataFrame({"x": 7 * Y}), Y)
    shown = upload(app, "rules.csv", model.export_rules()).dataframe[0].value
    assert shown["effect"].tolist() == pytest.approx(model.rules_["rate"].tolist())
    assert shown["effect"][0] != pytest.approx(model.coef_[0])


def test_a_selector_is_not_passed_off_as_the_model_on_show(app):
    assert_clean(upload(app, "omp.shim", model_bytes(OMPRegressor(n_rules=2).fit(X, Y))))
    assert "OMPRegressor, is not one that the sidebar offers" in words(app.warning)


def test_choices_are_checked_like_those_of_a_link(model):
    choices = {"alpha": "7", "row": "3", "edits": "[1]", "lam": "1", "sample": "toy"}
    link = open_work(model_bytes(model, {"dashboard": {"choices": choices}})).link
    assert (link["row"], link["lam"]) == (3, 20) and not link.keys() & {"alpha", "edits", "sample"}


def test_a_bad_file_leaves_the_work_as_it_is(app, model):
    labelled(opened(app, TOY, "Rules").checkbox, "Tick R1").check().run()
    before = sidebar(app), ticked(app)
    swapped = {"number": 1, "cells": {}, "intervals": [[2, 1]]}
    for data, cause in [
        (model_bytes(model)[:-40], "damaged"),
        (model_bytes(model, {"dashboard": {"version": 2}}), "newer"),
        (model_bytes(model, {"dashboard": {"ticks": 3}}), "damaged"),
        (model_bytes(model, {"dashboard": {"pins": [swapped]}}), "damaged"),
    ]:
        assert cause in words(upload(app, "work.shim", data).error)
        assert (sidebar(app), ticked(app)) == before
    assert_clean(labelled(app.button, "Back to my table").click().run())


def test_a_rules_csv_shows_its_rules_and_predicts(app, model):
    assert_clean(upload(app, "rules.csv", model.export_rules()))
    assert set(app.dataframe[0].value["rule"]) == set(model.rules_["rule"])
    upload(app, "new.csv", X[["sunny"]].to_csv(index=False).encode(), "Upload rows")
    assert "lack" in words(app.error)
    upload(app, "new.csv", X[:4].to_csv(index=False).encode(), "Upload rows")
    found = pd.read_csv(io.BytesIO(downloads(app)["Download predictions"]()))
    assert found["prediction"].tolist() == pytest.approx(model.predict(X[:4]))
    labelled(app.button, "Back to my table").click().run()
    assert labelled(app.selectbox, "Column to predict").value == "sales"


def test_tests_and_predictions_are_not_fitted_unasked(app):
    upload(app, "tests.csv", b"column,p_value,p_adjusted\na,0.1,0.2\n")
    assert "the results of tests" in words(app.markdown) and address(app)["sample"] == "toy"
    table = pd.DataFrame({"row": X.index + 1, "prediction": Y}).join(X)
    for data in table.to_csv(index=False).encode(), table_xlsx(table):
        assert "holds **predictions**" in words(upload(app, "predictions", data).info)
        assert not app.metric
    assert labelled(app.button, "Use it as a table anyway").click().run().metric
