"""Engine calls on the twins' cases."""

import numpy as np

from shimengine.conformal.lasso import LassoTauWalk
from shimengine.conformal.scores import Score
from shimengine.solvers.lasso import Problem, fit_lasso
from tests.twins import Case


def problem_of(case, prune=True):
    return Problem.build(
        case.conditions,
        case.y,
        max_order=case.max_order,
        l2=case.l2,
        fit_intercept=case.fit_intercept,
        prune=prune,
    )


def fit_of(case, prune=True):
    return fit_lasso(problem_of(case, prune), case.lam)


def walk_of(case, prune=True):
    """A walk for the case's new row, and the score to rank it by."""
    return LassoTauWalk(fit_of(case, prune), case.new), Score.absolute(len(case.y))


def larger_case(seed):
    """Many more patterns than the pool holds, so that the search has to prove the walk."""
    rng = np.random.default_rng(seed)
    kinds = [(60, 14, 0.5, 3), (40, 10, 0.65, None), (120, 50, 0.08, 2), (70, 24, 0.12, 3)]
    n, m, density, max_order = kinds[seed % 4]
    table = (rng.random((n + 1, m)) < density).astype(float)
    if rng.random() < 0.4:
        table *= np.minimum(rng.uniform(0, 2, table.shape), 1)
    y = 2 * table[:n, 0] + 2 * table[:n, 1] * table[:n, 2] + rng.normal(size=n)
    y = np.round(y) if rng.random() < 0.5 else y
    lam, l2 = rng.choice([0.25, 0.5, 1.0]), rng.choice([0.0, 0.0, 0.5]) * (seed % 4 != 1)
    return Case(table[:n], y, table[n], max_order, lam, l2, bool(rng.random() < 0.7))


def ramp_case(seed):
    """Rising and falling ramps add up to 1, so most patterns lie in the span of a few others."""
    rng = np.random.default_rng(seed)
    x = rng.random((201, 3))
    rising = np.clip(4 * x[:, :, None] - np.arange(4), 0, 1).reshape(201, -1)
    table = np.column_stack([0.4 * rising, 0.4 - 0.4 * rising, 0.5 * np.eye(3)[np.arange(201) % 3]])
    y = np.sin(6 * x[:200, 0] * x[:200, 1]) + x[:200, 2] + 0.2 * rng.normal(size=200)
    return Case(table[:200], y, table[200], 2, rng.choice([0.003, 0.03]), 0.0, bool(seed % 3))
