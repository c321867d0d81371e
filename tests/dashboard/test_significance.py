"""The Significance page: it shows and exports the library's numbers, and says what they rest on."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from shimengine import OMPRegressor, ShimRegressor, load_sample
from shimengine.dashboard.page import pages
from shimengine.plots.significance import forest_figure, truncation_figure
from tests.dashboard import tables
from tests.dashboard.layout import layout_faults
from tests.dashboard.steps import assert_clean, labelled, upload, words


def opened(app, **link):
    app.query_params.update({"sample": "toy", "max_order": "2", "encoding": "none", **link})
    return app.switch_page(pages()["Significance"]).run()


def toy():
    table = load_sample("toy")
    return table.drop(columns="sales"), table["sales"]


def test_every_selector_and_conditioning_draws(app):
    opened(app, max_order="1")
    assert "Gaussian noise" in words(app.caption) and "σ came from" in words(app.caption)
    labelled(app.number_input, "Noise σ").set_value(3.0)
    choices = ["split", "polytope", "signs", "history", "minimal", "split"]
    for selector, conditioning in zip(
        ["lasso", "screening", "omp", "forward", "cv", "aic"], choices, strict=True
    ):
        labelled(app.selectbox, "Selector").set_value(selector).run()
        assert_clean(labelled(app.selectbox, "Conditioning").set_value(conditioning).run())
        assert len(app.get("plotly_chart")) == (1 if conditioning == "split" else 2)
        assert "exact if" in words(app.caption)
        if selector == "omp":
            model = OMPRegressor(max_order=1, encoding="none").fit(*toy())
            pd.testing.assert_frame_equal(app.dataframe[0].value, model.test_rules(3, 0.1, "signs"))
    assert "above 0" in words(labelled(app.number_input, "Noise σ").set_value(0.0).run().error)


def test_shuffling_fools_only_the_naive_test(app):
    opened(app, sample="synthetic", lam="cv")
    assert "σ and λ came from" in words(app.caption)
    assert_clean(labelled(app.toggle, "Shuffle the target").set_value(True).run())
    naive, selective = map(int, re.findall(r"\*\*(\d+)%\*\*", words(app.info)))
    assert selective < 25 < naive
    first = app.dataframe[0].value
    assert not labelled(app.button, "Shuffle again").click().run().dataframe[0].value.equals(first)


def test_overlapping_rules_can_be_restated(app):
    opened(app, encoding="ramp", lam="3")
    assert app.dataframe[0].value["p_value"].isna().any()
    assert_clean(labelled(app.toggle, "Restate the").set_value(True).run())
    assert app.dataframe[0].value["p_value"].notna().all()


def test_no_rules_and_awkward_names(app):
    assert "nothing to test" in words(opened(app, lam="1e6").info)
    X, y = toy()
    frame = X.rename(columns={"sunny": "<b>**x**$"}).assign(sales=y)
    assert_clean(upload(app, "mine.csv", tables.as_csv(frame)))
    assert "<b>**x**$" in words(app.markdown)
    assert not any("<b>**x" in text.value for text in app.markdown)
    app.session_state["significance-automatic-tab"] = "The papers' selective tests"
    assert_clean(app.run())
    assert "<b>**x**$" in words(app.caption)
    assert not any("<b>**x" in caption.value for caption in app.caption)


def test_figures_show_the_intervals_and_the_region():
    X, y = toy()
    model = ShimRegressor(lam=10.0, max_order=2, encoding="none")
    tests = model.fit(X.rename(columns={"sunny": "<i>"}), y).selective_tests(0.3)
    forest, row = forest_figure(tests), tests.table.iloc[0]
    assert forest.data[1].x[:2] == pytest.approx((row["naive_low"], row["naive_high"]))
    assert "<i>" not in "".join([*forest.layout.yaxis.ticktext, forest.data[0].hovertext])
    truncation = max(tests.truncations, key=lambda truncation: abs(truncation.z))
    curves = truncation_figure(truncation).data
    bars = [curve.x for curve in curves if curve.name == "Same selection"]
    assert abs(truncation.z) > 40 and any(a < truncation.estimate < b for a, b in bars)
    assert max(max(curve.y) for curve in curves if curve.fill) == 1.0


def test_p_values_are_downloaded_and_join_the_rules_export(visit):
    visitor = visit("/Significance?sample=toy")
    assert layout_faults(visitor) == []
    tests = pd.read_csv(io.BytesIO(visitor.download("Download the tests")))
    assert "sunny AND weekend" in tests["rule"].tolist() and tests["p_value"].max() < 0.001
    visitor.go("Rules")
    rules = pd.read_csv(io.BytesIO(visitor.download("Download all")))
    np.testing.assert_array_equal(rules["p_value"][1:], tests["p_value"])


def test_the_forest_names_its_rules_when_none_is_tested(window):
    model = ShimRegressor(lam=3.0, max_order=2, encoding="ramp").fit(*toy())
    tests = model.selective_tests(3.0)
    rows = np.flatnonzero(tests.table["p_value"].isna())[:3].tolist()
    figure = forest_figure(tests, rows, [f"rule {row}" for row in range(len(tests.table))])
    with window.new_page() as page:
        page.set_content(figure.to_html())
        names = page.locator(".ytick")
        names.first.wait_for()
        assert rows and set(names.all_text_contents()) == {f"rule {row}" for row in rows}
