"""The check under scales, spreads, bounds, categories, groups and time order."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from shimengine import InputError, RuleRegressor, ShimRegressor, check_intervals
from shimengine.evaluation.sizes import MAX_KEPT, choose_sizes, make_splits
from shimengine.plots.check import prediction_figure

ALONE = {"baselines": (), "orders": ()}
PLAIN = ShimRegressor(lam=1.0, max_order=1, encoding="scale")


def visits(n_rows=120):
    """Three rows in a row for each person, and a skewed whole-number target."""
    rng, who = np.random.default_rng(0), np.arange(n_rows) // 3
    X = pd.DataFrame({"kind": rng.choice(["a", "b"], n_rows), "size": rng.random(n_rows)})
    return X, np.exp(3 * X["size"].to_numpy() + rng.normal(0, 0.6, n_rows)).round(), who


@pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")
@pytest.mark.parametrize(
    ("settings", "is_grouped"),
    [
        ({"target_scale": "log", "spread": "prediction"}, False),
        ({"target_scale": "sqrt", "spread": "rules", "cover_by": "kind"}, False),
        ({"bounds": (2, 25), "guarantee": "approximate"}, False),  # some rows lie outside
        ({}, True),
    ],
)
def test_every_row_is_judged_by_the_set_that_a_user_would_get(settings, is_grouped):
    (X, y, who), model = visits(), RuleRegressor(max_order=1, **settings)
    groups = who if is_grouped else None
    check = check_intervals(X, y, model, n_splits=1, test_size=12, groups=groups, **ALONE)
    units = who if is_grouped else np.arange(120)
    sizes = choose_sizes(120, units.max() + 1, 1, None, 12)
    ((train, test),) = make_splits(units, sizes, "random", 0)
    assert check.train_size == len(train) == (84 if is_grouped else 108)
    twin = clone(model).fit(X.iloc[train], y[train], who[train] if is_grouped else None)
    new, truth = X.iloc[test], y[test]
    for alpha in (0.03, 0.2, 0.6):
        found, sets = check.at(alpha), twin.predict_set(new, alpha)
        full, split = (found.rows.query(f"method == '{name}'") for name in ("full", "split"))
        assert full["covered"].tolist() == [v in s for v, s in zip(truth, sets, strict=True)]
        assert full["width"].tolist() == pytest.approx([each.length for each in sets])
        assert full["prediction"].to_numpy() == pytest.approx(twin.predict(new))
        for place, (method, rows) in enumerate({"full": full, "split": split}.items()):
            low, high = twin.predict_interval(new, alpha, method).T
            miss = np.maximum(low - truth, 0) + np.maximum(truth - high, 0)
            score = high - low + 2 / alpha * miss
            assert rows["interval_score"].to_numpy() == pytest.approx(score)
            assert found.summary["interval_score"][place] == pytest.approx(score.mean())
        assert split["covered"].tolist() == (miss == 0).tolist()


@pytest.mark.parametrize("hold_out", ["random", "last"])
def test_a_group_is_never_on_both_sides(hold_out):
    who = np.repeat(np.arange(30), np.arange(30) % 7 + 1)
    for train, test in make_splits(who, choose_sizes(len(who), 30), hold_out, 1):
        assert len(set(who[test])) == len(test) == 6
        assert sorted(train) == np.flatnonzero(~np.isin(who, who[test])).tolist()


def test_groups_come_from_a_role_or_a_list_and_are_never_forgotten():
    X, y, who = visits()
    options = {"n_splits": 1, "alpha": 0.3, "baselines": ["lasso", "forest"], "orders": [2]}
    named = clone(PLAIN).set_params(roles={"who": "group"})
    check = check_intervals(X.assign(who=who), y, named, **options)
    assert check.to_csv() == check_intervals(X, y, PLAIN, groups=who, **options).to_csv()
    with pytest.raises(InputError, match="fitted with groups"):
        check_intervals(X, y, clone(PLAIN).fit(X, y, who))
    with pytest.raises(InputError, match="run through the whole table"):
        check_intervals(X, y, PLAIN, groups=np.arange(120) % 20, hold_out="last")


def test_the_last_rows_show_a_drift():
    X, y, _ = visits()
    y[96:] += 60
    check = check_intervals(X, y, PLAIN, hold_out="last", **ALONE)
    assert check.rows["row"].tolist() == 2 * list(range(96, 120))
    assert (check.n_splits, check.train_size, check.summary["coverage"].max()) == (1, 96, 0)
    assert "does not cover drift" in " ".join(check.notes)


def test_coverage_by_prediction_finds_where_a_constant_width_fails():
    X, y, _ = visits(300)
    check = check_intervals(X, y, PLAIN, **ALONE)
    bands, rows = (table.query("method == 'full'") for table in (check.by_prediction, check.rows))
    assert (check.train_size, bands["n_test"].sum(), len(bands)) == (240, 300, 5)
    for band in bands.itertuples():
        among = rows["prediction"].between(band.prediction_low, band.prediction_high)
        assert band.coverage == rows["covered"][among].mean()
    assert bands["coverage"].iloc[-1] < 0.8 < 0.95 < bands["coverage"].iloc[0]
    assert [trace.x[0] for trace in prediction_figure(check).data[1:]] == bands["coverage"].tolist()


@pytest.mark.parametrize("n_rows", [60, 400])
@pytest.mark.parametrize("model", [PLAIN, RuleRegressor(lam=2.0, max_order=2)])
def test_a_check_that_walks_less_far_gives_the_same_at_the_levels_it_serves(model, n_rows):
    X, y, _ = visits(n_rows)
    sizes = {"n_splits": 1, "baselines": (), "orders": ()}
    whole = check_intervals(X, y, model, **sizes)
    for alpha, lowest in ((0.1, 0.05), (0.01, 0.01)):
        quick = check_intervals(X, y, model, alpha=alpha, every_alpha=False, **sizes)
        served = whole.by_level[whole.by_level["nominal"] <= 1 - lowest].reset_index(drop=True)
        assert served["nominal"].max() == 1 - lowest
        pd.testing.assert_frame_equal(quick.by_level, served, rtol=1e-9)
        pd.testing.assert_frame_equal(quick.at(lowest).rows, whole.at(lowest).rows, rtol=1e-9)
        with pytest.raises(InputError, match="every_alpha=True"):
            quick.at(lowest / 2).to_csv()


def test_wide_tables_get_fewer_splits():
    assert [choose_sizes(1460, 1460, n_columns=n).n_splits for n in (8, 16, 32, 80)] == [5, 5, 2, 1]


@pytest.mark.parametrize("n_rows", [10, 300, 1338, 5000, 50_000, 1_000_000])
def test_long_tables_get_fewer_splits_but_nearly_all_their_rows(n_rows):
    n_splits, n_train, n_test = choose_sizes(n_rows, n_rows)
    assert n_train == n_rows - n_test >= 0.8 * n_rows
    assert n_splits * n_train <= max(8000, n_rows) and n_splits * n_test * n_train <= MAX_KEPT
