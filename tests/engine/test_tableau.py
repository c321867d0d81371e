"""The walk on a tableau, against the walk over the rows and against refitting."""

import numpy as np
import pytest

from shimengine.conformal.full import full_set
from shimengine.conformal.scores import Score
from shimengine.conformal.tableau_walk import RankedRows, Shortfall, TableauTauWalk
from shimengine.mining.listing import cross_products, dense_conditions, list_patterns
from shimengine.mining.tree import unpad_patterns
from shimengine.solvers.tableau import Tableau
from tests.engine.cases import fit_of, larger_case, walk_of
from tests.twins import all_patterns, expand, random_case


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
def test_the_listing_holds_every_pattern_with_its_products(order):
    rng = np.random.default_rng(order)
    table, vector = rng.random((700, 6)) * (rng.random((700, 6)) < 0.5), rng.normal(size=700)
    table[:, 2] = 0
    listing = list_patterns(table.T.copy(), order, vector)
    patterns = unpad_patterns(listing.patterns)
    assert sorted(patterns) == sorted(all_patterns(6, order))
    design = expand(table, patterns)
    np.testing.assert_allclose(listing.products, vector @ design, atol=1e-12)
    np.testing.assert_allclose(listing.squares, (design**2).sum(axis=0), atol=1e-12)
    cross = cross_products(table.T.copy(), listing.patterns[:4], listing.patterns)
    np.testing.assert_allclose(cross, design[:, :4].T @ design, atol=1e-12)


def on_a_tableau(case, work):
    """`work(walk)` on a tableau that has grown by exactly what it was found to lack."""
    fit = fit_of(case)
    if not fit.position.solution.size[0]:
        return None
    tableau = Tableau.build(fit, dense_conditions(fit.problem.tree))
    while tableau is not None:
        try:
            ranked = RankedRows.of(tableau, np.arange(len(case.y)))
            return work(TableauTauWalk(tableau, ranked, case.new))
        except Shortfall as lacking:
            if lacking.n_near:
                tableau = tableau.with_near(lacking.n_near)
            else:
                tableau = tableau.with_pooled(lacking.to_pool) if len(lacking.to_pool) else None
    return None


def cases():
    return [*map(random_case, range(400)), *map(larger_case, range(16))]


def test_sets_equal_those_of_the_walk_over_the_rows():
    n_served = 0
    for case in cases():
        score = Score.absolute(len(case.y))
        found = on_a_tableau(case, lambda walk: full_set(walk, score, case.alpha))  # noqa: B023
        if found is not None:
            n_served += 1
            expected = full_set(*walk_of(case), case.alpha).intervals
            np.testing.assert_allclose(found.intervals, expected, atol=1e-8 * np.ptp(case.y))
    assert n_served > 350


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
