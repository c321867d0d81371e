import codecs
import io
import json

import numpy as np
import pandas as pd
import pytest

from shimengine import PredictionSet, ShimRegressor, read_table
from shimengine.cli import answers, arguments
from shimengine.cli.console import Console
from shimengine.tables.encoder import ENCODINGS
from shimengine.tables.roles import ROLES

FIXED = ["--lam", "2", "--max-order", "2", "--encoding", "threshold"]


def frame(text):
    return pd.read_csv(io.StringIO(text), keep_default_na=False)


def fitted(table, **settings):
    model = ShimRegressor(**{"lam": 2, "max_order": 2, "encoding": "threshold"} | settings)
    return model.fit(table.drop(columns="price"), table["price"])


def test_rules_are_the_library_export(run, table, tmp_path):
    status, out, err = run("rules", "data.csv", "--target", "price", *FIXED)
    assert status == 0
    assert codecs.BOM_UTF8 + out.encode() == fitted(table).export_rules()
    assert "Set aside “id”" in err
    assert "approximate" not in err
    assert "\r" not in err
    assert run("rules", "data.csv", "--target", "Price", *FIXED, "-o", "out.csv")[:2] == (0, "")
    assert (tmp_path / "out.csv").read_bytes() == fitted(table).export_rules()


def test_every_model_flag_reaches_the_model(run, table):
    flags = "--lam 3 --max-order none --encoding scale --l2 0.5 --max-rules 3 --no-intercept"
    flags += " --role zone=ignore --role id=number --n-jobs 2"
    _, out, err = run("rules", "data.csv", "--target", "price", *flags.split())
    settings = {"lam": 3, "max_order": None, "encoding": "scale", "l2": 0.5, "max_rules": 3}
    roles = {"zone": "ignore", "id": "number"}
    model = fitted(table, **settings, fit_intercept=False, roles=roles)
    assert out == model.export_rules().decode("utf-8-sig")
    assert "Tuned on the training rows: λ" in err


def test_only_given_flags_are_passed_on():
    def settings(flags):
        words = ["rules", "data.csv", "--target", "y", *flags.split()]
        return arguments.given(arguments.build_parser().parse_args(words), "model")

    assert settings("") == {}
    expected = {"loss": "power", "loss_scale": 2, "power": 1.5, "epsilon": 0.01}
    assert settings("--loss power --loss-scale 2 --power 1.5 --epsilon 0.01") == expected
    assert (("auto", *ENCODINGS), ROLES) == (arguments.ENCODINGS, arguments.ROLES)


@pytest.mark.parametrize("zone", ["01", "10", "NA"])
def test_one_new_row_is_read_like_the_training_rows(run, table, tmp_path, zone):
    (tmp_path / "new.csv").write_text(f"size;zone;prediction\n4,5;{zone};=1+1\n")
    _, out, _ = run("predict", "data.csv", "new.csv", "--target", "price", "--alpha", ".2", *FIXED)
    row, model = pd.DataFrame({"size": [4.5], "zone": [zone]}), fitted(table)
    found = frame(out)
    assert out.splitlines()[1].startswith(f"4.5,{zone},'=1+1,")
    assert list(found)[2:] == [
        "prediction (input)",
        "prediction",
        "lower",
        "upper",
        "pieces",
        "flags",
    ]
    assert found["prediction"].tolist() == model.predict(row).tolist()
    assert (
        found[["lower", "upper"]].to_numpy().tolist() == model.predict_interval(row, 0.2).tolist()
    )
    assert found["flags"].tolist() == [""]


def test_gaps_flags_and_rows_without_a_header(run, tmp_path):
    (tmp_path / "new.csv").write_text("1,99,NA\n2,01,?\n")
    words = ["predict", "data.csv", "new.csv", "--target", "price", "--new-header-row", "none"]
    status, out, err = run(*words, *FIXED)
    assert status == 0
    assert "zone “99” was not seen" in frame(out)["flags"][0]
    assert frame(out)["flags"][1].startswith("size is missing")
    assert "2 new row(s) go beyond" in err


