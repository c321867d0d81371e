"""Choose λ, the max order and the encoding: which settings compete, for each kind of loss."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import comb

from shimengine.errors import LimitError
from shimengine.mining.tree import Pattern, in_unit_range
from shimengine.tables.design import Design
from shimengine.tuning.cross_validation import CrossValidation
from shimengine.tuning.folds import make_folds
from shimengine.tuning.objectives import Objective, SmoothObjective, Trial

#: "auto" tries an order only while the expanded design would gain at most so many non-zero cells.
AFFORDABLE = {2: 2e8, 3: 1.5e6}
#: The same for a thorough search, which counts the rows of one fold.
THOROUGH = {2: 1e9, 3: 2e7}

Setting = tuple[Design, int | None]


@dataclass(frozen=True, eq=False)
class Choice:
    """The settings to fit with."""

    design: Design
    max_order: int | None
    lam: float
    tuned: tuple[str, ...]  # the settings that were chosen by looking at y
    table: pd.DataFrame | None = None  # each setting tried, with its held-out error
    trial: Trial | None = None  # the folds' errors and models at these settings
    untried: tuple[int, ...] = ()  # orders that were past the limit on work
    rules: list[Pattern] | None = None  # of a short list, to be fitted by least squares


class Search:
    """Encodings compete at one order in `begin`, and the winner tries other orders in `finish`."""

    def __init__(
        self, designs: list[Design], y: np.ndarray, objective: Objective, groups: np.ndarray | None
    ) -> None:
        self.designs, self.y, self.objective, self.groups = designs, y, objective, groups
        self.folds = CrossValidation(
            y, objective, make_folds(len(y), objective.most_fold_rows, groups)
        )
        request = objective.request
        self._orders = self._orders_of(designs[0])
        self._settings = [(design, self._orders[0]) for design in designs]
        self._form = ("max_order",) * (len(self._orders) > 1) + ("encoding",) * (len(designs) > 1)
        self._tuned = ("lam",) * (request.lam == "cv" or request.max_rules is not None)
        self._untried: tuple[int, ...] = ()

    def begin(
        self, start: float, stop: float, *, always: bool = False, pause_at: float = np.inf
    ) -> None:
        """Report progress from start to stop. `always` gets errors even if there is no choice."""
        objective, request = self.objective, self.objective.request
        if isinstance(objective, SmoothObjective) and request.lam == 0:
            self._settings, self._orders = _ridge_settings(self.designs, self.y, objective), []
            designs, orders = zip(*self._settings, strict=True)
            varied = {"max_order": len(set(orders)) > 1, "encoding": len(set(designs)) > 1}
            self._form = tuple(name for name in varied if varied[name] and self.folds.folds)
        elif isinstance(objective, SmoothObjective) and self._form:
            # The exact solver is far quicker, and the form of the rules hardly depends on the loss.
            lasso = Objective(replace(request, lam="cv", l2=0.0))
            tamed = objective.tamed(self.y, float(np.median(self.y)))
            search, middle = Search(self.designs, tamed, lasso, self.groups), (start + stop) / 2
            search.begin(start, (start + middle) / 2)
            found, start = search.finish((start + middle) / 2, middle), middle
            self._settings, self._orders = [(found.design, found.max_order)], []
            self._untried = found.untried
        is_open = request.lam == "cv" or len(self._settings) > 1 or len(self._orders) > 1
        if (is_open or always) and self.folds.folds:
            self.folds.run(self._settings, start, stop, pause_at)

    def finish(self, start: float, stop: float) -> Choice:
        """The simplest settings with about the least held-out loss."""
        tuned, folds, (design, order) = self._tuned + self._form, self.folds, self._settings[0]
        if folds.candidates:
            design = folds.leader.design
        if folds.candidates and self._orders:
            others = [each for each in self._orders_of(design) if each != self._orders[0]]
            folds.run([(design, each) for each in others], start, stop)
        untried = self._untried
        if isinstance(self.objective.request.max_order, str) and self._orders:
            tried = {each.max_order for each in folds.candidates if each.trials} | {1}
            untried = tuple(k for k in range(1, _highest_order(design) + 1) if k not in tried)
        if not folds.candidates:
            lam = self.objective.grid(design.conditions, self.y, order)[0]
            return Choice(design, order, float(lam), tuned, untried=untried * bool(folds.folds))
        best, trial = folds.pick()
        return Choice(best.design, best.max_order, trial.lam, tuned, folds.table(), trial, untried)

    def _orders_of(self, design: Design) -> list[int | None]:
        """The orders to try, beginning with the one at which encodings are compared."""
        request, conditions, limits = self.objective.request, design.conditions, AFFORDABLE
        if not isinstance(request.max_order, str):
            return [request.max_order]
        if request.thorough and self.folds.folds:
            conditions, limits = conditions[self.folds.folds[0][0]], THOROUGH
        per_row, highest = np.asarray((conditions != 0).sum(axis=1)), _highest_order(design)
        affordable = [k for k in limits if k <= highest and comb(per_row, k).sum() <= limits[k]]
        return [*affordable[:1], 1, *affordable[1:]]


def _highest_order(design: Design) -> int:
    n_conditions = design.conditions.shape[1]
    return max(min(3, n_conditions), 1) if in_unit_range(design.conditions) else 1


def _ridge_settings(designs: list[Design], y: np.ndarray, ridge: SmoothObjective) -> list[Setting]:
    """Each encoding and order whose patterns stay within the limit."""
    settings: list[Setting] = []
    given, failures = ridge.request.max_order, []
    for design in designs:
        for order in range(1, _highest_order(design) + 1) if isinstance(given, str) else [given]:
            try:
                ridge.problem(design.conditions, y, order).all_patterns()
                settings.append((design, order))
            except LimitError as error:
                failures.append(error)
    if not settings:
        raise failures[-1]
    return settings
