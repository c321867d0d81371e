"""The pages, run without a browser."""

import io
import tomllib

import numpy as np
import pandas as pd
import pytest

from shimengine import ShimRegressor, load_sample
from shimengine.dashboard.page import pages
from shimengine.dashboard.sections import prediction
from shimengine.dashboard.sections.batch import results_of
from shimengine.dashboard.sources import MAX_UPLOADS, Source
from shimengine.evaluation.batch import Batch
from shimengine.mining import budget
from shimengine.paths import APP_ROOT
from shimengine.plots.text import set_text
from shimengine.tables.reading import MAX_FILE_BYTES
from tests.dashboard import tables
from tests.dashboard.steps import VIEW_PAGES, assert_clean, labelled, upload, words

INTERVAL, RULES, TAU_PATH, TREE = (
    pages()[t] for t in ("Interval", "Rules", "τ-path", "Pattern tree")
)
CONTROLS = "button checkbox date_input number_input radio selectbox slider text_input toggle"
QUICK = {"sample": "upload", "lam": "2", "max_order": "2", "encoding": "ramp"}


TABS = {
    INTERVAL: ("interval-tab", "One case", "Sweep an input", "Many rows"),
    RULES: ("rules-tab", "The rules", "The choice of λ"),
    TAU_PATH: ("tau-tab", "The path", "Drag τ"),
    TREE: ("tree-tab", "The search", "Step by step", "Compare bounds"),
}


def every_tab(app):
    """Open each tab that depends on the fit, and give its label."""
    for script, (key, *labels) in TABS.items():
        app.switch_page(script)
        for label in labels:
            app.session_state[key] = label
            assert_clean(app.run())
            yield label


def opened(app, script="app.py", **link):
    app.query_params.update(link)
    return app.switch_page(script).run()


def with_table(app, frame, **link):
    return upload(opened(app, **{**QUICK, **link}), "mine.csv", tables.as_csv(frame))


def test_the_server_is_private_by_default():
    config = tomllib.loads((APP_ROOT / ".streamlit/config.toml").read_text())
    assert config["server"]["address"] == "localhost"
    assert config["server"]["maxUploadSize"] * 2**20 >= MAX_FILE_BYTES
    assert config["browser"]["gatherUsageStats"] is False
    assert config["client"]["showErrorDetails"] == "none"


def test_every_page_draws_with_help_on_every_control(app):
    with_table(app, tables.mixed())
    for script in VIEW_PAGES.values():
        assert script.isascii()
        assert_clean(app.switch_page(script).run())
        controls = [control for kind in CONTROLS.split() for control in app.get(kind)]
        assert not [control.label for control in controls if not control.help]
        untouched = labelled(app.slider, "Share of misses"), labelled(app.selectbox, "Column to")
        assert [control.value for control in untouched] == [0.1, "y"]


def test_a_model_with_no_rules_draws_on_every_page(app):
    opened(app, sample="toy", lam="1e6")
    said = {tab: words(app.info) for tab in every_tab(app)}
    assert "no rules" in said["The rules"]


@pytest.mark.parametrize(
    ("link", "on_tree"),
    [
        ({"loss": "linex", "loss_scale": "-0.1"}, "Lemma 1 needs the exact"),
        ({"loss": "power", "power": "1.3"}, "Lemma 1 needs the exact"),
        ({"lam": "0", "l2": "1"}, "nothing is pruned"),
    ],
    ids=["linex", "power", "ridge"],
)
def test_what_needs_squared_loss_says_so(app, link, on_tree):
    opened(app, **{"sample": "toy", "lam": "1", **link})
    said = {tab: words(app.info) for tab in every_tab(app)}
    assert "λ-path needs squared loss" in said["The choice of λ"]
    assert ("no inner and outer set" in said["One case"]) == ("loss" in link)
    for switch in app.radio:
        app.session_state["tree-tab"] = "Compare bounds"
        switch.set_value("lemma1").run()
    assert on_tree in words(app.info)
    assert "p-values need squared loss" in words(
        app.switch_page(pages()["Significance"]).run().info
    )


def test_every_kind_of_input_can_be_swept(app):
    with_table(app, tables.mixed()).switch_page(INTERVAL)
    for name, n_values in (("size", 25), ("kind", 3), ("wet", 2), ("day", 25)):
        app.session_state["interval-tab"] = "Sweep an input"
        labelled(app.run().selectbox, "Input to sweep").set_value(name)
        app.session_state["interval-tab"] = "Sweep an input"
        assert_clean(app.run())
        assert f"at {n_values} values of **{name}**" in words(app.caption)


