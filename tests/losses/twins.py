"""Slow, obvious versions of the solvers, on the design with every pattern written out."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

from shimengine import ShimRegressor


def make_data(seed, n_rows=30, n_columns=4, kind="graded"):
    """Training conditions, their response, and one new row."""
    rng = np.random.default_rng(seed)
    X = rng.random((n_rows + 1, n_columns))
    if kind != "graded":
        X = (X > 0.45).astype(float)
    y = 2 * X[:, 0] + 3 * X[:, 0] * X[:, 1] - X[:, -1] + 0.5 * rng.standard_t(3, n_rows + 1)
    return X[:-1], (y.round() if kind == "integer" else y)[:-1], X[-1:]


def make_model(**settings):
    return ShimRegressor(**{"lam": 0.5, "max_order": 2, "encoding": "none", **settings})


def every_pattern(n_columns, max_order):
    orders = range(1, max_order + 1)
    return [p for order in orders for p in itertools.combinations(range(n_columns), order)]


def expand(X, patterns):
    return np.array([X[:, list(p)].prod(axis=1) for p in patterns]).reshape(-1, len(X)).T


def contains(intervals, taus):
    taus = np.asarray(taus)[:, None]
    return ((intervals[:, 0] <= taus) & (taus <= intervals[:, 1])).any(axis=1)


def is_subset(small, large):
    return all(((large[:, 0] <= low) & (high <= large[:, 1])).any() for low, high in small)


@dataclass
class Twin:
    """The objective of a fitted model on the rows X, from the textbook formulas."""

    model: ShimRegressor
    X: np.ndarray

    def __post_init__(self):
        self.patterns = every_pattern(self.X.shape[1], self.model.max_order_)
        self.design = expand(self.X, self.patterns)

    def loss(self, r):
        """ℓ(r) and ℓ′(r)."""
        g, q = self.model.loss_scale_, self.model.power
        if self.model.loss == "logcosh":
            return g * (np.logaddexp(r / g, -r / g) - np.log(2)), np.tanh(r / g)
        if self.model.loss == "linex":
            return np.exp(g * r) - g * r - 1, g * np.exp(g * r) - g
        if self.model.loss == "power":
            return np.abs(r) ** q, q * np.sign(r) * np.abs(r) ** (q - 1)
        return r**2 / 2, r

    def conjugate(self, u):
        g, q = self.model.loss_scale_, self.model.power
        if self.model.loss == "logcosh":
            return g * (xlogy(1 + u, 1 + u) + xlogy(1 - u, 1 - u)) / 2
        if self.model.loss == "linex":
            return xlogy(1 + u / g, 1 + u / g) - u / g
        if self.model.loss == "power":
            return (q - 1) * (np.abs(u) / q) ** (q / (q - 1))
        return u**2 / 2

    def primal(self, residual, coef):
        penalty = self.model.lam_ * np.abs(coef).sum() + self.model.l2 * (coef @ coef) / 2
        return self.loss(residual)[0].sum() + penalty

    def dual(self, y, u):
        """The dual objective, after checking the constraints of every pattern."""
        excess = np.maximum(np.abs(u @ self.design) - self.model.lam_, 0)
        assert not self.model.fit_intercept or abs(u.sum()) < 1e-10
        assert self.model.l2 or excess.max() < 1e-9
        ridge = excess @ excess / (2 * self.model.l2) if self.model.l2 else 0
        return u @ y - self.conjugate(u).sum() - ridge

    def refit(self, y):
        """The residuals and coefficients of the optimum, with β split by sign for L-BFGS-B."""
        lam, l2, size = self.model.lam_, self.model.l2, len(self.patterns)

        def unpack(z):
            coef = z[1 : size + 1] - z[size + 1 :]
            return y - z[0] - self.design @ coef, coef

        def objective(z):
            residual, coef = unpack(z)
            value, slope = self.loss(residual)
            pull = l2 * coef - slope @ self.design
            total = value.sum() + lam * z[1:].sum() + l2 * (coef @ coef) / 2
            return total, np.concatenate([[-slope.sum()], lam + pull, lam - pull])

        free = self.model.fit_intercept
        bounds = [(None, None) if free else (0, 0)] + [(0, None)] * (2 * size)
        self._last = getattr(self, "_last", np.zeros(2 * size + 1))
        options = {"ftol": 0, "gtol": 1e-8, "maxiter": 3000, "maxcor": 30}
        found = minimize(objective, self._last, jac=True, bounds=bounds, options=options)
        self._last = found.x
        return unpack(found.x)

    def margins(self, y, taus, alpha):
        """By how much each τ is accepted: the k-th largest |residual| less the new row's."""
        needed = int(alpha * (len(y) + 1) + 1e-9)
        sizes = np.array([np.abs(self.refit(np.append(y, tau))[0]) for tau in taus])
        return np.sort(sizes[:, :-1], axis=1)[:, -needed] - sizes[:, -1]
