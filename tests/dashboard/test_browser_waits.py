import io
import re

import pandas as pd
import pytest

from shimengine import load_sample
from tests.dashboard import tables

pytestmark = pytest.mark.browser


def test_nothing_of_the_previous_table_stays_while_an_upload_is_fitted(visit):
    visitor = visit("/?sample=upload&lam=0.001&max_order=none&encoding=none")
    assert "cement" in visitor.text() and visitor.main.get_by_test_id("stMetric").count()
    visitor.upload("dense.csv", tables.as_csv(tables.dense()), wait=False)
    visitor.main.get_by_text("Fitting the model").wait_for()
    everything = visitor.page.locator("body").text_content()
    assert "cement" not in everything and "strength" not in everything
    assert not visitor.main.get_by_test_id("stMetric").count()
    assert visitor.page.locator('input[aria-label="Encoding"]').count() == 1


def test_a_batch_shows_predictions_first_and_stop_keeps_the_finished_intervals(visit):
    visitor = visit("/Interval?sample=concrete&tab=3")
    new = (
        load_sample("concrete")
        .drop(columns="strength")
        .sample(50_000, replace=True, random_state=0)
    )
    visitor.upload("new.csv", tables.as_csv(new), within=visitor.main, wait=False)
    visitor.main.get_by_text(re.compile(r"of 50,000 rows, about \d+ (s|min) left")).wait_for()
    visitor.main.get_by_test_id("stDataFrame").wait_for()
    with visitor.rerun():
        visitor.main.get_by_role("button", name="Stop").click()
    saved = pd.read_csv(io.BytesIO(visitor.download("Download predictions")))
    finished = saved["low"].notna()
    assert len(saved) == 50_000 and saved["prediction"].notna().all()
    assert finished.iloc[0] and not finished.iloc[-1]
    assert saved["flags"].fillna("").str.contains("not yet").eq(~finished).all()
