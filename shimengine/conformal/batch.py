"""One question for many new rows. With the lasso they share a tableau, where that pays."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from shimengine.conformal import tableau_costs
from shimengine.conformal.predictor import Predictor
from shimengine.conformal.ranking import Case, ReferenceRows
from shimengine.conformal.tableau_walk import Shortfall, TableauTauWalk
from shimengine.lazy import cached_property
from shimengine.mining.listing import dense_conditions
from shimengine.parallel import map_items, workers_share_memory
from shimengine.progress import current_watcher, watching
from shimengine.solvers.lasso import LassoFit
from shimengine.solvers.tableau import Tableau

_FIRST_BLOCK, _MOST_BLOCK, _MOST_ROUNDS = 24, 512, 16

#: A method of `Predictor`, and its arguments after the case.
Question = tuple[Callable[..., Any], tuple[Any, ...]]


class Batches:
    """Answers for a fitted model. The tableau is kept from call to call, but is never pickled."""

    def __init__(self, predictor: Predictor, fit: LassoFit | None) -> None:
        self._predictor, self._fit, self._n_asked = predictor, fit, 0
        self._kept: Tableau | None = None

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
                tableau = cast(Tableau, self._kept)
                short = answer_by(self._through(tableau), waiting)
                weight = max(1.0, min(self._n_asked, len(cases) - first) / len(block))
                grown = tableau_costs.grown(tableau, list(short.values()), weight)
                if grown is tableau:
                    break
                self._kept, waiting = grown, list(short)
            first += size
        if rest := [i for i in range(len(cases)) if i not in answers]:
            answer_by(self._predictor, rest)
        return [answers[i] for i in range(len(cases))]

    def _has_tableau(self) -> bool:
        rows, fit = self._predictor.reference.rows, self._fit
        if self._kept is None and fit and tableau_costs.pays(fit, len(rows), self._n_asked):
            self._kept = Tableau.build(fit, dense_conditions(fit.problem.tree), rows)
            self._fit = fit if self._kept else None
        return self._kept is not None

    def _through(self, tableau: Tableau) -> Predictor:
        walk = partial(TableauTauWalk, tableau)
        return replace(self._predictor, walk=walk, reference=self._renumbered)

    @cached_property
    def _renumbered(self) -> ReferenceRows:
        """A tableau's walk has the reference rows alone."""
        reference = self._predictor.reference
        return replace(reference, rows=np.arange(len(reference.rows)), _scores={})


def _answer(shared: tuple[Predictor, Question], case: Case) -> Any:
    predictor, (method, details) = shared
    try:
        return method(predictor, case, *details)
    except Shortfall as shortfall:
        return shortfall.with_traceback(None)
