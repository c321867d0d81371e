import io
import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.metrics import r2_score

from shimengine import (
    Cancelled,
    InputError,
    LimitError,
    ShimRegressor,
    Watcher,
    check_intervals,
    watching,
)
from shimengine.evaluation import compare_models
from shimengine.evaluation.splits import draw_splits, effective_rows, error_band
from shimengine.plots.check import level_figure, order_figure, rule_figure

ALONE = {"baselines": (), "orders": ()}


def mixed(n_rows=60, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"=kind": rng.choice(["<b>a", "b", "c"], n_rows), "size": rng.random(n_rows)})
    y = (6 * X["size"] * (X["=kind"] == "<b>a") + rng.normal(size=n_rows)).round()
    X.loc[::9, "size"] = np.nan
    return X.set_axis(X.index[::-1] * 2), y.to_numpy()


def fixed(**settings):
    return ShimRegressor(**{"lam": 2.0, "max_order": 2, "encoding": "threshold"} | settings)


@pytest.fixture(scope="module")
def whole_check():
    X, y = mixed()
    return check_intervals(X, y, fixed().fit(X, y), n_splits=2)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"lam": "cv", "encoding": "auto", "fit_intercept": False},
        {"loss": "logcosh", "l2": 1.0},
        {"lam": 0.0, "l2": 1.0},
    ],
)
def test_every_row_agrees_with_a_model_fitted_on_that_split_alone(settings):
    (X, y), model = mixed(), fixed(**settings)
    check = check_intervals(X, y, model, n_splits=2, train_size=30, test_size=6, **ALONE)
    assert not hasattr(model, "coef_")
    assert any("approximate" in note for note in check.notes) == ("loss" in settings)
    if model.lam != "cv":
        model = clone(model).set_params(lam=model.lam * math.sqrt(30 / 60))
    for i, (train, test) in enumerate(draw_splits(60, 2, 30, 6, seed=0)):
        twin = clone(model).fit(X.iloc[train], y[train])
        for alpha in (0.1, 0.35):
            rows = check.at(alpha).rows.query(f"split == {i}")
            full, split = (rows[rows["method"] == method] for method in ("full", "split"))
            sets = twin.predict_set(X.iloc[test], alpha)
            assert full["covered"].tolist() == [v in s for v, s in zip(y[test], sets, strict=True)]
            assert full["width"].tolist() == pytest.approx([found.length for found in sets])
            low, high = twin.predict_interval(X.iloc[test], alpha, method="split").T
            inside = (low - 1e-12 <= y[test]) & (y[test] <= high + 1e-12)
            assert split["covered"].tolist() == inside.tolist()
            assert split["width"].to_numpy() == pytest.approx(high - low)


def test_held_out_targets_reach_no_model():
    X, y = mixed()
    spoiled = y.copy()
    spoiled[draw_splits(60, 1, 48, 12, seed=0)[0].test] += 1000
    clean, dirty = (check_intervals(X, v, n_splits=1, orders=[2]) for v in (y, spoiled))
    pd.testing.assert_frame_equal(*(c.rows[["prediction", "width"]] for c in (clean, dirty)))
    pd.testing.assert_frame_equal(clean.by_order, dirty.by_order)
    assert (dirty.summary.query("n_infinite == 0")["coverage"] == 0).all()


def test_the_tables_add_up_from_the_rows(whole_check):
    summary = whole_check.summary.set_index(["model", "method"])
    assert [" ".join(key) for key in summary.index] == [
        *("shim full", "shim split", "lasso full", "lasso split", "forest split", "mlp split")
    ]
    for key, rows in whole_check.rows.groupby(["model", "method"]):
        expected = rows["covered"].mean(), rows["width"].mean(), rows["width"].median()
        found = summary.loc[key]
        assert found[["coverage", "mean_width", "median_width"]].tolist() == pytest.approx(expected)
        assert found["r2"] == pytest.approx(r2_score(rows["actual"], rows["prediction"]))
    at_80 = whole_check.by_level.query("nominal == 0.8")
    assert at_80["coverage"].tolist() == whole_check.at(0.2).summary["coverage"].tolist()
    assert whole_check.by_order["max_order"].tolist() == [1, 1, 2, 2, 3, 3]


def test_coverage_by_rule_uses_the_fitted_model_s_rules(whole_check):
    X, y = mixed()
    model = fixed().fit(X, y)
    top = model.rules_["importance"].argmax()
    rows = whole_check.rows.query("model == 'shim' and method == 'full'")
    rows = rows[model.rule_values(X)[rows["row"], top] == 1]
    first = whole_check.by_rule.iloc[0]
    assert first["rule"] == model.rules_["rule"].iloc[top]
    assert (first["n_test"], first["coverage"]) == (len(rows), rows["covered"].mean())


