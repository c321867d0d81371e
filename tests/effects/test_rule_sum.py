"""The closed forms against their definitions, on random rules."""

import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from shimengine.effects import rule_sum
from shimengine.effects.rule_sum import RuleSum
from tests.effects import twins


def conditions(table):
    """Two for each column, so that a rule can read a column twice."""
    values = np.asarray(table)
    return np.hstack([values, 1 - values**2])


def random_sum(seed, n_columns=5, wrap=np.asarray):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.choice([0, 0.3, 0.8, 1], (12, n_columns)))
    sizes = rng.integers(1, 2 * n_columns, 7)
    patterns = [tuple(sorted(rng.choice(2 * n_columns, size, replace=False))) for size in sizes]
    patterns.append(tuple(range(n_columns)))
    coef = rng.normal(size=len(patterns))

    def predict(rows):
        values = conditions(rows)
        return 3 + np.column_stack([values[:, list(p)].prod(axis=1) for p in patterns]) @ coef

    column_of = 2 * list(range(n_columns))
    return RuleSum(patterns, coef, 3.0, column_of, wrap(conditions(table))), predict, table


@pytest.mark.parametrize("most_expanded", [0, 3, 8])
@pytest.mark.parametrize("seed", range(4))
def test_shapley_values_by_either_route_and_in_any_blocks(seed, most_expanded, monkeypatch):
    monkeypatch.setattr(rule_sum, "MOST_EXPANDED", most_expanded)
    monkeypatch.setattr(rule_sum, "BLOCK_CELLS", 320)
    rules, predict, table = random_sum(seed, wrap=sparse.csc_array if seed % 2 else np.asarray)
    cases = pd.DataFrame(np.random.default_rng(seed).random((2, 5)).round(1))
    expected = [twins.shapley(predict, table, case) for _, case in cases.iterrows()]
    np.testing.assert_allclose(rules.shapley(conditions(cases)), expected, atol=1e-12)
    assert rules.baseline == pytest.approx(predict(table).mean())
    sizes = np.abs(rules.shapley(conditions(table))).mean(axis=0)
    np.testing.assert_allclose(rules.importances, sizes)


def test_a_rule_of_forty_columns_is_shared_equally():
    background = np.vstack([np.zeros(40), np.ones(40)])
    rules = RuleSum([tuple(range(40))], np.array([8.0]), 0.0, range(40), background)
    np.testing.assert_allclose(rules.shapley(background), [[-0.1] * 40, [0.1] * 40])


@pytest.mark.parametrize("seed", range(3))
def test_dependence_and_pairs(seed):
    rules, predict, table = random_sum(seed, n_columns=4)
    values = [0.0, 0.45, 1.0]
    setting = conditions(np.repeat(values, 4).reshape(3, 4))
    curve = [twins.mean_with(predict, table, {2: value}) for value in values]
    np.testing.assert_allclose(rules.dependence({2: setting}), curve)
    plane = [[twins.mean_with(predict, table, {3: u, 0: v}) for v in values[:2]] for u in values]
    np.testing.assert_allclose(rules.dependence({3: setting, 0: setting[:2]}), plane)
    expected = {
        pair: twins.pair_strength(predict, table, *pair) for pair in combinations(range(4), 2)
    }
    assert rules.pair_strengths == pytest.approx(expected)


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr(rule_sum, "BLOCK_CELLS", 100_000)
    rng, patterns, peaks = np.random.default_rng(0), list(combinations(range(10), 3)), []
    for n_rows in (2_000, 20_000):
        rules = RuleSum(patterns, np.ones(len(patterns)), 0.0, range(10), rng.random((n_rows, 10)))
        tracemalloc.start()
        assert rules.importances.all() and len(rules.pair_strengths) == 45
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
