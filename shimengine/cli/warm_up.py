"""Compile the kernels, or load them from the cache, before anybody waits for them."""

import numpy as np

from shimengine.solvers.lasso import Problem, fit_lasso


def compile_solver() -> None:
    """Most of the work. It needs only numba and scipy, so it can run while the rest installs."""
    conditions = np.random.default_rng(0).integers(2, size=(40, 4)).astype(np.float64)
    y = conditions[:, 0] * conditions[:, 1] + conditions[:, 2]
    fit_lasso(Problem.build(conditions, y, max_order=2), lam=1.0)


if __name__ == "__main__":
    compile_solver()