def test_infinite_intervals_are_counted(whole_check):
    check = whole_check.at(0.01)  # 48 training rows cannot rule anything out
    assert check.summary["n_infinite"].tolist() == check.summary["n_test"].tolist() == [24] * 6
    assert (check.summary["coverage"] == 1).all()
    assert np.isinf(check.summary[["mean_width", "median_width"]]).all(axis=None)
    assert all("∞" in text for bars in order_figure(check).data for text in bars.text)


def test_export_and_figures_keep_the_user_s_text_as_text(whole_check):
    exported = pd.read_csv(io.BytesIO(whole_check.to_csv()), encoding="utf-8-sig")
    summary = exported.query("table == 'summary'")
    assert summary["coverage"].tolist() == pytest.approx(whole_check.summary["coverage"].tolist())
    rules = exported["rule"].dropna()
    assert rules.str.startswith("'=kind").any() and not rules.str.startswith("=").any()
    labels = " ".join(rule_figure(whole_check).layout.yaxis.ticktext)
    assert "&lt;b&gt;a" in labels and "<b>" not in labels
    curve = next(t for t in level_figure(whole_check).data if t.name == "Rules, full")
    assert list(curve.y) == whole_check.by_level["coverage"].head(11).tolist()


def test_rows_are_held_out_again_only_when_none_are_left():
    splits = draw_splits(50, 7, 30, 10, seed=3)
    assert sorted(np.concatenate([split.test for split in splits[:5]])) == list(range(50))
    assert all(len({*split.train, *split.test}) == 40 for split in splits)


def test_using_rows_again_does_not_narrow_the_band():
    held_out, calibration = np.arange(100), np.arange(100, 400)
    assert effective_rows(held_out, calibration) == pytest.approx(75)
    assert effective_rows(np.tile(held_out, 9), np.tile(calibration, 9)) == pytest.approx(75)
    for hits in (0, 63, 75):
        expected = stats.binomtest(hits, 75).proportion_ci()
        assert error_band(hits / 75, 75) == pytest.approx(tuple(expected))


def test_workers_give_the_same_result():
    X, y = mixed()
    options = {"n_splits": 2, "test_size": 4, "baselines": ["lasso"], "orders": [1]}
    one, two = (check_intervals(X, y, fixed(), n_jobs=n, **options) for n in (1, 2))
    assert one.to_csv() == two.to_csv()


def test_progress_rises_and_the_check_can_be_cancelled():
    heard = []

    def listen(stage, fraction):
        heard.append(fraction)
        if fraction > 0.5:
            watcher.cancel()

    with pytest.raises(Cancelled), watching(Watcher(listen)) as watcher:
        check_intervals(*mixed(), fixed(), n_splits=2, test_size=3, baselines=())
    assert heard == sorted(heard) and len(set(heard)) > 3 and heard[-1] < 1


def test_a_rival_past_a_limit_is_left_out_with_a_note(monkeypatch):
    def at_order(order, *rest):
        if order == 3:
            raise LimitError("Too much work.")
        return real(order, *rest)

    real = compare_models._at_order
    monkeypatch.setattr(compare_models, "_at_order", at_order)
    check = check_intervals(*mixed(), fixed(), n_splits=1, test_size=3, baselines=())
    assert set(check.by_order["max_order"]) == {1, 2}
    assert "Order 3 was left out. Too much work." in check.notes


@pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")
@pytest.mark.parametrize("case", ["sparse", "unbounded", "labels", "no usable column"])
def test_unusual_tables(case):
    rng = np.random.default_rng(0)
    X, y, model = rng.normal(size=(12, 3)), rng.normal(size=12), fixed()
    if case == "sparse":
        X, model = sparse.csr_array((X > 0) * 1.0), fixed(encoding="auto")
    elif case == "unbounded":
        model = fixed(encoding="none", max_order=1)
    elif case == "labels":
        y = np.where(y > 0, "yes", "no")
    else:
        X = np.ones((12, 2))
    check = check_intervals(X, y, model, alpha=0.3, n_splits=1)
    assert check.summary["n_test"].tolist() == [2] * 6
    assert check.rows["prediction"].notna().all() and (check.rows["width"] >= 0).all()
    assert check.by_order["max_order"].max() == (1 if case == "unbounded" else 3)
    assert check.to_csv().count(b"\nsummary,") == 6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "forest"}, "ShimRegressor"),
        ({"model": fixed(lam=-1)}, "is -1"),
        ({"alpha": 90}, "between 0 and 1"),
        ({"n_splits": 0}, "n_splits"),
        ({"train_size": 0.8}, "whole number"),
        ({"train_size": 2}, "at least 4"),
        ({"train_size": 55, "test_size": 10}, "more than the table"),
        ({"baselines": ["boosting"]}, "not a baseline"),
        ({"orders": [0]}, "orders"),
        ({"random_state": -1}, "random_state"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        check_intervals(*mixed(), **options)


def test_too_few_rows_and_too_much_work_are_refused():
    with pytest.raises(InputError, match="needs 10"):
        check_intervals(*mixed(9))
    with pytest.raises(LimitError, match="Use fewer"):
        check_intervals(*mixed(), n_splits=10**6)
