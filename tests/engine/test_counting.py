"""The shortcuts in counting reference rows, against sorting and counting them all."""

import numpy as np
import pytest

from shimengine._compiler.kernels import kernel
from shimengine.conformal.crossings import Crossings
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import Staircase
from shimengine.mining.columns import kth_largest


@kernel
def select(values, k):
    return kth_largest(values, k)


@pytest.mark.parametrize("n_distinct", [1, 3, 1000])
def test_quickselect_moves_the_largest_to_the_front(n_distinct):
    rng = np.random.default_rng(n_distinct)
    for size in [1, 2, 3, 10, 200]:
        for k in rng.integers(1, size + 1, 10):
            values = rng.choice([np.inf, -np.inf, *rng.normal(size=n_distinct)], size)
            expected = np.sort(values)[::-1]
            assert select(values, k) == expected[k - 1]
            np.testing.assert_array_equal(np.sort(values[:k])[::-1], expected[:k])
            np.testing.assert_array_equal(np.sort(values[k:])[::-1], expected[k:])


@pytest.mark.parametrize("wobble", [0.02, 0.5])
@pytest.mark.parametrize("enough", [0, 1, 6, 39, 40])
def test_counts_are_right_up_to_enough(enough, wobble):
    rng, t, found, paths = np.random.default_rng(enough), np.arange(9.0), [], {}
    score = Score(rng.permutation(50)[:40], *rng.uniform(0.5, 2, (2, 40)), 1.3, 0.8)
    for side in (-1.0, 1.0):
        residuals = rng.normal(size=51) + wobble * rng.normal(size=(9, 51)).cumsum(axis=0)
        residuals[:, -1] = side * np.append(0.0, rng.random(8).cumsum() * 0.7)
        crossings, paths[side] = Crossings(score, side, 0.0, enough), residuals
        for piece in (slice(0, 3), slice(2, 4), slice(3, 9)):
            crossings.add(t[piece], residuals[piece])
        found.append(crossings.found)
    staircase = Staircase.from_crossings(0.0, *found, (-8.0, 8.0), 40)
    for tau in rng.uniform(-8, 8, 300):
        at_tau = np.array([np.interp(abs(tau), t, row) for row in paths[np.sign(tau)].T])
        *others, own = score.values(at_tau)
        count, cap = round(41 * staircase.p_value(tau)) - 1, enough or 40
        assert min(count, cap) == min(np.sum(others >= own), cap)
