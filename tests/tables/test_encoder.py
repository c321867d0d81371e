import json
import pickle
from dataclasses import asdict
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from shimengine.errors import InputError
from shimengine.tables.encoder import ConditionEncoder
from tests.tables.messy import messy_table, slow_value

CODED = ("ramp", "threshold", "scale")


def fitted(encoding="threshold", **columns):
    return ConditionEncoder(encoding).fit(pd.DataFrame(columns))


def wordings(encoder):
    return [encoder.describe((i,)) for i in range(len(encoder.conditions))]


@pytest.mark.parametrize("encoding", CODED)
@pytest.mark.parametrize("n_rows", [2, 5, 30, 200])
def test_transform_agrees_with_the_slow_twin(encoding, n_rows):
    encoder = ConditionEncoder(encoding).fit(messy_table(n_rows, seed=n_rows))
    new = messy_table(60, seed=1, spread=3)
    conditions = json.loads(json.dumps([asdict(c) for c in encoder.conditions]))
    expected = [[slow_value(c, row[c["column"]]) for c in conditions] for _, row in new.iterrows()]
    values = pickle.loads(pickle.dumps(encoder)).transform(new)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-15)
    assert values.dtype == np.float64 and values.min() >= 0 and values.max() <= 1


@pytest.mark.parametrize("encoding", CODED)
def test_conditions_ignore_row_order_and_none_is_useless(encoding):
    table = messy_table(150, seed=2)
    encoder = ConditionEncoder(encoding).fit(table)
    shuffled = ConditionEncoder(encoding).fit(table.sample(frac=1, random_state=0))
    assert shuffled.conditions == encoder.conditions
    values = encoder.transform(table)
    assert (values.max(axis=0) == 1).all()
    assert ((values == 1).mean(axis=0) <= 0.85).all()
    assert encoder.flags(table) == [""] * 150


def test_ramps_join_the_quartiles_and_clip():
    encoder = fitted("ramp", x=np.arange(0, 101.0))
    rising = [i for i, c in enumerate(encoder.conditions) if c.kind == "rising"]
    assert [encoder.conditions[i].span for i in rising] == [(0, 25), (25, 50), (50, 75), (75, 100)]
    values = encoder.transform(pd.DataFrame({"x": [-5, 30, 1e308]}))
    np.testing.assert_allclose(values[:, rising], [[0, 0, 0, 0], [1, 0.2, 0, 0], [1, 1, 1, 1]])
    np.testing.assert_allclose(values[:, 0::2] + values[:, 1::2], 1)


def test_tied_quartiles_still_give_cut_points():
    assert wordings(fitted(x=[0] * 91 + list(range(1, 10)))) == ["x > 0", "x > 4"]
    assert wordings(fitted(x=[10] * 91 + list(range(1, 10)))) == ["x ≤ 5", "x ≤ 9"]


def test_rare_indicators_have_no_complement():
    assert wordings(fitted(z=[1] * 40 + [0] * 60)) == ["z = 1", "z = 0"]
    assert wordings(fitted(z=[1] * 3 + [0] * 97)) == ["z = 1"]
    assert wordings(fitted(z=[1] * 97 + [0] * 3)) == ["z = 0"]
    assert wordings(fitted(c=["a"] * 50 + ["b"] * 42 + ["c"] * 8)) == [
        *("c = a", "c ≠ a", "c = b", "c ≠ b", "c = c")
    ]
    assert wordings(fitted(c=["x"] * 97 + [None] * 3)) == ["c is missing"]
    assert wordings(fitted(c=["x"] * 50 + [""] * 50)) == ["c is missing", "c is present"]


def test_spellings_merge_and_unseen_categories_join_the_rare_ones():
    encoder = fitted(c=["New York"] * 30 + ["new  york "] * 10 + ["Oslo"] * 50 + list("abcd"))
    assert wordings(encoder) == [
        *("c = New York", "c ≠ New York", "c = Oslo", "c ≠ Oslo", "c is a rare category")
    ]
    new = pd.DataFrame({"c": ["NEW YORK", "a", "Lima", None]})
    assert encoder.transform(new).tolist() == [
        *([1, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 1, 0, 1, 1], [0, 0, 0, 0, 0])
    ]
    assert [bool(flag) for flag in encoder.flags(new)] == [False, False, True, True]


