import datetime
import decimal
import io
import os

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.exceptions import NotFittedError

import shimengine
from shimengine import InputError, RuleClassifier, ShimRegressor, load_model
from shimengine.estimators.base import TableModel
from shimengine.saving import read_saved, training_rows
from shimengine.tuning.calibration import Calibration
from shimengine.tuning.cross_validation import CrossValidation
from shimengine.tuning.short_list import Shortener
from tests.saving.models import BANDS, BITS, MAKERS, NEW, X, Y, fitted, new_rows, saved, shim

pytestmark = pytest.mark.filterwarnings("error:Solved again")
same = np.testing.assert_array_equal


@pytest.mark.parametrize("name", MAKERS)
def test_a_loaded_model_gives_the_same_answers_without_tuning(name, monkeypatch):
    model = fitted(name)
    data, rows = saved(model), new_rows(model)
    with monkeypatch.context() as patch:
        for tuner in ((CrossValidation, "run"), (Shortener, "plan_of"), (Calibration, "fit")):
            patch.delattr(*tuner)
        loaded = load_model(data)
    assert type(loaded) is type(model)
    assert saved(loaded) == data
    assert loaded.export_rules() == model.export_rules()
    same(loaded.predict(rows), model.predict(rows))
    assert loaded.flags(rows) == model.flags(rows)
    assert_frame_equal(loaded.explain(rows), model.explain(rows), check_exact=True)
    public = {name for name in vars(model) if name.endswith("_")} - {"rule_tests_"}
    assert public <= set(dir(loaded))
    if isinstance(model, RuleClassifier):
        same(loaded.predict_proba(rows), model.predict_proba(rows))
        assert_frame_equal(loaded.predict_labels(rows, 0.2), model.predict_labels(rows, 0.2))
        assert loaded.classes_.dtype == model.classes_.dtype
        assert str(loaded) == str(model)
    elif isinstance(model, ShimRegressor):
        same(loaded.predict_interval(rows, [0.1, 0.3]), model.predict_interval(rows, [0.1, 0.3]))
        for each in ("lam_", "tuned_", "notes_", "guarantee_", "bounds_", "epsilon_", "labels_"):
            assert getattr(loaded, each) == getattr(model, each)
        if model.cv_results_ is not None:
            assert_frame_equal(loaded.cv_results_, model.cv_results_, check_exact=True)
    else:
        assert_frame_equal(loaded.test_rules(), model.selective_tests().table)
    if hasattr(model, "encoder_"):
        assert loaded.encoder_.profiles == model.encoder_.profiles


def test_every_estimator_is_among_those_saved():
    public = (getattr(shimengine, name) for name in shimengine.__all__)
    estimators = {
        each for each in public if isinstance(each, type) and issubclass(each, TableModel)
    }
    assert estimators <= {type(fitted(name)) for name in MAKERS}


@pytest.mark.parametrize("name", ["ramp", "automatic", "groups", "max rows"])
def test_a_loaded_model_goes_on_as_the_fitted_one(name):
    model = fitted(name)
    loaded = load_model(saved(model))
    questions = [
        lambda m: m.tau_path(NEW[:1]).prediction_set(0.2).intervals,
        lambda m: m.lambda_path().coef,
        lambda m: m.predict_cdf(NEW, [5, 20]),
        lambda m: m.width_factors(NEW),
        lambda m: m.held_out_predictions(),
        lambda m: m.test_columns(),
        lambda m: m.shorten(2, crisp=True).predict_interval(NEW),
        lambda m: m.predict_interval(NEW, method="split"),
    ]
    for ask in questions:
        same(ask(loaded), ask(model))


