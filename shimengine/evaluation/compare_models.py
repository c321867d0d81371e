"""Run our model and the others on one split."""

import numbers
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shimengine.errors import LimitError, SolverError
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.baselines import fit_baseline, plain_lasso
from shimengine.evaluation.splits import Split
from shimengine.evaluation.trials import Rows, Trial, both_trials, fit_copy, halves, split_trial
from shimengine.progress import current_watcher, watching
from shimengine.tables.rules import by_importance
from shimengine.tuning.folds import lam_for_rows

#: The held-out and the training rows for each max order: high orders are slow on long tables.
ROWS_PER_ORDER, TRAINING_PER_ORDER = 10, 200


class Comparison(NamedTuple):
    """What every split shares."""

    rows: Rows
    model: ShimRegressor
    baselines: tuple[str, ...]
    orders: tuple[int, ...]
    seed: int
    lowest_alpha: float = 0.0


@dataclass
class Outcome:
    """One split's results. An entrant is "shim", a baseline's name, or a max order."""

    rule_rows: dict[str, np.ndarray]
    is_exact: bool
    trials: dict[Any, dict[str, Trial]] = field(default_factory=dict)  # entrant -> method -> trial
    failures: dict[Any, str] = field(default_factory=dict)


def run_split(comparison: Comparison, split: Split) -> Outcome:
    """Our model must work. Another that is past a limit is recorded as a failure."""
    rows, model = comparison.rows, comparison.model
    others: list[Any] = [*comparison.baselines, *comparison.orders]
    watcher = current_watcher()
    with watching(watcher.muted()):
        whole = fit_copy(model, rows.take(split.train))
        outcome = Outcome(main_rule_rows(whole, rows.X), whole.epsilon_ is None)
        watcher.report("", 1 / (len(others) + 3))
        outcome.trials["shim"] = both_trials(whole, rows, split, comparison.lowest_alpha)
        for done, entrant in enumerate(others):
            watcher.report("", (done + 3) / (len(others) + 3))
            try:
                outcome.trials[entrant] = (
                    _baseline(entrant, whole, comparison, split)
                    if isinstance(entrant, str)
                    else _at_order(entrant, whole, comparison, split)
                )
            except (LimitError, SolverError) as error:
                outcome.failures[entrant] = str(error)
    return outcome


def main_rule_rows(model: ShimRegressor, X: Any, n_rules: int = 8) -> dict[str, np.ndarray]:
    """For the most important rules, the rows where each reaches half of its highest value."""
    ranking = by_importance(model.rules_)[:n_rules]
    values = np.abs(model.rule_values(X)[:, ranking])
    holds = (values > 0) & (values >= values.max(axis=0) / 2)
    return dict(zip(model.rules_["rule"].iloc[ranking], holds.T, strict=True))


def lam_for_share(lam: Any, share: float) -> Any:
    """The λ setting for that share of the rows. Only a number above 0 changes."""
    is_number = isinstance(lam, numbers.Real) and not isinstance(lam, bool) and float(lam) > 0
    return lam_for_rows(float(lam), share) if is_number else lam


def _baseline(
    name: str, whole: ShimRegressor, comparison: Comparison, split: Split
) -> dict[str, Trial]:
    rows, model = comparison.rows, comparison.model
    if name == "lasso":
        lasso = fit_copy(plain_lasso(model), rows.take(split.train))
        return both_trials(lasso, rows, split, comparison.lowest_alpha)
    baseline = fit_baseline(name, model, rows.take(halves(split, rows.groups)[0]), comparison.seed)
    # Our half model found its bounds on the same rows, and it is only fair to share them.
    return {"split": split_trial(baseline, rows, split, whole._half_model()[0]._units.bounds)}


def _at_order(
    order: int, whole: ShimRegressor, comparison: Comparison, split: Split
) -> dict[str, Trial]:
    """The model keeps the encoding that it chose."""
    rows = comparison.rows
    few = Split(split.train[-TRAINING_PER_ORDER:], split.test[:ROWS_PER_ORDER])
    share = len(few.train) / len(split.train)
    if share < 1 or not order == whole.max_order_ == whole._half_model()[0].max_order_:
        changes = {"encoding": whole.encoding_, "lam": lam_for_share(whole.lam, share)}
        whole = fit_copy(whole, rows.take(few.train), max_order=order, **changes)
    return both_trials(whole, rows, few, comparison.lowest_alpha)
