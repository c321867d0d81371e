import numpy as np
import pytest
from scipy import sparse

from shimengine import Cancelled, InputError, LimitError, Watcher, watching
from shimengine.mining import budget
from shimengine.mining.find import find_patterns
from shimengine.mining.trace import count_patterns, trace_search
from shimengine.mining.tree import build_tree, pad_patterns, pattern_columns, pattern_matrix
from tests.engine.cases import larger_case
from tests.twins import all_patterns, expand, random_case


def slow_search(conditions, max_order, vectors, merge_equal, exclude=()):
    """The score of every pattern, or of the first pattern of each distinct column."""
    patterns = [*exclude, *all_patterns(conditions.shape[1], max_order)]
    scores, seen = {}, set()
    for pattern, column in zip(patterns, expand(conditions, patterns).T, strict=True):
        name = tuple(column) if merge_equal else pattern
        if name not in seen and pattern not in exclude:
            scores[pattern] = np.abs(vectors @ column).max()
        seen.add(name)
    return scores


@pytest.mark.parametrize("seed", range(120))
def test_search_finds_what_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    case = random_case(seed) if seed % 3 else larger_case(seed // 3)
    # Eighths multiply exactly in any order, so both sides agree on which columns are equal.
    conditions, merge_equal = np.round(case.conditions * 8) / 8, bool(rng.random() < 0.7)
    vectors = rng.normal(size=(rng.choice([1, 3, 45]), len(conditions)))
    exclude = [(0,), (1,)][: rng.integers(3)]
    expected = slow_search(conditions, case.max_order, vectors, merge_equal, exclude)
    threshold = rng.uniform(0.2, 0.9) * max([*expected.values(), 1e-3])
    expected = {pattern: score for pattern, score in expected.items() if score >= threshold}

    for table, prune in (
        (conditions, True),
        (sparse.csr_array(conditions), True),
        (conditions, False),
    ):
        tree = build_tree(table, case.max_order, merge_equal=merge_equal, prune=prune)
        found = find_patterns(tree, vectors, threshold=threshold, cap=5000, exclude=exclude)
        assert dict(zip(found.patterns, found.scores, strict=True)) == pytest.approx(expected)
        best = find_patterns(tree, vectors, threshold=threshold, cap=3, exclude=exclude)
        assert best.scores == pytest.approx(sorted(expected.values(), reverse=True)[:3])


@pytest.mark.parametrize("seed", range(20))
def test_pattern_columns_are_products(seed):
    case = random_case(seed)
    tree = build_tree(case.conditions, case.max_order)
    patterns = all_patterns(case.conditions.shape[1], case.max_order)
    (start, row, value), _ = pattern_columns(tree, pad_patterns(patterns, tree.width))
    cells = value[: start[-1]], row[: start[-1]].astype(int), start
    expected = expand(case.conditions, patterns)
    np.testing.assert_allclose(sparse.csc_array(cells, expected.shape).toarray(), expected)
    np.testing.assert_allclose(pattern_matrix(case.conditions, patterns), expected)
    np.testing.assert_allclose(
        pattern_matrix(sparse.csr_array(case.conditions), patterns), expected
    )


@pytest.mark.parametrize("seed", range(12))
def test_trace_accounts_for_every_pattern(seed):
    case = larger_case(seed)
    residual = case.y - case.y.mean()
    tree = build_tree(case.conditions, case.max_order)
    lam = 0.6 * find_patterns(tree, residual).scores[0]
    trace = trace_search(tree, residual, lam)
    nodes = trace.nodes
    assert trace.complete
    assert len(nodes) + nodes.skipped.sum() == count_patterns(len(tree.order), case.max_order)
    columns = expand(case.conditions, [trace.pattern(node) for node in range(len(nodes))])
    bounds = np.maximum(np.maximum(residual, 0) @ columns, np.maximum(-residual, 0) @ columns)
    np.testing.assert_allclose(nodes.score, residual @ columns, atol=1e-12)
    np.testing.assert_allclose(nodes.bound, bounds, atol=1e-12)
    np.testing.assert_array_equal(nodes.support, (columns != 0).sum(axis=0))
    assert (nodes.bound[nodes.fate == "pruned"] < lam).all()
    assert (nodes.fate[nodes.parent[nodes.parent >= 0]] == "kept").all()

    short = trace_search(tree, residual, lam, max_nodes=len(nodes) // 2)
    assert not short.complete
    assert (short.n_visited, short.found) == (trace.n_visited, trace.found)
    assert list(short.nodes.fate) == list(nodes.fate[: len(nodes) // 2])


def dense_search():
    rng = np.random.default_rng(0)
    return build_tree(rng.random((60, 30)) < 0.8, None), rng.normal(size=60)


def test_a_cut_off_search_is_an_error_with_advice(monkeypatch):
    monkeypatch.setattr(budget, "BASE_WORK", 1000)
    monkeypatch.setattr(budget, "WORK_PER_CELL", 10)
    with pytest.raises(LimitError, match="Lower the max order, raise λ"):
        find_patterns(*dense_search())


def test_a_search_past_the_deepest_level_is_an_error():
    # The one pattern that singles out the last row needs all 70 conditions.
    conditions = np.vstack([1 - np.eye(70), np.ones(70)])
    with pytest.raises(LimitError, match="more than 64 conditions"):
        find_patterns(build_tree(conditions, None), np.append(np.full(70, -0.01), 1.0))


def test_a_cancelled_search_stops():
    with watching(Watcher()) as watcher, pytest.raises(Cancelled):
        watcher.cancel()
        find_patterns(*dense_search())


def test_products_need_values_in_the_unit_range():
    with pytest.raises(InputError, match="between 0 and 1"):
        build_tree(np.array([[0.0, 2.0], [1.0, 0.5]]), 2)