def test_training_file_settles_what_new_rows_leave_open(run, tmp_path):
    rows = [f"{13 + i}/01/2024;{i},5;{i * i % 7}" for i in range(12)]
    (tmp_path / "de.csv").write_text("\n".join(["when;mass;y", *rows]))
    (tmp_path / "new.csv").write_text("when;mass\n01/02/2024;1,250\n")
    _, out, _ = run("predict", "de.csv", "new.csv", "--target", "y", *FIXED)
    assert out.splitlines()[1].startswith("2024-02-01,1.25,")


def test_two_valued_target_gets_labels(run, table):
    table["price"] = np.where(table["price"] > 5, "high", "low")
    table.to_csv("two.csv", index=False)
    _, out, err = run("predict", "two.csv", "two.csv", "--target", "price", *FIXED)
    found, expected = frame(out), fitted(table).predict_labels(read_table("two.csv"))
    assert found["p(high)"].tolist() == expected["p(high)"].tolist()
    assert found["label_set"].tolist() == [" | ".join(found) for found in expected["label_set"]]
    assert "“high” counts as 0" in err


def test_pieces_are_listed_only_for_a_set_with_gaps():
    pieces = np.array([[0.5, 1.0], [2.0, 3.25]])
    text = answers._pieces(PredictionSet(pieces, 0.7, 0.1))
    assert json.loads(f"[{text.replace('] [', '],[')}]") == pieces.tolist()
    assert answers._pieces(PredictionSet(pieces[:1], 0.7, 0.1)) == ""


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("rules data.csv", 2, "--target"),
        ("rules data.csv --target price --lam nan", 2, "--lam"),
        ("rules data.csv --target price --max-order 0", 2, "--max-order"),
        ("rules data.csv --target price --role zone", 2, "--role"),
        ("rules data.csv --target price --colour red", 2, "--colour"),
        ("predict data.csv data.csv --target price --alpha 90", 2, "--alpha"),
        ("rules absent.csv --target price", 1, "absent.csv"),
        ("rules data.csv --target cost", 1, "no column “cost”"),
        ("rules data.csv --target price --role price=number", 1, "is the target"),
        ("rules vague.csv --target b", 1, "Pass --decimal . or --decimal ,"),
        ("predict data.csv vague.csv --target price", 1, "--new-decimal"),
        ("predict data.csv other.csv --target price --lam 9", 1, "other.csv: The new rows lack"),
        ("rules data.csv --target price -o ./data.csv", 1, "overwrite the input"),
        ("predict data.csv other.csv --target price -o link.csv", 1, "overwrite the input"),
        ("rules data.csv --target price -o absent/out.csv", 1, "does not exist"),
        ("rules data.csv --target price -o .", 1, "is a folder"),
    ],
)
def test_a_failure_is_one_line_and_changes_no_file(run, tmp_path, words, status, cause):
    (tmp_path / "vague.csv").write_text("a;b\n1,234;5\n2,345;6\n")
    (tmp_path / "other.csv").write_text("zone,colour\n10,red\n")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "other.csv")
    (tmp_path / "out.csv").write_text("an earlier result")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    command, *rest = words.split()
    found, out, err = run(command, "-o", "out.csv", *rest)
    errors = [line for line in err.splitlines() if not line.startswith("note: ")]
    assert (found, out, len(errors)) == (status, "", 1)
    assert errors[0].startswith("error: ") and cause in errors[0]
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_a_terminal_gets_progress_that_messages_wipe():
    stream = io.StringIO()
    stream.isatty = lambda: True
    console = Console(stream)
    console.progress("Fitting", 0.5)
    console.say("note", "two\nlines")
    assert stream.getvalue() == f"\r 50% Fitting\r{' ' * 12}\rnote: two lines\n"


def test_a_lam_of_zero_is_pure_ridge(run, table):
    flags = "--lam 0 --l2 1 --max-order 1 --encoding threshold"
    status, out, _ = run(*f"rules data.csv --target price {flags}".split())
    assert status == 0
    np.testing.assert_allclose(
        frame(out)["coef"][1:], fitted(table, lam=0, l2=1, max_order=1).coef_
    )
    status, _, err = run("rules", "data.csv", "--target", "price", "--lam", "0")
    assert status == 1 and "pure ridge" in err


def test_a_setting_of_another_loss_is_pointed_out(run):
    words = ["rules", "data.csv", "--target", "price", *FIXED, "--power", "1.8"]
    assert "--power has no effect without --loss power." in run(*words)[2]
    assert "no effect" not in run(*words, "--loss", "power")[2]
