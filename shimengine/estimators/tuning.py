"""Choose λ, the max order and the encoding by cross-validation."""

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import comb

from shimengine.errors import LimitError, ShimError, ShimWarning, SolverError
from shimengine.estimators.inputs import Design
from shimengine.mining.budget import WORK
from shimengine.mining.tree import in_unit_range, pattern_matrix
from shimengine.parallel import map_items
from shimengine.progress import Watcher, current_watcher, watching
from shimengine.solvers.lasso import LassoWalk, Problem, lowest_lam

N_FOLDS = 5
#: Folds stop being added once this many rows were held out.
ENOUGH_HELD_OUT = 600
#: A fold of a long table learns from a sample of this many rows.
MOST_FOLD_ROWS = 8000
#: "auto" tries an order only while the expanded design would gain at most so many non-zero cells.
AFFORDABLE = {2: 2e8, 3: 1.5e6}
#: Of the settings within this share of the least error, that with the fewest rules wins.
AS_GOOD = 0.01
_LAM_RATIO = 0.8
_LOWEST_SHARE = 1e-4  # of λ_max
_LIGHT_WORK = 2 * 10**6  # folds that have done less are not worth starting workers for
_FIRST_STEPS = 8
_PATIENCE = 3  # steps down the λ grid without a gain
_GAIN = 0.002  # a smaller relative fall of the error is no gain

Fold = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Request:
    """The checked settings of a fit; "cv" and "auto" are left to the search."""

    lam: float | str
    max_order: int | str | None
    l2: float
    fit_intercept: bool
    max_rules: int | None
    n_jobs: int | None

    def problem(self, conditions: Any, y: np.ndarray, max_order: int | None) -> Problem:
        """The lasso on these rows."""
        return Problem.build(
            conditions, y, max_order=max_order, l2=self.l2, fit_intercept=self.fit_intercept
        )


@dataclass(frozen=True, eq=False)
class Choice:
    """The settings to fit with."""

    design: Design
    max_order: int | None
    lam: float
    tuned: tuple[str, ...]  # the settings that were chosen by looking at y
    table: pd.DataFrame | None  # each setting tried, with its held-out error


@dataclass(eq=False)
class _Candidate:
    """An encoding and an order, on its way down the λ grid in every fold."""

    design: Design
    max_order: int | None
    lams: np.ndarray
    walks: list[LassoWalk | None]
    errors: list[float] = field(default_factory=list)
    spreads: list[float] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    failure: ShimError | None = None

    @property
    def best(self) -> float:
        return min(self.errors, default=math.inf)

    @property
    def idle_steps(self) -> int:
        """Steps since the error last fell."""
        close = np.array(self.errors) <= self.best * (1 + _GAIN)
        return len(close) - 1 - int(close.argmax()) if len(close) else 0

    @property
    def finished(self) -> bool:
        # Near λ_max the error can be flat before the rules that matter come in.
        settled = self.idle_steps >= _PATIENCE and len(self.errors) >= _FIRST_STEPS
        settled = settled and self.sizes[-1] > 0
        return settled or len(self.errors) == len(self.lams) or self.failure is not None


class _Setting(NamedTuple):
    """What all folds of a candidate do in one round."""

    conditions: Any
    max_order: int | None
    lams: np.ndarray
    hopeless: list[ShimError]  # a fold that fails at the first λ tells the others not to try


