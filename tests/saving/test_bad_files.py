"""A file that this program did not write gets a clear error, or else gives a sound model."""

import io
import itertools
import json
import pickle
import random
import struct
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sklearn.base import clone

from shimengine import (
    InputError,
    LimitError,
    RuleClassifier,
    RuleRegressor,
    ShimError,
    ShimRegressor,
    ShimWarning,
    load_model,
    load_sample,
)
from shimengine.saving import archive, file_kind
from shimengine.saving.archive import DOCUMENT, EXTRA, ROWS, TABLE
from shimengine.tables.export import safe_csv
from shimengine.tuning.objectives import Request
from tests.saving.models import BITS, BITS_Y, X, fitted, new_rows, saved

pytestmark = pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")
ODD = [None, True, -1, 0, 1, 2, 7, 10**6, 2**31, 10**30, 0.5, -1e-300, 1e200, 1e308, float("nan")]
ODD += ["", "auto", "cv", "none", "date", "category", "ignore", "as_is", "rooms", [], {}, [0, 0]]


def members_of(name):
    with zipfile.ZipFile(io.BytesIO(saved(fitted(name)))) as file:
        return {each: file.read(each) for each in file.namelist()}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


def edited(name, path, value):
    members = members_of(name)
    parent = document = json.loads(members[DOCUMENT])
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    for step in steps:
        parent = parent[step]
    parent[last] = value
    return zipped(members | {DOCUMENT: json.dumps(document)})


def with_column(members, part, name, change):
    table = pq.read_table(pa.BufferReader(members[part]))
    columns = dict(zip(table.column_names, table.columns, strict=True))
    columns[name] = change(columns[name].to_pylist())
    return zipped(members | {part: archive.parquet_bytes(columns)})


def is_refused(data, rows):
    """Any error but the library's own fails the test, and so does an answer that is no number."""
    try:
        model = load_model(data)
        model.export_rules()
        model.flags(rows)
        if isinstance(model, RuleClassifier):
            assert np.isfinite(model.predict_proba(rows)).all()
            assert model.predict_labels(rows[:1]).notna().all(axis=None)
        else:
            assert not np.isnan(model.predict(rows)).any()
        if isinstance(model, ShimRegressor):
            ((low, high),) = model.predict_interval(rows[:1])
            assert low <= high
    except ShimError:
        return True
    return False


def mutated(document, rng):
    """Going down at random reaches a lone setting as often as a long list."""
    parent = document
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        key = "model" if parent is document and rng.random() < 0.85 else key
        child = parent[key]
        if not (isinstance(child, dict | list) and child) or rng.random() < 0.07:
            break
        parent = child
    way = rng.random()
    if way < 0.1:
        del parent[key]
    elif way < 0.2 and isinstance(parent, list):
        parent.append(child)
    elif way < 0.5 and type(child) in (int, float):
        parent[key] = rng.choice([child + 1, child - 1, -child, child * 1000])
    else:
        parent[key] = rng.choice(ODD)
    return json.dumps(document)


MUTATED = ["automatic", "refit", "sparse", "array", "ridge", "power", "two labels", "stepwise cv"]


@pytest.mark.parametrize("name", MUTATED)
def test_no_changed_value_gets_past_the_checks(name, n_changes=60):
    members, rows, rng = members_of(name), new_rows(fitted(name)), random.Random(name)
    texts = (mutated(json.loads(members[DOCUMENT]), rng) for _ in range(n_changes))
    refused = [is_refused(zipped(members | {DOCUMENT: text}), rows) for text in texts]
    assert np.mean(refused) > 0.5


@pytest.mark.parametrize("name", ["groups", "sparse"])
@pytest.mark.parametrize("part", [TABLE, ROWS])
def test_no_changed_byte_of_the_tables_gets_past_the_checks(name, part, n_changes=40):
    members, rows, rng = members_of(name), new_rows(fitted(name)), random.Random(name + part)
    refused = []
    for _ in range(n_changes):
        content = bytearray(members[part])
        content[rng.randrange(len(content))] = rng.randrange(256)
        refused.append(is_refused(zipped(members | {part: bytes(content)}), rows))
    assert any(refused)


