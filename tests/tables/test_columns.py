import numpy as np
import pandas as pd
import pytest

from shimengine.errors import InputError
from shimengine.tables.columns import profile_columns
from shimengine.tables.encoder import ConditionEncoder
from tests.tables.messy import messy_table

N = 100
NOISE = np.random.default_rng(0).normal(size=N)
WHOLE = np.random.default_rng(0).permutation(10**5)[:N]


@pytest.mark.parametrize(
    ("name", "values", "role", "reason"),
    [
        ("weight", NOISE, "number", "Numbers"),
        ("sample id", NOISE, "number", "Numbers"),
        ("price", WHOLE, "number", "Numbers"),
        ("number of staff", WHOLE, "number", "Numbers"),
        ("lipid", WHOLE, "number", "Numbers"),
        ("day", range(1, N + 1), "number", "Numbers"),
        ("PassengerId", WHOLE, "ignore", "Identifier"),
        ("Invoice No.", WHOLE, "ignore", "Identifier"),
        ("Unnamed: 0", range(N), "ignore", "Identifier"),
        ("ref", [f"A{i}" for i in range(N)], "ignore", "Identifier"),
        ("ref", [f"{i:05}" for i in range(N)], "ignore", "Identifier"),
        ("note", [f"rang back on day {i}" for i in range(N)], "ignore", "Free text"),
        ("town", [f"t{i // 2}" for i in range(N)], "ignore", "Too many categories"),
        ("level", [*map(str, NOISE[1:]), "<0.1"], "ignore", "Numbers mixed with text"),
        ("site", ["a", "A "] * 50, "ignore", "Constant"),
        ("site", [None] * N, "ignore", "Empty"),
        ("site", [np.nan] * N, "ignore", "Empty"),
        ("sex", ["f", "m"] * 50, "category", "2 categories"),
        ("tags", [["a"], ["b"]] * 50, "category", "2 categories"),
        ("grade", pd.Categorical([1, 2, 3, 4] * 25), "category", "4 categories"),
        ("ok", ["Yes", "no"] * 50, "boolean", "Yes or no"),
        ("ok", [0, 1] * 50, "boolean", "0 and 1"),
        ("when", pd.date_range("2020-01-01", periods=N), "date", "Dates"),
    ],
)
def test_roles_are_guessed_with_a_reason(name, values, role, reason):
    profile = profile_columns(pd.DataFrame({name: values, "other": NOISE}))[0]
    assert profile.role == role and reason in profile.reason


def test_a_lone_count_stays_usable():
    profiles = profile_columns(pd.DataFrame({"step": range(1, N + 1), "site": "a"}))
    assert [profile.role for profile in profiles] == ["number", "ignore"]


def test_gaps_and_distinct_values_are_counted():
    table = pd.DataFrame({"a": [1, 1, None, 2.5], "b": ["u", "U", " ", None]})
    assert [(p.n_missing, p.n_distinct) for p in profile_columns(table)] == [(1, 2), (2, 1)]


def test_chosen_roles_override_the_guess():
    table = pd.DataFrame({"id": range(N), 5: [1, 2, 3, 4] * 25, "w": np.inf})
    encoder = ConditionEncoder("scale", {"id": "number", 5: "category", "w": "ignore"}).fit(table)
    assert encoder.needed_columns == ["id", "5"]
    assert encoder.describe((2,)) == "5 = 1"
    new = pd.DataFrame({"id": 0, 5: [1.0, None]})
    assert encoder.transform(new)[:, 2].tolist() == [1, 0]


def test_passing_the_guesses_back_changes_nothing():
    table = messy_table(N, seed=0)
    roles = {profile.name: profile.role for profile in profile_columns(table)}
    guessed, chosen = (ConditionEncoder("ramp", r).fit(table) for r in (None, roles))
    assert chosen.conditions == guessed.conditions


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"nope": "number"}, "no such column"),
        ({"visits": "integer"}, "not a role"),
        ({"visits": "boolean"}, "a boolean has two"),
        ({"visits": "date"}, "where a date is needed"),
        ({"smoker": "number"}, "where a number is needed"),
    ],
)
def test_an_impossible_role_is_refused(roles, message):
    with pytest.raises(InputError, match=message):
        profile_columns(messy_table(N, seed=0), roles=roles)


@pytest.mark.parametrize("dtype", [float, object, str])
def test_an_infinite_value_is_located(dtype):
    with pytest.raises(InputError, match="“a” has an infinite value in row 3"):
        profile_columns(pd.DataFrame({"a": [1, 2, np.inf]}).astype(dtype))


def test_copies_of_the_target_are_warned_of_but_keep_their_role():
    table = pd.DataFrame(
        {"neg": -3 * NOISE, "exp": np.exp(4 * NOISE), "honest": NOISE + WHOLE / 3e4}
    )
    profiles = profile_columns(table, NOISE)
    assert ["copies the target" in p.warning for p in profiles] == [True, True, False]
    assert [p.role for p in profiles] == [p.role for p in profile_columns(table)]
    labels = pd.DataFrame({"copy": list("abcd") * 25, "honest": list("aabb") * 25})
    assert [bool(p.warning) for p in profile_columns(labels, ["u", "v"] * 50)] == [True, False]


def test_doubtful_columns_carry_a_warning():
    table = pd.DataFrame(
        {"shop id": WHOLE % 9, "size": ["1", "2", "3", "4", "big"] * 20, "n": WHOLE}
    )
    warnings = [p.warning for p in profile_columns(table, roles={"n": "category"})]
    for warning, words in zip(warnings, ("identifier", "row 5 has “big”", "too rare"), strict=True):
        assert words in warning


def test_digits_too_long_for_a_number_are_codes():
    codes = [str(10**17 + 7919 * i) for i in range(30)]
    table = pd.DataFrame({"parcel": codes, "card": codes[:3] * 10})
    assert [column.role for column in profile_columns(table)] == ["ignore", "category"]
