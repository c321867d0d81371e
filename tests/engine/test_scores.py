"""Every kind of score against refits from scratch, on cases full of ties."""

from fractions import Fraction

import numpy as np
import pytest

from shimengine.conformal.full import full_set
from shimengine.conformal.scores import Score
from shimengine.conformal.tau_path import walk_tau_path
from shimengine.mining.budget import EVENTS
from tests.engine.cases import larger_case, walk_of
from tests.engine.test_conformal import assert_set_matches_refits
from tests.twins import random_case

KINDS = ["some rows", "spreads", "up and down", "upper", "lower"]


def random_score(kind, n_rows, rng):
    """Few distinct spreads, so that scores tie as often as residuals do."""
    rows = np.sort(rng.permutation(n_rows)[: rng.integers(n_rows // 2, n_rows + 1)])
    up, down = rng.choice([0.25, 1.0, 1.0, 2.0, 8.0], (2, len(rows) + 1))
    if kind == "some rows":
        up[:] = 1.0
    if kind in ("some rows", "spreads"):
        down = up.copy()
    if kind in ("upper", "lower"):
        (down if kind == "upper" else up)[:] = np.inf
    return Score(rows, up[:-1], down[:-1], float(up[-1]), float(down[-1]))


def accept_by_refitting(case, score):
    def accepts(tau):
        *others, own = score.values(case.refit(tau))
        as_high = sum(other >= own - 1e-9 * np.ptp(case.y) for other in others)
        return as_high >= int(Fraction(str(case.alpha)) * (score.n_ranked + 1))

    return accepts


@pytest.mark.parametrize("seed", range(400))
def test_every_score_matches_refitting_with_or_without_the_early_stop(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    score, case.alpha = random_score(KINDS[seed % 5], len(case.y), rng), rng.choice([0.2, 0.4])
    case.accepts = accept_by_refitting(case, score)
    found = full_set(walk_of(case)[0], score, case.alpha)
    assert_set_matches_refits(case, found)
    whole = full_set(walk_of(case)[0], score, case.alpha, early_stop=False)
    from_path = walk_tau_path(walk_of(case)[0], score).prediction_set(case.alpha)
    for other in (whole, from_path):
        np.testing.assert_allclose(other.intervals, found.intervals, atol=1e-8 * np.ptp(case.y))


@pytest.mark.parametrize("kind", KINDS)
def test_the_early_stop_saves_kinks_under_every_score(kind):
    case = larger_case(2)
    score, kinks = random_score(kind, len(case.y), np.random.default_rng(0)), []
    for early_stop in (True, False):
        full_set(walk := walk_of(case)[0], score, 0.2, early_stop=early_stop)
        kinks.append(walk.meter.counts[EVENTS])
    assert kinks[0] < kinks[1]
