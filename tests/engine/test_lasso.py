import numba
import numpy as np
import pytest

from shimengine.solvers.lambda_path import lowest_lam
from shimengine.solvers.lasso import LassoWalk, Problem, fit_lasso
from shimengine.solvers.path import interpolate
from shimengine.solvers.state import Solution, admit
from tests.engine.cases import fit_of, larger_case, problem_of
from tests.twins import Case, all_patterns, assert_optimal, expand, lasso_residual, random_case


def recorded_path(case, prune=True):
    walk = LassoWalk(problem_of(case, prune), record=True)
    walk.descend(case.lam)
    return walk.path()


def fitted_values(case, path, lams):
    values = path.intercept[:, None] + path.coef @ expand(case.conditions, path.patterns).T
    return interpolate(-path.knots, values, -lams)


@pytest.mark.parametrize("seed", range(400))
def test_fit_is_optimal_and_matches_the_twin(seed):
    case = random_case(seed)
    fit = fit_of(case)
    assert_optimal(case, case.conditions, case.y, fit.patterns, fit.coef, fit.intercept)
    design = expand(case.conditions, all_patterns(case.conditions.shape[1], case.max_order))
    residual = case.y - fit.intercept - expand(case.conditions, fit.patterns) @ fit.coef
    expected = lasso_residual(design, case.y, case.lam, case.l2, case.fit_intercept)
    np.testing.assert_allclose(residual, expected, rtol=0, atol=1e-8 * np.ptp(case.y))


@pytest.mark.parametrize(
    "case", [*map(random_case, range(80)), *map(larger_case, range(16))], ids=lambda _: ""
)
def test_lambda_path_is_optimal_throughout_with_or_without_pruning(case):
    path, unpruned = recorded_path(case), recorded_path(case, prune=False)
    lams = np.append((path.knots[1:] + path.knots[:-1]) / 2, case.lam)
    for lam in lams[:: -max(1, len(lams) // 8)]:
        coef, intercept = (interpolate(-path.knots, v, -lam) for v in (path.coef, path.intercept))
        assert_optimal(case, case.conditions, case.y, path.patterns, coef, intercept, lam)
    lams = np.append(path.knots, unpruned.knots)
    np.testing.assert_allclose(
        fitted_values(case, path, lams),
        fitted_values(case, unpruned, lams),
        rtol=0,
        atol=1e-8 * np.ptp(case.y),
    )


@pytest.mark.parametrize("seed", range(32))
def test_fit_with_a_small_pool_is_optimal(seed):
    case = larger_case(seed)
    fit = fit_of(case)
    assert_optimal(case, case.conditions, case.y, fit.patterns, fit.coef, fit.intercept)


def twin_columns_case(l2):
    column = np.array([1.0, 1, 1, 0, 0, 0, 1, 0])
    conditions = np.column_stack([np.ones(8), column, column])
    return Case(conditions, 5 * column, conditions[0], None, 1.0, l2)


def test_of_equal_columns_the_shortest_and_first_is_the_rule():
    assert fit_of(twin_columns_case(0.0)).patterns == [(1,)]


def test_with_a_ridge_weight_equal_columns_share_it():
    fit = fit_of(twin_columns_case(1.0))
    assert fit.patterns == [(1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)]
    assert fit.coef == pytest.approx(np.full(6, 9 / 13))


def test_columns_of_very_different_size_and_offset():
    rng = np.random.default_rng(0)
    plain = rng.normal(size=(50, 3))
    y = plain.sum(axis=1) + rng.normal(size=50)
    conditions = plain * [1e6, 1.0, 0.01] + [1.7e9, 2000.0, 0.0]
    fit = fit_of(Case(conditions, y, conditions[0], 1, 0.05))
    centred = conditions - conditions.mean(axis=0)
    expected = np.linalg.solve(centred.T @ centred, centred.T @ y - 0.05)
    np.testing.assert_allclose(fit.coef, expected, rtol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_lowest_lam_stops_where_one_more_rule_would_enter(seed):
    case = larger_case(seed)
    case.lam = lowest_lam(problem_of(case), 5, 1e-3)
    assert len(fit_of(case).patterns) <= 5
    case.lam *= 1 - 1e-6
    assert len(fit_of(case).patterns) > 5


def test_a_drifted_factor_does_not_let_a_dependent_column_in():
    rng = np.random.default_rng(0)
    parts = np.eye(4)[rng.integers(4, size=400)]
    table = np.column_stack([parts[:, :3], parts[:, 0] + parts[:, 1]])
    problem = Problem.build(table, parts @ [3.0, -3.0, 5.0, 0.0], max_order=1)
    pool, solution = fit_lasso(problem, 1.0).position[:2]
    size = solution.size[0]
    (idle,) = np.flatnonzero(solution.sign == 0)[1:]
    solution = Solution(*solution[:2], np.append(solution.members, 0), solution.size, np.eye(5))
    design = np.column_stack([np.ones(400), table[:, pool.patterns[solution.members[1:size], 0]]])
    solution.factor[:size, :size] = np.linalg.cholesky(design.T @ design).T
    solution.factor[:size, :size] *= 1 + 1e-7 * np.arange(size)

    is_admitted = numba.njit(lambda a, b, c, d, e, f: admit(a, b, c, d, e, f))
    assert not is_admitted(pool, solution, idle, 0.0, np.zeros(400), np.zeros(5))
