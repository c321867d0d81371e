"""The one cross-validation: all folds of several settings walk down their λ grids together."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shimengine.errors import LimitError, ShimError, ShimWarning, SolverError
from shimengine.mining.budget import WORK
from shimengine.mining.tree import Rules, predict_rules
from shimengine.parallel import map_items
from shimengine.progress import Watcher, current_watcher, watching
from shimengine.solvers.lasso import LassoWalk
from shimengine.solvers.smooth import SmoothWalk
from shimengine.tables.design import Design
from shimengine.tuning.folds import Fold, lam_for_rows
from shimengine.tuning.objectives import Objective, SmoothObjective, Trial

_LIGHT_WORK = 2 * 10**6  # folds that have done less are not worth starting workers for

Walk = LassoWalk | SmoothWalk | None


@dataclass(eq=False)
class Candidate:
    """An encoding and an order, on its way down the λ grid in every fold."""

    design: Design
    max_order: int | None
    walks: list[Walk]  # empty once it is finished
    lams: np.ndarray = field(default_factory=lambda: np.empty(0))
    trials: list[Trial] = field(default_factory=list)
    failure: ShimError | None = None

    @property
    def n_rules(self) -> float:
        """At the lowest λ so far."""
        return self.trials[-1].n_rules if self.trials else 0.0

    @property
    def best(self) -> float:
        """The least held-out loss."""
        return min((trial.loss for trial in self.trials), default=math.inf)


class _Round(NamedTuple):
    """What all folds of a candidate do next."""

    conditions: Any
    max_order: int | None
    lams: np.ndarray
    hopeless: list[ShimError]  # a fold that fails at the first λ tells the others not to try


class CrossValidation:
    """Held-out losses of the settings that it is given. The result is the same every time."""

    def __init__(self, y: np.ndarray, objective: Objective, folds: list[Fold]) -> None:
        self.y, self.objective, self.folds = y, objective, folds
        self.candidates: list[Candidate] = []

    @property
    def held_out(self) -> np.ndarray:
        """The rows that a trial's errors belong to."""
        return np.concatenate([rows for _, rows in self.folds])

    def run(
        self,
        settings: list[tuple[Design, int | None]],
        start: float,
        stop: float,
        pause_at: float = math.inf,
    ) -> None:
        """Take each (design, order) to the end of its useful λ, reporting from start to stop.

        One that reaches `pause_at` rules waits there for a later call.
        """
        watcher = current_watcher()
        for design, order in settings:
            self.candidates.append(candidate := Candidate(design, order, []))
            try:
                with watching(watcher.muted()):
                    candidate.lams = self.objective.grid(design.conditions, self.y, order)
                candidate.walks = [None] * len(self.folds)
            except (LimitError, SolverError) as error:
                candidate.failure = error
        while running := [c for c in self.candidates if c.walks and c.n_rules < pause_at]:
            steps = min(len(candidate.trials) for candidate in running)
            done = start + (stop - start) * (1 - math.exp(-((steps / 20) ** 2)))
            with watching(_fixed_report(watcher, done)):
                self._step(running)

    def _step(self, running: list[Candidate]) -> None:
        objective, tasks = self.objective, []
        for candidate in running:
            first = len(candidate.trials)
            ahead = max(1, objective.steps_left(candidate.trials)) if first else 0
            lams = candidate.lams[first : max(objective.least_steps, first + ahead)]
            plan = _Round(candidate.design.conditions, candidate.max_order, lams, [])
            tasks += [(plan, *each) for each in zip(self.folds, candidate.walks, strict=True)]
        n_jobs = 1 if all(_is_light(walk) for _, _, walk in tasks) else objective.request.n_jobs
        results = map_items(_walk_fold, (self.y, objective), tasks, n_jobs=n_jobs, stage="")
        for i, candidate in enumerate(running):
            own = results[i * len(self.folds) : (i + 1) * len(self.folds)]
            walks, fits, failures = zip(*own, strict=True)
            candidate.failure = next(filter(None, failures), None)
            candidate.walks = [] if candidate.failure else list(walks)
            for at_lam in zip(*fits, strict=False):  # a fold that failed has fewer
                errors = np.concatenate([errors for errors, _ in at_lam])
                models = [model for _, model in at_lam]
                lam = candidate.lams[len(candidate.trials)]
                trial = objective.trial(float(lam), errors, models)
                candidate.trials.append(objective.judged(trial, self.y[self.held_out]))
                if objective.has_settled(candidate.trials) or lam == candidate.lams[-1]:
                    candidate.walks, candidate.failure = [], None
                    break

    @property
    def leader(self) -> Candidate:
        """The candidate with the least loss so far."""
        return min(self.candidates, key=lambda candidate: candidate.best)

    def pick(self) -> tuple[Candidate, Trial]:
        """The simplest setting with about the least loss."""
        leader = self.leader
        if not leader.trials:
            raise leader.failure or SolverError("Cross-validation failed. Give λ as a number.")
        if leader.failure is not None and self.objective.idle_steps(leader.trials) == 0:
            message = f"A lower λ might predict better, but could not be tried. {leader.failure}"
            warnings.warn(message, ShimWarning, stacklevel=6)
        good_enough = leader.best * (1 + self.objective.as_good)
        close = [(c, t) for c in self.candidates for t in c.trials if t.loss <= good_enough]
        return min(close, key=lambda pair: (pair[1].n_rules, pair[0].max_order or 0))

    def table(self) -> pd.DataFrame:
        """Every setting that was tried. Only the other losses get the last two columns."""
        rows = [
            (
                *(candidate.design.encoder.encoding, candidate.max_order, trial.lam),
                *(*_mean_and_error(trial.errors**2), trial.n_rules),
                *_mean_and_error(self.objective.costs(trial.errors)),
            )
            for candidate in self.candidates
            for trial in candidate.trials
        ]
        names = ["encoding", "max_order", "lam", "mse", "mse_se", "n_rules", "loss", "loss_se"]
        table = pd.DataFrame(rows, columns=names)
        return table if isinstance(self.objective, SmoothObjective) else table[names[:-2]]


def _is_light(walk: Walk) -> bool:
    return isinstance(walk, LassoWalk) and walk.meter.counts[WORK] < _LIGHT_WORK


def _mean_and_error(values: np.ndarray) -> tuple[float, float]:
    size = float(values.max()) or 1.0
    return float(values.mean()), float((values / size).std()) * size / math.sqrt(len(values))


def _fixed_report(watcher: Watcher, done: float) -> Watcher:
    part = watcher.muted()
    part.on_progress = lambda *_: watcher.report("Choosing settings by cross-validation", done)
    return part


def _walk_fold(
    shared: tuple[np.ndarray, Objective], task: tuple[_Round, Fold, Walk]
) -> tuple[Walk, list[tuple[np.ndarray, Rules]], ShimError | None]:
    """Take one fold through a few more λ: its walk, the errors and rules at each, any failure."""
    (y, objective), ((conditions, order, lams, hopeless), (train, held_out), walk) = shared, task
    fits: list[tuple[np.ndarray, Rules]] = []
    if hopeless:
        return None, fits, hopeless[0]
    try:
        walk = walk or objective.fold_walk(conditions[train], y[train], order)
        unseen = conditions[held_out]
        for lam in lams:
            fit = walk.descend(lam_for_rows(lam, len(train) / len(y)))
            model = fit.patterns, fit.coef, fit.intercept
            fits.append((y[held_out] - predict_rules(model, unseen), model))
    except (LimitError, SolverError) as error:
        if not fits:
            hopeless.append(error)
        return None, fits, error
    return walk, fits, None
