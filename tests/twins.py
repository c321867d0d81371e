"""Slow, obvious versions of the engine on the expanded design, and small hard cases for both."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy.optimize import nnls


def all_patterns(n_conditions, max_order):
    orders = range(1, min(max_order or n_conditions, n_conditions) + 1)
    return [pattern for order in orders for pattern in combinations(range(n_conditions), order)]


def expand(conditions, patterns):
    columns = [conditions[:, list(pattern)].prod(axis=1) for pattern in patterns]
    return np.array(columns).reshape(len(patterns), len(conditions)).T


def lasso_residual(design, y, lam, l2, fit_intercept):
    """The residual is the nearest point to y with |Xᵀr| ≤ λ: least-distance programming."""
    n, p = design.shape
    if fit_intercept:
        design, y = design - design.mean(axis=0), y - y.mean()
    unit = np.linalg.norm(y)
    if unit == 0:
        return y
    y, lam = y / unit, lam / unit
    if l2:
        design, y = np.vstack([design, np.sqrt(l2) * np.eye(p)]), np.append(y, np.zeros(p))
    sides = np.hstack([design, -design])
    system = np.vstack([-sides, sides.T @ y - lam])
    goal = np.append(np.zeros(len(y)), 1.0)
    miss = system @ nnls(system, goal, maxiter=100_000)[0] - goal
    residual = y - miss[:-1] / miss[-1]
    assert np.abs(design.T @ residual).max() <= lam + 1e-11, "the twin itself failed"
    return residual[:n] * unit


def assert_optimal(case, conditions, y, patterns, coef, intercept, lam=None):
    """The KKT conditions, over every pattern of the tree."""
    lam = case.lam if lam is None else lam
    everything = all_patterns(conditions.shape[1], case.max_order)
    design, full = expand(conditions, everything), np.zeros(len(everything))
    full[[everything.index(pattern) for pattern in patterns]] = coef
    residual = y - intercept - design @ full
    pull, slack = design.T @ residual - case.l2 * full, 1e-7 * lam
    assert np.abs(pull).max() <= lam + slack
    np.testing.assert_allclose(pull[full != 0], lam * np.sign(full[full != 0]), rtol=0, atol=slack)
    assert abs(residual.sum()) <= slack if case.fit_intercept else intercept == 0


@dataclass
class Case:
    conditions: np.ndarray
    y: np.ndarray
    new: np.ndarray
    max_order: int | None
    lam: float
    l2: float = 0.0
    fit_intercept: bool = True
    alpha: float = 0.1

    def refit(self, tau):
        """All residuals after a fit from scratch with the new row's response set to τ."""
        conditions = np.vstack([self.conditions, self.new])
        design = expand(conditions, all_patterns(conditions.shape[1], self.max_order))
        return lasso_residual(design, np.append(self.y, tau), self.lam, self.l2, self.fit_intercept)

    def count_as_large(self, tau):
        sizes = np.abs(self.refit(tau))
        return int((sizes[:-1] >= sizes[-1] - 1e-10 * np.ptp(self.y)).sum())

    def accepts(self, tau):
        return self.count_as_large(tau) >= int(Fraction(str(self.alpha)) * (len(self.y) + 1))


def random_case(seed):
    """Small and full of ties: integer responses, and duplicate, opposite and constant columns."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(8, 36)), int(rng.integers(2, 7))
    table = (rng.random((n + 1, m)) < rng.uniform(0.15, 0.85, m)).astype(float)
    if rng.random() < 0.3:
        table *= rng.choice([0.25, 0.5, 1.0, 1.0], table.shape)
    elif rng.random() < 0.2:
        table = np.clip(rng.normal(0.5, 0.6, table.shape), 0, 1)
    for odd in (table[:, 0], 1 - table[:, 0], 1.0, 0.0):
        if rng.random() < 0.25:
            table[:, rng.integers(1, m)] = odd
    if rng.random() < 0.3:
        table[-1] = rng.random(m) < 0.7  # the new row tells duplicates apart
    max_order = [1, 2, 3, None][rng.integers(4)]
    if max_order == 1 and rng.random() < 0.4:
        table = table * rng.integers(-3, 4, m) + rng.integers(-2, 3, m)
    y = 2 * table[:n, 0] - 3 * table[:n, 0] * table[:n, 1] + rng.normal(size=n)
    if rng.random() < 0.6:
        y = np.round(y)
    y[0] += np.ptp(y) == 0
    fit_intercept = bool(rng.random() < 0.6)
    design = expand(table[:n], all_patterns(m, max_order))
    lam_max = max(np.abs(design.T @ (y - fit_intercept * y.mean())).max(), 0.1)
    lam = [0.5, 1.0, 2.0, 1.5 * lam_max, lam_max, 0.2 * lam_max, 0.02 * lam_max][rng.integers(7)]
    unit = rng.choice([1.0, 1.0, 1e-6, 1e6])
    l2, alpha = rng.choice([0.0, 0.0, 0.0, 0.1, 2.0]), rng.choice([0.1, 0.1, 0.2, 0.4])
    return Case(table[:n], y * unit, table[n], max_order, lam * unit, l2, fit_intercept, alpha)
