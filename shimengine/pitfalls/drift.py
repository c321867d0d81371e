"""Errors whose level or size changes along the rows, or along a column of dates."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import fdtrc

from shimengine.pitfalls.pitfall import Pitfall
from shimengine.pitfalls.survey import Column, Survey, left_by_line, matrix, standardised, tamed

_STRETCHES, _FEWEST_ROWS = 5, 40
#: The least share of the errors' variance that lies between stretches, and the tests' level.
_LEAST_SHARE, _LEVEL = 0.15, 1e-4

#: For each target, the errors of the rules that do not read the named column (None: of all rules).
Errors = Callable[[str | None], list[np.ndarray]]


def drift(survey: Survey, rows: np.ndarray, errors: Errors, by_row: bool) -> Iterator[Pitfall]:
    """`errors` are those of `rows`. Rules that follow a date cannot follow it into the future."""
    void = "the promised coverage does not hold for later rows"
    for column in (each for each in survey.columns if each.kind == "date"):
        dates = column.values[rows]
        order = np.argsort(dates, kind="stable")[: np.count_nonzero(~np.isnan(dates))]
        stretches = _stretches(dates[order])
        if change := _change([each[order] for each in errors(column.name)], stretches):
            problem = (
                f"“{survey.target.name}” drifts with “{column.name}”: its {change} changes over "
                "time, beyond what other columns explain. Rules do not carry that past the last "
                f"date, so {void}."
            )
            yield Pitfall("drift", problem, (column.name,))
            return
    if not by_row or len(rows) < _FEWEST_ROWS or _is_arranged_by(survey.target.values[rows]):
        return
    found, stretches = errors(None), _stretches(rows)
    if not _change(found, stretches):
        return
    # A column's effect looks like drift if the table is sorted by it, or the rules leave it out.
    timeless = [each for each in survey.used if not each.tells_time]
    blocks = _sorted_blocks(timeless, rows)
    amounts = [each for each in timeless if each.kind == "number"]
    left = left_by_line(amounts, rows, standardised(np.array(found).T)).T
    if blocks.max() < len(rows) / 10 and (
        change := _change([_within(each, blocks) for each in left if each @ each > 1e-6], stretches)
    ):
        problem = (
            f"The errors drift with the order of the rows: their {change} changes along the "
            f"table. If that is the order of time, {void}."
        )
        yield Pitfall("drift", problem)


def _stretches(times: np.ndarray) -> np.ndarray:
    """Ascending times in stretches of about equal length. Equal times stay together."""
    stretches = np.searchsorted(times, times) * _STRETCHES // max(len(times), 1)
    return np.cumsum(np.diff(stretches, prepend=0) > 0)


def _change(errors: list[np.ndarray], stretches: np.ndarray) -> str:
    """ "level" or "spread", whichever differs between the stretches; empty for neither."""
    if not errors or len(stretches) < _FEWEST_ROWS or not stretches[-1]:
        return ""
    errors, level = list(map(tamed, errors)), _LEVEL / len(errors)
    if any(_differs(each, stretches, level) for each in errors):
        return "level"
    sizes = (np.sqrt(np.abs(each - each.mean())) for each in errors)  # the root evens their skew
    return "spread" if any(_differs(each, stretches, level) for each in sizes) else ""


def _differs(values: np.ndarray, stretches: np.ndarray, level: float) -> bool:
    """A one-way analysis of variance."""
    values, sizes = values - values.mean(), np.bincount(stretches)
    total, between = values @ values, np.sum(np.bincount(stretches, values) ** 2 / sizes)
    if between <= _LEAST_SHARE * total:
        return False
    degrees = len(sizes) - 1, len(values) - len(sizes)
    ratio = between / degrees[0] / (max(total - between, 1e-12 * total) / degrees[1])
    return bool(fdtrc(*degrees, ratio) < level)


def _is_arranged_by(target: np.ndarray) -> bool:
    """Sorted, or with a common value set apart, as when all the zeros come first."""
    distinct, counts = np.unique(target, return_counts=True)
    is_commonest = (target == distinct[counts.argmax()]).astype(int)
    is_apart = counts.max() >= len(target) / _STRETCHES and np.abs(np.diff(is_commonest)).sum() == 1
    return bool(is_apart) or _is_sorted(target)


def _is_sorted(values: np.ndarray) -> bool:
    """Sorted either way, perhaps afresh within a few parts of the table."""
    steps = np.diff(values)
    n_turns = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    shares = np.unique(values, return_counts=True)[1] / len(values)
    return bool(n_turns <= 0.1 * len(values) * (1 - shares @ shares) / 2)


def _sorted_blocks(columns: list[Column], rows: np.ndarray) -> np.ndarray:
    """Numbers the runs of rows that agree in every column by which the table is arranged."""
    starts = np.zeros(len(rows) - 1, bool)
    for values in np.nan_to_num(matrix(columns, rows)).T:
        changes = values[1:] != values[:-1]
        is_in_runs = changes.sum() < len(np.unique(values)) <= len(rows) / 10
        if is_in_runs or _is_sorted(values):
            starts |= changes
    return np.append(0, np.cumsum(starts))


def _within(errors: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """With the same mean and spread in every block."""
    sizes = np.bincount(blocks)
    errors = errors - (np.bincount(blocks, errors) / sizes)[blocks]
    spreads = np.sqrt(np.bincount(blocks, errors**2) / sizes)
    return errors / np.where(spreads > 0, spreads, 1.0)[blocks]
