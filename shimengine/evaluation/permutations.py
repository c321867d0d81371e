"""Selections on a shuffled target, where every rule is luck."""

from typing import Any

import numpy as np
from sklearn.base import clone

from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.shim import ShimRegressor
from shimengine.estimators.significance import SelectiveModel
from shimengine.evaluation.splits import pooled_share
from shimengine.inference.results import RuleTests
from shimengine.progress import current_watcher, watching

#: The lasso gets the λ that lets in this many rules on other shuffles.
RULES_BY_LUCK = 3
# One shuffle can go either way, so many are counted, up to one of these limits.
_MAX_SHUFFLES, _ENOUGH_RULES = 100, 600
_MAX_DRAWS = 20


def for_shuffles(model: SelectiveModel, X: Any, y: np.ndarray) -> SelectiveModel:
    """`model`, set to find a few rules in noise. The main λ is made to find none there."""
    if not isinstance(model, ShimRegressor):
        return model
    trial = clone(model).set_params(lam=1e-6 * (y.std() or 1.0), max_rules=RULES_BY_LUCK)
    rng = np.random.default_rng(0)
    lams = [fit_quietly(trial, X, rng.permutation(y)).lam_ for _ in range(3)]
    return clone(model).set_params(lam=float(np.median(lams)), max_rules=None)


def fit_shuffled(model: SelectiveModel, X: Any, y: np.ndarray, shuffle: int) -> SelectiveModel:
    """A copy fitted on shuffle number `shuffle`, which is dealt again if it selects nothing."""
    rng, model = np.random.default_rng([1, shuffle + 1]), clone(model)
    for _ in range(_MAX_DRAWS):
        if fit_quietly(model, X, rng.permutation(y)).patterns_:
            break
    return model


def run_tests(
    model: SelectiveModel, sigma: float | None, alpha: float, conditioning: str, restate: bool
) -> RuleTests:
    """The tests under a conditioning, which may be "split"."""
    if conditioning == "split":
        return model.split_tests(sigma, alpha)
    return model.selective_tests(sigma, alpha, conditioning, restate=restate)


def null_p_values(
    model: SelectiveModel, X: Any, y: np.ndarray, sigma: float | None, conditioning: str
) -> list[np.ndarray]:
    """For each of many shuffles, its rules' selective and naive p-values as two columns."""
    watcher, done = current_watcher(), 0.0
    found: list[np.ndarray] = []
    while done < 1:
        with watching(watcher.muted()):
            shuffled = fit_shuffled(model, X, y, len(found))
            table = run_tests(shuffled, sigma, 0.5, conditioning, restate=True).table
        found.append(table[["p_value", "p_naive"]].dropna().to_numpy())
        done = max(len(found) / _MAX_SHUFFLES, sum(map(len, found)) / _ENOUGH_RULES)
        watcher.report("", done)
    return found


def shares_passed(p_values: list[np.ndarray], alpha: float) -> tuple[float, float, float]:
    """The shares of rules that pass the selective and the naive test, and the former's margin.

    The margin is two standard errors. Rules of one shuffle tend to pass together, so it is worked
    out from whole shuffles.
    """
    sizes = np.array([len(shuffle) for shuffle in p_values])
    passed = np.array([(shuffle <= alpha).sum(axis=0) for shuffle in p_values])
    (selective, error), (naive, _) = (pooled_share(counts, sizes) for counts in passed.T)
    return selective, naive, 2 * error
