import io
import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shimengine import InputError, RuleClassifier, ShimError, load_model, read_table
from tests.saving.models import MAKERS, NEW, X, fitted, new_rows

RELEASE = Path(__file__).parents[1] / "release"


def cells(data):
    return pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False)


@pytest.mark.parametrize("name", MAKERS)
def test_exported_rules_predict_as_their_model(name):
    model = fitted(name)
    rows = X if new_rows(model) is NEW else new_rows(model)
    rules = load_model(model.export_rules())
    if isinstance(model, RuleClassifier):
        np.testing.assert_allclose(rules.predict_proba(rows), model.predict_proba(rows), atol=1e-12)
        assert list(rules.predict(rows)) == list(map(str, model.predict(rows)))
    else:
        np.testing.assert_allclose(rules.predict(rows), model.predict(rows), 1e-12, 1e-12)
    assert rules.rules_["coef"].tolist() == model.rules_["coef"].tolist()


def test_the_released_rules_give_the_released_predictions():
    exports = json.loads((RELEASE / "expected" / "exports.json").read_text())
    table = pd.DataFrame(exports["rules"])
    data = table.assign(conditions=table["conditions"].map(json.dumps)).to_csv(index=False).encode()
    found = load_model(data).predict(read_table(RELEASE / "new.csv"))
    np.testing.assert_allclose(found, exports["predict"]["prediction"], atol=1e-8)


@pytest.mark.parametrize("name", ["automatic", "labels"])
def test_a_spreadsheet_may_sort_the_rules_and_save_them_its_own_way(name):
    data = fitted(name).export_rules()
    table = cells(data)[::-1].assign(coef=lambda t: t["coef"].str.replace(".", ","))
    again = (table.to_csv(sep=";", index=False) + ";;;\n").encode("utf-16")
    first, second = load_model(data), load_model(again)
    np.testing.assert_allclose(second._values(X), first._values(X), atol=1e-12)


def test_what_needs_the_training_rows_says_so():
    rules = load_model(fitted("automatic").export_rules())
    with pytest.raises(InputError, match="only point predictions"):
        rules.predict_interval(NEW)
    with pytest.raises(InputError, match="lack “size”"):
        rules.predict(NEW.drop(columns="size"))


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table[1:],
        lambda table: table.drop(columns="target_details"),
        lambda table: table.drop(columns="target_scale"),
        lambda table: table.assign(coef="nan"),
        lambda table: table.assign(conditions=table["conditions"].str[:30]),
    ],
)
def test_rules_that_lost_a_part_are_refused(change):
    data = change(cells(fitted("automatic").export_rules())).to_csv(index=False).encode()
    with pytest.raises(InputError, match="rules CSV is damaged"):
        load_model(data)


@pytest.mark.parametrize("name", ["automatic", "labels"])
def test_a_changed_byte_gives_a_clear_error_or_numbers(name):
    data, rng, n_refused = fitted(name).export_rules(), random.Random(name), 0
    for _ in range(100):
        changed = bytearray(data)
        changed[rng.randrange(len(data))] = rng.choice(b'09e-,"[]{}\n\xff')
        try:
            assert not np.isnan(load_model(changed)._values(NEW)).any()
        except ShimError:
            n_refused += 1
    assert n_refused
