"""One question for many new rows. With the lasso they share a tableau, where that pays.

A row that the tableau cannot serve walks over the training rows, so the estimates of work below
decide only how soon the answers come. They count nanoseconds, roughly.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from shimengine.conformal.predictor import Predictor
from shimengine.conformal.ranking import Case
from shimengine.conformal.tableau_walk import RankedRows, Shortfall, TableauTauWalk
from shimengine.mining.listing import dense_conditions
from shimengine.mining.trace import count_patterns
from shimengine.parallel import map_items, workers_share_memory
from shimengine.progress import current_watcher, watching
from shimengine.solvers.lasso import LassoFit
from shimengine.solvers.tableau import Tableau

#: The most patterns to list and to pool, and the most cells in any one array.
MOST_LISTED, MOST_POOLED, MOST_CELLS = 2_000_000, 4500, 32_000_000
_FIRST_BLOCK, _MOST_BLOCK, _MOST_ROUNDS = 24, 512, 5
_QUICK_WALK, _MULTIPLY, _CELL, _CALL = 3e6, 0.04, 0.8, 1e5

#: A method of `Predictor`, and its arguments after the case.
Question = tuple[Callable[..., Any], tuple[Any, ...]]


class Batches:
    """Answers for a fitted model. The tableau is kept from call to call, but is never pickled."""

    def __init__(self, predictor: Predictor, fit: LassoFit | None) -> None:
        self._predictor, self._fit, self._n_asked = predictor, fit, 0
        self._kept: tuple[Tableau, RankedRows] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Batches, (self._predictor, self._fit)

    def ask(
        self, question: Question, cases: Sequence[Case], n_jobs: int | None, stage: str
    ) -> list[Any]:
        """The answer for each case."""
        self._n_asked += len(cases)
        watcher, answers = current_watcher(), dict[int, Any]()
        watcher.report(stage, 0.0)

        def answer_by(predictor: Predictor, places: list[int]) -> dict[int, Shortfall]:
            part, done, share = watcher.muted(), len(answers) / len(cases), len(places) / len(cases)
            if predictor is self._predictor:
                part.on_progress = lambda name, part: watcher.report(name, done + share * part)
            with watching(part):
                shared, some = (predictor, question), [cases[i] for i in places]
                found = map_items(_answer, shared, some, n_jobs=n_jobs, stage=stage)
            short = {i: f for i, f in zip(places, found, strict=True) if isinstance(f, Shortfall)}
            answers.update((i, f) for i, f in zip(places, found, strict=True) if i not in short)
            watcher.report(stage, len(answers) / len(cases))
            return short

        # Early blocks show what the tableau lacks, so that later ones seldom have to be done again.
        is_shared = workers_share_memory(n_jobs) and self._has_tableau()
        first = 0
        while is_shared and first < len(cases):
            size = min(max(first, _FIRST_BLOCK), _MOST_BLOCK)
            block = waiting = list(range(first, min(first + size, len(cases))))
            for _ in range(_MOST_ROUNDS):
                tableau, ranked = self._kept  # type: ignore[misc]
                short = answer_by(self._through(tableau, ranked), waiting)
                weight = max(1.0, min(self._n_asked, len(cases) - first) / len(block))
                if (grown := _grown(tableau, list(short.values()), weight)) is tableau:
                    break
                self._kept, waiting = (grown, ranked), list(short)
            first += size
        if rest := [i for i in range(len(cases)) if i not in answers]:
            answer_by(self._predictor, rest)
        return [answers[i] for i in range(len(cases))]

    def _has_tableau(self) -> bool:
        rows = self._predictor.reference.rows
        if self._kept is None and (fit := self._fit) and _pays(fit, len(rows), self._n_asked):
            if tableau := Tableau.build(fit, dense_conditions(fit.problem.tree)):
                self._kept = tableau, RankedRows.of(tableau, rows)
            else:
                self._fit = None
        return self._kept is not None

    def _through(self, tableau: Tableau, ranked: RankedRows) -> Predictor:
        reference = self._predictor.reference
        reference = replace(reference, rows=np.arange(len(reference.rows)), _scores={})
        walk = partial(TableauTauWalk, tableau, ranked)
        return replace(self._predictor, walk=walk, reference=reference)


def _answer(shared: tuple[Predictor, Question], case: Case) -> Any:
    predictor, (method, details) = shared
    try:
        return method(predictor, case, *details)
    except Shortfall as shortfall:
        return shortfall.with_traceback(None)


def _row_walk(fit: LassoFit) -> float:
    """The work of one row without a tableau: more rules make for more kinks."""
    cells, n_members = fit.position.pool.columns.start[-1], fit.position.solution.size[0]
    tree = fit.problem.tree
    return float(25 * tree.width * tree.n_cells + cells * (8 + n_members / 8))


def _pays(fit: LassoFit, n_reference: int, n_cases: int) -> bool:
    tree, n_members = fit.problem.tree, int(fit.position.solution.size[0])
    n_listed = count_patterns(len(tree.order), tree.max_order)
    cells = max(len(tree.order) * tree.n_rows, n_members * n_reference)
    if not n_members or n_listed > MOST_LISTED or cells > MOST_CELLS:
        return False
    calls = count_patterns(len(tree.order), max(tree.max_order - 2, 0))
    listing = n_listed * (300 + 3 * _MULTIPLY * tree.n_rows) + _CALL * calls + 10 * cells
    work = listing + _products(tree.n_rows, n_members, min(n_listed, 12 * n_members + 1000))
    return _row_walk(fit) > _QUICK_WALK and n_cases * _row_walk(fit) > 2 * work


def _products(n_rows: int, n_left: int, n_right: Any) -> Any:
    return n_rows * (_MULTIPLY * n_left * n_right + _CELL * (n_left + n_right))


def _grown(tableau: Tableau, shortfalls: list[Shortfall], weight: float) -> Tableau:
    """The tableau with as much of what is asked as pays, if each row stands for `weight` rows."""
    n_rows, n_members = tableau.conditions.shape[1], len(tableau.members.coef)
    saving, n_pooled = weight * _row_walk(tableau.fit), len(tableau.near.schur)
    wishes = sorted((each.to_pool for each in shortfalls if len(each.to_pool)), key=len)
    joining = best = np.empty(0, np.int64)
    most_gain = 0.0
    for n_served, wish in enumerate(wishes, 1):
        joining = np.union1d(joining, wish)
        gain = n_served * saving - _products(n_rows, n_pooled + len(joining), len(joining))
        if gain > most_gain and n_pooled + len(joining) <= MOST_POOLED:
            best, most_gain = joining, gain
    if len(best):
        tableau = tableau.with_pooled(best)

    most = MOST_CELLS // n_members
    counts = np.sort([each.n_near for each in shortfalls if 0 < each.n_near <= most])
    work = _products(n_rows + 2 * n_members, n_members, counts - tableau.n_near)
    gains = saving * np.arange(1, len(counts) + 1) - work
    if gains.max(initial=0.0) > 0:
        tableau = tableau.with_near(min(int(1.1 * counts[gains.argmax()]), most))
    return tableau
