"""Columns that give the target away: one that copies it, or a few that it is worked out from."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from shimengine.pitfalls.pitfall import Pitfall
from shimengine.pitfalls.survey import Column, Survey, matrix, sample, standardised
from shimengine.tables.columns import COPY_SHARE, copies
from shimengine.tables.reading.notes import listing

#: The share of the target's variance that a formula may leave. A plain sum may be rounded.
_LEFT_BY_FORMULA, _LEFT_BY_SUM = 1e-5, 1e-3
_MOST_PARTS, _MOST_COLUMNS, _SPARE_ROWS, _MOST_ROWS = 12, 40, 15, 1000
_ROUNDING = 1e-10  # a ridge for dependent columns, which have length 1


def leaks(survey: Survey) -> Iterator[Pitfall]:
    """Nothing is said of a table's only column: a curve through it is what was asked for."""
    if len(survey.used) < 2:
        return
    rows, target = sample(np.arange(survey.n_rows), _MOST_ROWS), survey.target.name
    copied = _copies(survey, rows)
    for column in copied:
        problem = f"“{column.name}” all but copies the target “{target}”."
        yield Pitfall("leak", problem, (column.name,))
    others = [each for each in survey.numbers if each not in copied]
    y = survey.target.values[rows]
    # Yes-or-no columns alone give a target away as their count, which is whole.
    if all(each.n_distinct == 2 for each in others) and np.any(y % 1):
        return
    values = matrix(others, rows)
    parts, how = _parts(values, y), "a sum or difference"
    if not parts and np.mean(y > 0) > 0.5:
        logs = [np.log(np.where(each > 0, each, np.nan))[y > 0] for each in (values, y)]
        parts, how = _parts(*logs), "a product or ratio"
    if len(parts) > 1:
        names = tuple(others[j].name for j in parts)
        problem = (
            f"{listing([f'“{name}”' for name in names])} together give the target away: "
            f"“{target}” is {how} of them, almost exactly."
        )
        yield Pitfall("leak", problem, names)


def _copies(survey: Survey, rows: np.ndarray) -> list[Column]:
    """Correlations clear most columns at once. Those with gaps, and categories, are read singly."""
    values, targets = matrix(survey.used, rows), np.array([y[rows] for y in survey.targets]).T
    is_open = _follow(values, targets) | np.isnan(values).any(axis=0)
    if varied := [j for j, each in enumerate(survey.used) if each.n_distinct > 2]:
        is_open[varied] |= _follow(_ranks(values[:, varied]), _ranks(targets))
    return [
        column
        for j, column in enumerate(survey.used)
        if (is_open[j] or column.kind == "category")
        and any(copies(values[:, j], column.kind == "category", y) for y in targets.T)
    ]


def _follow(values: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return ((standardised(targets).T @ standardised(values)) ** 2).max(axis=0) >= COPY_SHARE


def _ranks(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).rank().to_numpy()


def _parts(values: np.ndarray, y: np.ndarray) -> list[int]:
    """The few columns of which y is a weighted sum in nearly every row, or none."""
    gaps = np.isnan(values)
    kept = np.argsort(gaps.sum(axis=0), kind="stable")
    # Columns join, fullest first, for as long as enough rows have all of them.
    n_whole = (~np.logical_or.accumulate(gaps[:, kept], axis=1)).sum(axis=0)
    kept = kept[n_whole >= max(len(y) // 4, _SPARE_ROWS + 4)]
    if len(kept) < 2:
        return []
    whole = ~gaps[:, kept].any(axis=1)
    values, y = values[whole], y[whole]
    most = min(_MOST_COLUMNS, (len(y) - _SPARE_ROWS) // 2)
    Z, z = standardised(values[:, kept]), standardised(y)
    if len(kept) > most:
        chosen = _forward(Z, z, most)
        kept, Z = kept[chosen], Z[:, chosen]
    residual = z - Z @ _least_squares(Z, z)[0]
    if residual @ residual > 0.5:
        return []
    # A few mistyped totals must not hide the formula.
    rows = np.argsort(np.abs(residual))[: len(y) - len(y) // 40]
    parts = _needed(values[rows][:, kept], y[rows])
    return sorted(kept[parts].tolist())


def _least_squares(Z: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights, and what the loss of each column would add to the squared error."""
    inverse = np.linalg.inv(Z.T @ Z + _ROUNDING * np.eye(Z.shape[1]))
    weights = inverse @ (Z.T @ z)
    return weights, weights**2 / inverse.diagonal()


def _forward(Z: np.ndarray, z: np.ndarray, count: int) -> list[int]:
    """Forward selection, by a Cholesky factor that grows a row at a time."""
    chosen: list[int] = []
    factor, scores, lengths = np.zeros((count, Z.shape[1])), Z.T @ z, np.ones(Z.shape[1])
    for step in range(min(count, _MOST_PARTS + 4)):
        best = int(np.argmax(scores**2 / np.where(lengths > 1e-8, lengths, np.inf)))
        if lengths[best] <= 1e-8:
            break
        chosen.append(best)
        root = np.sqrt(lengths[best])
        factor[step] = (Z[:, best] @ Z - factor[:, best] @ factor) / root
        scores, lengths = scores - factor[step] * scores[best] / root, lengths - factor[step] ** 2
    return chosen


def _needed(values: np.ndarray, y: np.ndarray) -> list[int]:
    """Drop columns one by one while the rest still give y."""
    Z, z, parts = standardised(values), standardised(y), list(range(values.shape[1]))
    if not z.any():
        return []
    while True:
        weights, costs = _least_squares(Z[:, parts], z)
        left = float(np.sum((z - Z[:, parts] @ weights) ** 2))
        if left > _LEFT_BY_SUM:
            return []
        if len(parts) == 1 or costs.min() > max(left, 1e-8):
            break
        del parts[int(costs.argmin())]
    # Standardising scales a column by the ratio of its ranges.
    slopes = weights * np.ptp(Z[:, parts], axis=0) / np.ptp(values[:, parts], axis=0)
    is_sum = np.allclose(np.abs(slopes) * np.ptp(y) / np.ptp(z), 1, atol=0.03)
    return parts if len(parts) <= _MOST_PARTS and (is_sum or left <= _LEFT_BY_FORMULA) else []