def test_no_changed_byte_of_a_parquet_footer_ends_the_process():
    content = archive.parquet_bytes({"target": [1.0, 2.0], "text": ["a", None]})
    n_refused = 0
    for place, flip in itertools.product(range(len(content)), (1, 2, 16, 128)):
        changed = bytearray(content)
        changed[place] ^= flip
        try:
            assert len(archive.read_parquet(zipped({ROWS: bytes(changed)}), ROWS, 2, 2)) <= 2
        except InputError:
            n_refused += 1
    assert n_refused > len(content)


def test_a_cut_or_scratched_file_is_refused_or_still_the_same():
    model, rng = fitted("screening"), random.Random(0)
    data = saved(model)
    for length in [0, 3, 44, 45, *rng.sample(range(len(data)), 50), len(data) - 1]:
        with pytest.raises(InputError, match=r"damaged|neither"):
            load_model(data[:length])
    for place in [*range(45), *rng.sample(range(len(data)), 50), *range(-260, 0)]:
        scratched = bytearray(data)
        scratched[place] ^= 1 << rng.randrange(8)
        try:
            loaded = load_model(scratched)
        except ShimError:
            continue
        assert saved(loaded) == data


@pytest.mark.parametrize(
    "name, path, value, message",
    [
        ("array", "version", 2, "newer shimengine"),
        ("array", "version", True, "no version"),
        ("array", "model.kind", "os.system", "damaged"),
        ("array", "model.settings.n_jobs", 9999, "unknown field"),
        ("array", "model.settings.l2", -1, "ridge weight"),
        ("array", "model.fit.tuning.lam", 3.1, "do not give its rules"),
        ("array", "model.fit.rules.coef.0", 9, "do not give its rules"),
        ("epsilon", "model.settings.epsilon", 50, "ε has changed"),
        ("pursuit", "model.settings.n_rules", 2, "do not give its rules"),
        ("automatic", "model.fit.tuning.fold_rules.0.patterns.0", [9999], "not there"),
        ("automatic", "model.fit.encoder.conditions.0.column", "=wood", "does not allow"),
        ("ramp", "model.settings.guarantee", "exact", "took part in the tuning"),
        ("array", "table.n_rows", 151, "stated size"),
        ("array", "table.n_rows", 10**12, "at most 2,000,000 rows"),
        ("sparse", "table.n_columns", 10**12, "at most 1,000,000 sparse columns"),
        ("sparse", "table.n_columns", 5, "outside the sparse table"),
    ],
)
def test_an_edit_is_named(name, path, value, message):
    with pytest.raises(ShimError, match=message):
        load_model(edited(name, path, value))


@pytest.mark.parametrize(
    "part, column, change, message",
    [
        (ROWS, "target", lambda y: [np.inf, *y[1:]], "not a number"),
        (ROWS, "target", lambda y: y[::-1], "do not give its rules"),
        (ROWS, "group", lambda g: [10**15, *g[1:]], "numbered from 0"),
        (ROWS, "reference", lambda r: [True] * len(r), "not among the fitted"),
        (ROWS, "fold_1_learns", lambda r: [True] * len(r), "does not split"),
        (TABLE, "size", lambda x: [np.inf, *x[1:]], "infinite"),
        (TABLE, "size", lambda x: [[1.0]] * len(x), "foreign column"),
    ],
)
def test_changed_rows_are_named(part, column, change, message):
    with pytest.raises(InputError, match=message):
        load_model(with_column(members_of("groups"), part, column, change))


