"""Every tab of every page at 1280×720, each page in the dark too, and the widest on a phone."""

import pytest

from shimengine.dashboard.page import pages
from shimengine.dashboard.sections.lesson_steps import STEPS
from tests.dashboard.layout import controls_without_help, layout_faults

pytestmark = pytest.mark.browser


def faults_of(visitor):
    return layout_faults(visitor) + controls_without_help(visitor) + visitor.errors()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_no_label_is_clipped_and_every_control_has_help(visit, theme):
    visitor, faults = visit("/Check", theme), {}
    ink = visitor.main.locator("h1").evaluate("title => getComputedStyle(title).color")
    assert (int(ink.removeprefix("rgb(").split(",")[0]) > 128) == (theme == "dark")
    for title in pages():
        # The opening sample's p-values take long, so that page gets a smaller one.
        if title == "Significance":
            visitor.choose("Data", "Ice-cream")
        visitor.go(title)
        faults[title] = faults_of(visitor)
        if title == "Start" or theme == "dark":
            continue
        for tab in visitor.main.get_by_role("tab").all_inner_texts()[1:]:
            visitor.tab(tab)
            faults[tab] = faults_of(visitor)
    visitor.go("Pattern tree")
    faults["toy tree"] = faults_of(visitor)
    if theme == "light":
        assert {"Sweep an input", "Drag τ", "Step by step", "The choice of λ"} <= faults.keys()
    assert not {title: found for title, found in faults.items() if found}
    tree = visitor.page.get_by_test_id("stPlotlyChart").first.bounding_box()
    assert tree["y"] + tree["height"] <= 720


def test_a_label_set_can_be_read_and_swept(visit):
    visitor = visit("/Interval?sample=vote&lam=5&max_order=1&encoding=ramp")
    assert "vote is most likely Dole; at 90%, every other" in visitor.text()
    assert not faults_of(visitor)
    visitor.tab("Sweep an input")
    assert [line["name"] for line in visitor.figure("sweep")["data"][:2]] == ["Clinton", "Dole"]
    assert not faults_of(visitor)


def test_the_pages_of_three_labels_are_whole(visit):
    visitor = visit("/Interval?sample=penguins&target=species&model=labels&lam=1&max_order=1")
    assert "species is most likely Adelie" in visitor.text() and not faults_of(visitor)
    visitor.go("Check")
    visitor.click("Run the check")
    assert visitor.figure("check-confusion")["layout"]["yaxis"]["ticktext"][2] == "Gentoo"
    assert not faults_of(visitor)


def test_a_phone_shows_whole_rules_and_labels(visit):
    visitor = visit("/Interval?sample=penguins&lam=3000&max_order=2&encoding=ramp", width=390)
    visitor.main.get_by_text("Change its values").wait_for()
    visitor.switch("Show the rules")
    assert not layout_faults(visitor)
    visitor.go("Rules")
    wording = visitor.main.locator(".rule:not(.head) > :nth-child(2)").first
    assert wording.bounding_box()["width"] > 200 and not layout_faults(visitor)


def test_the_lesson_can_be_presented_and_followed_on_a_phone(visit):
    def size_of(selector):
        first = visitor.main.locator(selector).first
        return first.evaluate("text => parseFloat(getComputedStyle(text).fontSize)")

    visitor = visit("/Tau_path?sample=commute")
    usual = size_of("h1"), size_of(".xtick text")
    visitor.click("Present", exact=False)
    assert size_of("h1") > 1.3 * usual[0] and size_of(".xtick text") > 1.3 * usual[1]
    assert not visitor.sidebar.is_visible() and not faults_of(visitor)
    visitor.click("Take the lesson", role="link", exact=False)
    for _ in range(len(STEPS) - 1):
        assert not faults_of(visitor)
        visitor.click("Next")
    with visitor.rerun():
        visitor.page.set_viewport_size({"width": 390, "height": 844})
    for _ in range(len(STEPS) - 1):
        visitor.click("Back")
        assert not faults_of(visitor)
    visitor.click("Stop presenting", exact=False)
    visitor.page.wait_for_url("**/Lesson?step=1")
