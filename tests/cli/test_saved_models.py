import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shimengine import OMPRegressor, RuleClassifier, RuleRegressor, load_model, read_table
from shimengine.tables.reading import blocks
from tests.cli.test_commands import frame

FIT = ["data.csv", "--target", "price", "--max-order", "1"]


@pytest.fixture
def model(run):
    status, out, err = run("fit", *FIT, "-o", "m.shim")
    assert (status, out) == (0, "") and "holds every training row" in err
    return load_model("m.shim")


def test_a_saved_model_answers_as_a_fresh_fit(run, model):
    assert type(model) is RuleRegressor
    fresh, asked = [*FIT[1:], "--model", "auto"], ["--alpha", "0.1,0.3", "--chance-above", "5"]
    found = run("predict", "m.shim", "data.csv", *asked)
    assert found[:2] == run("predict", "data.csv", "data.csv", *fresh, *asked)[:2]
    assert found[0] == 0 and "Coverage is exact" in found[2]
    for flags in ([], ["--short-list", "2", "--crisp", "--sort", "importance"]):
        assert run("rules", "m.shim", *flags)[:2] == (
            0,
            run("rules", "data.csv", *fresh, *flags)[1],
        )


def test_labels_are_fitted_as_labels(run):
    assert run("fit", "data.csv", "--target", "zone", "--target-kind", "labels", "-o", "m")[0] == 0
    assert type(load_model("m")) is RuleClassifier
    run("rules", "m", "-o", "rules.csv")
    full = frame(run("predict", "m", "data.csv")[1])
    for words in (["m", "data.csv", "--points-only"], ["rules.csv", "data.csv"]):
        points = frame(run("predict", *words)[1])
        assert "label_set" in full and "label_set" not in points and "probability(NA)" in points
        pd.testing.assert_frame_equal(points, full[points.columns])
    assert "--side is for numbers" in run("predict", "m", "data.csv", "--side", "upper")[2]


def test_new_rows_are_read_as_the_training_table_was(run, table):
    table[["price", "zone", "size"]].to_csv("data.csv", index=False)
    run("fit", *FIT, "-o", "m.shim")
    run("rules", "m.shim", "-o", "rules.csv")
    expected = load_model("m.shim").predict(pd.DataFrame({"zone": ["01"], "size": [5]}))
    for source, text in [
        ("m.shim", "3,01,5"),
        ("m.shim", "01,5"),
        ("rules.csv", "size,zone\n5,01"),
    ]:
        Path("new.csv").write_text(text)
        np.testing.assert_allclose(
            frame(run("predict", source, "new.csv")[1])["prediction"], expected
        )
    Path("new.csv").write_text("01,5")
    assert "no header" in run("predict", "rules.csv", "new.csv")[2]


def test_a_selector_gives_points(run, table):
    (model := OMPRegressor(2).fit(table[["zone", "size"]], table["price"])).save("m.shim")
    _, out, err = run("predict", "m.shim", "data.csv")
    np.testing.assert_allclose(frame(out)["prediction"], model.predict(table))
    assert "only point predictions" in err
    assert "OMPRegressor lacks" in run("report", "m.shim")[2]


def test_a_report_of_a_saved_model_or_of_a_table(run, model):
    assert run("report", "m.shim", "-o", "saved.html")[0] == 0
    assert Path("saved.html").read_bytes() == model.export_report()
    status, out, _ = run("report", *FIT, "--no-check", "--alpha", "0.2")
    notes = read_table("data.csv").attrs["notes"]
    assert (status, out) == (0, model.export_report(alpha=0.2, check=False, notes=notes).decode())


def test_a_long_file_is_answered_block_by_block(run, model, table, monkeypatch):
    long = pd.concat([table] * 8, ignore_index=True)
    long.loc[[3, 450], "size"] = 99
    long.to_csv("new.csv", index=False)
    _, whole, _ = run("predict", "m.shim", "new.csv")
    monkeypatch.setattr(blocks, "WHOLE_BYTES", 0)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 400)
    status, _, err = run("predict", "m.shim", "new.csv", "-o", "out.csv")
    assert status == 0 and err.count("go beyond") == 1
    pd.testing.assert_frame_equal(frame(Path("out.csv").read_text("utf-8-sig")), frame(whole))

    before = {path: path.read_bytes() for path in Path().iterdir() if path.name != "new.csv"}
    long.assign(size=long["size"].mask(long.index == 460, np.inf)).to_parquet("new.csv")
    status, _, err = run("predict", "m.shim", "new.csv", "-o", "out.csv")
    assert status == 1 and "infinite value in row 461" in err
    assert before == {
        path: path.read_bytes() for path in Path().iterdir() if path.name != "new.csv"
    }


def test_the_name_of_the_output_picks_its_format(run, model, table):
    assert run("rules", "m.shim", "-o", "rules.sql")[0] == 0
    table.to_sql("t", database := sqlite3.connect(":memory:"))
    found = database.execute(f"SELECT {Path('rules.sql').read_text()}\nFROM t").fetchall()
    database.close()
    np.testing.assert_allclose(np.ravel(found), model.predict(table))
    assert run("rules", "m.shim", "-o", "rules.XLSX")[0] == 0
    assert "Calculator" in read_table("rules.XLSX", sheet="Rules").attrs["sheets"]
    assert run("predict", "m.shim", "data.csv", "-o", "out.xlsx")[0] == 0
    np.testing.assert_allclose(read_table("out.xlsx")["prediction"], model.predict(table))


@pytest.mark.parametrize(
    "words, status, cause",
    [
        ("fit data.csv --target price", 2, "--output"),
        ("fit data.csv --target price -o model.csv", 1, "End it in .shim"),
        ("fit m.shim --target price -o n.shim", 2, "is a saved model"),
        ("predict m.shim data.csv --target price", 2, "Drop --target"),
        ("predict m.shim data.csv --lam 3", 2, "--lam is for fitting"),
        ("predict m.shim data.csv --model=paper", 2, "--model is for fitting"),
        ("predict m.shim data.csv --points-only --alpha 0.2", 2, "gives no intervals"),
        ("predict data.csv m.shim", 2, "is not a saved model"),
        ("predict data.csv m.shim --target price", 1, "saved model"),
        ("predict cut.shim data.csv", 1, "cut.shim: The saved model is damaged"),
        ("predict rules.csv data.csv --alpha 0.2", 1, "only point predictions"),
        ("predict m.shim data.csv -o m.shim", 1, "overwrite the input"),
        ("report rules.csv", 1, "serves only for `predict`"),
        ("report m.shim -o report.pdf", 1, "End it in .html"),
    ],
)
def test_a_mistake_is_named(run, model, words, status, cause):
    model.export_rules("rules.csv")
    Path("cut.shim").write_bytes(Path("m.shim").read_bytes()[:-9])
    found, out, err = run(*words.split())
    assert (found, out) == (status, "") and cause in err.splitlines()[-1]
