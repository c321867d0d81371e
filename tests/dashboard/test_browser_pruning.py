"""A lecturer teaches pruning, in Chromium."""

import re

import pytest

from shimengine.evaluation.pruning import search_size
from shimengine.plots.text import count, number
from tests.dashboard.layout import layout_faults
from tests.dashboard.tables import fitted_toy

pytestmark = pytest.mark.browser


def sentence(visitor):
    return visitor.page.locator(".st-key-step-sentence").inner_text()


def n_visited(visitor):
    return int(re.search(r"visits ([\d,]+) of", visitor.text())[1].replace(",", ""))


def table_rows(visitor):
    lines = visitor.main.get_by_test_id("stTable").locator("tbody tr").all_inner_texts()
    cells = [re.split(r"\s*[\t\n]\s*", line.strip()) for line in lines]
    return {name: rest for name, *rest in cells}


def test_step_and_play_through_a_search(visit):
    model, X = fitted_toy()
    nodes = model.tau_path(X[:1]).trace(2).nodes
    visitor = visit("/Pattern_tree?sample=toy&kink=3")
    visitor.tab("Step by step")
    visitor.click("Forward")
    assert f"its bound, {number(nodes['bound'][1], 3)}, reaches the threshold, 10" in sentence(
        visitor
    )
    visitor.click("Next cut")
    first = nodes[nodes["fate"] == "pruned"].iloc[0]
    assert f"its bound, {number(first['bound'], 3)}, is below the threshold, 10" in sentence(
        visitor
    )
    assert f"{first['skipped']:.0f} patterns are skipped" in sentence(visitor)

    visitor.click("Play", wait=False)
    visitor.main.get_by_text(re.compile("So far [67] visited")).wait_for()
    visitor.click("Pause", wait=False)
    visitor.main.get_by_role("button", name="Play", exact=True).wait_for()
    visitor.nudge("Pattern, of", "End")
    assert "nothing built on it is left to skip" in sentence(visitor)
    visitor.click("Back")
    visitor.click("Play", wait=False)
    visitor.main.get_by_text(
        f"So far {len(nodes)} visited and {15 - len(nodes)} skipped"
    ).wait_for()
    visitor.main.get_by_role("button", name="Play", exact=True).wait_for()  # it stops at the end

    visitor.pick("No pruning")
    visitor.main.get_by_text("Pattern, of 15").wait_for()
    assert not visitor.errors()


def test_three_bounds_reach_the_same_answer(visit):
    visitor = visit("/Pattern_tree?sample=toy")
    visitor.tab("Compare bounds")
    assert "All three searches reach the same answer" in visitor.text()
    none, paper, ours = table_rows(visitor).values()
    assert 15 == int(none[0]) > int(paper[0]) >= int(ours[0])
    assert none[2] == paper[2] == ours[2]
    assert "Cut (pruned)" in visitor.page.locator(".legendtext").all_text_contents()
    visitor.pick("No pruning")
    legend = visitor.page.locator(".legendtext").all_text_contents()
    assert "Visited" in legend and "Cut (pruned)" not in legend
    assert not visitor.errors()


def test_the_sliders_redraw_figure_6(visit):
    visitor = visit("/Pattern_tree?sample=toy")
    visitor.tab("Sparsity and λ")
    visitor.nudge("Highest order", "Home")
    for slider in ("Highest order", "Sparsity", "Threshold"):
        visitor.nudge(slider)
    size = search_size(0.75, 1.5, 3)
    assert f"about {count(size.n_visited)} of 4,525 patterns" in visitor.text()
    assert visitor.figure("pruning")["data"][-1]["y"][-1] == pytest.approx(size.share)
    assert len(visitor.figure("pruning")["data"]) == 4


def test_a_billion_patterns_stay_legible_and_open_branch_by_branch(visit):
    visitor = visit("/Pattern_tree?sample=toy", "dark")
    visitor.choose("Data", "A billion patterns")
    assert "of 1,073,709,892 possible patterns" in visitor.text()
    visitor.page.set_viewport_size({"width": 1366, "height": 768})
    for name in ("tree", "bounds"):
        chart = visitor.main.locator(f'.stElementContainer[class*="st-key-{name}"]')
        for words in ("enters", "skips"):
            label = chart.locator("text").filter(has_text=words).first.bounding_box()
            assert label["y"] + label["height"] <= 768
    visited = n_visited(visitor)
    visitor.nudge("Try another λ")
    assert n_visited(visitor) < visited and "At λ = 1.5 the model has" in visitor.text()
    for depth in range(2):
        assert layout_faults(visitor) == []
        visitor.choose("Open a branch", "below")
        assert visitor.main.get_by_text("Below ").first.inner_text().count(" AND ") == depth
    assert layout_faults(visitor) == []
    visitor.click("Whole tree")
    assert "Below " not in visitor.text()
    visitor.tab("Step by step")
    visitor.click("Next cut")
    assert re.search(r"cut and [\d,]{7,} patterns are skipped", sentence(visitor))
    assert layout_faults(visitor) == []
    visitor.tab("Compare bounds")
    assert "Both searches that were run reach the same answer" in visitor.text()
    visitor.pick("No pruning")
    assert "all 1,073,709,892 patterns" in visitor.text() and "it was not run" in visitor.text()
    assert table_rows(visitor)["No pruning"][0].startswith("Not run")
    assert not visitor.errors()
