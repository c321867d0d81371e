"""The few candidates that fit best by least squares: forward selection with swaps."""

from collections.abc import Iterator

import numpy as np

from shimengine import tolerances
from shimengine.progress import current_watcher
from shimengine.solvers.candidates import Candidates
from shimengine.solvers.forward import Model

_WORTH_A_SWAP = 1.05
_MOST_PASSES = 2


def growing_subsets(
    candidates: Candidates, y: np.ndarray, merits: np.ndarray
) -> Iterator[tuple[int, ...]]:
    """A subset of each size from 1 on, until no candidate helps.

    A candidate's gain is its fall in the squared error, times its merit.
    """
    model = empty = Model.empty(candidates, y, np.zeros(len(y)))
    while (gains := _gains(model, candidates, merits)).max(initial=0.0) > 0:
        current_watcher().check()
        chosen = [*model.chosen, int(gains.argmax())]
        for _ in range(_MOST_PASSES):
            if (swapped := _swap_each(empty, candidates, merits, chosen)) == chosen:
                break
            chosen = swapped
        model = _with(empty, candidates, chosen)
        yield model.chosen


def _swap_each(
    model: Model, candidates: Candidates, merits: np.ndarray, chosen: list[int]
) -> list[int]:
    """Offer each member's place to the candidate that is best given all the other members."""
    for place, member in enumerate(chosen):
        gains = _gains(_with(model, candidates, chosen[place + 1 :]), candidates, merits)
        is_beaten = gains.max() > _WORTH_A_SWAP * gains[member]
        model = model.add(candidates, int(gains.argmax()) if is_beaten else member, 1)
    return list(model.chosen)


def _with(model: Model, candidates: Candidates, members: list[int]) -> Model:
    for member in members:
        model = model.add(candidates, member, 1)
    return model


def _gains(model: Model, candidates: Candidates, merits: np.ndarray) -> np.ndarray:
    gains, live = np.zeros(len(merits)), model.outside_span(candidates)
    gains[live] = model.products[0, live] ** 2 / model.left[live]
    return np.where(gains > (tolerances.NO_SCORE * model.sizes[0]) ** 2, gains * merits, 0.0)
