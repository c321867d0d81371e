"""Run our model and the others on one split."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from shimengine.errors import LimitError, SolverError
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.baselines import fit_baseline, plain_lasso
from shimengine.evaluation.splits import Split
from shimengine.evaluation.trials import Rows, Trial, fit_copy, full_trial, halves, split_trial
from shimengine.progress import current_watcher, watching

#: Widths vary little from row to row, and walks at a high order are slow.
ROWS_PER_ORDER = 10


class Comparison(NamedTuple):
    """What every split shares."""

    rows: Rows
    model: ShimRegressor
    baselines: tuple[str, ...]
    orders: tuple[int, ...]
    seed: int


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
        whole, half = (fit_copy(model, rows.take(part)) for part in (split.train, halves(split)[0]))
        outcome = Outcome(main_rule_rows(whole, rows.X), whole.epsilon_ is None)
        outcome.trials["shim"] = _both_methods(whole, half, rows, split)
        for done, entrant in enumerate(others):
            watcher.report("", (done + 2) / (len(others) + 2))
            try:
                outcome.trials[entrant] = (
                    _baseline(entrant, comparison, split)
                    if isinstance(entrant, str)
                    else _at_order(entrant, whole, half, rows, split)
                )
            except (LimitError, SolverError) as error:
                outcome.failures[entrant] = str(error)
    return outcome


def main_rule_rows(model: ShimRegressor, X: Any, n_rules: int = 8) -> dict[str, np.ndarray]:
    """For the most important rules, the rows where each reaches half of its highest value."""
    ranking = np.argsort(-model.rules_["importance"].to_numpy(), kind="stable")[:n_rules]
    values = np.abs(model.rule_values(X)[:, ranking])
    holds = (values > 0) & (values >= values.max(axis=0) / 2)
    return dict(zip(model.rules_["rule"].iloc[ranking], holds.T, strict=True))


def _both_methods(
    whole: ShimRegressor, half: ShimRegressor, rows: Rows, split: Split
) -> dict[str, Trial]:
    return {"full": full_trial(whole, rows, split), "split": split_trial(half, rows, split)}


def _baseline(name: str, comparison: Comparison, split: Split) -> dict[str, Trial]:
    rows, fitting = comparison.rows, comparison.rows.take(halves(split)[0])
    if name == "lasso":
        lasso = plain_lasso(comparison.model)
        whole, half = fit_copy(lasso, rows.take(split.train)), fit_copy(lasso, fitting)
        return _both_methods(whole, half, rows, split)
    baseline = fit_baseline(name, comparison.model, fitting, comparison.seed)
    return {"split": split_trial(baseline, rows, split)}


def _at_order(
    order: int, whole: ShimRegressor, half: ShimRegressor, rows: Rows, split: Split
) -> dict[str, Trial]:
    """Each of the two models keeps the encoding that it chose on its own rows."""

    def refit(model: ShimRegressor, part: np.ndarray) -> ShimRegressor:
        if model.max_order_ == order:
            return model
        return fit_copy(model, rows.take(part), max_order=order, encoding=model.encoding_)

    few = Split(split.train, split.test[:ROWS_PER_ORDER])
    return _both_methods(refit(whole, split.train), refit(half, halves(split)[0]), rows, few)
