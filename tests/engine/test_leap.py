"""Fits that skip the λ-path, beside the twin and beside the homotopy."""

import numpy as np
import pytest

from shimengine import RuleRegressor, load_sample
from shimengine.errors import LimitError
from shimengine.mining import budget
from shimengine.solvers.lambda_path import path_to
from shimengine.solvers.lasso import LassoWalk, Problem, fit_lasso, with_rules
from shimengine.solvers.path import interpolate
from tests.engine.cases import fit_of, larger_case, problem_of, ramp_case
from tests.twins import assert_optimal, random_case


def leapt(case):
    return fit_lasso(problem_of(case), case.lam, leaps=True)


def assert_best(case, fit):
    assert_optimal(case, case.conditions, case.y, fit.patterns, fit.coef, fit.intercept)


LARGER = [*map(larger_case, range(24)), *map(ramp_case, range(12))]


@pytest.mark.parametrize("case", [*map(random_case, range(300)), *LARGER], ids=lambda _: "")
def test_a_leap_is_optimal_and_has_the_residual_of_the_path(case):
    fit = leapt(case)
    assert_best(case, fit)
    np.testing.assert_allclose(fit.residual, fit_of(case).residual, atol=1e-8 * np.ptp(case.y))


@pytest.mark.parametrize("case", LARGER, ids=lambda _: "")
def test_every_stop_on_the_way_down_is_optimal(case):
    walk = LassoWalk(problem_of(case), leaps=True)
    for lam in case.lam * np.array([9, 7, 2, 1.9]):
        fit = walk.descend(lam)
        assert_optimal(case, case.conditions, case.y, fit.patterns, fit.coef, fit.intercept, lam)


@pytest.mark.parametrize("case", [*map(random_case, range(80)), *LARGER], ids=lambda _: "")
def test_the_path_of_a_leap_runs_from_lam_max_to_its_own_rules(case):
    fit, walk = leapt(case), LassoWalk(problem_of(case))
    path = path_to(fit)
    assert path.knots[0] == pytest.approx(walk.lam_max)
    assert not path.coef[0].any()
    last = {p: c for p, c in zip(path.patterns, path.coef[-1], strict=True) if c}
    assert last == pytest.approx(dict(zip(fit.patterns, fit.coef, strict=True)))
    for lam in ((path.knots[1:] + path.knots[:-1]) / 2)[:: max(1, len(path.knots) // 6)]:
        coef, intercept = (interpolate(-path.knots, v, -lam) for v in (path.coef, path.intercept))
        assert_optimal(case, case.conditions, case.y, path.patterns, coef, intercept, lam)
    for event in path.events:
        column = path.coef[:, path.patterns.index(event.pattern)]
        assert column[event.knot] == 0
        assert column[event.knot + (1 if event.enters else -1)] != 0


def test_another_of_the_best_models_is_kept():
    n_different = 0
    for case in LARGER:
        one, other = fit_of(case), leapt(case)
        n_different += one.patterns != other.patterns
        again = with_rules(other, one.patterns, one.coef)
        assert again.patterns == one.patterns
        np.testing.assert_allclose(again.coef, one.coef, atol=1e-7)
    assert n_different >= 10


@pytest.mark.parametrize("case", LARGER[::3], ids=lambda _: "")
def test_rules_that_are_not_the_best_give_way(case):
    fit = fit_of(case)
    patterns = [(), tuple(range(case.conditions.shape[1])), *fit.patterns[::2]]
    assert_best(case, with_rules(fit, patterns, np.resize([3.0, -2.0, 0.0], len(patterns))))


def test_rounding_does_not_swap_tied_rules_to_and_fro():
    X = load_sample("abalone")
    X = X.iloc[np.random.default_rng(200).permutation(len(X))[:200]]
    fit = RuleRegressor().fit(X.drop(columns="rings"), X["rings"])._fit
    walks = [LassoWalk(fit.problem, leaps=leaps) for leaps in (True, False)]
    leap, path = (walk.descend(fit.lam / 1000) for walk in walks)
    np.testing.assert_allclose(leap.residual, path.residual, atol=1e-8)
    assert walks[0].meter.counts[budget.EVENTS] < walks[1].meter.counts[budget.EVENTS]


def test_too_many_rules_are_refused():
    n_rows = budget.MAX_RULES + 100
    problem = Problem.build(np.eye(n_rows), np.ones(n_rows), max_order=1, fit_intercept=False)
    with pytest.raises(LimitError, match="more than 2,500 rules"):
        fit_lasso(problem, 0.1, leaps=True)
