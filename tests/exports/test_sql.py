import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from shimengine import InputError, OMPRegressor, RuleClassifier, ShimRegressor, load_sample
from tests.exports.models import awkward_table, classifier, with_every_condition, with_only


def in_sqlite(expression, rows):
    with closing(sqlite3.connect(":memory:")) as database:
        rows.to_sql("cases", database, index=False)
        return [value for (value,) in database.execute(f"SELECT {expression} FROM cases")]


def cases(seed):
    """New rows with surprises, and training rows, which sit exactly on the cut points."""
    return pd.concat([awkward_table(150, seed + 100, is_new=True), awkward_table(200, seed)])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("scale", ["plain", "sqrt", "log"])
@pytest.mark.parametrize("encoding", ["mixed", "ramp", "threshold", "scale"])
def test_sql_gives_the_predictions(encoding, scale, seed):
    model, rows = with_every_condition(encoding, seed, target_scale=scale), cases(seed)
    assert_allclose(in_sqlite(model.export_sql(), rows), model.predict(rows), 1e-9, 1e-9)


def test_those_models_hold_every_kind_of_condition():
    conditions = with_every_condition("mixed", 0).encoder_.conditions
    assert {condition.part or condition.kind for condition in conditions} == {
        *("above", "at_most", "equal", "rising", "falling", "one_of", "none_of"),
        *("missing", "present", "hour", "weekday", "month"),
    }


def test_bounds_clip_at_both_ends():
    with pytest.warns(match="outside the given bounds"):
        model = with_every_condition("mixed", 0, bounds=(-0.5, 0.5))
    found = in_sqlite(model.export_sql(), cases(0))
    assert (min(found), max(found)) == (-0.5, 0.5)
    assert_allclose(found, model.predict(cases(0)), atol=1e-9)


def test_columns_as_they_are_give_null_at_a_gap():
    model, rows = with_every_condition("none", 0), awkward_table(30, 5)
    assert_allclose(in_sqlite(model.export_sql(), rows), model.predict(rows))
    assert in_sqlite(model.export_sql(), rows[:1].assign(visits=np.nan)) == [None]


def test_a_table_imported_as_text_gives_the_same():
    model, rows = with_every_condition("mixed", 0), awkward_table(50, 3).drop(columns="code")
    texts = rows.astype(object).map(lambda cell: "" if pd.isna(cell) else str(cell))
    found = in_sqlite(model.export_sql(), texts.assign(code="30"))
    assert_allclose(found, model.predict(rows.assign(code=30)), atol=1e-5)


@pytest.mark.parametrize("cell", [{"visits": "3 or so"}, {"joined": "3/4/2020"}, {"joined": 2020}])
def test_an_unreadable_cell_gives_null(cell):
    model = with_every_condition("ramp", 0)
    assert in_sqlite(model.export_sql(), awkward_table(1, 0).assign(**cell)) == [None]


@pytest.mark.parametrize("selected", [[], [3, 0, 40]])
def test_selected_rules_say_that_they_are_not_the_model(selected, tmp_path):
    model, rows = with_every_condition("ramp", 0), cases(0)
    expression = model.export_sql(tmp_path / "rules.sql", selected=selected)
    assert (tmp_path / "rules.sql").read_bytes().decode() == expression
    assert f"Only {len(selected)} of the model's" in expression
    assert_allclose(in_sqlite(expression, rows), with_only(model, selected).predict(rows))


@pytest.mark.parametrize("n_labels", [2, 3])
def test_labels_and_their_chances(n_labels):
    model, rows = classifier(n_labels), cases(0)
    assert len(set(model.predict(rows))) == n_labels
    assert in_sqlite(model.export_sql(), rows) == model.predict(rows).tolist()
    chances = [in_sqlite(model.export_sql(label=label), rows) for label in model.classes_]
    assert_allclose(np.transpose(chances), model.predict_proba(rows), atol=1e-9)


def test_twenty_labels_that_are_numbers_stay_numbers():
    X = pd.DataFrame({"x": np.arange(400) % 20 * 1.0 - 4})
    model = RuleClassifier(lam=0.1, max_order=1).fit(X, X["x"].astype(int))
    assert in_sqlite(model.export_sql(), X[:20]) == model.predict(X[:20]).tolist()


def test_over_a_thousand_rules():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((30, 20)))
    model = ShimRegressor(0, 3, l2=1.0, encoding="none").fit(X, rng.random(30))
    assert len(model.coef_) > 1000
    assert_allclose(in_sqlite(model.export_sql(), X), model.predict(X))


def test_a_greedy_model_exports_too_but_has_no_labels():
    X = load_sample("toy")
    model = OMPRegressor(3).fit(X, X.pop("sales"))
    assert_allclose(in_sqlite(model.export_sql(), X), model.predict(X))
    with pytest.raises(InputError, match="predicts a number"):
        model.export_sql(label="busy")
