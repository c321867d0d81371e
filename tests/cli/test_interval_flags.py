"""The flags for scales, spreads, bounds, groups and further questions."""

import inspect
import math

import numpy as np
import pytest

from shimengine import RuleRegressor, ShimRegressor, read_table
from shimengine.cli import arguments
from shimengine.conformal.ranking import SIDES
from shimengine.tables.scale import SCALES
from shimengine.tuning.spread import SPREADS
from tests.cli.test_commands import FIXED, fitted, frame

PREDICT = "predict", "data.csv", "data.csv", "--target", "price"


def test_every_setting_and_choice_has_a_flag(capsys):
    with pytest.raises(SystemExit):
        arguments.parse(["rules", "--help"])
    text, renamed = capsys.readouterr().out, {"fit_intercept": "no-intercept", "roles": "role"}
    for name in inspect.signature(ShimRegressor).parameters:
        assert f"--{renamed.get(name, name.replace('_', '-'))} " in text
    assert (arguments.SCALES[1:], arguments.SPREADS[1:]) == (SCALES, SPREADS)
    assert arguments.SIDES == SIDES


def test_auto_answers_as_the_library_does(run):
    asked = "--model auto --max-order 1 --alpha 0.2,0.1 --chance-above -1e0 --chance-above 5"
    status, out, err = run(*PREDICT, *asked.split())
    X, found = read_table("data.csv"), frame(out)
    y = X.pop("price")
    model = RuleRegressor(max_order=1).fit(X, y)
    ends = found[["lower", "lower(0.1)", "upper", "upper(0.1)"]].to_numpy()
    assert ends == pytest.approx(model.predict_interval(X, [0.2, 0.1]).reshape(-1, 4))
    chances = found[["chance_above(-1)", "chance_above(5)"]].to_numpy()
    assert chances == pytest.approx(1 - model.predict_cdf(X, [-1, 5]))
    assert status == 0 and "Coverage is exact: the 29 rows" in err and "Tuned on" not in err


def test_the_settings_reach_a_one_sided_bound(run):
    asked = "--target-scale sqrt --spread prediction --bounds -20,inf --cover-by Zone --side upper"
    _, out, err = run(*PREDICT, *FIXED, *asked.split())
    table, found = read_table("data.csv"), frame(out)
    settings = {"target_scale": "sqrt", "spread": "prediction", "bounds": (-20, None)}
    expected = fitted(table, cover_by="zone", **settings).predict_interval(table, side="upper")
    assert found[["lower", "upper"]].to_numpy() == pytest.approx(expected)
    assert "--bounds -20,inf" in err and "each category of “zone”" in err
    _, out, err = run(*PREDICT, *FIXED, "--side", "lower")
    assert np.isinf(frame(out)["upper"].astype(float)).all() and "open end" not in err


def test_groups_are_not_needed_in_the_new_rows(run, table):
    table = table.assign(id=np.arange(60) // 2)
    table.to_csv("data.csv", index=False)
    table[["zone", "size"]].to_csv("new.csv", index=False)
    _, out, err = run("predict", "data.csv", "new.csv", *PREDICT[3:], *FIXED, "--groups", "ID")
    table = read_table("data.csv")
    expected = fitted(table, roles={"id": "group"}).predict_interval(table)
    assert frame(out)[["lower", "upper"]].to_numpy() == pytest.approx(expected)
    assert "30 rows were left out" in err and "a new group" in err


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(("-5,-.5", (-5, -0.5)), ("-inf,3", (-math.inf, 3)), ("0,", (0, math.inf))),
        *(("none,1e3", (-math.inf, 1000)), ("none", None), ("Auto", "auto")),
    ],
)
def test_bounds_are_read(text, expected):
    assert vars(arguments.parse([*PREDICT, "--bounds", text]))["model.bounds"] == expected


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        *((f"--bounds {text}", 2, "as in 0,100") for text in ("5", "5,1", "0,nan", "0,1,000")),
        ("--alpha 0,1", 2, "between 0 and 1"),
        ("--chance-above 1,000", 2, "expected a number"),
        ("--cover-by price", 1, "is the target"),
        ("--groups nobody", 1, "not a column"),
        ("--groups id --role zone=group", 1, "Only one column"),
    ],
)
def test_bad_values_are_named(run, flags, status, cause):
    found, out, err = run(*PREDICT, *flags.split())
    assert (found, out) == (status, "") and cause in err
