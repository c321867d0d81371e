"""Check the intervals on held-out rows of a table, beside those of other models."""

import numbers
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from scipy import sparse
from sklearn.base import clone

from shimengine.conformal.sets import rows_needed
from shimengine.errors import InputError
from shimengine.estimators.grouping import read_groups
from shimengine.estimators.inputs import check_choice, check_count, check_table, check_target
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.compare_models import (
    TRAINING_PER_ORDER,
    Comparison,
    Outcome,
    lam_for_share,
    main_rule_rows,
    run_split,
)
from shimengine.evaluation.results import IntervalCheck
from shimengine.evaluation.sizes import choose_sizes, make_splits
from shimengine.evaluation.splits import Split
from shimengine.evaluation.trials import Rows, Trial
from shimengine.mining.tree import in_unit_range
from shimengine.parallel import map_items, single_threaded_blas
from shimengine.progress import Watcher, current_watcher, watching
from shimengine.tables.columns import profile_columns
from shimengine.tables.design import Design

BASELINES = ("lasso", "forest", "mlp")
_LOWEST_LEVEL = 0.01  # of the α that `by_level` reads
_STAGE = "Checking on held-out rows"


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
        False is quicker: the run can then be read only at α from 0.01, or a lower `alpha`, up.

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
            f"model is a {type(model).__name__}. Give a RuleRegressor, a ShimRegressor or None."
        )
    X = check_table(X)
    n_rows, seed = X.shape[0], _check_seed(random_state)
    rows = Rows(X, check_target(y, n_rows), _groups(groups, X, model))
    rows_needed(alpha, n_rows)  # refuses a bad α before the work
    is_last = check_choice("hold_out", hold_out, ("random", "last")) == "last"
    units = np.arange(n_rows) if rows.groups is None else rows.groups
    asked = 1 if is_last else n_splits, train_size, test_size
    sizes = choose_sizes(n_rows, len(np.unique(units)), *asked, n_columns=X.shape[1])
    splits = make_splits(units, sizes, hold_out, seed)
    n_train = round(float(np.mean([len(split.train) for split in splits])))
    settings, wanted = _settings(model, X, n_train / n_rows), _check_orders(orders)
    possible = wanted if _can_multiply(settings, X) else tuple(k for k in wanted if k == 1)
    lowest = 0.0 if every_alpha else min(float(alpha), _LOWEST_LEVEL)
    comparison = Comparison(rows, settings, _check_baselines(baselines), possible, seed, lowest)
    rule_rows = main_rule_rows(model, X) if hasattr(model, "coef_") else None

    with single_threaded_blas():
        outcomes = _run(comparison, splits, model.n_jobs if n_jobs is None else n_jobs)

    notes = [*_notes(comparison, model, outcomes, n_train)]
    if is_last:
        notes.append(
            "The last rows were held out. The guarantee does not cover drift, so coverage can "
            "fall short here."
        )
    if possible != wanted:
        notes.append("Orders above 1 were left out: they need columns between 0 and 1.")
    return IntervalCheck(
        float(alpha),
        sizes.n_splits,
        n_train,
        sizes.n_test,
        tuple(notes),
        units,
        _gather(outcomes, ("shim", *comparison.baselines)),
        _gather(outcomes, comparison.orders),
        outcomes[0].rule_rows if rule_rows is None else rule_rows,
    )


def _groups(groups: Any, X: Any, model: ShimRegressor) -> np.ndarray | None:
    found = read_groups(groups, X, model.roles)
    if found is None and getattr(model, "_groups", None) is not None:
        raise InputError("The model was fitted with groups. Pass the same `groups` to the check.")
    return found


def _check_seed(seed: Any) -> int:
    if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**32:
        raise InputError(f"random_state is {seed!r}. Use a whole number from 0 to 2³² − 1.")
    return int(seed)


def _check_baselines(names: Any) -> tuple[str, ...]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    for name in listed:
        if name not in BASELINES:
            raise InputError(f"{name!r} is not a baseline. Use any of {', '.join(BASELINES)}.")
    return tuple(name for name in BASELINES if name in listed)


def _check_orders(orders: Any) -> tuple[int, ...]:
    listed = orders if isinstance(orders, Iterable) else [orders]
    return tuple(sorted({check_count("A value of orders", order) for order in listed}))


def _settings(model: ShimRegressor, X: Any, train_share: float) -> ShimRegressor:
    """The unfitted model that each split copies."""
    settings = clone(model).set_params(n_jobs=1)
    settings.lam = lam_for_share(model.lam, train_share)
    if model.encoding != "none" and not sparse.issparse(X):
        # A few rows could pass for numbers in a column of text. Roles never depend on the target.
        settings.roles = {p.name: p.role for p in profile_columns(X, roles=model.roles)}
    if settings.roles:  # each fit is handed its groups
        settings.roles = {n: "ignore" if r == "group" else r for n, r in settings.roles.items()}
    return settings


def _can_multiply(model: ShimRegressor, X: Any) -> bool:
    return model.encoding != "none" or in_unit_range(
        Design.encode(X, "none", model.roles).conditions
    )


def _run(comparison: Comparison, splits: list[Split], n_jobs: int | None) -> list[Outcome]:
    if n_jobs == 0 or not isinstance(n_jobs, int | None) or effective_n_jobs(n_jobs) > 1:
        return map_items(run_split, comparison, splits, n_jobs=n_jobs, stage=_STAGE)
    # One split can take long, so a single worker also reports from inside it.
    watcher, outcomes = current_watcher(), list[Outcome]()
    part: Watcher = watcher.muted()
    part.on_progress = lambda _, done: watcher.report(_STAGE, (len(outcomes) + done) / len(splits))
    for split in splits:
        part.report("", 0.0)
        with watching(part):
            outcomes.append(run_split(comparison, split))
    watcher.report(_STAGE, 1.0)
    return outcomes


def _gather(outcomes: list[Outcome], entrants: Iterable[Any]) -> dict[Any, list[Trial]]:
    """An entrant that failed anywhere is left out whole: its other splits would flatter it."""
    return {
        (entrant, method): [outcome.trials[entrant][method] for outcome in outcomes]
        for entrant in entrants
        if all(entrant in outcome.trials for outcome in outcomes)
        for method in outcomes[0].trials[entrant]
    }


def _notes(
    comparison: Comparison, model: ShimRegressor, outcomes: list[Outcome], n_train: int
) -> Iterator[str]:
    n_rows = len(comparison.rows.target.values)
    if n_train < 0.75 * n_rows:
        yield (
            f"Each split learns from {n_train:,} of the {n_rows:,} rows. A model that learns from "
            "all of them usually has narrower intervals."
        )
    if comparison.rows.groups is not None:
        yield (
            "Whole groups were held out, and one row of each was predicted, so coverage is that "
            "for a row of a new group."
        )
    if comparison.orders and n_train > TRAINING_PER_ORDER:
        yield f"The max orders are compared on {TRAINING_PER_ORDER} training rows, to save time."
    if comparison.model.lam != model.lam:
        yield f"λ was scaled from {model.lam:.4g} to {comparison.model.lam:.4g} to suit fewer rows."
    if not all(outcome.is_exact for outcome in outcomes):
        yield "With these settings the model's full conformal sets are approximate."
    if comparison.rows.target.labels is not None:
        yield "The target has two values. Coverage is that of the label sets; widths say little."
    failures = {name: why for outcome in outcomes for name, why in outcome.failures.items()}
    for name, why in failures.items():
        yield f"{f'The {name}' if isinstance(name, str) else f'Order {name}'} was left out. {why}"