def test_what_would_unpack_to_too_much_is_refused_unread():
    members = members_of("array")
    bomb = zipped(members | {EXTRA: b" " * 6_000_000})
    with pytest.raises(LimitError, match="5,000,000 bytes"):
        load_model(bomb)
    with pytest.raises(InputError, match="cannot be unpacked"):  # it understates its size
        load_model(bomb.replace(struct.pack("<I", 6_000_000), struct.pack("<I", 10)))
    with pytest.raises(InputError, match="unknown way"):
        load_model(zipped(members, zipfile.ZIP_BZIP2))
    with pytest.raises(InputError, match="too many files"):
        load_model(zipped(members | {f"{i}.txt": b"" for i in range(2000)}))
    with pytest.raises(InputError, match="not JSON"):
        load_model(zipped(members | {EXTRA: b"[" * 100_000}))
    long = archive.parquet_bytes({"target": np.zeros(1_000_000)})
    with pytest.raises(InputError, match="larger than stated"):
        load_model(zipped(members | {ROWS: long}))
    with pytest.raises(InputError, match="unknown way"):
        load_model(zipped(members | {ROWS: pd.DataFrame({"target": [0.0]}).to_parquet()}))


def test_one_long_cell_in_every_row_counts_each_time(monkeypatch):
    monkeypatch.setattr("shimengine.saving.table.MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(LimitError, match="bytes of text"):
        load_model(
            with_column(members_of("groups"), TABLE, "=wood", lambda x: ["a" * 999] * len(x))
        )


def test_a_file_past_the_limits_is_not_written():
    with pytest.raises(LimitError, match=r"extra\.json"):
        saved(fitted("array"), extra={"text": "x" * 6_000_000})


def test_each_kind_of_file_is_told_apart():
    model = fitted("short")
    rules = model.export_rules()
    kinds = {
        "model": [
            saved(model),
            saved(model)[:99],
            zipped(dict(reversed(members_of("short").items()))),
        ],
        "rules": [rules, rules.decode("utf-8-sig").encode("utf-16")],
        "tests": [safe_csv(model.selective_tests().table), safe_csv(model.test_columns())],
        "data": [
            b"",
            safe_csv(X),
            X.to_parquet(),
            zipped({"a": b""}),
            pickle.dumps([1]),
            b"rule,coef",
        ],
    }
    for kind, files in kinds.items():
        assert [file_kind(data) for data in files] == [kind] * len(files)
    for data in kinds["tests"] + kinds["data"]:
        with pytest.raises(InputError, match="Give a file that `save`"):
            load_model(data)


def test_a_tie_that_was_broken_the_other_way_gets_a_warning():
    twins = np.column_stack([BITS[:, 2], BITS[:, 2]])
    data = saved(ShimRegressor(lam=1, max_order=1, encoding="none").fit(twins, BITS_Y))
    members = {name: archive.unpack(data, name) for name in (DOCUMENT, TABLE, ROWS, EXTRA)}
    other = members[DOCUMENT].replace(b'"patterns":[[0]]', b'"patterns":[[1]]')
    with pytest.warns(ShimWarning, match="equally well"):
        assert load_model(zipped(members | {DOCUMENT: other})).patterns_ == [(0,)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("leaps", [False, True])
def test_rules_that_another_solver_chose_among_equals_are_kept(leaps, monkeypatch):
    X = load_sample("concrete")[::4]
    y = X.pop(X.columns[-1])
    monkeypatch.setattr(Request, "leaps", leaps)
    with warnings.catch_warnings(action="ignore"):
        model = RuleRegressor(lam=1.0, max_order=2, target_scale="plain").fit(X, y)
        monkeypatch.setattr(Request, "leaps", not leaps)
        assert clone(model).fit(X, y).patterns_ != model.patterns_
    loaded = load_model(saved(model))
    assert loaded.patterns_ == model.patterns_
    np.testing.assert_allclose(loaded.coef_, model.coef_, rtol=1e-8)
    np.testing.assert_allclose(loaded.predict_interval(X[:3]), model.predict_interval(X[:3]))
    assert np.count_nonzero(loaded.lambda_path().coef[-1]) == len(model.coef_)