def choose(designs: list[Design], y: np.ndarray, request: Request) -> Choice:
    """The simplest settings with about the least held-out squared error, the same every time."""
    orders = _orders(designs[0], request.max_order)
    tuned = ("lam",) * (request.lam == "cv" or request.max_rules is not None)
    tuned += ("max_order",) * (len(orders) > 1) + ("encoding",) * (len(designs) > 1)
    search = _Search(y, request)
    if (request.lam != "cv" and len(orders) == len(designs) == 1) or not search.folds:
        lam = search.grid(designs[0], orders[0])[0]
        return Choice(designs[0], orders[0], float(lam), tuned, None)

    # Encodings compete at one order, and the winner tries the other orders.
    search.run([(design, orders[0]) for design in designs], 0.0, 0.6 if orders[1:] else 1.0)
    leader = min(search.candidates, key=lambda candidate: candidate.best).design
    others = [order for order in _orders(leader, request.max_order) if order != orders[0]]
    search.run([(leader, order) for order in others], 0.6, 1.0)

    winner = min(search.candidates, key=lambda candidate: candidate.best)
    if not winner.errors:
        raise winner.failure or SolverError("Cross-validation failed. Give λ as a number.")
    if winner.failure is not None and winner.idle_steps == 0:
        message = f"A lower λ might predict better, but could not be tried. {winner.failure}"
        warnings.warn(message, ShimWarning, stacklevel=4)
    good_enough = winner.best * (1 + AS_GOOD)
    close = [
        (candidate, step)
        for candidate in search.candidates
        for step, error in enumerate(candidate.errors)
        if error <= good_enough
    ]
    winner, step = min(close, key=lambda pair: (pair[0].sizes[pair[1]], pair[0].max_order or 0))
    return Choice(winner.design, winner.max_order, float(winner.lams[step]), tuned, search.table())


def make_folds(n_rows: int) -> list[Fold]:
    """(training rows, held-out rows) for each fold: shuffled, but the same every time."""
    if n_rows < 3:
        return []
    shuffled = np.random.RandomState(0).permutation(n_rows)
    parts = np.array_split(shuffled, min(N_FOLDS, n_rows))
    parts = parts[: math.ceil(ENOUGH_HELD_OUT / len(parts[0]))]
    return [(np.setdiff1d(shuffled, part), np.sort(part)) for part in parts]


def _at_most(rows: np.ndarray) -> np.ndarray:
    return np.sort(np.random.RandomState(0).permutation(rows)[:MOST_FOLD_ROWS])


def _orders(design: Design, max_order: int | str | None) -> list[int | None]:
    """The orders to try, beginning with the one at which encodings are compared."""
    if not isinstance(max_order, str):
        return [max_order]
    conditions = design.conditions
    n_conditions = conditions.shape[1]
    if n_conditions < 2 or not in_unit_range(conditions):
        return [1]
    per_row = np.asarray((conditions != 0).sum(axis=1))
    affordable = [
        order
        for order, limit in AFFORDABLE.items()
        if order <= n_conditions and comb(per_row, order).sum() <= limit
    ]
    return [*affordable[:1], 1, *affordable[1:]]


