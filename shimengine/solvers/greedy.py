"""Marginal screening and orthogonal matching pursuit (OMP), by pruned searches of the tree.

Both score a pattern by |xᵀr|, as in Suzumura et al., "Selective inference for sparse high-order
interaction models". Ties go to the shortest pattern, then to the first.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shimengine.errors import LimitError
from shimengine.mining.find import Found, find_patterns
from shimengine.mining.tree import Pattern, pattern_order, sparse_columns
from shimengine.progress import current_watcher
from shimengine.solvers.candidates import Candidates
from shimengine.solvers.forward import Forward
from shimengine.solvers.lasso import Problem
from shimengine.tolerances import NO_SCORE, SCORE_TIE

#: The most patterns that may tie with the selected ones.
MAX_TIES = 20_000
#: Runners-up kept from each search. They spare inference most of its searches.
_RUNNERS_UP = 24


class Picked(NamedTuple):
    """A selection, and the patterns that its searches met on the way."""

    patterns: list[Pattern]
    signs: tuple[int, ...]
    copies: list[Pattern]  # the same as a selected pattern, but for sign and intercept
    runners_up: list[Pattern]


def screen(problem: Problem, n_rules: int) -> Picked:
    """The patterns with the largest |xᵀy|, best first. A pattern and its complement count once."""
    y = centred(problem, problem.y)
    for found, is_all in _widening_searches(problem, y, 2 * n_rules + _RUNNERS_UP):
        columns = centred(problem, sparse_columns(problem.tree, found.patterns).toarray())
        chosen, copies = _distinct_best(found, columns, n_rules)
        last = found.scores[chosen[-1]] if len(chosen) == n_rules else 0.0
        if is_all or found.scores[-1] < last * (1 - 2 * SCORE_TIE):
            break
    others = sorted(set(range(len(columns))) - {*chosen, *copies})
    signs = tuple(1 if columns[i] @ y > 0 else -1 for i in chosen)
    patterns, same, rest = ([found.patterns[i] for i in part] for part in (chosen, copies, others))
    return Picked(patterns, signs, same, rest)


def _distinct_best(found: Found, columns: np.ndarray, n_rules: int) -> tuple[list[int], list[int]]:
    waiting = np.ones(len(columns), bool)
    chosen: list[int] = []
    copies: list[int] = []
    while waiting.any() and len(chosen) < n_rules:
        tied = np.flatnonzero(
            waiting & (found.scores >= found.scores[waiting][0] * (1 - SCORE_TIE))
        )
        best = min(tied.tolist(), key=lambda i: pattern_order(found.patterns[i]))
        column = columns[best]
        distance = np.minimum(*(np.abs(columns[tied] - x).max(axis=1) for x in (column, -column)))
        same = tied[distance <= SCORE_TIE * np.abs(column).max()]
        waiting[same] = False
        chosen.append(best)
        copies += [i for i in same.tolist() if i != best]
    return chosen, copies


def pursue(problem: Problem, n_rules: int) -> Picked:
    """OMP: add the pattern with the largest |xᵀr|, refit by least squares, and repeat."""
    residual, met, picked = centred(problem, problem.y), set(), Picked([], (), [], [])
    for step in range(1, n_rules + 1):
        current_watcher().report("Finding rules", (step - 1) / n_rules)
        for found, is_all in _widening_searches(problem, residual, _RUNNERS_UP):
            if is_all or found.scores[-1] < found.scores[0] * (1 - 2 * SCORE_TIE):
                break
        met.update(found.patterns)
        patterns = sorted(met, key=pattern_order)
        forward = pursuit_among(problem, patterns, step)
        model = forward.fit(problem.y)
        chosen = [patterns[j] for j in model.chosen]
        picked = Picked(chosen, model.signs, [], [p for p in patterns if p not in chosen])
        if len(chosen) < step:
            break
        basis = np.linalg.qr(forward.candidates.columns[list(model.chosen)].T)[0]
        residual = residual - basis @ (basis.T @ residual)
    return picked


def pursuit_among(problem: Problem, patterns: Sequence[Pattern], n_steps: int) -> Forward:
    """OMP on a list of patterns alone."""
    columns = centred(problem, sparse_columns(problem.tree, patterns).toarray())
    return Forward(Candidates(columns, problem.fit_intercept), "product", n_steps)


def centred(problem: Problem, vectors: np.ndarray) -> np.ndarray:
    """Vectors less their means, if the problem has an intercept."""
    return vectors - vectors.mean(axis=-1, keepdims=True) if problem.fit_intercept else vectors


def too_many_ties() -> LimitError:
    """The error for more than `MAX_TIES` patterns with the same score."""
    return LimitError(
        f"More than {MAX_TIES:,} patterns tie with the selected rules, which is the limit. "
        "Lower the max order, or leave out some columns."
    )


def _widening_searches(
    problem: Problem, vector: np.ndarray, cap: int
) -> Iterator[tuple[Found, bool]]:
    """Ever more of the best patterns, and whether they are all that score above the noise."""
    noise = NO_SCORE * float(np.linalg.norm(problem.y)) * problem.tree.largest_norm
    while cap <= 4 * MAX_TIES:
        found = find_patterns(problem.tree, vector, threshold=noise, cap=cap)
        yield found, len(found.patterns) < cap
        cap *= 4
    raise too_many_ties()
