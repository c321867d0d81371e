"""Choose λ, the max order and the encoding: which settings compete, for each kind of loss."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import comb

from shimengine.errors import LimitError
from shimengine.mining.tree import in_unit_range
from shimengine.tables.design import Design
from shimengine.tuning.cross_validation import CrossValidation
from shimengine.tuning.objectives import Objective, SmoothObjective

#: "auto" tries an order only while the expanded design would gain at most so many non-zero cells.
AFFORDABLE = {2: 2e8, 3: 1.5e6}

Setting = tuple[Design, int | None]


@dataclass(frozen=True, eq=False)
class Choice:
    """The settings to fit with."""

    design: Design
    max_order: int | None
    lam: float
    tuned: tuple[str, ...]  # the settings that were chosen by looking at y
    table: pd.DataFrame | None  # each setting tried, with its held-out error


def choose(designs: list[Design], y: np.ndarray, objective: Objective, stop: float = 1.0) -> Choice:
    """The simplest settings with about the least held-out loss. Progress runs up to `stop`."""
    request, search, start = objective.request, CrossValidation(y, objective), 0.0
    orders = _orders(designs[0], request.max_order)
    settings = [(design, orders[0]) for design in designs]
    tuned = ("lam",) * (request.lam == "cv" or request.max_rules is not None)
    form = ("max_order",) * (len(orders) > 1) + ("encoding",) * (len(designs) > 1)
    if isinstance(objective, SmoothObjective) and request.lam == 0:
        settings, orders = _ridge_settings(designs, y, objective), []
        kinds = zip(("encoding", "max_order"), zip(*settings, strict=True), strict=True)
        form = tuple(name for name, tried in kinds if len(set(tried)) > 1 and search.folds)[::-1]
    elif isinstance(objective, SmoothObjective) and form:
        # The exact solver is far quicker, and the form of the rules hardly depends on the loss.
        start = 0.5 if request.lam == "cv" else 1.0
        lasso = Objective(replace(request, lam="cv", l2=0.0))
        found = choose(designs, objective.tamed(y, float(np.median(y))), lasso, start)
        settings, orders = [(found.design, found.max_order)], []

    if (request.lam != "cv" and len(settings) == 1 >= len(orders)) or not search.folds:
        design, order = settings[0]
        lam = objective.grid(design.conditions, y, order)[0]
        return Choice(design, order, float(lam), tuned + form, None)
    # Encodings compete at one order, and the winner tries the other orders.
    search.run(settings, start, 0.6 * stop if orders[1:] else stop)
    leader = search.leader.design
    others = [order for order in _orders(leader, request.max_order) if [order] != orders[:1]]
    search.run([(leader, order) for order in others if orders], 0.6 * stop, stop)
    winner, trial = search.pick()
    return Choice(winner.design, winner.max_order, trial.lam, tuned + form, search.table())


def _orders(design: Design, max_order: int | str | None) -> list[int | None]:
    """The orders to try, beginning with the one at which encodings are compared."""
    if not isinstance(max_order, str):
        return [max_order]
    per_row = np.asarray((design.conditions != 0).sum(axis=1))
    affordable = [
        order
        for order, limit in AFFORDABLE.items()
        if order <= _highest_order(design) and comb(per_row, order).sum() <= limit
    ]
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
