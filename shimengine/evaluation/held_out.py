"""What every check shares: its splits, the settings that each copies, and running them."""

import numbers
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import effective_n_jobs
from scipy import sparse
from sklearn.base import clone

from shimengine.blas import single_threaded_blas
from shimengine.errors import InputError
from shimengine.estimators.grouping import read_groups
from shimengine.estimators.inputs import check_choice
from shimengine.evaluation.compare_models import lam_for_share
from shimengine.evaluation.sizes import choose_sizes, make_splits
from shimengine.evaluation.splits import Split
from shimengine.parallel import map_items
from shimengine.progress import Watcher, current_watcher, watching
from shimengine.tables.columns import profile_columns

Result = TypeVar("Result")

_STAGE = "Checking on held-out rows"


class CheckPlan(NamedTuple):
    """The splits of one table, and the unfitted model that each of them copies."""

    splits: list[Split]
    n_train: int
    n_test: int
    groups: np.ndarray | None
    units: np.ndarray  # the groups; without any, each row is its own
    settings: Any
    given_lam: Any
    is_last: bool
    seed: int

    def notes(self, sets: str) -> Iterator[str]:
        """What a reader should know about these splits. `sets` names what the model gives."""
        if self.n_train < 0.75 * len(self.units):
            yield (
                f"Each split learns from {self.n_train:,} of the {len(self.units):,} rows. A model "
                f"that learns from all of them usually has narrower {sets}."
            )
        if self.groups is not None:
            yield (
                "Whole groups were held out, and one row of each was predicted, so coverage is "
                "that for a row of a new group."
            )
        if (lam := self.settings.lam) != self.given_lam:
            yield f"λ was scaled from {self.given_lam:.4g} to {lam:.4g} to suit fewer rows."
        if self.is_last:
            yield (
                "The last rows were held out. The guarantee does not cover drift, so coverage can "
                "fall short here."
            )


def plan_check(
    X: Any, model: Any, asked: tuple[Any, Any, Any], groups: Any, hold_out: str, seed: Any
) -> CheckPlan:
    """`asked` is the number of splits, training rows and held-out rows, each of them or None."""
    n_rows, seed, groups = X.shape[0], _check_seed(seed), _groups(groups, X, model)
    is_last = check_choice("hold_out", hold_out, ("random", "last")) == "last"
    units = np.arange(n_rows) if groups is None else groups
    asked = (1, *asked[1:]) if is_last else asked
    sizes = choose_sizes(n_rows, len(np.unique(units)), *asked, n_columns=X.shape[1])
    splits = make_splits(units, sizes, hold_out, seed)
    n_train = round(float(np.mean([len(split.train) for split in splits])))
    settings = _settings(model, X, n_train / n_rows)
    return CheckPlan(
        splits, n_train, sizes.n_test, groups, units, settings, model.lam, is_last, seed
    )


def run_splits(
    run_split: Callable[[Any, Split], Result], shared: Any, plan: CheckPlan, n_jobs: int | None
) -> list[Result]:
    """`run_split(shared, split)` for each split, with progress."""
    splits = plan.splits
    with single_threaded_blas():
        if n_jobs == 0 or not isinstance(n_jobs, int | None) or effective_n_jobs(n_jobs) > 1:
            return map_items(run_split, shared, splits, n_jobs=n_jobs, stage=_STAGE)
        # One split can take long, so a single worker also reports from inside it.
        watcher, found = current_watcher(), list[Result]()
        part: Watcher = watcher.muted()
        part.on_progress = lambda _, done: watcher.report(_STAGE, (len(found) + done) / len(splits))
        for split in splits:
            part.report("", 0.0)
            with watching(part):
                found.append(run_split(shared, split))
    watcher.report(_STAGE, 1.0)
    return found


def _groups(groups: Any, X: Any, model: Any) -> np.ndarray | None:
    found = read_groups(groups, X, model.roles)
    if found is None and getattr(model, "_groups", None) is not None:
        raise InputError("The model was fitted with groups. Pass the same `groups` to the check.")
    return found


def _check_seed(seed: Any) -> int:
    if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**32:
        raise InputError(f"random_state is {seed!r}. Use a whole number from 0 to 2³² − 1.")
    return int(seed)


def _settings(model: Any, X: Any, train_share: float) -> Any:
    settings = clone(model).set_params(n_jobs=1)
    settings.lam = lam_for_share(model.lam, train_share)
    if model.encoding != "none" and not sparse.issparse(X):
        # A few rows could pass for numbers in a column of text. Roles never depend on the target.
        settings.roles = {p.name: p.role for p in profile_columns(X, roles=model.roles)}
    if settings.roles:  # each fit is handed its groups
        settings.roles = {n: "ignore" if r == "group" else r for n, r in settings.roles.items()}
    return settings
