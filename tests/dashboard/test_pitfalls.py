"""Start's warnings of a misleading fit, and their remedies."""

import numpy as np
import pandas as pd
import pytest

from shimengine.dashboard.remedies import Remedy, with_codes
from shimengine.errors import InputError
from tests.dashboard.steps import assert_clean, labelled, upload, words
from tests.dashboard.test_saved_work import reopened, saved
from tests.estimator.test_pitfalls import ordinary

X, Y, RNG = ordinary(n=120)
GROUPS = np.arange(120) // 5
CODED = X.assign(c=X["c"].mask(X.index % 20 == 3, -999), y=Y.mask(Y.index == 7, -999))
GROUPED = X.assign(patient=GROUPS, y=Y + RNG.normal(0, 5, 24)[GROUPS])
DATED = X.assign(day=pd.date_range("2020-01-01", periods=120), y=Y + np.arange(120) / 8)


def shown(app, table):
    app.query_params.update(sample="upload", model="papers", lam="5", max_order="1")
    return upload(app, "table.csv", table.to_csv(index=False).encode())


@pytest.mark.parametrize(
    ("table", "warning", "button"),
    [
        (CODED, "“y” has -999 in row 8", "Read"),
        (X.assign(y=X["a"] + X["b"]), "“a” and “b” together give", "Set them aside"),
        (GROUPED, "“patient” has 24 values", "Treat as groups"),
    ],
)
def test_a_remedy_is_saved_and_can_still_be_undone(app, table, warning, button):
    before = words(shown(app, table).warning)
    assert before.count(warning) == 1
    assert_clean(labelled(app.button, button).click().run())
    assert warning not in words(app.warning)
    fresh = reopened(saved(app))
    assert warning not in words(fresh.warning) and "as saved" in words(fresh.caption)
    for each in (app, fresh):
        assert_clean(labelled(each.button, "Undo").click().run())
        assert words(each.warning) == before
        pd.testing.assert_frame_equal(each.dataframe[0].value.reset_index(drop=True), table)


def test_drift_leads_to_a_check_of_the_latest_rows(app):
    assert "drifts with “day”" in words(shown(app, DATED.sample(frac=1, random_state=0)).warning)
    assert_clean(labelled(app.button, "Test on the latest").click().run())
    assert labelled(app.toggle, "Hide the last rows by day").value


def test_damaged_places_of_a_code_are_refused():
    with pytest.raises(InputError, match="does not fit"):
        with_codes(X, [Remedy("gap", ("c",), -999.0, cells=b"abc")])
