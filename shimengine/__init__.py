"""If-then rules from a table, with exact conformal intervals and selective p-values."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shimengine.conformal.sets import PredictionSet
    from shimengine.conformal.tau_path import StepPath, TauPath
    from shimengine.errors import (
        Cancelled,
        InputError,
        LimitError,
        ShimError,
        ShimWarning,
        SolverError,
    )
    from shimengine.estimators.greedy import OMPRegressor, ScreeningRegressor
    from shimengine.estimators.shim import ShimRegressor
    from shimengine.estimators.stepwise import StepwiseRegressor
    from shimengine.evaluation.check import check_intervals
    from shimengine.evaluation.results import IntervalCheck
    from shimengine.inference.results import RuleTests
    from shimengine.inference.truncated import Truncation
    from shimengine.progress import Watcher, watching
    from shimengine.tables.reading import AmbiguousFileError, read_table
    from shimengine.tables.samples import load_sample

__all__ = [
    "AmbiguousFileError",
    "Cancelled",
    "InputError",
    "IntervalCheck",
    "LimitError",
    "OMPRegressor",
    "PredictionSet",
    "RuleTests",
    "ScreeningRegressor",
    "ShimError",
    "ShimRegressor",
    "ShimWarning",
    "SolverError",
    "StepPath",
    "StepwiseRegressor",
    "TauPath",
    "Truncation",
    "Watcher",
    "check_intervals",
    "load_sample",
    "read_table",
    "watching",
]

# Names load on first use, so that the command line starts at once.
_HOMES = {
    "AmbiguousFileError": "shimengine.tables.reading",
    "Cancelled": "shimengine.errors",
    "InputError": "shimengine.errors",
    "IntervalCheck": "shimengine.evaluation.results",
    "LimitError": "shimengine.errors",
    "OMPRegressor": "shimengine.estimators.greedy",
    "PredictionSet": "shimengine.conformal.sets",
    "RuleTests": "shimengine.inference.results",
    "ScreeningRegressor": "shimengine.estimators.greedy",
    "ShimError": "shimengine.errors",
    "ShimRegressor": "shimengine.estimators.shim",
    "ShimWarning": "shimengine.errors",
    "SolverError": "shimengine.errors",
    "StepPath": "shimengine.conformal.tau_path",
    "StepwiseRegressor": "shimengine.estimators.stepwise",
    "TauPath": "shimengine.conformal.tau_path",
    "Truncation": "shimengine.inference.truncated",
    "Watcher": "shimengine.progress",
    "check_intervals": "shimengine.evaluation.check",
    "load_sample": "shimengine.tables.samples",
    "read_table": "shimengine.tables.reading",
    "watching": "shimengine.progress",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
