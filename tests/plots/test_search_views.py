"""What the tree and the chart of bounds hold, and in which colours."""

import re

import numpy as np
import pytest

from shimengine import ShimRegressor
from shimengine.evaluation.pruning import pruning_table, search_at
from shimengine.plots.bounds import bounds_figure
from shimengine.plots.colours import CHOSEN, CUT, RuleStyles
from shimengine.plots.icicle import icicle_cells, icicle_figure
from shimengine.plots.outline import Outline
from shimengine.plots.text import count, wrapped_to_fit
from shimengine.plots.tree import tree_figure

#: The pixels that are left for these charts on a screen 768 high.
FIRST_SCREEN = 230


@pytest.fixture(scope="module")
def billion():
    X = pruning_table()
    y = X.pop("y")
    model = ShimRegressor(1.0, 25, encoding="none").fit(X, y)
    path = model.tau_path(X[:1])
    traces = map(path.trace, range(0, len(path.kinks), 30))
    return path, [trace for trace in traces if trace.entering], RuleStyles(model)


def labels(figure, above=float("inf")):
    marks = [trace for trace in figure.data if trace.text]
    texts = [text for m in marks for text, y in zip(m.text, m.y, strict=True) if y < above]
    return " ".join(" ".join(texts).split())


def test_the_entering_rule_and_the_largest_cuts_come_first(billion):
    _, traces, styles = billion
    assert len(traces) > 3
    for trace in traces:
        root = Outline(trace).branch()
        for draw in (tree_figure, bounds_figure):
            seen = labels(draw(root, trace, styles), FIRST_SCREEN)
            assert "enters" in seen
            largest = trace.nodes["skipped"].nlargest(3)
            assert all(f"skips {count(saved)}<" in seen for saved in largest)


def test_a_rule_that_enters_after_the_record_ends_is_still_named(billion):
    path, _, styles = billion
    traces = (path.trace(kink, max_nodes=30) for kink in range(len(path.kinks)))
    trace = next(trace for trace in traces if trace.entering and len(trace.entering[0]) > 1)
    seen = labels(tree_figure(Outline(trace).branch(), trace, styles))
    assert re.search(
        re.escape(styles.encoder.describe(trace.entering[0])) + " <b>[^<]*enters", seen
    )


def test_a_billion_patterns_fit_in_a_few_hundred_boxes(billion):
    cells = icicle_cells(Outline(billion[1][0]))
    assert sum(cell.n_patterns for cell in cells) == 1_073_709_892 and len(cells) < 1000


def test_a_cut_too_large_to_count_says_at_least():
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(30, 1100))
    model = ShimRegressor(1e3, None, encoding="none").fit(X, rng.normal(size=30))
    trace, styles = search_at(model, 1e3), RuleStyles(model)
    assert "skips at least 1.0 × 10³⁰⁰" in labels(
        tree_figure(Outline(trace).branch(), trace, styles)
    )
    assert "at least" in labels(icicle_figure(trace, styles))


def test_rules_and_cuts_each_keep_one_colour(billion):
    _, (trace, *_), styles = billion
    root = Outline(trace).branch()
    figures = icicle_figure(trace, styles), tree_figure(root, trace, styles)
    for figure in figures:
        cuts = {mark.name for mark in figure.data if mark.marker.color == CUT}
        rules = {mark.name for mark in figure.data if mark.marker.color == CHOSEN}
        assert cuts and all(name.startswith("Cut") for name in cuts)
        assert rules and rules <= {"Rule", "Enters", "Leaves"}
    for dot in bounds_figure(root, trace, styles).select_traces({"name": "Score"}):
        assert (dot.marker.color == CUT) == ("skipped by this cut" in dot.hovertext)
        assert (dot.marker.color == CHOSEN) == (dot.x[0] == pytest.approx(trace.lam))


def test_wrapping_keeps_numbers_whole():
    text = "cement (per 10 above 102.5, up to 1,192.25) AND WATER ≤ 192"
    for room in range(12, 60):
        lines = wrapped_to_fit(text, room)
        assert " ".join(lines) == text and max(map(len, lines)) <= room
