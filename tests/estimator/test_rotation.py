"""The exact guarantee, without simulation.

Take the m reference rows and one more, and let each in turn be the new row. Without ties, exactly
⌊α(m + 1)⌋ are missed. A leak from the reference rows into tuning tends to break that count.
"""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from shimengine import RuleRegressor
from tests.estimator.tables import bills, visits

ALPHAS = [0.1, 0.2, 0.35, 0.5]
pytestmark = pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")


def rotations(model, X, y, groups=None):
    """The table's last row is the extra one. Yields each fit, with the row that it left out."""
    X, extra = pd.DataFrame(X), len(y) - 1
    first = clone(model).fit(X[:-1], y[:-1], groups)
    assert first.guarantee_ == "exact"
    yield first, X[-1:], y[-1]
    for row in first.reference_rows_:
        order = np.where(np.arange(extra) == row, extra, np.arange(extra))
        yield clone(model).fit(X.iloc[order], y[order], groups), X.iloc[[row]], y[row]


def assert_exact_count(turns, side="both"):
    missed = [
        [truth not in model.predict_set(new, alpha, side=side)[0] for alpha in ALPHAS]
        for model, new, truth in turns
    ]
    assert np.sum(missed, axis=0).tolist() == [int(a * len(turns) + 1e-9) for a in ALPHAS]


def test_the_defaults_miss_the_exact_count_on_each_side():
    turns = list(rotations(RuleRegressor(), *bills(41)))
    assert_exact_count(turns)
    # A one-sided score is 0 on its open side, so rows tie there. The rarer misses are untied.
    for side, end, sign in (("upper", 1, 1), ("lower", 0, -1)):
        bounds = [(m.predict_interval(x, 0.1, side=side)[0, end], y) for m, x, y in turns]
        assert sum(sign * (y - bound) > 0 for bound, y in bounds) == len(turns) // 10


@pytest.mark.parametrize(
    ("scale", "spread"), [("plain", "rules"), ("sqrt", "prediction"), ("log", "rules")]
)
def test_each_scale_and_spread_misses_the_exact_count(scale, spread):
    model = RuleRegressor(max_order=2, target_scale=scale, spread=spread)
    turns = list(rotations(model, *bills(31, seed=1)))
    assert {(fit.target_scale_, fit.spread_) for fit, _, _ in turns} == {(scale, spread)}
    assert_exact_count(turns)


@pytest.mark.parametrize("bounds", ["auto", (0, 1e5)])
@pytest.mark.parametrize("n_outside", [0, 1, 3])
def test_rows_outside_the_bounds_count_as_misses(bounds, n_outside):
    (X, y), model = bills(41, seed=2), RuleRegressor(max_order=1, bounds=bounds)
    y = y.copy()
    y[clone(model).fit(X[:-1], y[:-1]).reference_rows_[:n_outside]] *= -1
    turns = list(rotations(model, X, y))
    assert {fit.bounds_[0] for fit, _, _ in turns} == {0}
    for alpha in ALPHAS:
        missed = sum(truth not in fit.predict_set(new, alpha)[0] for fit, new, truth in turns)
        allowed = int(alpha * len(turns) + 1e-9)
        # Rows outside tie at infinity: if they are too many to miss, none is.
        assert missed == (allowed if n_outside <= allowed else 0)


def test_groups_miss_the_exact_count():
    X, y, person = visits(31, 3)
    assert_exact_count(list(rotations(RuleRegressor(max_order=2), X[:-2], y[:-2], person[:-3])))


def test_each_category_misses_its_own_exact_count():
    turns = list(rotations(RuleRegressor(max_order=1, cover_by="region"), *bills(61, seed=3)))
    for region in ("north", "south"):
        assert_exact_count([turn for turn in turns if turn[1]["region"].item() == region])


def test_reference_rows_depend_on_the_number_of_rows_and_the_groups_alone():
    def reference(seed, groups=None, **settings):
        model = RuleRegressor(max_order=1, **settings).fit(*bills(60, seed), groups)
        return model.reference_rows_.tolist()

    person = np.arange(60) // 2
    assert reference(0) == reference(1, lam=3.0, encoding="ramp", cover_by="region")
    names = pd.Series([f"p{99 - i}" for i in person], dtype="category")
    assert reference(0, person) == reference(1, names) == reference(2, list(person * 0.5))
    assert len(set(person[reference(0, person)])) == len(reference(0, person))


def choices(model, new):
    """All that tuning settles, as far as it shows."""
    spreads = [(case.up, case.down, case.centre, model._spread.fence) for case in model._cases(new)]
    settings = model.lam_, model.max_order_, model.encoding_, model.loss_scale_, model.spread_
    encoder = model.encoder_
    return settings, model._units, spreads, encoder.conditions, encoder.heights.tolist()


@pytest.mark.parametrize("target", ["skewed", "whole", "two values"])
@pytest.mark.parametrize(
    "settings", [{}, {"encoding": "auto", "max_order": 1}, {"loss": "logcosh", "max_order": 1}]
)
def test_nothing_in_the_reference_rows_reaches_the_tuning(target, settings):
    (X, y), rng = bills(60), np.random.default_rng(0)
    y = {"skewed": y, "whole": y.round(), "two values": 1.0 + (y > 300)}[target]
    X["ticket no"] = rng.permutation(900)[:60]  # an identifier only while it never repeats
    X["remark"] = [f"text {i}" for i in range(60)]
    X["flat"], X["member"] = 1.0, rng.choice(["yes", "no"], 60)
    before = RuleRegressor(**settings).fit(X, y)

    rows, other, wild = before.reference_rows_, X.copy(), y.copy()
    wild[rows] = rng.normal(size=len(rows)) * 1e4
    other.loc[rows, ["ticket no", "remark", "region", "smoker"]] = [7, "same", "east", 5]
    other.loc[rows, "flat"] = rng.random(len(rows))
    other.loc[rows, "age"] = rng.choice([np.nan, -999, 500], len(rows))
    assert choices(RuleRegressor(**settings).fit(other, wild), X) == choices(before, X)


def test_a_reference_row_that_breaks_the_tuning_rows_form_does_not_fail_the_fit():
    X = np.random.default_rng(0).integers(0, 2, (60, 3)).astype(float)
    y = 9 * X[:, 0] * X[:, 1] + np.linspace(0, 1, 60)
    row = RuleRegressor(encoding="none").fit(X, y).reference_rows_[0]
    X[row, 2] = 7
    assert RuleRegressor(encoding="none").fit(X, y).max_order_ == 1

    table = pd.DataFrame({"a": X[:, 0], "dose": (y * 3).astype(str), "row": np.arange(60)})
    table.loc[row, "dose"] = "unknown"
    assert RuleRegressor().fit(table, y).encoder_.needed_columns == ["a"]
