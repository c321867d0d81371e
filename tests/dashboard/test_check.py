"""The Check page."""

import pytest

from shimengine import ShimRegressor, check_intervals, load_sample
from tests.dashboard.layout import layout_faults
from tests.dashboard.steps import assert_clean, labelled, upload, words

PAGE = "pages/6_Check.py"


def toy_check(**options):
    table = load_sample("toy")
    X, y = table.drop(columns="sales"), table["sales"]
    return check_intervals(X, y, ShimRegressor(10.0, 4, encoding="none").fit(X, y), **options)


def test_it_waits_for_the_button_and_serves_every_alpha(app):
    app.query_params["sample"] = "toy"
    app.switch_page(PAGE).run()
    assert not app.table
    labelled(app.toggle, "Compare").set_value(False).run()
    assert_clean(labelled(app.button, "Run the check").click().run())
    expected = toy_check(baselines=(), orders=())
    for alpha in (0.1, 0.3):
        assert_clean(labelled(app.slider, "Share of misses").set_value(alpha).run())
        shares = [f"{share:.1%}" for share in expected.at(alpha).summary["coverage"]]
        assert app.table[0].value["Coverage"].tolist() == shares
    assert_clean(labelled(app.slider, "Share of misses").set_value(0.01).run())
    assert "45 are infinite" in words(app.warning)
    labelled(app.toggle, "Hide the last rows").set_value(True).run()
    assert_clean(labelled(app.button, "Run the check").click().run())
    assert "1 split of 39" in words(app.caption) and "drift" in words(app.caption)
    assert_clean(labelled(app.selectbox, "Max order").set_value(1).run())
    assert not app.table


def test_a_wide_table_is_checked_again_for_a_lower_alpha(app, monkeypatch):
    monkeypatch.setattr("shimengine.dashboard.sections.check._MANY_COLUMNS", 1)
    app.query_params["sample"] = "toy"
    labelled(app.switch_page(PAGE).run().toggle, "Compare").set_value(False).run()
    assert_clean(labelled(app.button, "Run the check").click().run())
    expected = toy_check(baselines=(), orders=())
    for alpha in (0.05, 0.03, 0.2):
        assert_clean(labelled(app.slider, "Share of misses").set_value(alpha).run())
        shares = [f"{share:.1%}" for share in expected.at(alpha).summary["coverage"]]
        assert app.table[0].value["Coverage"].tolist() == shares


def test_a_table_that_is_too_short_gets_a_message(app):
    upload(app, "short.csv", b"x,y\n1,2\n3,1\n2,7\n8,3\n5,5\n9,4\n")
    assert "a check needs 10" in words(app.switch_page(PAGE).run().error)


def set_splits(visitor, count):
    visitor.page.get_by_role("button", name="Size of the check").click()
    visitor.type("Splits", count)
    visitor.page.get_by_role("button", name="Size of the check").click()


@pytest.mark.browser
def test_run_stop_read_and_download(visit):
    visitor = visit("/Check?sample=toy")
    set_splits(visitor, 100)
    visitor.click("Run the check", wait=False)
    visitor.main.get_by_text("checking on held-out rows").wait_for()  # the fit has a Stop too
    visitor.main.get_by_role("button", name="Stop").click()
    visitor.main.get_by_text("The check was stopped").wait_for()
    visitor.page.get_by_role("button", name="Run again").wait_for()

    set_splits(visitor, 2)
    visitor.click("Run the check")
    visitor.main.get_by_text("within each main rule").wait_for()
    expected = toy_check(n_splits=2, alpha=0.01, every_alpha=False)
    assert visitor.download("Download results") == expected.at(0.1).to_csv()
    assert layout_faults(visitor) == []
    visitor.go("Rules")
    visitor.go("Check")
    assert "2 splits of 39 training" in visitor.text()