def test_a_link_shows_the_library_s_interval_and_alpha_never_refits(app, monkeypatch):
    table = load_sample("concrete")
    X, y = table.drop(columns="strength"), table["strength"]
    model = ShimRegressor(lam=200.0, max_order=2, encoding="ramp").fit(X, y)
    case = X.iloc[[6]].assign(age=14.0)
    opened(app, INTERVAL, lam="200", alpha="0.2", row="7", edits='{"age": 14}')
    assert words(app.metric[1:2]) == set_text(model.predict_interval(case, 0.2))
    assert "marginal" in words(app.caption) and "approximate" not in words(app.caption)

    for slow_step in ("fit", "tau_path"):
        monkeypatch.setattr(ShimRegressor, slow_step, lambda *_: 1 / 0)
    assert_clean(labelled(app.slider, "Share of misses").set_value(0.05).run())
    assert words(app.metric[1:2]) == set_text(model.predict_interval(case, 0.05))


def test_tuned_settings_are_called_approximate_and_lambda_starts_from_the_fit(app):
    opened(app, INTERVAL, sample="toy", lam="cv")
    assert "**approximate**, because these same rows chose λ" in words(app.caption)
    table = load_sample("toy")
    model = ShimRegressor(max_order=4, encoding="none").fit(table.iloc[:, :-1], table["sales"])
    labelled(app.toggle, "Choose λ").set_value(False).run()
    assert labelled(app.number_input, "Penalty").value == pytest.approx(model.lam_, rel=0.01)


def test_at_most_n_rules(app):
    labelled(opened(app, sample="toy").number_input, "At most").set_value(2).run()
    assert labelled(app.metric, "Rules").value == "2"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"a,b,y\n", "no rows"),
        (b"a,b,y\n1,2,3\n", "Too few rows"),
        (tables.as_csv(tables.linear().assign(y=7)[["y", "size"]].assign(size=1)), "constant"),
        (b"a,y\n" + b"".join(b"k,shade %d\n" % i for i in range(21)) * 4, "20 labels"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "image"),
        (tables.as_csv(tables.linear()) + b"inf,1\n", "infinite"),
        (tables.as_csv(tables.linear()) + b"1,-inf\n", "infinite"),
    ],
    ids=["empty", "header", "one row", "constant", "text", "image", "inf", "inf target"],
)
def test_a_bad_file_gets_its_cause(app, data, cause):
    upload(app, "bad.csv", data)
    assert not app.exception
    assert cause in words(app.error)


def test_an_impossible_request_ends_in_advice(app, monkeypatch):
    monkeypatch.setattr(budget, "BASE_WORK", 10**8)  # the real allowance takes many seconds to use
    monkeypatch.setattr(budget, "WORK_PER_CELL", 0)
    with_table(app, tables.dense(), lam="0.001", max_order="none", encoding="none")
    assert "Lower the max order" in words(app.error)


def test_an_unexpected_error_shows_no_details(app, monkeypatch):
    monkeypatch.setattr(ShimRegressor, "fit", lambda *_: 1 / 0)
    opened(app, RULES, sample="toy")
    assert not app.exception
    assert "went wrong" in words(app.error) and "division" not in words(app.error)


def test_an_ambiguous_file_offers_its_readings(app):
    rows = "".join(f"{i % 7 + 1},{100 + 37 * i % 900};{i % 5}\n" for i in range(30))
    upload(opened(app, **QUICK), "mine.csv", f"sep=;\nsize;y\n{rows}".encode())
    assert "decimal mark" in words(app.warning)
    assert_clean(labelled(app.button, "Comma").click().run())
    assert app.dataframe[0].value["size"].iloc[0] == 1.1


def test_new_rows_are_read_like_the_training_table(app):
    region = ["NA", "EU", "Asia"] * 10
    with_table(app, pd.DataFrame({"region": region, "y": np.tile([50, 0, 1], 10) + np.arange(30)}))
    app.switch_page(INTERVAL).session_state["interval-tab"] = "Many rows"
    control = labelled(app.run().file_uploader, "Upload new rows")
    control.set_value(("new.csv", b"id,region\n1,NA\n", "text/csv"))
    app.session_state["interval-tab"] = "Many rows"
    row = app.run().dataframe[0].value.iloc[0]
    assert (row["region"], row["flags"]) == ("NA", "")
    assert row["prediction"] > 50


