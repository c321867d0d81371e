"""Check the intervals on held-out rows of a table, beside those of other models."""

from collections.abc import Iterable, Iterator
from typing import Any

from shimengine.conformal.sets import rows_needed
from shimengine.errors import InputError
from shimengine.estimators.inputs import check_count, check_table, check_target
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.compare_models import (
    TRAINING_PER_ORDER,
    Comparison,
    Outcome,
    main_rule_rows,
    run_split,
)
from shimengine.evaluation.held_out import plan_check, run_splits
from shimengine.evaluation.results import IntervalCheck
from shimengine.evaluation.trials import Rows, Trial
from shimengine.mining.tree import in_unit_range
from shimengine.tables.design import Design

BASELINES = ("lasso", "forest", "mlp")
QUICK_ALPHA = 0.05


def check_intervals(
    X: Any,
    y: Any,
    model: ShimRegressor | None = None,
    *,
    alpha: float = 0.1,
    n_splits: int | None = 5,
    train_size: int | None = None,
    test_size: int | None = None,
    baselines: Iterable[str] = BASELINES,
    orders: Iterable[int] = (1, 2, 3),
    random_state: int = 0,
    n_jobs: int | None = None,
    groups: Any = None,
    hold_out: str = "random",
    every_alpha: bool = True,
) -> IntervalCheck:
    """Measure coverage, width, interval score and R² on held-out rows.

    Every model is encoded, tuned and fitted afresh inside each split.

    Parameters
    ----------
    X, y
        The table and its target, as for `ShimRegressor.fit`.
    model
        The settings to check; by default `ShimRegressor()`. It is left unchanged. A λ that is a
        number is taken to suit the whole table, and is scaled by √(train_size / rows). Coverage is
        broken down by this model's rules if it is fitted, and otherwise by the first split's.
    alpha
        The share of misses allowed. `IntervalCheck.at` reads the same run at another.
    n_splits, train_size, test_size
        None follows the table's length. A split then holds out at most a fifth of the rows, and
        trains on all the others.
    baselines
        Any of "lasso" (full and split conformal), "forest" and "mlp" (split conformal).
    orders
        The max orders at which to measure the width.
    random_state
        Seeds the splits and the baselines.
    n_jobs
        Workers for the splits; by default the model's.
    groups
        As for `fit`. Whole groups are then held out, and one row of each is predicted.
    hold_out
        "random", or "last" for one split that holds out the end of a table in time order.
    every_alpha
        False is quicker: the run can then be read only at α from 0.05, or a lower `alpha`, up.

    Returns
    -------
    IntervalCheck
        Coverage and width, overall and by level, order, rule and prediction.

    Examples
    --------
    >>> from shimengine import ShimRegressor, check_intervals, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=20, max_order=2, encoding="none")
    >>> check = check_intervals(X, y, model, n_splits=2, baselines=(), orders=())
    >>> check.summary[["model", "method", "n_test"]].values.tolist()
    [['shim', 'full', 18], ['shim', 'split', 18]]
    """
    model = ShimRegressor() if model is None else model
    if not isinstance(model, ShimRegressor):
        raise InputError(
            f"model is a {type(model).__name__}. Give a RuleRegressor, a ShimRegressor or None. "
            "For labels, use check_labels."
        )
    X = check_table(X)
    target = check_target(y, X.shape[0])
    rows_needed(alpha, X.shape[0])  # refuses a bad α before the work
    plan = plan_check(X, model, (n_splits, train_size, test_size), groups, hold_out, random_state)
    rows, settings, wanted = Rows(X, target, plan.groups), plan.settings, _check_orders(orders)
    possible = wanted if _can_multiply(settings, X) else tuple(k for k in wanted if k == 1)
    lowest = 0.0 if every_alpha else min(float(alpha), QUICK_ALPHA)
    comparison = Comparison(
        rows, settings, _check_baselines(baselines), possible, plan.seed, lowest
    )
    rule_rows = main_rule_rows(model, X) if hasattr(model, "coef_") else None

    outcomes = run_splits(run_split, comparison, plan, model.n_jobs if n_jobs is None else n_jobs)
    notes = [*plan.notes("intervals"), *_notes(comparison, outcomes, plan.n_train)]
    if possible != wanted:
        notes.append("Orders above 1 were left out: they need columns between 0 and 1.")
    return IntervalCheck(
        float(alpha),
        len(plan.splits),
        plan.n_train,
        plan.n_test,
        tuple(notes),
        plan.units,
        _gather(outcomes, ("shim", *comparison.baselines)),
        _gather(outcomes, comparison.orders),
        outcomes[0].rule_rows if rule_rows is None else rule_rows,
    )


def _check_baselines(names: Any) -> tuple[str, ...]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    for name in listed:
        if name not in BASELINES:
            raise InputError(f"{name!r} is not a baseline. Use any of {', '.join(BASELINES)}.")
    return tuple(name for name in BASELINES if name in listed)


def _check_orders(orders: Any) -> tuple[int, ...]:
    listed = orders if isinstance(orders, Iterable) else [orders]
    return tuple(sorted({check_count("A value of orders", order) for order in listed}))


def _can_multiply(model: ShimRegressor, X: Any) -> bool:
    return model.encoding != "none" or in_unit_range(
        Design.encode(X, "none", model.roles).conditions
    )


def _gather(outcomes: list[Outcome], entrants: Iterable[Any]) -> dict[Any, list[Trial]]:
    """An entrant that failed anywhere is left out whole: its other splits would flatter it."""
    return {
        (entrant, method): [outcome.trials[entrant][method] for outcome in outcomes]
        for entrant in entrants
        if all(entrant in outcome.trials for outcome in outcomes)
        for method in outcomes[0].trials[entrant]
    }


def _notes(comparison: Comparison, outcomes: list[Outcome], n_train: int) -> Iterator[str]:
    if comparison.orders and n_train > TRAINING_PER_ORDER:
        yield f"The max orders are compared on {TRAINING_PER_ORDER} training rows, to save time."
    if not all(outcome.is_exact for outcome in outcomes):
        yield "With these settings the model's full conformal sets are approximate."
    if comparison.rows.target.labels is not None:
        yield "The target has two values. Widths say little, so use check_labels."
    failures = {name: why for outcome in outcomes for name, why in outcome.failures.items()}
    for name, why in failures.items():
        yield f"{f'The {name}' if isinstance(name, str) else f'Order {name}'} was left out. {why}"
