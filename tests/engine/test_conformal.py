import numpy as np
import pandas as pd
import pytest

from shimengine import ShimRegressor
from shimengine.conformal.full import candidate_p_values, full_set
from shimengine.conformal.sets import rows_needed
from shimengine.conformal.tau_path import walk_tau_path
from tests.engine.cases import larger_case, walk_of
from tests.twins import Case, assert_optimal, random_case


def assert_set_matches_refits(case, found, n_grid=9):
    """Refit on both sides of every end point, and across the range."""
    span = np.ptp(case.y)
    low, high = case.y.min() - span / 2, case.y.max() + span / 2
    ends = found.intervals[np.isfinite(found.intervals)]
    grid = np.linspace(low, high, n_grid) + 1e-4 * span * np.linspace(1, -2, n_grid) * np.pi
    for tau in [*(ends - 1e-6 * span), *(ends + 1e-6 * span), *grid]:
        if low <= tau <= high and (np.abs(ends - tau) > 5e-7 * span).all():
            assert (tau in found) == case.accepts(tau), tau
    assert found.prediction in found
    assert abs(case.refit(found.prediction)[-1]) <= 1e-8 * span


@pytest.mark.parametrize("seed", range(500))
def test_set_matches_refitting_with_or_without_the_early_stop(seed):
    case = random_case(seed)
    found = full_set(*walk_of(case), case.alpha)
    assert_set_matches_refits(case, found)
    whole = full_set(*walk_of(case), case.alpha, early_stop=False)
    from_path = walk_tau_path(*walk_of(case)).prediction_set(case.alpha)
    for other in (whole, from_path):
        np.testing.assert_allclose(other.intervals, found.intervals, atol=1e-8 * np.ptp(case.y))


@pytest.mark.parametrize("seed", range(16))
def test_set_with_a_small_pool_matches_refitting(seed):
    case = larger_case(seed)
    case.l2 = 0.0  # the twin's ridge system would be slow; the path test covers it
    found = full_set(*walk_of(case), 0.2)
    case.alpha = 0.2
    assert_set_matches_refits(case, found, n_grid=3)


@pytest.mark.parametrize(
    "case", [*map(random_case, range(100)), *map(larger_case, range(16))], ids=lambda _: ""
)
def test_tau_path_is_optimal_throughout_with_or_without_pruning(case):
    path, unpruned = (walk_tau_path(*walk_of(case, prune)) for prune in (True, False))
    conditions, middles = (
        np.vstack([case.conditions, case.new]),
        (path.taus[1:] + path.taus[:-1]) / 2,
    )
    for tau in middles[:: max(1, len(middles) // 8)]:
        intercept = np.interp(tau, path.taus, path.intercepts)
        y, coef = np.append(case.y, tau), path.coefficients_at(tau)
        assert_optimal(case, conditions, y, path.patterns, coef, intercept)
    for tau in [*path.kinks, *unpruned.kinks]:
        np.testing.assert_allclose(
            path.residuals_at(tau), unpruned.residuals_at(tau), rtol=0, atol=1e-8 * np.ptp(case.y)
        )
    assert set(path.events.kink) == set(range(len(path.kinks)))
    for event in path.events.itertuples():
        before, after = path.coefficients[
            [event.kink, event.kink + 2], path.patterns.index(event.pattern)
        ]
        assert (after if event.event == "enters" else before) != 0


@pytest.mark.parametrize("seed", range(6))
def test_without_ties_pruning_leaves_every_kink_and_event_as_it_is(seed):
    rng = np.random.default_rng(seed)
    table = rng.random((61, 12))
    case = Case(
        table[:60], 4 * table[:60, :3].prod(axis=1) + rng.normal(size=60), table[60], 4, 0.1
    )
    path, unpruned = (walk_tau_path(*walk_of(case, prune)) for prune in (True, False))
    assert len(path.kinks) > 10
    np.testing.assert_allclose(path.kinks, unpruned.kinks, atol=1e-9)
    assert list(path.events.pattern) == list(unpruned.events.pattern)


@pytest.mark.parametrize("seed", range(100))
def test_p_values_of_observed_responses_count_ties(seed):
    case = random_case(seed)
    candidates = np.array([case.y.min(), case.y.max()])
    expected = [(case.count_as_large(tau) + 1) / (len(case.y) + 1) for tau in candidates]
    assert candidate_p_values(*walk_of(case), candidates) == pytest.approx(expected)


def test_the_random_cases_hold_disconnected_and_open_sets():
    cases = [random_case(seed) for seed in range(500)]
    sets = [full_set(*walk_of(case), case.alpha) for case in cases]
    assert any(len(found.intervals) > 1 and found.intervals[0, 1] < np.inf for found in sets)
    assert any(np.isinf(found.hull).sum() == 1 for found in sets)


def test_a_pattern_that_isolates_the_new_row_opens_the_set():
    conditions = np.array([[1.0, 0.0], [0.0, 1.0]] * 10)
    case = Case(conditions, np.random.default_rng(0).normal(size=20), np.ones(2), 2, 0.1)
    found = full_set(*walk_of(case), 0.1)
    assert found.intervals.tolist() == [[-np.inf, np.inf]]
    assert_set_matches_refits(case, found)


@pytest.mark.parametrize(("n", "expected"), [(8, [-np.inf, np.inf]), (9, [0.0, 8.0])])
def test_nine_rows_are_the_fewest_for_a_finite_ninety_percent_set(n, expected):
    # The model is the mean, so the new row must not be the furthest from it.
    case = Case(np.zeros((n, 1)), np.arange(n, dtype=float), np.zeros(1), 1, 1.0)
    found = full_set(*walk_of(case), 0.1)
    assert found.intervals[0] == pytest.approx(np.add(expected, [-1.0, 1.0]), abs=1e-8)
    assert_set_matches_refits(case, found)


def test_the_floor_survives_rounding():
    for percent in range(1, 100):
        for n in (8, 9, 19, 99, 199, 999):
            assert rows_needed(percent / 100, n) == percent * (n + 1) // 100


@pytest.mark.parametrize("seed", range(8))
def test_all_bounds_reach_the_same_answer_and_ours_visits_least(seed):
    case = larger_case(seed)
    path = walk_tau_path(*walk_of(case))
    for kink in (None, 0, len(path.kinks) // 2, len(path.kinks) - 1)[: 1 + 3 * len(path.kinks)]:
        ours, papers, none = (path.trace(kink, bound) for bound in ("tight", "lemma1", "none"))
        assert ours.n_visited <= papers.n_visited <= none.n_visited == none.n_patterns
        assert len(ours.found) == len(papers.found) == len(none.found)
        assert ours.found == papers.found
        assert {*ours.active, *ours.entering} <= set(ours.found)


@pytest.mark.parametrize(
    ("max_order", "lam", "length", "coverage"),
    [(1, 0.5850, 2.178, 0.903), (2, 1.6116, 1.824, 0.892), (3, 1.5382, 1.762, 0.883)],
)
def test_table_1_of_the_paper(outside_data, max_order, lam, length, coverage):
    lengths, covered = [], []
    for _, rows in pd.read_csv(outside_data("paper_table1.csv")).groupby("dataset"):
        train, test = rows[rows.part == "train"], rows[rows.part == "test"]
        model = ShimRegressor(lam, max_order, encoding="none", fit_intercept=False)
        sets = model.fit(train.filter(like="z"), train.y).predict_set(test.filter(like="z"))
        lengths += [found.length for found in sets]
        covered += [y in found for y, found in zip(test.y, sets, strict=True)]
    assert (round(np.mean(lengths), 3), round(np.mean(covered), 3)) == (length, coverage)
