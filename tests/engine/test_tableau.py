"""The walk on a tableau, against the walk over the rows and against refitting."""

from functools import partial

import numpy as np
import pytest

from shimengine.conformal import tableau_costs
from shimengine.conformal.full import full_set
from shimengine.conformal.scores import Score
from shimengine.conformal.tableau_walk import Shortfall, TableauTauWalk
from shimengine.mining.listing import dense_conditions
from shimengine.mining.tree import unpad_patterns
from shimengine.solvers.tableau import Tableau
from tests.engine.cases import fit_of, larger_case, ramp_case, walk_of
from tests.twins import expand, random_case


def tableau_of(case):
    fit = fit_of(case)
    if not fit.position.solution.size[0]:
        return None
    return Tableau.build(fit, dense_conditions(fit.problem.tree), np.arange(len(case.y)))


def on_a_tableau(case, work, widened=None):
    """`work(walk)` on a tableau that has grown by exactly what it was found to lack.

    With a list as `widened`, wide rows are taken wherever they are offered, and noted there.
    """
    tableau = tableau_of(case)
    while tableau is not None:
        try:
            return work(TableauTauWalk(tableau, case.new))
        except Shortfall as lacking:
            if lacking.n_near:
                tableau = tableau.with_near(lacking.n_near)
            elif widened is not None and len(lacking.entrants):
                widened.append(lacking.entrants[:2])  # a few, so that proofs mix both kinds
                tableau = tableau.with_wide(widened[-1])
            else:
                tableau = tableau.with_pooled(lacking.to_pool) if len(lacking.to_pool) else None
    return None


@pytest.mark.parametrize("seed", range(4))
def test_tableaus_that_grow_from_one_hold_the_products_of_the_design(seed, monkeypatch):
    monkeypatch.setattr("shimengine.solvers.tableau._BLOCK_POOLED", 3)
    case = larger_case(4 * seed)
    base = tableau_of(case).with_near(60)
    free = np.flatnonzero(base.near.slots < 0)
    base = base.with_pooled(free[:8])
    grown = [base.with_pooled(free[8:12]), base.with_pooled(free[12:16]), base]

    members = expand(case.conditions, unpad_patterns(base.members.patterns))
    near = expand(case.conditions, unpad_patterns(base.listing.patterns[:60]))
    ridge = np.diag(case.l2 * (base.members.patterns[:, 0] >= 0))
    beyond = near - members @ np.linalg.solve(members.T @ members + ridge, members.T @ near)
    schur = near.T @ beyond + case.l2 * np.eye(60)
    for tableau in grown:
        pooled = np.flatnonzero(tableau.near.slots > 0)
        slots, wide = tableau.near.slots[pooled], tableau.with_wide(pooled).near.wide
        found = tableau.near.schur[np.ix_(slots, slots)]
        np.testing.assert_allclose(found, schur[np.ix_(pooled, pooled)], atol=1e-8)
        np.testing.assert_allclose(tableau.ranked.by_slot[slots], beyond.T[pooled], atol=1e-8)
        np.testing.assert_allclose(wide, schur[pooled], atol=1e-8)


@pytest.mark.parametrize(("room", "n_slots"), [(10, 1), (11, 11)])
def test_the_pool_is_bounded_by_its_values_for_the_reference_rows(monkeypatch, room, n_slots):
    tableau = tableau_of(larger_case(0)).with_near(60)
    monkeypatch.setattr(tableau_costs, "MOST_CELLS", room * len(tableau.rows))
    wish = np.flatnonzero(tableau.near.slots < 0)[:10]
    assert tableau_costs.grown(tableau, [Shortfall(0, wish, wish[:0])], 1e6).n_slots == n_slots


def cases():
    return [*map(random_case, range(400)), *map(larger_case, range(16)), *map(ramp_case, range(4))]


@pytest.mark.parametrize("with_wide_rows", [False, True])
def test_sets_equal_those_of_the_walk_over_the_rows(with_wide_rows):
    n_served, widened = 0, [] if with_wide_rows else None
    for case in cases():
        score = Score.absolute(len(case.y))
        found = on_a_tableau(case, partial(full_set, score=score, alpha=case.alpha), widened)
        if found is not None:
            n_served += 1
            expected = full_set(*walk_of(case), case.alpha).intervals
            np.testing.assert_allclose(found.intervals, expected, atol=1e-8 * np.ptp(case.y))
    assert n_served > 350
    assert widened is None or len(widened) > 100


@pytest.mark.parametrize("side", [-1.0, 1.0])
@pytest.mark.parametrize("share", [0.05, 1.0])
def test_residuals_equal_those_of_a_refit(side, share):
    n_served = 0
    for case in map(random_case, range(1000, 1100)):
        end = share * np.ptp(case.y)

        def walked(walk, end=end):
            return walk.prediction, *walk.pieces(side, lambda: end)

        if (found := on_a_tableau(case, walked)) is not None:
            n_served += 1
            prediction, (t, residuals, _) = found
            for point in {len(t) // 2, len(t) - 1}:
                expected = case.refit(prediction + side * t[point])
                np.testing.assert_allclose(residuals[point], expected, atol=1e-7 * np.ptp(case.y))
    assert n_served > 80
