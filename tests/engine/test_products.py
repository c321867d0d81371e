"""The products from which a tableau is built, against those of the expanded design."""

import numpy as np
import pytest

from shimengine.mining import differences, products
from shimengine.mining.differences import Differences
from shimengine.mining.listing import list_patterns
from shimengine.mining.products import pattern_values, products_with, values_of
from shimengine.mining.tree import pad_patterns, unpad_patterns
from tests.engine.cases import ramp_case
from tests.twins import all_patterns, expand, random_case


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
def test_the_listing_holds_every_pattern_with_its_products(order):
    rng = np.random.default_rng(order)
    table, vector = rng.random((2100, 6)) * (rng.random((2100, 6)) < 0.5), rng.normal(size=2100)
    table[:, 2] = 0
    listing = list_patterns(table.T.copy(), order, vector)
    patterns = unpad_patterns(listing.patterns)
    assert sorted(patterns) == sorted(all_patterns(6, order))
    design = expand(table, patterns)
    np.testing.assert_allclose(listing.products, vector @ design, atol=1e-12)
    np.testing.assert_allclose(listing.squares, (design**2).sum(axis=0), atol=1e-12)


@pytest.mark.parametrize("n_vectors", [1, 16, 37])
def test_products_over_many_tiles_and_groups_equal_those_of_the_design(n_vectors):
    rng, n_rows = np.random.default_rng(0), 2 * products._TILE_ROWS + 71
    table = rng.random((n_rows, 14)) * (rng.random((n_rows, 14)) < np.linspace(0, 1, 14) ** 0.2)
    table[: products._TILE_ROWS, 1] = 0
    patterns = [(), *all_patterns(14, 3), (3, 3)]
    padded, design = pad_patterns(patterns, 3), expand(table, patterns)
    assert np.count_nonzero(design[: products._TILE_ROWS]) > products._GROUP_CELLS
    factors = table.T.copy()
    found = products_with(factors, padded[:, ::-1].copy(), values_of(factors, padded[:n_vectors]))
    np.testing.assert_allclose(found, design.T @ design[:, :n_vectors], atol=1e-10)


def ramps_with_gaps():
    table = ramp_case(0).conditions[:, :24].reshape(200, 2, 12)
    table = table.transpose(0, 2, 1).reshape(200, 24)  # each rising ramp beside its falling one
    table[::9, :8] = 0
    return table


def thresholds():
    return (np.arange(600)[:, None] * 7 % 600 > np.arange(0, 600, 20)).astype(float)


def assert_multiplies_out(table, order):
    patterns = [(), *all_patterns(table.shape[1], order)]
    padded = pad_patterns(patterns, order)
    factors, terms, sums = Differences.of(table.T.copy(), order).expand(padded)
    values, design = pattern_values(factors, terms, np.arange(len(table))), expand(table, patterns)
    np.testing.assert_allclose(sums @ values, design.T, rtol=0, atol=1e-14)
    return np.count_nonzero(values) / max(np.count_nonzero(design), 1)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("table", [ramps_with_gaps, thresholds])
def test_ramps_and_thresholds_multiply_out_into_far_fewer_cells(table, order):
    assert assert_multiplies_out(table(), order) < 0.6**order


@pytest.mark.parametrize("seed", range(60))
def test_any_table_multiplies_out(seed):
    case = random_case(seed)
    assert_multiplies_out(case.conditions, case.max_order or case.conditions.shape[1])


def test_too_many_terms_leave_the_patterns_as_they_are(monkeypatch):
    monkeypatch.setattr(differences, "_MOST_IN_ALL", 500)
    assert assert_multiplies_out(thresholds(), 2) == 1
