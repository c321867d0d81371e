"""Compile the kernels, or load them from the cache, before anybody waits for them."""

from collections.abc import Callable

import numpy as np

from shimengine.solvers.lasso import Problem, fit_lasso


def compile_solver() -> None:
    """Most of the work. It needs only numba and scipy, so it can run while the rest installs."""
    conditions = np.random.default_rng(0).integers(2, size=(40, 4)).astype(np.float64)
    y = conditions[:, 0] * conditions[:, 1] + conditions[:, 2]
    fit_lasso(Problem.build(conditions, y, max_order=2), lam=1.0)


def first_interval() -> Callable[[], object]:
    """Import the estimators, and give the call that compiles all that a first interval needs."""
    from shimengine import RuleRegressor, load_sample

    X = load_sample("toy")
    y = X.pop("sales")
    return lambda: RuleRegressor(lam=20, max_order=2).fit(X, y).predict_set(X[:1], alpha=0.5)


if __name__ == "__main__":
    compile_solver()