def test_columns_of_every_type_read_as_they_did():
    n = 60
    rng = np.random.default_rng(0)

    def some(*values, dtype=object):
        return pd.Series([values[i] for i in rng.integers(len(values), size=n)], dtype=dtype)

    days = pd.Series(pd.date_range("2020-01-01", periods=n, freq="37h"))
    columns = {
        "mixed": some(1, "1", 2.5, "a", None, True, (1, 2), np.float32(0.1), np.inf),
        "bits as text": some("0", "1"),
        "codes": some(1, 2, 30, None, dtype="category"),
        "broken": some("x\udc80"),
        "money": some(decimal.Decimal("1.10"), decimal.Decimal("2"), decimal.Decimal("3.5")),
        "day": some(*(datetime.date(2020, m, 1) for m in (1, 5, 9)), None),
        "zoned": days.dt.tz_localize("Asia/Tokyo"),
        "seconds": days.astype("datetime64[s]"),
        "month": days.dt.to_period("M"),
        "wait": days - days[0],
        "nullable": some(1, 2, 3, None, dtype="Int8"),
        "huge": some(2**63 + 1, 5, 7, dtype="uint64"),
        "maybe": some(True, False, None, dtype="boolean"),
        "arrow": some("u", "v", None, dtype="string[pyarrow]"),
        "single": some(0.1, 0.2, 0.7, dtype="float32"),
        "empty": some(None),
        7: some(1.0, 4.0, 9.0, dtype=float),
    }
    table = pd.concat(columns.values(), axis=1).set_axis(pd.Index(list(columns), object), axis=1)
    table = pd.concat([table, table[["money"]]], axis=1).set_axis(range(100, 100 + n))
    for rows in (table, table.drop(columns=table.columns[3]).to_numpy()):
        model = ShimRegressor(lam=0.5, max_order=1, encoding="mixed").fit(rows, rng.normal(size=n))
        loaded = load_model(saved(model))
        same(loaded.encoder_.transform(training_rows(loaded)[0]), model.encoder_.transform(rows))
        same(loaded.predict(rows), model.predict(rows))
        again = ShimRegressor(**loaded.get_params()).fit(*training_rows(loaded))
        assert again.encoder_.conditions == model.encoder_.conditions


def test_bits_written_as_text_fit_and_load_as_the_numbers_do():
    model = shimengine.RuleRegressor(max_order=1).fit(texts := BITS.astype(int).astype(str), Y)
    expected = shimengine.RuleRegressor(max_order=1).fit(BITS, Y).predict(BITS)
    same(load_model(saved(model)).predict(texts), expected)


@pytest.mark.parametrize("name, y", [("automatic", Y), ("labels", BANDS)])
def test_the_training_rows_come_back(name, y):
    table, target = training_rows(load_model(saved(fitted(name))))
    assert_frame_equal(table, X, check_dtype=False)
    assert target.name == "price" and target.tolist() == y.tolist()


def test_the_settings_of_the_fit_are_saved_and_not_later_ones():
    model = shim(n_jobs=2).set_params(lam=1, encoding="ramp")
    assert load_model(saved(model)).get_params() == shim().get_params()


def test_paths_bytes_and_open_files_serve_alike(tmp_path):
    model, path = fitted("array"), tmp_path / "a.shim"
    model.save(path)
    with path.open("rb") as file:
        for source in (path, str(path), path.read_bytes(), file):
            same(load_model(source).predict(BITS), model.predict(BITS))
    assert os.listdir(tmp_path) == ["a.shim"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "a.shim").write_bytes(b"old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        fitted("array").save(path)
    assert path.read_bytes() == b"old" and os.listdir(tmp_path) == ["a.shim"]


def test_what_cannot_be_saved_says_why(tmp_path):
    with pytest.raises(NotFittedError):
        ShimRegressor().save(tmp_path / "a.shim")
    with pytest.raises(FileNotFoundError, match=r"a\.shim"):
        fitted("array").save(tmp_path / "none" / "a.shim")
    with pytest.raises(InputError, match='"wb"'):
        fitted("array").save(io.StringIO())
    with pytest.raises(InputError, match="Own is not one of"):
        saved(type("Own", (ShimRegressor,), {})(lam=30, max_order=1).fit(X, Y))


def test_extra_state_comes_back():
    extra = {"pins": [{"é": 1.5, "gap": None}], "ticks": [True, 2**70]}
    assert read_saved(saved(fitted("array"), extra=extra)).extra == extra
    assert read_saved(saved(fitted("array"))).extra == {}


@pytest.mark.parametrize("extra", [[], {1: 2}, {"a": [np.nan]}, {"a": {"b": {1}}}, {"a": BITS}])
def test_extra_state_must_be_plain_json(extra):
    with pytest.raises(InputError, match="since extra"):
        saved(fitted("array"), extra=extra)
