import csv
import io
import json
import math

import numpy as np
import pandas as pd
import pytest

from shimengine.errors import InputError
from shimengine.tables.encoder import ConditionEncoder
from shimengine.tables.export import rules_csv, safe_csv
from shimengine.tables.rules import rules_table
from tests.tables.messy import messy_table, slow_value


def read_rows(data):
    assert data.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def columns_of(encoder, patterns, table):
    values = encoder.transform(table)
    return np.column_stack([values[:, pattern].prod(axis=1) for pattern in patterns])


@pytest.mark.parametrize("encoding", ["ramp", "threshold", "scale", "none"])
def test_the_csv_alone_rebuilds_the_predictions(encoding):
    train, new = messy_table(200, seed=0), messy_table(40, seed=1, spread=2)
    if encoding == "none":
        train = train[["tiny", "visits", "member"]]
    encoder = ConditionEncoder(encoding).fit(train)
    rng, width = np.random.default_rng(0), len(encoder.conditions)
    patterns = [(i,) for i in range(width)]
    patterns += [encoder.simplify(rng.choice(width, 3)) for _ in range(40)]
    coef, intercept = rng.normal(size=len(patterns)), -1 / 3
    rules = rules_table(encoder, patterns, coef, columns_of(encoder, patterns, train))

    rows = read_rows(rules_csv(encoder, patterns, rules, intercept))

    model = [(float(row["coef"]), json.loads(row["conditions"])) for row in rows]
    assert [weight for weight, _ in model] == [intercept, *coef]
    rebuilt = [
        sum(w * math.prod(slow_value(c, case[c["column"]]) for c in rule) for w, rule in model)
        for case in new.to_dict("records")
    ]
    expected = intercept + columns_of(encoder, patterns, new) @ coef
    np.testing.assert_allclose(rebuilt, expected, rtol=1e-12, atol=1e-12)


def test_rules_table_and_ticked_rules_with_extra_columns():
    encoder, patterns = ConditionEncoder.as_is(["=é", "b ≤ 2"]), [(0, 1), (1,)]
    rules = rules_table(encoder, patterns, [-4, 1], [[1, 1], [0, 1], [1, 1], [0, 1]])
    assert rules.to_dict("list") == {
        "rule": ["=é AND b ≤ 2", "b ≤ 2"],
        "order": [2, 1],
        "coef": [-4, 1],
        "support": [0.5, 1],
        "importance": [2, 0],
        "rate": [-4, 1],
        "rank": [1, 2],
    }
    rows = read_rows(rules_csv(encoder, patterns, rules.assign(p=[0.25, 1]), 2.0, selected=[0]))
    assert [(row["rule"], row["order"], row["coef"], row["p"]) for row in rows] == [
        ("(intercept)", "0", "2.0", ""),
        ("'=é AND b ≤ 2", "2", "-4.0", "0.25"),
    ]
    with pytest.raises(InputError, match="There are 2 rules"):
        rules_csv(encoder, patterns, rules, 2.0, selected=[2])
    with pytest.raises(InputError, match="2 patterns but 1 rules"):
        rules_csv(encoder, patterns, rules[:1], 2.0)


def test_an_empty_model_exports_its_intercept():
    encoder = ConditionEncoder.as_is(["a"])
    rules = rules_table(encoder, [], [], np.empty((9, 0)))
    assert rules.shape == (0, 7)
    assert [row["coef"] for row in read_rows(rules_csv(encoder, [], rules, 1.5))] == ["1.5"]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_no_cell_or_header_is_a_formula(dtype):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1"]
    harmless = ["-2.5e-3", "a=b", 'x,"y"\n=1', "x\r=1"]
    texts = pd.Series([*formulas, *harmless, None], dtype=dtype)
    frame = pd.DataFrame({"=head": texts, "n": -0.1}).set_axis(range(50, 61))
    before = frame.copy()
    rows = read_rows(safe_csv(frame))
    assert [row["'=head"] for row in rows] == [*(f"'{text}" for text in formulas), *harmless, ""]
    assert {row["n"] for row in rows} == {"-0.1"}
    pd.testing.assert_frame_equal(frame, before)


def test_a_mask_selects_rules_and_is_never_read_as_positions():
    encoder, patterns = ConditionEncoder.as_is("ab"), [(0,), (1,)]
    rules = rules_table(encoder, patterns, [-4, 1], np.eye(2))

    def kept(selected):
        rows = read_rows(rules_csv(encoder, patterns, rules, 0.0, selected=selected))
        return [row["rule"] for row in rows[1:]]

    assert kept(rules["coef"] > 0) == kept(np.array([False, True])) == kept([1]) == ["b"]
    assert kept([False, False]) == kept([]) == []
    for selected in ([True], [0.5], "a", [0, True]):
        with pytest.raises(InputError, match="There are 2 rules"):
            kept(selected)


def test_open_ends_read_back_as_infinities():
    frame = pd.DataFrame({"lower": [-np.inf, 0.5], "upper": [1.5, np.inf]})
    pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(safe_csv(frame))), frame)
