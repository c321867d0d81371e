"""How much of the pattern tree a search skips: under each bound, and on generated data."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from shimengine.conformal.tau_path import BOUNDS, TauPath
from shimengine.errors import LimitError
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.shim import ShimRegressor
from shimengine.mining.trace import SearchTrace, trace_search
from shimengine.mining.tree import Pattern
from shimengine.progress import current_watcher, watching
from shimengine.solvers.lasso import fit_lasso
from shimengine.tables.synthetic import paper_model

__all__ = ["BoundResult", "SearchSize", "compare_bounds", "pruning_table", "search_size"]

#: The largest tree that is searched without pruning.
MAX_UNPRUNED = 200_000
#: The max orders along a curve of `pruning_curves`.
ORDERS = (2, 3, 4, 5, 10, 15, 20, 25)
_PAPER_SPARSITIES = (0.4, 0.7, 0.9)
#: The size of the pruning experiment of Das, Ndiaye and Takeuchi.
N_ROWS, N_COLUMNS = 100, 30
_KINKS_SAMPLED = 9


class BoundResult(NamedTuple):
    """One search. `n_visited` and `found` are None if it is too large to run."""

    n_patterns: int
    n_visited: int | None
    found: list[Pattern] | None


class SearchSize(NamedTuple):
    """The mean number of patterns that one search visits, for one setting."""

    sparsity: float
    lam: float
    max_order: int
    n_patterns: int
    n_visited: float

    @property
    def share(self) -> float:
        """The fraction of the tree that is visited."""
        return self.n_visited / self.n_patterns


def compare_bounds(path: TauPath, kink: int | None = None) -> dict[str, BoundResult]:
    """Search at one kink under "tight" (our bound), "lemma1" (the paper's) and "none".

    An approximate path has no "lemma1", which needs the exact one.
    """
    ours = path.trace(kink, max_nodes=1)
    results = {"tight": BoundResult(ours.n_patterns, ours.n_visited, ours.found)}
    for bound in BOUNDS:
        if bound in results or (bound == "lemma1" and not path.exact):
            continue
        results[bound] = BoundResult(ours.n_patterns, None, None)
        if bound == "none" and ours.n_patterns > MAX_UNPRUNED:
            continue
        try:
            trace = path.trace(kink, bound, max_nodes=1)
        except LimitError:
            continue
        results[bound] = BoundResult(trace.n_patterns, trace.n_visited, trace.found)
    return results


def search_at(model: ShimRegressor, lam: float) -> SearchTrace:
    """The search that confirms a squared-loss model, refitted on its conditions at another λ."""
    problem = model._fit.problem
    fit = fit_lasso(problem, lam)
    return replace(trace_search(problem.tree, fit.residual, lam), active=tuple(fit.patterns))


def lams_to_try(model: ShimRegressor) -> list[float]:
    """The model's λ, and round values from half of it up to where every branch is cut."""
    problem, own = model._fit.problem, model.lam_
    residual = problem.y - problem.y.mean() * problem.fit_intercept
    highest = max(residual[residual > 0].sum(), -residual[residual < 0].sum(), own)
    powers = range(math.floor(math.log10(own / 2)), math.ceil(math.log10(highest)) + 1)
    values = [float(f"{digits}e{power}") for power in powers for digits in (1, 1.5, 2, 3, 5, 7)]
    apart = [lam for lam in values if abs(lam / own - 1) > 0.1]
    return sorted([own, *(lam for lam in apart if own / 2 <= lam <= 1.7 * highest)])


def pruning_table(sparsity: float = 0.4, n_rows: int = N_ROWS, seed: int = 0) -> pd.DataFrame:
    """The data of the pruning experiment: 30 columns of 0 and 1, and a standardised `y`."""
    table = paper_model(n_rows, N_COLUMNS, sparsity, seed)
    return table.assign(y=(table["y"] - table["y"].mean()) / table["y"].std(ddof=0))


def search_size(sparsity: float, lam: float, max_order: int, seed: int = 0) -> SearchSize:
    """One point of the paper's Figure 6, under our bound.

    The model is fitted to 100 generated rows, without an intercept. The search is run at up to
    nine kinks spread along the τ-path of one more row.
    """
    table = pruning_table(sparsity, N_ROWS + 1, seed)
    X, y = table.drop(columns="y").to_numpy(float), table["y"].to_numpy()
    model = ShimRegressor(lam, max_order, encoding="none", fit_intercept=False)
    path = fit_quietly(model, X[:-1], y[:-1]).tau_path(X[-1:])
    n_kinks = len(path.kinks)
    spread = np.linspace(0, n_kinks - 1, min(n_kinks, _KINKS_SAMPLED)).round().astype(int)
    traces = [path.trace(kink, max_nodes=1) for kink in spread.tolist() or [None]]
    visited = float(np.mean([trace.n_visited for trace in traces]))
    return SearchSize(sparsity, lam, max_order, traces[0].n_patterns, visited)


# The data are generated, so all callers can share these few numbers.
_search_size = lru_cache(maxsize=4096)(search_size)


def pruning_curves(sparsity: float, lam: float, order: int) -> list[list[SearchSize]]:
    """Search sizes by max order up to `order`: for `sparsity`, and then for the paper's others."""
    orders = [*(lower for lower in ORDERS if lower < order), order]
    sparsities = dict.fromkeys([sparsity, *_PAPER_SPARSITIES])
    watcher, sizes = current_watcher(), list[SearchSize]()
    for each in sparsities:
        for max_order in orders:
            watcher.report("", len(sizes) / len(sparsities) / len(orders))
            with watching(watcher.muted()):
                sizes.append(_search_size(each, lam, max_order))
    return [sizes[first : first + len(orders)] for first in range(0, len(sizes), len(orders))]
