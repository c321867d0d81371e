"""Effects that the defaults must find unaided, and an export that is enough to predict with."""

import io
import json
import math

import numpy as np
import pandas as pd
import pytest

from shimengine import RuleRegressor
from tests.tables.messy import slow_value


def fit_and_miss(X, truth, rng):
    """The model under unit noise, and its root mean squared distance from the truth."""
    model = RuleRegressor().fit(X, truth + rng.normal(size=len(X)))
    return model, np.sqrt(np.mean((model.predict(X) - truth) ** 2))


def test_a_three_way_rule_among_twenty_columns():
    rng = np.random.default_rng(0)
    X = rng.integers(0, 2, (2000, 20))
    model, miss = fit_and_miss(X, 3.0 * X[:, 2] * X[:, 7] * X[:, 11], rng)
    strongest = model.patterns_[model.rules_["importance"].argmax()]
    assert [model.encoder_.conditions[i].column for i in strongest] == ["x2", "x7", "x11"]
    assert miss < 0.25  # pairs alone leave 0.375


@pytest.mark.parametrize("kind", [str, int])
def test_the_effect_of_each_of_150_stores(kind):
    rng = np.random.default_rng(0)
    store = rng.integers(0, 150, 1800)
    X = pd.DataFrame({"store": [f"s{i}" for i in store] if kind is str else store})
    # Each store's own mean is 0.29 off, and one store left out costs about 0.25.
    assert fit_and_miss(X, 3 * rng.normal(size=150)[store], rng)[1] < 0.5


def test_rush_hours():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"hour": rng.integers(0, 24, 800)})
    assert fit_and_miss(X, 5.0 * X["hour"].isin([8, 17, 18]), rng)[1] < 0.3


def test_weekends_and_seasons():
    rng = np.random.default_rng(0)
    days = pd.Series(pd.date_range("2021-01-01", periods=900))
    truth = 3.0 * (days.dt.day_of_week >= 5) + 4.0 * days.dt.month.isin([6, 7, 8])
    model, miss = fit_and_miss(days.to_frame("day"), truth, rng)
    assert miss < 0.3
    assert model.rules_["rule"].str.contains("June to August").any()


@pytest.mark.parametrize("row", range(3))
def test_one_stray_value_does_not_flatten_a_slope(row):
    rng = np.random.default_rng(row)
    X = rng.random((200, 1))
    y = 10 * X[:, 0] + 0.3 * rng.normal(size=200)
    X[np.argsort(X[:, 0])[row]] = -999
    grid = np.linspace(0.03, 0.97, 20)
    np.testing.assert_allclose(
        RuleRegressor().fit(X, y).predict(grid[:, None]), 10 * grid, atol=0.4
    )


def value_of(condition, cell):
    if condition["kind"] == "equal":
        return cell == condition["cut"]
    if condition["kind"] != "calendar":
        return slow_value(condition, cell)
    part = {"hour": cell.hour, "weekday": cell.isoweekday(), "month": cell.month}[condition["part"]]
    low, high = condition["low"], condition["high"]
    return low <= part <= high if low <= high else part >= low or part <= high


def unscaled(total, scale, details):
    """As the manual words it."""
    if scale == "log":
        floor = details["floor"]
        above = (
            math.exp(total) if total >= math.log(floor) else 2 * floor - floor**2 / math.exp(total)
        )
        total = above - details["shift"]
    elif scale == "sqrt":
        total *= abs(total)
    return min(max(total, details.get("low", -math.inf)), details.get("high", math.inf))


@pytest.mark.parametrize("scale", ["plain", "sqrt", "log"])
def test_the_export_says_its_scale_and_rebuilds_the_predictions(scale):
    rng = np.random.default_rng(0)
    when = pd.Timestamp("1969-01-01") + pd.to_timedelta(rng.integers(0, 20_000, 300), "h")
    X = pd.DataFrame({"when": when, "lane": rng.integers(0, 9, 300), "rain": rng.random(300)})
    y = 6.0 * (when.day_of_week >= 5) + 7 * (X["lane"] == 4) + 5 * when.month.isin([12, 1, 2])
    y = (y - 4 * X["rain"] + rng.normal(size=300)).clip(0, 6)
    model = RuleRegressor(max_order=1, target_scale=scale).fit(X, y)

    table = pd.read_csv(io.BytesIO(model.export_rules()))
    assert set(table["target_scale"]) == {scale}
    assert ("percent" in table) == (scale == "log")
    if scale == "log":
        np.testing.assert_allclose(table["percent"][1:], 100 * (np.exp(table["coef"][1:]) - 1))
    rules = list(zip(table["coef"], map(json.loads, table["conditions"]), strict=True))
    assert {"calendar", "equal"} <= {each["kind"] for _, rule in rules for each in rule}
    totals = [
        sum(w * math.prod(value_of(c, case[c["column"]]) for c in rule) for w, rule in rules)
        for case in X.to_dict("records")
    ]
    details = json.loads(table["target_details"][0])
    assert (details["low"], details["high"]) == (0, 6)
    rebuilt = [unscaled(total, scale, details) for total in totals]
    np.testing.assert_allclose(rebuilt, model.predict(X), atol=1e-9)
