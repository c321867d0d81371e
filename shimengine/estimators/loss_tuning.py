"""Cross-validation for the other losses and for pure ridge."""

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shimengine.conformal.steps import POINT_SHARE, Accuracy
from shimengine.errors import LimitError, ShimError, ShimWarning, SolverError
from shimengine.estimators.inputs import Design
from shimengine.estimators.tuning import Choice, Fold, Request, choose, make_folds
from shimengine.mining.tree import in_unit_range, pattern_matrix
from shimengine.parallel import map_items
from shimengine.progress import Watcher, current_watcher, watching
from shimengine.solvers.losses import Loss
from shimengine.solvers.smooth import Scale, SmoothProblem, SmoothWalk

#: Beyond this many spreads of y, a value or an error counts as an outlier.
_OUTLIER = 3.0
_LAM_RATIO = 0.75
_LOWEST_SHARE = 1e-4  # of λ_max
_PATIENCE = 3  # steps down the λ grid without a gain
_LEAST_STEPS = 7  # near λ_max the error can be flat before the rules that matter come in
_GAIN = 0.002
_STAGE = "Choosing settings by cross-validation"


class Objective(NamedTuple):
    """A loss with its scale. All folds share it, so that their errors are comparable."""

    loss: Loss
    scale: Scale

    def problem(
        self, request: Request, conditions: Any, y: np.ndarray, max_order: int | None
    ) -> SmoothProblem:
        """This loss on these rows."""
        return SmoothProblem.build(request.problem(conditions, y, max_order), conditions, y, *self)

    def costs(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The loss of held-out errors up to the outlier limit, and its tangent beyond.

        An outlier thus adds a constant, and sways the choice no more than an error at the limit.
        """
        limit = _OUTLIER * self.scale.spread
        within = errors.clip(-limit, limit)
        return self.loss.value(within), self.loss.slope(within) * (errors - within)


class _Trial(NamedTuple):
    """One row of `cv_results_`."""

    encoding: str
    max_order: int | None
    lam: float
    mse: float
    mse_se: float
    n_rules: float
    loss: float
    loss_se: float


def choose_for_loss(
    designs: list[Design], y: np.ndarray, request: Request, objective: Objective
) -> Choice:
    """The settings to fit with. `max_rules` may still raise λ."""
    if request.lam == 0:
        return _choose_ridge(designs, y, request, objective)
    tuned: tuple[str, ...] = ("lam",) * (request.lam == "cv" or request.max_rules is not None)
    if len(designs) == 1 and not isinstance(request.max_order, str):
        design, order = designs[0], request.max_order
    else:
        # The exact solver is far quicker, and the form of the rules hardly depends on the loss.
        limit = _OUTLIER * objective.scale.spread
        tamed = y.clip(np.median(y) - limit, np.median(y) + limit)
        with watching(_part(0.0, 0.5 if request.lam == "cv" else 1.0)):
            form = choose(designs, tamed, replace(request, lam="cv", l2=0.0))
        design, order = form.design, form.max_order
        tuned += tuple(name for name in form.tuned if name != "lam")
    if not isinstance(request.lam, str):
        return Choice(design, order, request.lam, tuned, None)

    whole = objective.problem(request, design.conditions, y, order)
    top = _walk(whole).lam_max or objective.scale.unit / objective.scale.spread
    if not make_folds(len(y)):
        return Choice(design, order, top, tuned, None)
    lams = top * _LAM_RATIO ** np.arange(math.log(_LOWEST_SHARE, _LAM_RATIO))
    with watching(_part(0.5, 1.0)):
        table = pd.DataFrame(_descend(design, order, lams, y, request, objective))
    return Choice(design, order, float(table["lam"][table["loss"].idxmin()]), tuned, table)


def _choose_ridge(
    designs: list[Design], y: np.ndarray, request: Request, objective: Objective
) -> Choice:
    """Try each encoding and order whose patterns stay within the limit."""
    options: list[tuple[Design, int | None]] = []
    failure = None
    for design in designs:
        highest = min(3, design.conditions.shape[1]) if in_unit_range(design.conditions) else 1
        auto = range(1, max(highest, 1) + 1)
        for order in auto if isinstance(request.max_order, str) else [request.max_order]:
            try:
                objective.problem(request, design.conditions, y, order).all_patterns()
                options.append((design, order))
            except LimitError as error:
                failure = error
    if failure is not None and not options:
        raise failure
    if len(options) == 1 or not make_folds(len(y)):
        return Choice(*options[0], 0.0, (), None)
    trials: dict[int, _Trial] = {}
    for i, (design, order) in enumerate(options):
        try:
            with watching(_part(i / len(options), (i + 1) / len(options))):
                (trials[i],) = _descend(design, order, np.zeros(1), y, request, objective)
        except (LimitError, SolverError):
            if not trials and i == len(options) - 1:
                raise
    table, best = pd.DataFrame(trials.values()), min(trials, key=lambda i: trials[i].loss)
    kinds = ("max_order", "encoding")
    tuned = tuple(name for name in kinds if table[name].nunique() > 1)
    return Choice(*options[best], 0.0, tuned, table)


def _descend(
    design: Design,
    order: int | None,
    lams: np.ndarray,
    y: np.ndarray,
    request: Request,
    objective: Objective,
) -> list[_Trial]:
    """Take all folds down `lams` until the held-out loss stops falling."""
    folds, watcher = make_folds(len(y)), current_watcher()
    walks: list[SmoothWalk | None] = [None] * len(folds)
    trials: list[_Trial] = []
    best, idle = math.inf, 0
    for step, lam in enumerate(lams.tolist()):
        watcher.report(_STAGE, 1 - math.exp(-((step / 12) ** 2)))
        shared = design.conditions, y, order, lam, request, objective
        tasks = list(zip(folds, walks, strict=True))
        try:
            with watching(watcher.muted()):
                results = map_items(_fit_fold, shared, tasks, n_jobs=request.n_jobs, stage="")
        except (LimitError, SolverError) as failure:
            _give_up(failure, trials, idle)
            break
        walks = [result[0] for result in results]
        errors = np.concatenate([result[1] for result in results])
        size = float(np.mean([result[2] for result in results]))
        within, beyond = objective.costs(errors)
        squared, own = _mean_and_error(errors**2), _mean_and_error(within + beyond)
        trials.append(_Trial(design.encoder.encoding, order, lam, *squared, size, *own))
        idle = 0 if own[0] < best - _GAIN * within.mean() else idle + 1
        best = min(best, own[0])
        too_many = request.max_rules is not None and size > 2 * request.max_rules
        if too_many or (idle >= _PATIENCE and len(trials) >= _LEAST_STEPS):
            break
    return trials


def _give_up(failure: ShimError, trials: list[_Trial], idle: int) -> None:
    if not trials:
        raise failure
    if idle == 0:
        message = f"A lower λ might predict better, but could not be tried. {failure}"
        warnings.warn(message, ShimWarning, stacklevel=6)


def _fit_fold(
    shared: tuple[Any, np.ndarray, int | None, float, Request, Objective],
    task: tuple[Fold, SmoothWalk | None],
) -> tuple[SmoothWalk, np.ndarray, int]:
    """One fold at one λ: its walk, its held-out errors and its number of rules."""
    (conditions, y, order, lam, request, objective), ((train, held_out), walk) = shared, task
    walk = walk or _walk(objective.problem(request, conditions[train], y[train], order))
    # Noise in xᵀθ grows like √n, so this λ does the same job on fewer rows.
    fit = walk.move_to(lam * math.sqrt(len(train) / len(y)))
    predictions = pattern_matrix(conditions[held_out], fit.patterns) @ fit.coef + fit.intercept
    return walk, y[held_out] - predictions, len(fit.coef)


def _walk(problem: SmoothProblem) -> SmoothWalk:
    return SmoothWalk(problem, POINT_SHARE * Accuracy.of(problem, None).epsilon, rough=True)


def _mean_and_error(values: np.ndarray) -> tuple[float, float]:
    size = float(values.max()) or 1.0
    return float(values.mean()), float((values / size).std()) * size / math.sqrt(len(values))


def _part(start: float, stop: float) -> Watcher:
    """A watcher whose progress fills the present one's from `start` to `stop`."""
    watcher = current_watcher()
    part = watcher.muted()
    part.on_progress = lambda _, done: watcher.report(_STAGE, start + (stop - start) * done)
    return part
