"""Exact summaries of a sum of rules, column by column, against background rows.

A rule is a product of one-column factors. Holding some columns and averaging over the rest leaves a
shorter rule times a mean, so each summary is itself a sum of rules.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations
from typing import Any

import numpy as np
from scipy import sparse

from shimengine.effects.shapley import coalition_weights, integrated_shapley
from shimengine.lazy import cached_property
from shimengine.mining.tree import Pattern, pattern_matrix
from shimengine.progress import current_watcher

#: A rule over more columns has too many sets of them to list.
MOST_EXPANDED = 8
#: Rows are taken in blocks of about this many numbers.
BLOCK_CELLS = 4_000_000

#: Column -> the conditions of one rule that read it.
Factors = dict[int, Pattern]
#: (output, held, averaged, weight) adds weight × held(row) × the background's mean of averaged.
Term = tuple[int, Pattern, Pattern, float]


class RuleSum:
    """f(x) = intercept + Σ coef · pattern(x). Nothing is computed until it is asked for.

    Parameters
    ----------
    patterns, coef, intercept
        The rules, as indices of conditions, and their weights.
    column_of
        For each condition, the number of the column that it reads.
    background
        Rows × conditions, dense or sparse.
    """

    def __init__(
        self,
        patterns: Sequence[Pattern],
        coef: np.ndarray,
        intercept: float,
        column_of: Sequence[int],
        background: Any,
    ) -> None:
        self._intercept, self._background = intercept, background
        self._rules: list[tuple[Factors, float]] = []
        for pattern, weight in zip(patterns, coef.tolist(), strict=True):
            factors: Factors = {}
            for i in pattern:
                factors[column_of[i]] = (*factors.get(column_of[i], ()), i)
            self._rules.append((factors, weight))
        #: The columns that some rule reads, in ascending order.
        self.columns = sorted({column for factors, _ in self._rules for column in factors})

    def rules_with(self, column: int) -> list[int]:
        """The positions of the rules that read a column."""
        return [j for j, (factors, _) in enumerate(self._rules) if column in factors]

    @cached_property
    def baseline(self) -> float:
        """The mean of f over the background."""
        means = self._means([_without(factors) for factors, _ in self._rules])
        return self._intercept + float(means @ [weight for _, weight in self._rules])

    def shapley(self, conditions: Any) -> np.ndarray:
        """Rows × `columns`. With the baseline, each row adds up to f."""
        return np.vstack([np.empty((0, len(self.columns))), *self._shapley_blocks(conditions)])

    @cached_property
    def importances(self) -> np.ndarray:
        """For each of `columns`, the mean size of its Shapley value over the background."""
        sizes = (np.abs(block).sum(axis=0) for block in self._shapley_blocks(self._background))
        return sum(sizes, np.zeros(len(self.columns))) / self._background.shape[0]

    def dependence(self, settings: dict[int, Any]) -> np.ndarray:
        """The mean of f over the background, with one or two columns set to each of some values.

        `settings` gives each column's values × conditions, of which only its own are read. The
        result has an axis for each column.
        """
        rest = self._means([_without(factors, *settings) for factors, _ in self._rules])
        first, *second = (
            pattern_matrix(values, [factors.get(column, ()) for factors, _ in self._rules])
            for column, values in settings.items()
        )
        weights = rest * [weight for _, weight in self._rules]
        return self._intercept + ((first * weights) @ second[0].T if second else first @ weights)

    @cached_property
    def pair_strengths(self) -> dict[tuple[int, int], float]:
        """For columns that share a rule, the mean size of what they do only together.

        That is their joint partial dependence less each one's own, centred, over the background:
        the numerator of Friedman and Popescu's H, with sizes in place of squares.
        """
        pairs: dict[tuple[int, int], int] = {}
        terms: list[Term] = []
        for factors, weight in self._rules:
            for a, b in combinations(sorted(factors), 2):
                output = pairs.setdefault((a, b), len(pairs))
                for held, signed in (((a, b), weight), ((a,), -weight), ((b,), -weight)):
                    own = _joined(factors[column] for column in held)
                    terms.append((output, own, _without(factors, *held), signed))
        patterns, weights = self._collect(terms, len(pairs))
        centre, sizes = self._means(patterns) @ weights, np.zeros(len(pairs))
        for block in _blocks(self._background, len(patterns)):
            sizes += np.abs(pattern_matrix(block, patterns) @ weights - centre).sum(axis=0)
        return dict(zip(pairs, (sizes / self._background.shape[0]).tolist(), strict=True))

    def _shapley_blocks(self, conditions: Any) -> Iterator[np.ndarray]:
        patterns, weights = self._expansion
        for block in _blocks(conditions, len(patterns)):
            values = pattern_matrix(block, patterns) @ weights
            for factors, weight, rows, shares in self._long_rules:
                own = integrated_shapley(pattern_matrix(block, factors.values()), rows, shares)
                values[:, np.searchsorted(self.columns, list(factors))] += weight * own
            yield values

    @cached_property
    def _expansion(self) -> tuple[list[Pattern], sparse.csr_array]:
        """The short rules' Shapley values, as weights on the rules' parts."""
        place = {column: j for j, column in enumerate(self.columns)}
        terms: list[Term] = []
        for factors, weight in self._rules:
            if len(factors) > MOST_EXPANDED:
                continue
            parts = list(factors.values())
            for inside, outside, shares in coalition_weights(len(parts)):
                held, rest = (_joined(parts[c] for c in side) for side in (inside, outside))
                for column, share in zip(factors, shares, strict=True):
                    terms.append((place[column], held, rest, weight * share))
        return self._collect(terms, len(place))

    @cached_property
    def _long_rules(self) -> list[tuple[Factors, float, np.ndarray, np.ndarray]]:
        """Each with the distinct rows of its factors in the background, and their shares."""
        found = []
        for factors, weight in self._rules:
            if len(factors) > MOST_EXPANDED:
                values = pattern_matrix(self._background, factors.values())
                rows, counts = np.unique(values, axis=0, return_counts=True)
                found.append((factors, weight, rows, counts / len(values)))
        return found

    def _collect(self, terms: list[Term], n_outputs: int) -> tuple[list[Pattern], sparse.csr_array]:
        """The distinct held patterns, and their weights in each output."""
        place: dict[Pattern, int] = defaultdict(lambda: len(place))
        rows = np.array([place[term[1]] for term in terms], dtype=int)
        outputs = np.array([term[0] for term in terms], dtype=int)
        weights = self._means([term[2] for term in terms]) * [term[3] for term in terms]
        return list(place), sparse.csr_array((weights, (rows, outputs)), (len(place), n_outputs))

    def _means(self, patterns: list[Pattern]) -> np.ndarray:
        distinct = list(dict.fromkeys(patterns))
        totals = np.zeros(len(distinct))
        for block in _blocks(self._background, len(distinct)):
            totals += pattern_matrix(block, distinct).sum(axis=0)
        mean_of = dict(zip(distinct, totals / self._background.shape[0], strict=True))
        return np.array([mean_of[pattern] for pattern in patterns])


def _joined(parts: Iterable[Pattern]) -> Pattern:
    return tuple(sorted(chain.from_iterable(parts)))


def _without(factors: Factors, *columns: int) -> Pattern:
    return _joined(part for column, part in factors.items() if column not in columns)


def _blocks(conditions: Any, width: int) -> Iterator[Any]:
    rows = sparse.csr_array(conditions) if sparse.issparse(conditions) else conditions
    size = max(1, BLOCK_CELLS // max(width, 64))
    for first in range(0, rows.shape[0], size):
        current_watcher().check()
        yield rows[first : first + size]
