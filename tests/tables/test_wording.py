from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from shimengine.tables.encoder import ConditionEncoder
from tests.tables.messy import messy_table

AGES = pd.DataFrame({"age": [1, 3, 7, 14, 20, 28, 30, 40, 56, 90, 200, 365]})


@pytest.mark.parametrize(
    ("encoding", "pattern", "text"),
    [
        ("threshold", (0,), "age > 7"),
        ("threshold", (0, 2, 5), "28 < age ≤ 56"),
        ("threshold", (1, 3), "age ≤ 7"),
        ("ramp", (2,), "age (per 10 above 7, up to 28)"),
        ("ramp", (3,), "age (per 10 below 28, down to 7)"),
        ("ramp", (2, 3), "age (in full midway, curving to nothing at 7 and 28)"),
        ("ramp", (2, 5), "age (in full at 28, fading to nothing at 7 and 56)"),
        ("ramp", (0, 2, 7), "age (in full from 28 to 56, fading to nothing at 7 and 365)"),
        ("scale", (0,), "age (per 10 above 1, up to 365)"),
    ],
)
def test_rules_read_in_original_units(encoding, pattern, text):
    encoder = ConditionEncoder(encoding).fit(AGES)
    assert encoder.describe(pattern) == text
    assert encoder.is_graded(pattern) == (encoding != "threshold")


def test_a_tree_node_reads_as_its_rule():
    encoder = ConditionEncoder("ramp").fit(AGES)
    assert all(encoder.describe_short(i) == encoder.describe((i,)) for i in range(8))


@pytest.mark.parametrize(
    ("step", "text"),
    [("D", "1969-12-31"), ("h", "1969-12-30 01:00"), ("s", "1969-12-30 00:00:01")],
)
def test_dates_read_as_dates(step, text):
    table = pd.DataFrame({"day": pd.date_range("1969-12-30", periods=8, freq=step)})
    assert ConditionEncoder("threshold").fit(table).describe((0,)) == f"day > {text}"


@pytest.mark.parametrize(("centre", "scale"), [(0, 1), (0, 1e-9), (0, 1e20), (-1e6, 1e-4)])
def test_a_printed_threshold_picks_the_same_rows(centre, scale):
    x = centre + scale * np.random.default_rng(0).normal(size=(200, 1))
    encoder = ConditionEncoder("threshold").fit(x)
    for i, n_above in ((0, 150), (2, 100), (4, 50)):
        printed = float(encoder.describe((i,)).removeprefix("x0 > ").replace(",", ""))
        assert printed == encoder.conditions[i].cut and (x > printed).sum() == n_above


@pytest.mark.parametrize("encoding", ["ramp", "threshold", "scale"])
def test_simplifying_keeps_the_column_and_wording_tells_patterns_apart(encoding):
    encoder = ConditionEncoder(encoding).fit(messy_table(200, seed=0))
    values = encoder.transform(messy_table(1500, seed=1, spread=1.5))
    pattern_of, n_shortened = {}, 0
    for name in encoder.needed_columns:
        own = [i for i, condition in enumerate(encoder.conditions) if condition.column == name]
        for pattern in (p for order in (1, 2, 3) for p in combinations(own, order)):
            simple = encoder.simplify(pattern)
            column = values[:, simple].prod(axis=1)
            np.testing.assert_array_equal(column, values[:, pattern].prod(axis=1))
            assert encoder.simplify(simple) == simple
            assert pattern_of.setdefault(encoder.describe(pattern), simple) == simple
            n_shortened += simple != pattern
            if column.any():  # nothing more can be dropped
                for fewer in combinations(simple, len(simple) - 1):
                    assert (values[:, fewer].prod(axis=1) != column).any()
    assert n_shortened > 0


def test_a_name_with_and_is_not_read_as_two_conditions():
    encoder = ConditionEncoder.as_is(["a", "b", "a AND b"])
    assert encoder.describe((0, 1)) != encoder.describe((2,))
