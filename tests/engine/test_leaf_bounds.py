import numpy as np
import pytest
from numba import njit

from shimengine.mining import child_sums
from shimengine.mining.find import find_patterns
from shimengine.mining.leaf_bounds import PARENTS, bound_leaves, new_leaf_bounds
from shimengine.mining.tree import build_tree
from tests.engine.test_search import slow_search


@njit
def leaf_bounds(block, n_siblings, first, rows, weights, envelope):
    bounds = new_leaf_bounds(n_siblings)
    bounds.sums[:] = np.nan
    bound_leaves(block, n_siblings, first, rows, weights, envelope, bounds)
    return bounds


@pytest.mark.parametrize("seed", range(60))
def test_single_precision_sums_bound_the_exact_ones_tightly(seed):
    rng = np.random.default_rng(seed)
    n_rows, n_siblings = rng.choice([0, 1, 63, 64, 65, 700]), rng.integers(2, 120)
    first = rng.integers(n_siblings - 1)
    block = np.clip(rng.uniform(-0.5, 2, (n_rows, n_siblings)), 0, 1) ** rng.choice([1, 60])
    rows = np.sort(rng.choice(1000, n_rows, replace=False)).astype(np.uint32)
    weights = rng.random(n_rows)
    envelope = rng.normal(size=(1000, 4)) * 10.0 ** rng.choice([-200, 0, 200])
    envelope *= 10.0 ** rng.uniform(-rng.choice([0, 50]), 0, (1000, 1))
    arena = np.append(block, np.full(child_sums.OVERRUN, np.nan))
    bounds = leaf_bounds(arena, n_siblings, first, rows, weights, envelope)

    own_envelope = envelope[rows, :2].T * weights
    for parent in range(first, min(first + PARENTS, n_siblings - 1)):
        leaves = block[:, [parent]] * block[:, parent + 1 :]
        excess = bounds.sums[parent - first, :, parent + 1 : n_siblings] - own_envelope @ leaves
        allowed = 2e-5 * np.abs(own_envelope) @ leaves + 2e-30 * np.abs(own_envelope).sum()
        assert (excess >= 0).all() and (excess <= allowed).all()
        sums = bounds.sums[parent - first, :, parent + 1 : n_siblings]
        assert bounds.peaks[parent - first] == sums.max(initial=0.0)


@pytest.mark.parametrize("seed", range(24))
def test_dense_search_keeps_a_pattern_that_is_just_at_the_threshold(seed):
    rng = np.random.default_rng(seed)
    n, m, max_order = [(200, 110, 2), (150, 26, 3), (40, 56, 3), (90, 14, 4)][seed % 4]
    conditions = np.clip(rng.integers(-4, 16, (n, m)) / 8, 0, 1)
    vectors = rng.normal(size=(rng.choice([1, 3]), n)) * 10.0 ** rng.choice([-60, 0, 60])
    scores = slow_search(conditions, max_order, vectors, merge_equal=True)
    leaves = sorted(score for pattern, score in scores.items() if len(pattern) == max_order)
    tree = build_tree(conditions, max_order)
    for threshold in np.array(leaves[-30::6]) * (1 - 1e-12):
        found = find_patterns(tree, vectors, threshold=threshold, cap=5000)
        assert set(found.patterns) == {p for p, score in scores.items() if score >= threshold}
