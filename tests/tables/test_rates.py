"""A ramp reads as a test or as a rate, and the words give back the rule's effect."""

import re

import numpy as np
import pandas as pd
import pytest

from shimengine.plots.text import number, set_text, shortened
from shimengine.tables.encoder import ConditionEncoder
from shimengine.tables.rules import rules_table

SLOPE = re.compile(r"x \(per (\S+) (above|below) (\S+), (?:up|down) to (\S+)\)")
TEST = re.compile(r"x ([=≤≥]) (\S+)")
TESTS = {"=": np.equal, "≤": np.less_equal, "≥": np.greater_equal}


def ramp_in_words(name, values, kind, span, encoding="ramp"):
    encoder = ConditionEncoder(encoding, roles={name: "number"}).fit(pd.DataFrame({name: values}))
    (i,) = (i for i, c in enumerate(encoder.conditions) if (c.kind, c.span) == (kind, span))
    return encoder.describe((i,))


@pytest.mark.parametrize(
    ("name", "counts", "kind", "span", "text"),
    [
        ("children", {0: 43, 1: 24, 2: 18, 3: 12, 5: 3}, "falling", (0, 1), "children = 0"),
        ("children", {0: 43, 1: 24, 2: 18, 3: 12, 5: 3}, "rising", (0, 1), "children ≥ 1"),
        ("Pclass", {1: 24, 2: 21, 3: 55}, "falling", (2, 3), "Pclass ≤ 2"),
    ],
)
def test_a_ramp_between_neighbours_is_a_test(name, counts, kind, span, text):
    assert ramp_in_words(name, np.repeat(list(counts), list(counts.values())), kind, span) == text


def test_a_long_slope_is_a_rate_per_round_step():
    areas = [1300, *range(6000, 13000, 70), 215245]
    text = ramp_in_words("LotArea", areas, "falling", (1300, 215245), "scale")
    assert text == "LotArea (per 1,000 below 215,245, down to 1,300)"


def test_years_have_no_separator():
    text = ramp_in_words("built", np.arange(1900, 2011), "rising", (1900, 2010), "scale")
    assert text == "built (per 10 above 1900, up to 2010)"


def value_of_words(text, x):
    if found := TEST.fullmatch(text):
        return TESTS[found[1]](x, float(found[2].replace(",", "")))
    step, side, start, end = SLOPE.fullmatch(text).groups()
    step, start, end = (float(each.replace(",", "")) for each in (step, start, end))
    return np.clip(x - start if side == "above" else start - x, 0, abs(end - start)) / step


@pytest.mark.parametrize("encoding", ["ramp", "scale", "mixed"])
@pytest.mark.parametrize("n_values", [4, 9, 500])
@pytest.mark.parametrize("unit", [0.25, 1, -1000])
def test_the_rate_times_the_words_is_the_rules_effect(encoding, n_values, unit):
    X = pd.DataFrame({"x": unit * np.random.default_rng(0).integers(n_values, size=200)})
    encoder = ConditionEncoder(encoding).fit(X)
    columns = np.asarray(encoder.transform(X))
    patterns = [(i,) for i in range(columns.shape[1])]
    rates = rules_table(encoder, patterns, np.full(len(patterns), 3.0), columns)["rate"]
    for pattern, rate, column in zip(patterns, rates, columns.T, strict=True):
        said = rate * value_of_words(encoder.describe(pattern), X["x"].to_numpy())
        np.testing.assert_allclose(said, 3 * column, atol=0.06)  # each end is within 1%


def test_pages_group_thousands_and_files_do_not():
    ends = np.array([[-1200.0, 215245.0]])
    assert (number(1234567.8), number(0.12345, 5)) == ("1,234,568", "0.12345")
    assert set_text(ends) == "−1,200 to 215,245"
    assert set_text(ends, for_file=True) == "−1200 to 215245"


def test_a_shortened_label_shows_each_number_whole_or_not_at_all():
    text, numbers = "area (per 1,000 above -12.75, up to 215,245)", {"1,000", "-12.75", "215,245"}
    for width in range(3, len(text)):
        label = shortened(text, width)
        assert len(label) <= width and set(re.findall(r"-?\d+(?:[.,]\d+)*", label)) <= numbers