def test_interval_is_drawn_without_the_whole_path_and_before_the_split_model(app, monkeypatch):
    events, chart = [], prediction.chart
    monkeypatch.setattr(ShimRegressor, "tau_path", lambda *_: events.append("path"))
    monkeypatch.setattr(prediction, "chart", lambda *a, **k: events.append(a[1]) or chart(*a, **k))
    monkeypatch.setattr(prediction, "_split_interval", lambda _: events.append("split"))
    app.query_params["sample"] = "toy"
    assert_clean(app.switch_page(INTERVAL).run())
    assert events == ["early-interval", "explanation", "split", "interval"]


def test_a_sheet_can_be_chosen(app):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        tables.linear(name="first").to_excel(writer, sheet_name="A", index=False)
        tables.linear(name="second").to_excel(writer, sheet_name="B", index=False)
    upload(opened(app, **QUICK), "book.xlsx", book.getvalue())
    assert_clean(labelled(app.selectbox, "Sheet").set_value("B").run())
    assert list(app.dataframe[0].value) == ["second", "y"]


def test_roles_are_explained_and_a_wrong_one_can_be_undone(app):
    with_table(app, tables.mixed().assign(copy=lambda frame: 2 * frame["y"]))
    assert "3 rows with no value" in words(app.info) and "Identifier" in words(app.info)
    assert "copies the target" in words(app.warning)
    labelled(app.selectbox, "Role of kind").set_value("number").run()
    assert "kind" in words(app.error)
    for name in ("kind", "copy"):
        labelled(app.selectbox, f"Role of {name}").set_value("ignore").run()
    assert_clean(app.switch_page(RULES).run())
    listed = " ".join(element.proto.body for element in app.get("html"))
    assert "wet" in listed and "kind =" not in listed


def test_edits_are_flagged_and_a_new_row_drops_them(app):
    with_table(app, tables.mixed()).switch_page(INTERVAL).run()
    before = app.metric[0].value
    labelled(app.number_input, "size").set_value(99.0).run()
    labelled(app.date_input, "day").set_value(pd.Timestamp("2024-03-01").date()).run()
    assert_clean(labelled(app.selectbox, "kind").set_value("oak").run())
    assert app.metric[0].value != before
    assert "outside the training range" in words(app.warning)
    assert_clean(labelled(app.number_input, "Row").set_value(5).run())
    assert labelled(app.number_input, "size").value is None


def test_too_few_rows_give_the_whole_line_with_a_warning(app):
    with_table(app, tables.linear(8)).switch_page(INTERVAL).run()
    assert app.metric[1].value == "any value"
    assert "nothing can be ruled out" in words(app.warning)
    assert "calibration rows" in words(app.warning)  # the library's own warning


def test_predictions_keep_a_column_that_is_named_like_a_result():
    frame = tables.linear(name="low")
    model = ShimRegressor(lam=1.0, max_order=1, encoding="ramp").fit(frame[["low"]], frame["y"])
    rows = pd.DataFrame({"low": [0.0, 50.0]})
    results = results_of(Batch(model, rows, 0.1).fill())
    np.testing.assert_array_equal(results[["low", "high"]], model.predict_interval(rows))
    assert results.iloc[:, -1].tolist() == [0.0, 50.0] and (results["flags"] != "").sum() == 1


def test_large_files_that_differ_in_one_cell_give_different_fits(app):
    frame = tables.linear(60_000)
    frame["size"] = (frame["size"] > 0).astype(int)
    upload(app, "mine.csv", tables.as_csv(frame))
    first = words(app.switch_page(RULES).run().markdown)
    frame.loc[31_234, "y"] = 1e6
    assert_clean(upload(app, "mine.csv", tables.as_csv(frame)))
    assert "starts at" in first and words(app.markdown) != first


def test_only_the_latest_uploads_are_kept(app):
    files = [b"a,y\n" + b"%d,1\n" % i for i in range(MAX_UPLOADS + 1)]
    for data in files:
        upload(app, "same name.csv", data)
    kept = app.session_state["memory"]["visitor/uploads"]
    assert list(kept) == [Source.of_file("", data).key for data in files[1:]]
    assert len({source.title for source in kept.values()}) == MAX_UPLOADS
