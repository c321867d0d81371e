"""Fenced sets against their definition, and the open ends that the fence is there to close."""

from fractions import Fraction

import numpy as np
import pytest

from shimengine.conformal.full import rank_along_tau
from shimengine.conformal.lasso import LassoTauWalk
from shimengine.conformal.predictor import Predictor
from shimengine.conformal.ranking import SIDES, Case, ReferenceRows
from shimengine.solvers.lasso import Problem, fit_lasso
from shimengine.tables.units import Units
from tests.engine.cases import walk_of
from tests.twins import random_case


def rank_by_refitting(case, reference, new, side, prediction, tau):
    """Strays come first, by their errors; the other rows follow, by their residuals."""

    def scores(errors, up, down):
        above, below = errors / up * (side != "lower"), -errors / down * (side != "upper")
        return {"both": np.maximum(above, below), "upper": above, "lower": below}[side]

    others = scores(reference.errors, reference.up, reference.down)
    own = scores(tau - new.centre, new.up, new.down)
    # The fence gives way around the fit's prediction, and between that and its own centre.
    is_clear = scores(tau - prediction, new.up, new.down) > reference.fence / 2
    if own > reference.fence and is_clear and (tau - prediction) * (tau - new.centre) > 0:
        return np.sum(others >= own)
    residuals = case.refit(tau)
    near = scores(residuals[reference.rows], reference.up, reference.down)
    level = max(scores(residuals[-1], new.up, new.down), 0.0) - 1e-9 * np.ptp(case.y)
    return np.sum((others > reference.fence) | (near.clip(0.0) >= level))


@pytest.mark.parametrize("seed", range(150))
def test_a_fenced_set_matches_refitting(seed):
    case, rng, side = random_case(seed), np.random.default_rng(seed), SIDES[seed % 3]
    n, size = len(case.y), np.ptp(case.y) or 1.0
    up, down = rng.choice([0.5, 1.0, 2.0], (2, n + 1))
    errors, fence = size * rng.normal(size=n) / 3, size * rng.uniform(0.2, 0.8)
    reference = ReferenceRows(np.arange(n), up[1:], down[1:], np.ones(n, bool), None, errors, fence)
    predictor = Predictor(lambda _: walk_of(case)[0], reference, Units(), True)
    prediction = walk_of(case)[0].prediction
    new = Case(np.zeros((1, 1)), up[0], down[0], None, prediction + fence * rng.normal())
    walk, score = predictor.start(new, side)
    (staircase,) = rank_along_tau(walk, score, walk.limits)
    alphas = [0.1, 0.2, 0.4]
    sets = predictor.sets(new, alphas, side)
    for tau in prediction + size * rng.normal(size=25):
        rank = rank_by_refitting(case, reference, new, side, prediction, tau)
        is_open_side = score.own_spread(tau - prediction) == np.inf
        assert is_open_side or staircase.p_value(tau) == (rank + 1) / (n + 1)
        for alpha, found in zip(alphas, sets, strict=True):
            needed = int(Fraction(str(alpha)) * (n + 1))
            assert (tau in found) == (is_open_side or rank >= needed)


def test_a_row_with_a_rule_of_its_own_gets_two_ends():
    y, conditions = np.random.default_rng(0).normal(size=39), np.zeros((39, 1))
    fit, ones = fit_lasso(Problem.build(conditions, y, max_order=1), 0.1), np.ones(39)

    def hull(fence):
        reference = ReferenceRows(np.arange(39), ones, ones, ones > 0, None, y, fence)
        predictor = Predictor(lambda row: LassoTauWalk(fit, row), reference, Units(), False)
        return predictor.sets(Case(np.ones((1, 1)), 1.0, 1.0, None), [0.1], "both")[0].hull

    assert hull(np.inf) == (-np.inf, np.inf)
    assert hull(5.0) == pytest.approx((-5.0, 5.0))
