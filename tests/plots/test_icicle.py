"""The picture of a whole search, against a list of every pattern."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from shimengine.mining.trace import trace_search
from shimengine.mining.tree import build_tree
from shimengine.plots.icicle import icicle_cells
from shimengine.plots.outline import ROOT, Outline

N_CONDITIONS = 9


def searched(seed, **options):
    """A search with cuts of both kinds, and every pattern of its tree."""
    rng, max_order = np.random.default_rng(seed), (2, 4, 9)[seed % 3]
    X = rng.random((40, N_CONDITIONS)) < rng.uniform(0.1, 0.9, N_CONDITIONS)
    X[:, 0] |= X[:, 1]
    X[:, 2] = np.arange(40) == 0  # too rare to reach λ
    trace = trace_search(build_tree(X, max_order), rng.normal(size=40), 3.0, **options)
    sizes = range(1, max_order + 1)
    every = [p for size in sizes for p in combinations(range(N_CONDITIONS), size)]
    return replace(trace, active=tuple(trace.found)), every


def settled_by(trace, pattern):
    """The row that is this pattern, or else that of the first cut that rules it out."""
    above, rest = ROOT, set(pattern)
    rows = list(trace.nodes.itertuples())
    while rest:
        steps = [row for row in rows if row.parent == above and row.condition in rest]
        if cuts := [row for row in steps if row.fate in ("pruned", "equal")]:
            return cuts[0].Index
        above = steps[0].Index
        rest.remove(steps[0].condition)
    return above


@pytest.mark.parametrize("seed", range(6))
def test_each_box_holds_as_many_patterns_as_it_says(seed):
    trace, every = searched(seed)
    outline, settled = Outline(trace), Counter(settled_by(trace, pattern) for pattern in every)
    assert set(trace.cuts) == {node for node, n in settled.items() if n > 1} != set()
    for focus in (ROOT, *range(0, len(trace.nodes), 7)):
        cells = icicle_cells(outline, focus)
        inside = [node for node in settled if focus in (ROOT, *outline.lineage(node))]
        assert sum(cell.n_patterns for cell in cells) == sum(settled[node] for node in inside)
        drawn = [node for cell in cells if cell.kind != "skipped" for node in cell.nodes]
        assert sorted(drawn) == sorted(inside)
        for cell in cells:
            saved = [settled[node] - 1 for node in cell.nodes]
            assert all((n > 0) == (cell.kind in ("cut", "skipped")) for n in saved)
            assert cell.n_patterns == (sum(saved) if cell.kind == "skipped" else len(saved))
    rules = [node for cell in icicle_cells(outline) if cell.kind == "rule" for node in cell.nodes]
    assert sorted(map(trace.pattern, rules)) == sorted(trace.found)


@pytest.mark.parametrize("seed", range(6))
def test_boxes_do_not_overlap_and_skipped_ones_are_to_scale(seed):
    cells = icicle_cells(Outline(searched(seed)[0]))
    scales = [cell.width / cell.n_patterns for cell in cells if cell.kind == "skipped"]
    assert scales == pytest.approx([scales[0]] * len(scales))
    assert sum(cell.width for cell in cells if cell.order == 1) == pytest.approx(1)
    for order in {cell.order for cell in cells}:
        row = [c for c in cells if c.order == order or (c.kind == "skipped" and c.order < order)]
        for one, other in pairwise(sorted(row, key=lambda cell: cell.left)):
            assert one.left + one.width <= other.left + 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_a_record_that_ends_early_keeps_its_counts_and_shows_the_rest(seed):
    whole, every = searched(seed)
    for n in range(1, len(whole.nodes), 3):
        short = searched(seed, max_nodes=n)[0]
        assert list(short.nodes["skipped"]) == list(whole.nodes["skipped"][:n])
        cells = icicle_cells(Outline(short))
        assert cells[-1].kind == "unrecorded"
        assert sum(cell.n_patterns for cell in cells) == len(every)
