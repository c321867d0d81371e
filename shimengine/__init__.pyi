# The public names. Type checkers read this file, and `__init__.py` loads from it.

from shimengine.conformal.sets import PredictionSet as PredictionSet
from shimengine.conformal.tau_path import StepPath as StepPath
from shimengine.conformal.tau_path import TauPath as TauPath
from shimengine.errors import Cancelled as Cancelled
from shimengine.errors import InputError as InputError
from shimengine.errors import LimitError as LimitError
from shimengine.errors import ShimError as ShimError
from shimengine.errors import ShimWarning as ShimWarning
from shimengine.errors import SolverError as SolverError
from shimengine.estimators.automatic import RuleRegressor as RuleRegressor
from shimengine.estimators.classifier import RuleClassifier as RuleClassifier
from shimengine.estimators.greedy import OMPRegressor as OMPRegressor
from shimengine.estimators.greedy import ScreeningRegressor as ScreeningRegressor
from shimengine.estimators.shim import ShimRegressor as ShimRegressor
from shimengine.estimators.stepwise import StepwiseRegressor as StepwiseRegressor
from shimengine.evaluation.check import check_intervals as check_intervals
from shimengine.evaluation.label_check import check_labels as check_labels
from shimengine.evaluation.label_results import LabelCheck as LabelCheck
from shimengine.evaluation.results import IntervalCheck as IntervalCheck
from shimengine.inference.results import RuleTests as RuleTests
from shimengine.inference.truncated import Truncation as Truncation
from shimengine.progress import Watcher as Watcher
from shimengine.progress import watching as watching
from shimengine.tables.reading import AmbiguousFileError as AmbiguousFileError
from shimengine.tables.reading import read_table as read_table
from shimengine.tables.samples import load_sample as load_sample
