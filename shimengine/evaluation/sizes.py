"""How many splits and rows a check uses. They follow from counts, so a run can be repeated."""

from typing import Any, NamedTuple

import numpy as np

from shimengine.errors import InputError, LimitError
from shimengine.estimators.inputs import check_count
from shimengine.evaluation.splits import Split, draw_group_splits, draw_splits, last_split

MIN_ROWS, MIN_TRAIN_SIZE = 10, 4
#: The most held-out predictions × training rows: each prediction keeps a step for each rank.
MAX_KEPT = 50_000_000
#: What a check aims to stay within: rows fitted over all splits, and predictions × training rows.
_FITTED, _WALKED = 8_000, 2_000_000
_NARROW = 16  # with more columns than this, a fitted row counts for more
_SPLITS, _FEW_CASES, _MANY_CASES = 5, 250, 500


class Sizes(NamedTuple):
    """With groups, `n_test` counts groups, and `n_train` is the most rows to learn from."""

    n_splits: int
    n_train: int
    n_test: int


def choose_sizes(
    n_rows: int,
    n_units: int,
    n_splits: Any = None,
    train_size: Any = None,
    test_size: Any = None,
    *,
    n_columns: int = 1,
) -> Sizes:
    """Fill in what is None. A unit is a group, or a row if there are none."""
    units = "rows" if n_units == n_rows else "groups"
    if n_units < MIN_ROWS:
        raise InputError(
            f"The table has {n_units} {units}, and a check needs {MIN_ROWS}. Add {units}."
        )
    given = {"n_splits": n_splits, "train_size": train_size, "test_size": test_size}
    n_splits, n_train, n_test = (
        0 if value is None else check_count(name, value, ", or None")
        for name, value in given.items()
    )
    fitted = _FITTED * _NARROW // max(n_columns, _NARROW)
    n_splits = n_splits or min(max(fitted // (n_train or n_rows), 1), _SPLITS)
    if not n_test:
        cases = min(max(_WALKED // (n_train or n_rows), _FEW_CASES), _MANY_CASES)
        wanted = max(cases // min(n_splits, _SPLITS), 1)
        kept = MAX_KEPT // (n_splits * (n_train or n_rows))
        n_test = max(min(n_units // 5, wanted, kept, n_rows - n_train), 1)
    n_train = n_train or max(n_rows - n_test, MIN_TRAIN_SIZE)
    if n_train < MIN_TRAIN_SIZE:
        raise InputError(f"train_size is {n_train}. Use at least {MIN_TRAIN_SIZE} rows.")
    if n_train + n_test > n_rows:
        raise InputError(
            f"{n_train:,} training rows and {n_test:,} held-out rows are more than the table's "
            f"{n_rows:,}. Use fewer."
        )
    if n_units - n_test < MIN_TRAIN_SIZE:
        raise InputError(
            f"Each held-out row takes its group with it, and the table has {n_units:,} groups. "
            f"Hold out at most {n_units - MIN_TRAIN_SIZE:,} rows."
        )
    if n_splits * n_test * n_train > MAX_KEPT:
        raise LimitError(
            f"Splits × held-out rows × training rows is {n_splits * n_test * n_train:,}, and the "
            f"limit is {MAX_KEPT:,}. Use fewer of any of them."
        )
    return Sizes(n_splits, n_train, n_test)


def make_splits(groups: np.ndarray, sizes: Sizes, hold_out: str, seed: int) -> list[Split]:
    """The splits of those sizes. Without groups, each row is its own."""
    if hold_out == "last":
        return [last_split(groups, sizes.n_train, sizes.n_test, seed)]
    if groups.max() + 1 < len(groups):
        return draw_group_splits(groups, *sizes, seed)
    return draw_splits(len(groups), *sizes, seed)
