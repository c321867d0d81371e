"""Accents written in either of Unicode's ways, masked cells, and row numbers out of order."""

import io
import json
import sqlite3
import unicodedata

import numpy as np
import pandas as pd
import pytest

from shimengine import InputError, RuleClassifier, ShimRegressor, load_model, read_table
from shimengine.estimators.grouping import Categories, read_groups
from shimengine.tables.cells import Table
from shimengine.tables.columns import profile_columns

FORMS = [("NFC", "NFD"), ("NFD", "NFC")]
Y = np.tile([100.0, 0.0], 20)


def towns(form):
    name, town = (unicodedata.normalize(form, text) for text in ("Région", "Zürich"))
    return pd.DataFrame({name: [town, "Bern"] * 20})


@pytest.mark.parametrize("old, new", FORMS)
def test_a_model_and_its_files_know_both_forms(old, new, tmp_path):
    (name,) = rows = towns(new)
    model = ShimRegressor(lam=0.01, roles={name: "category"}, cover_by=name).fit(towns(old), Y)
    model.save(path := tmp_path / "model.shim")
    for each in model, load_model(path), load_model(model.export_rules()):
        assert each.predict(rows) == pytest.approx(Y, abs=0.1)
    assert not any(model.encoder_.flags(rows))
    assert np.isfinite(model.predict_interval(rows[:1], alpha=0.2)).all()
    database = sqlite3.connect(":memory:")
    rows.set_axis(towns(old).columns, axis=1).to_sql("t", database)
    found = database.execute(f"SELECT {model.export_sql()} FROM t").fetchall()
    database.close()
    assert np.ravel(found) == pytest.approx(Y, abs=0.1)


def test_rules_that_were_exported_with_decomposed_accents():
    X = pd.DataFrame({"town": ["Zürich", "Bern", "Chur", "Sion"] * 10})
    y = 100.0 * (X["town"] == "Zürich")
    rules = pd.read_csv(io.BytesIO(ShimRegressor(lam=0.01).fit(X, y).export_rules()), dtype=str)
    texts = (json.dumps(json.loads(text), ensure_ascii=False) for text in rules["conditions"])
    rules["conditions"] = [unicodedata.normalize("NFD", text) for text in texts]
    assert "u\u0308" in (text := rules.to_csv(index=False))
    assert load_model(text.encode()).predict(X) == pytest.approx(y, abs=0.1)


def test_both_forms_are_one_label_one_group_and_one_category_to_cover():
    both = pd.Series(["Zürich", "Bern", "ZU\u0308RICH", "Bern"] * 10)
    X = pd.DataFrame({"x": Y, "town": both})
    assert read_groups(both, X, None).max() == 1
    assert set(Categories(X, "town")(X)) == {"zürich", "bern"}
    model = RuleClassifier(lam=0.1).fit(X[["x"]], both)
    assert len(model.classes_) == 2
    assert model.score(X[["x"]], both) == 1


def test_the_text_reader_composes():
    table = read_table(io.BytesIO("a,b\nZu\u0308rich,1\nZürich,2\n".encode()))
    assert table["a"].tolist() == ["Zürich"] * 2


@pytest.mark.parametrize("dtype", [float, int, object])
def test_masked_cells_are_gaps(dtype):
    x = np.arange(40).reshape(-1, 1) % 7
    hidden = (np.arange(40) % 5 == 0).reshape(-1, 1)
    masked, gaps = np.ma.array(x.astype(dtype), mask=hidden), np.where(hidden, np.nan, x)
    y = np.nan_to_num(gaps[:, 0], nan=50)
    expected = ShimRegressor(lam=0.1).fit(gaps, y).predict(gaps)
    model = ShimRegressor(lam=0.1).fit(masked, y)
    for rows in masked, list(masked):
        np.testing.assert_array_equal(model.predict(rows), expected)
    np.testing.assert_array_equal(masked.data, x)


@pytest.mark.parametrize("cells", [["a", "b"], [True, False], np.array([1, 2], "datetime64[D]")])
def test_masks_on_other_types(cells):
    table = Table(np.ma.array(cells, mask=[True, False]).reshape(-1, 1))
    assert table.cells(0).levels.codes.tolist() == [-1, 0]


def test_a_masked_target_or_group_is_refused_like_any_gap():
    X, masked = Y.reshape(-1, 1), np.ma.array(np.arange(40) % 3, mask=np.arange(40) == 2)
    for model in ShimRegressor(lam=1), RuleClassifier(lam=1):
        with pytest.raises(InputError, match="first in row 3"):
            model.fit(X, masked)
        with pytest.raises(InputError, match="first in row 3"):
            model.fit(X, masked.data).score(X, masked)
    with pytest.raises(InputError, match="Row 3 has no group"):
        ShimRegressor(lam=1).fit(X, Y, groups=masked)


def roles_in(frame):
    return [profile.role for profile in profile_columns(frame)]


@pytest.mark.parametrize("reader", [read_table, pd.read_csv])
@pytest.mark.parametrize("n_rows", [12, 40])
def test_an_unnamed_index_is_set_aside_after_sampling_or_joining(reader, n_rows):
    part = pd.DataFrame({"dose": np.linspace(0, 1, 500)}).sample(n_rows, random_state=0)
    for frame in part, pd.concat([part, part]):
        assert roles_in(reader(io.BytesIO(frame.to_csv().encode()))) == ["ignore", "number"]


def test_unnamed_measurements_and_years_stay():
    frame = pd.DataFrame({"dose": np.linspace(0, 1, 30)}, index=7 * np.arange(30) + 3)
    assert roles_in(read_table(io.BytesIO(frame.to_csv(header=False).encode()))) == ["number"] * 2
    frame.index = range(1990, 2020)
    assert roles_in(read_table(io.BytesIO(frame.to_csv().encode()))) == ["number"] * 2
