"""Column effects from their definitions, for any function of a table."""

from itertools import combinations
from math import factorial

import numpy as np


def mean_with(predict, background, values):
    """The mean prediction with some columns set to one value in every row."""
    rows = background.copy()
    for name, value in values.items():
        rows[name] = [value] * len(rows)
    return predict(rows).mean()


def shapley(predict, background, case):
    names, n = list(background), background.shape[1]
    worth = {
        frozenset(held): mean_with(predict, background, {name: case[name] for name in held})
        for size in range(n + 1)
        for held in combinations(names, size)
    }
    return [
        sum(
            factorial(len(held)) * factorial(n - len(held) - 1) * (worth[held | {name}] - before)
            for held, before in worth.items()
            if name not in held
        )
        / factorial(n)
        for name in names
    ]


def pair_strength(predict, background, first, second):
    both, one, other = (
        np.array(
            [mean_with(predict, background, row) for row in background[held].to_dict("records")]
        )
        for held in ([first, second], [first], [second])
    )
    together = both - one - other
    return np.abs(together - together.mean()).mean()
