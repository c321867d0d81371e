import numpy as np
import pandas as pd
import pytest

from shimengine.errors import InputError
from shimengine.tables.columns import profile_columns
from shimengine.tables.encoder import ConditionEncoder
from shimengine.tables.samples import load_sample
from shimengine.tables.target import guess_target, read_target, split_target


@pytest.mark.parametrize(
    ("y", "values", "labels", "label_values"),
    [
        ([1, 2, 3], [1, 2, 3], None, None),
        (np.array([[1], [2], [3]]), [1, 2, 3], None, None),
        (["1.5", "2", "3"], [1.5, 2, 3], None, None),
        ([4, 4], [4, 4], None, None),
        ([7, 2, 7], [7, 2, 7], ("2", "7"), (2, 7)),
        ([True, False], [1, 0], ("False", "True"), (0, 1)),
        (["Yes", "no", "Yes", "yes "], [1, 0, 1, 1], ("no", "Yes"), (0, 1)),
        (["maybe", "no"], [1, 0], ("no", "maybe"), (0, 1)),
        (pd.Categorical(["Dole", "Clinton"]), [1, 0], ("Clinton", "Dole"), (0, 1)),
    ],
)
def test_targets_are_read_as_numbers(y, values, labels, label_values):
    target = read_target(y)
    assert target.values.dtype == np.float64 and target.values.tolist() == values
    assert (target.labels, target.label_values) == (labels, label_values)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (pd.Series(list("abc"), name="kind"), "“kind” is text with 3 different values"),
        ([1, 2, 3, "oops"], "“oops” in row 4"),
        ([1, None, 3], "no value .* row 2"),
        (["a", "b", np.nan], "no value .* row 3"),
        ([1, np.inf], "infinite value in row 2"),
        (np.ones((3, 2)), "one column"),
        (pd.date_range("2020-01-01", periods=3), "holds dates"),
        (None, "is None"),
    ],
)
def test_a_bad_target_is_explained(y, message):
    with pytest.raises(InputError, match=message):
        read_target(y)


@pytest.mark.parametrize("target", [[1, None, 3, 4, 5, 6], ["a", " ", "b", "a", "b", "a"]])
def test_rows_without_a_target_are_kept_apart(target):
    X, y, unlabelled = split_target(pd.DataFrame({"t": target, "x": range(6)}), "t")
    assert X["x"].tolist() == y.index.tolist() == [0, 2, 3, 4, 5] and y.name == "t"
    assert unlabelled.to_dict("list") == {"x": [1]}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x": range(6), "u": 1}, "no column “t”"),
        ({"t": range(6)}, "only column"),
        ({"x": [], "t": []}, "Too few rows: 0"),
        ({"x": [1], "t": [1]}, "Too few rows: 1"),
        ({"x": range(6), "t": 2.5}, "constant: it is 2.5"),
        ({"x": range(6), "t": "a"}, "constant: it is a"),
        ({"x": range(21), "t": list("abcdefghijklmnopqrstu")}, "At most 20 labels"),
        ({"x": range(6), "t": [None, 1, 2, 3, np.inf, 5]}, "infinite value in row 5"),
    ],
)
def test_a_table_that_cannot_be_split_is_explained(columns, message):
    with pytest.raises(InputError, match=message):
        split_target(pd.DataFrame(columns), "t")


def test_the_guess_is_the_last_usable_column_unless_one_is_named_so():
    table = pd.DataFrame(
        {"a": [1, 5, 2], "b": [2.5, 1, 7], "id": [1, 2, 3], "c": list("uvw"), "d": 0}
    )
    assert guess_target(table) == "b"
    assert guess_target(table.rename(columns={"a": "Target"})) == "Target"


def test_labels_are_guessed_only_at_the_end_or_under_a_target_s_name():
    birds = load_sample("penguins")
    assert guess_target(birds[["species", "body mass (g)", "island"]]) == "island"
    assert guess_target(birds[["body mass (g)", "island"]], many_labels=False) == "body mass (g)"
    assert guess_target(birds[["body mass (g)", "island"]].assign(note="")) == "body mass (g)"
    assert guess_target(birds.rename(columns={"species": "Label"})) == "Label"


@pytest.mark.parametrize(
    ("cell", "encoding", "roles"),
    [(np.inf, "ramp", None), (np.nan, "none", None), ("oops", "ramp", {"a": "number"})],
)
def test_errors_number_rows_as_in_the_whole_table(cell, encoding, roles):
    a = [0.5, 1.5, cell, 2.5, 3.5, 4.5, 5.5, cell, 6.5, 7.5]
    table = pd.DataFrame({"a": a, "y": [None, 1, None, None, 2, 3, 4, 5, 6, 7]})
    X, _, unlabelled = split_target(table, "y")
    encoder = ConditionEncoder(encoding, roles)
    for rows, number in ((X, 8), (X.iloc[2:], 8), (X.reset_index(drop=True), 5)):
        with pytest.raises(InputError, match=rf"in row {number}\b"):
            encoder.fit(rows)
    with pytest.raises(InputError, match=r"in row 3\b"):
        encoder.fit(X.drop(index=7)).transform(unlabelled)
    if cell == "oops":
        assert "row 8 has" in profile_columns(X)[0].warning
    assert not table.attrs
