"""The dashboard in Chromium, used as a person would use it."""

import io
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest

from shimengine import ShimRegressor, load_sample
from shimengine.paths import SAMPLE_DATA
from shimengine.plots.text import set_text
from tests.dashboard import tables

pytestmark = pytest.mark.browser

FOR_UPLOAD = "?sample=upload&lam=2&max_order=2&encoding=ramp"


def read(data):
    return pd.read_csv(io.BytesIO(data), encoding="utf-8-sig")


def test_upload_set_visit_tick_and_download(visit):
    table = load_sample("concrete")
    X, y = table.drop(columns="strength"), table["strength"]
    model = ShimRegressor(lam=400.0, max_order=1, encoding="ramp").fit(X, y)

    visitor = visit("/?sample=upload&encoding=ramp&max_order=2")
    visitor.upload("concrete.csv", (SAMPLE_DATA / "concrete.csv").read_bytes())
    assert "concrete.csv: 1,030 rows" in visitor.text()
    visitor.switch("Choose λ for me")
    visitor.type("Penalty on rules, λ", 400)
    visitor.choose("Max order", "1")
    visitor.nudge("Share of misses")
    assert visitor.metric("Rules") == str(len(model.coef_))

    visitor.go("Rules")
    visitor.switch("Tick R1")
    visitor.switch("Tick R3")
    visitor.go("Interval")
    visitor.type("Row", 9)
    interval = set_text(model.predict_interval(X[8:9], 0.11))
    assert visitor.metric("89% interval") == interval
    visitor.go("τ-path")
    assert interval in visitor.text()
    visitor.go("Pattern tree")
    assert "possible patterns" in visitor.text() and not visitor.errors()

    # A bad file, a download and the page changes above cost nothing.
    visitor.upload("empty.csv", b"")
    assert "empty" in visitor.errors()[0]
    visitor.choose("Data", "concrete.csv")
    visitor.go("Rules")
    wanted = model.rules_.sort_values("importance", ascending=False).iloc[[0, 2]]
    assert len(read(visitor.download("Download all"))) == 1 + len(model.coef_)
    saved = read(visitor.download("Download 2 ticked"))
    assert saved["rule"].tolist() == ["(intercept)", *wanted["rule"]]
    np.testing.assert_allclose(saved["coef"], [model.intercept_, *wanted["coef"]])
    address = parse_qs(urlsplit(visitor.page.url).query)
    assert address.keys() == {"sample", "alpha", "model", "lam", "max_order", "encoding"}
    assert (address["sample"], address["lam"]) == (["upload"], ["400"])


def test_the_address_reopens_the_view_and_a_branch_can_be_opened(visit):
    visitor = visit("/Tau_path?sample=synthetic&lam=6&row=4")
    visitor.click("Previous")
    visitor.go("Pattern tree")
    visitor.page.wait_for_url("**/Pattern_tree?*kink=*")
    story = visitor.main.get_by_text("possible patterns").inner_text()
    again = visit(visitor.page.url.removeprefix(visitor.server))
    assert again.main.get_by_text("possible patterns").inner_text() == story

    node = again.page.locator(".barlayer .point path").first
    again.click_mark(node)
    assert "Below " in again.text()
    again.click("Up")
    assert not again.errors()


def test_the_user_s_text_stays_text(visit):
    frame, visitor = tables.marked_up(), visit("/" + FOR_UPLOAD)
    visitor.upload("*a*.csv", tables.as_csv(frame))
    made_from_markup = "i, u, code, .katex:visible, a[href*='x.test'], a[href='u']"
    for title in ("Start", "Rules", "Interval"):
        visitor.go(title)
        assert tables.MARKUP in visitor.text().replace("\u2060", ""), title
        assert not visitor.main.locator(made_from_markup).count(), title
    assert "<u>y</u> _t_" in visitor.page.locator(".xtitle").all_text_contents()

    visitor.tab("Many rows")
    new = pd.DataFrame({tables.FORMULA: [1, 0], tables.MARKUP: ["`v`", "@new"]})
    visitor.upload("new.csv", tables.as_csv(new), within=visitor.main)
    assert "Flagged: 1 row" in visitor.text()
    saved = read(visitor.download("Download predictions"))
    assert saved[tables.MARKUP].tolist() == ["`v`", "'@new"]
    assert f"'{tables.FORMULA}" in saved and "not seen" in saved["flags"][1]


def test_long_work_can_be_stopped_or_replaced(visit):
    visitor = visit("/?sample=upload&lam=0.001&max_order=none&encoding=none")
    visitor.upload("dense.csv", tables.as_csv(tables.dense()), wait=False)
    visitor.main.get_by_text("Fitting the model").wait_for()
    visitor.main.get_by_role("button", name="Stop").click()
    visitor.main.get_by_role("button", name="Run again").click()
    visitor.main.get_by_role("progressbar").wait_for()
    visitor.type("Penalty on rules, λ", 5, wait=False)
    visitor.choose("Max order", "1", wait=False)
    visitor.main.get_by_text("Fitted with λ = 5, max order 1 ").wait_for()
    assert not visitor.errors()


def test_tabs_see_only_their_own_upload(visit):
    visitors = [visit("/" + FOR_UPLOAD) for _ in range(4)]
    for i, visitor in enumerate(visitors):
        frame = tables.linear(name=f"secret{i}", seed=i)
        visitor.upload("same.csv", tables.as_csv(frame), wait=False)
    for i, visitor in enumerate(visitors):
        visitor.main.get_by_text("Fitted with λ = 2,").wait_for()
        everything = visitor.page.content()
        assert [j for j in range(len(visitors)) if f"secret{j}" in everything] == [i]
        assert not visitor.errors()
