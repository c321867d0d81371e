"""If-then rules from a table, with exact conformal intervals and selective p-values."""

from shimengine.conformal.sets import PredictionSet
from shimengine.conformal.tau_path import TauPath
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
    "StepwiseRegressor",
    "TauPath",
    "Truncation",
    "Watcher",
    "check_intervals",
    "load_sample",
    "read_table",
    "watching",
]