def test_booleans_match_however_they_are_written():
    encoder = fitted(b=[True, False] * 5)
    for new in (["YES", "no"], [1, 0], [True, False], ["true", "N"]):
        assert encoder.transform(pd.DataFrame({"b": new})).tolist() == [[0, 1], [1, 0]]
        assert encoder.flags(pd.DataFrame({"b": new})) == ["", ""]


NUMBERS = [1, 2, None, 4, 8, 16]
TEXTS = ["a", "b", None, "a", "c", "b"]
BOOLS = [True, False, None, True, True, False]
DAYS = pd.Series(pd.to_datetime([n and f"2020-01-{n:02}" for n in NUMBERS]))


@pytest.mark.parametrize(
    ("plain", "other"),
    [
        *((NUMBERS, pd.Series(NUMBERS, dtype=d)) for d in (object, "Int64", "float32", "Float64")),
        (NUMBERS, pd.Series(NUMBERS, dtype="int64[pyarrow]")),
        (NUMBERS, pd.Series(NUMBERS, dtype="Sparse[float]")),
        (NUMBERS, [n and f" {n} " for n in NUMBERS]),
        (NUMBERS, [n and Decimal(n) for n in NUMBERS]),
        (NUMBERS, pd.to_timedelta(NUMBERS, unit="s")),
        *((TEXTS, pd.Series(TEXTS, dtype=d)) for d in (object, "string", "category")),
        (TEXTS, pd.Series(TEXTS, dtype=pd.ArrowDtype(pa.string()))),
        (TEXTS, pd.arrays.ArrowExtensionArray(pa.array(TEXTS).dictionary_encode())),
        *((BOOLS, pd.Series(BOOLS, dtype=d)) for d in ("boolean", "bool[pyarrow]", "category")),
        (DAYS, DAYS.dt.date),
        (DAYS, DAYS.dt.strftime("%Y-%m-%d")),
        (DAYS, DAYS.dt.to_period("D")),
        (DAYS, DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
        (DAYS, DAYS.astype("timestamp[s][pyarrow]")),
        (DAYS, DAYS.astype("date32[pyarrow]")),
    ],
)
def test_the_dtype_does_not_matter(plain, other):
    encoder = fitted("ramp", v=plain)
    assert encoder.conditions and fitted("ramp", v=other).conditions == encoder.conditions
    np.testing.assert_array_equal(
        encoder.transform(pd.DataFrame({"v": other})), encoder.transform(pd.DataFrame({"v": plain}))
    )


def test_new_rows_match_by_name():
    table = messy_table(60, seed=3).assign(id=range(60))
    encoder = ConditionEncoder("ramp").fit(table)
    expected = encoder.transform(table)
    new = table.drop(columns="id").assign(extra=np.inf).iloc[:, ::-1]
    np.testing.assert_array_equal(encoder.transform(new), expected)
    np.testing.assert_array_equal(encoder.transform(table.to_numpy()), expected)
    assert encoder.transform(table[:0]).shape == (0, expected.shape[1])
    with pytest.raises(InputError, match="lack the column “dose”"):
        encoder.transform(table.rename(columns={"dose": "dosage"}))
    with pytest.raises(InputError, match="has 2 features"):
        encoder.transform(np.ones((1, 2)))


def test_a_row_of_nothing_but_gaps_is_read():
    table = messy_table(60, seed=3)
    encoder = ConditionEncoder("ramp").fit(table)
    expected = [[condition.kind == "missing" for condition in encoder.conditions]]
    for gap in (None, np.nan, pd.NaT, pd.NA, " "):
        new = pd.DataFrame({name: [gap] for name in table})
        np.testing.assert_array_equal(encoder.transform(new), expected)


@pytest.mark.parametrize(
    ("name", "cell", "message"),
    [
        ("visits", "many", "“visits” has “many” in row 2, where a number"),
        ("visits", -np.inf, "“visits” has an infinite value in row 2"),
        ("joined", "03/04/2020", "“joined” has “03/04/2020” in row 2, where a date"),
        ("joined", "2020-02-31", "“joined” has “2020-02-31” in row 2, where a date"),
    ],
)
def test_a_bad_cell_in_new_rows_is_named(name, cell, message):
    table = messy_table(40, seed=4)
    new = table.astype(object)
    new.loc[1, name] = cell
    with pytest.raises(InputError, match=message):
        ConditionEncoder("ramp").fit(table).transform(new)


def test_flags_name_the_column_and_the_cause():
    encoder = fitted(age=[20, 30, 40, 50], dose=[3, 7, 3, 7], sex=list("fmfm"))
    new = pd.DataFrame({"age": [50, 51, None], "dose": [3, 3, 5], "sex": ["F", "x", "m"]})
    assert encoder.flags(new) == [
        "",
        "age 51 is outside the training range, 20 to 50; sex “x” was not seen in training",
        "age is missing, which it never was in training; "
        "dose 5 was not seen in training, only 3 and 7",
    ]


def test_awkward_column_names_become_distinct_text():
    table = pd.DataFrame(np.eye(5), columns=["a", "a", "a (2)", 7, ("b", 1)])
    encoder = ConditionEncoder("none").fit(table)
    assert wordings(encoder) == ["a", "a (3)", "a (2)", "7", "('b', 1)"]
    np.testing.assert_array_equal(encoder.transform(table), np.eye(5))


def test_none_takes_every_column_as_it_is():
    X = np.column_stack([np.arange(30), np.ones(30), np.linspace(-9, 9, 30), np.arange(30) % 2])
    encoder = ConditionEncoder("none").fit(X)
    np.testing.assert_array_equal(encoder.transform(2 * X), 2 * X)
    assert not np.shares_memory(encoder.transform(X), X)
    assert encoder.describe((1, 3)) == "x1 AND x3"
    assert encoder.is_graded((2, 3)) and not encoder.is_graded((1, 3))
    with pytest.raises(InputError, match=r"“x1” has a gap .* row 1"):
        encoder.transform([[0, np.nan, 0, 0]])
    with pytest.raises(InputError, match=r"“a” has a gap .* row 2"):
        fitted("none", a=[1, None])
    with pytest.raises(InputError, match="“a” holds text"):
        fitted("none", a=["u", "v"])


def test_none_leaves_out_only_what_the_user_ignores():
    table = pd.DataFrame({"name": ["u", "v"], "a": [0.5, 1]})
    encoder = ConditionEncoder("none", {"name": "ignore"}).fit(table)
    assert encoder.transform(table).tolist() == [[0.5], [1]]


def test_as_is_needs_no_data():
    encoder = ConditionEncoder.as_is(["a", "b"])
    assert encoder.describe((0, 1)) == "a AND b"
    np.testing.assert_array_equal(encoder.transform(sparse.eye_array(2)), np.eye(2))
    assert encoder.flags(np.eye(2)) == ["", ""]


def test_has_numbers_says_whether_the_encoding_matters():
    table = messy_table(80, seed=5)
    for names, expected in ((["dose", "colour", "member"], False), (["joined"], True)):
        encoders = [ConditionEncoder(encoding).fit(table[names]) for encoding in CODED]
        assert {encoder.has_numbers for encoder in encoders} == {expected}
        assert len({tuple(encoder.conditions) for encoder in encoders}) == (3 if expected else 1)


@pytest.mark.parametrize(
    "X", [np.ones(3), np.ones((0, 2)), np.ones((2, 0)), [[1], [1, 2]], np.ones((2, 2)) * 1j]
)
def test_what_is_not_a_table_of_real_cells_is_refused(X):
    with pytest.raises(InputError):
        ConditionEncoder("ramp").fit(X)