class _Search:
    """Walks all folds of several candidates down their λ grids, a few steps at a time."""

    def __init__(self, y: np.ndarray, request: Request) -> None:
        self.y, self.request = y, request
        self.candidates: list[_Candidate] = []

    @cached_property
    def folds(self) -> list[Fold]:
        return [(_at_most(train), held_out) for train, held_out in make_folds(len(self.y))]

    def grid(self, design: Design, max_order: int | None) -> np.ndarray:
        """The λ to try, descending."""
        request = self.request
        if not isinstance(request.lam, str) and request.max_rules is None:
            return np.array([request.lam])
        problem = request.problem(design.conditions, self.y, max_order)
        top = LassoWalk(problem).lam_max or 1.0
        floor = top * _LOWEST_SHARE if isinstance(request.lam, str) else request.lam
        if request.max_rules is not None:
            floor = lowest_lam(problem, request.max_rules, floor)
        if not isinstance(request.lam, str):
            return np.array([floor])
        lams = top * _LAM_RATIO ** np.arange(math.log(_LOWEST_SHARE, _LAM_RATIO))
        return np.append(lams[lams > floor], floor)

    def run(self, settings: list[tuple[Design, int | None]], start: float, stop: float) -> None:
        """Take each (design, order) to the end of its useful λ, reporting from start to stop."""
        watcher, running = current_watcher(), []
        with watching(watcher.muted()):
            for design, max_order in settings:
                candidate = _Candidate(design, max_order, np.empty(0), [None] * len(self.folds))
                try:
                    candidate.lams = self.grid(design, max_order)
                    running.append(candidate)
                except (LimitError, SolverError) as error:
                    candidate.failure = error
                self.candidates.append(candidate)
        while running:
            steps = min(len(candidate.errors) for candidate in running)
            done = start + (stop - start) * (1 - math.exp(-((steps / 20) ** 2)))
            with watching(_fixed_report(watcher, done)):
                self._step(running)
            running = [candidate for candidate in running if not candidate.finished]
            for candidate in self.candidates:
                if candidate.finished:
                    candidate.walks = []

    def _step(self, running: list[_Candidate]) -> None:
        tasks = []
        for candidate in running:
            first, ahead = len(candidate.errors), max(1, _PATIENCE - candidate.idle_steps)
            lams = candidate.lams[first : max(_FIRST_STEPS, first + ahead)]
            setting = _Setting(candidate.design.conditions, candidate.max_order, lams, [])
            for fold, walk in zip(self.folds, candidate.walks, strict=True):
                tasks.append((setting, fold, walk))
        shared = self.y, self.request
        n_jobs = self.request.n_jobs
        if all(walk and walk.meter.counts[WORK] < _LIGHT_WORK for _, _, walk in tasks):
            n_jobs = 1
        results = map_items(_walk_fold, shared, tasks, n_jobs=n_jobs, stage="")
        for i, candidate in enumerate(running):
            own = results[i * len(self.folds) : (i + 1) * len(self.folds)]
            walks, errors, sizes, failures = zip(*own, strict=True)
            candidate.walks = list(walks)
            candidate.failure = next(filter(None, failures), None)
            for step in range(min(map(len, errors))):
                squares = np.concatenate([fold[step] for fold in errors]) ** 2
                candidate.errors.append(float(squares.mean()))
                spread = (squares / (squares.max() or 1.0)).std() * squares.max()
                candidate.spreads.append(float(spread / math.sqrt(len(squares))))
                candidate.sizes.append(float(np.mean([fold[step] for fold in sizes])))

    def table(self) -> pd.DataFrame:
        """Every setting that was tried."""
        rows = [
            (candidate.design.encoder.encoding, candidate.max_order, *row)
            for candidate in self.candidates
            for row in zip(
                candidate.lams, candidate.errors, candidate.spreads, candidate.sizes, strict=False
            )
        ]
        names = ["encoding", "max_order", "lam", "mse", "mse_se", "n_rules"]
        return pd.DataFrame(rows, columns=names)


def _fixed_report(watcher: Watcher, done: float) -> Watcher:
    part = watcher.muted()
    part.on_progress = lambda *_: watcher.report("Choosing settings by cross-validation", done)
    return part


def _walk_fold(
    shared: tuple[np.ndarray, Request],
    task: tuple[_Setting, Fold, LassoWalk | None],
) -> tuple[LassoWalk | None, list[np.ndarray], list[int], ShimError | None]:
    """Take one fold through a few more λ; return its walk, errors, rule counts and any failure."""
    (y, request), ((conditions, max_order, lams, hopeless), (train, held_out), walk) = shared, task
    if hopeless:
        return None, [], [], hopeless[0]
    errors: list[np.ndarray] = []
    sizes: list[int] = []
    try:
        if walk is None:
            problem = request.problem(conditions[train], y[train], max_order)
            walk = LassoWalk(problem, work_share=1 / N_FOLDS)
        unseen = conditions[held_out]
        for lam in lams:
            # Noise in xᵀr grows like √n, so this λ does the same job on fewer rows.
            fit = walk.descend(lam * math.sqrt(len(train) / len(y)))
            predictions = pattern_matrix(unseen, fit.patterns) @ fit.coef + fit.intercept
            errors.append(y[held_out] - predictions)
            sizes.append(len(fit.coef))
    except (LimitError, SolverError) as error:
        if not errors:
            hopeless.append(error)
        return None, errors, sizes, error
    return walk, errors, sizes, None
