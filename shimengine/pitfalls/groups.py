"""A column that names a repeated person or site, whose rows resemble each other.

The numbers alone cannot tell such a column from an ordinary category. So it must also be named
like one, or be laid out like a panel: many values, in runs of rows or equally often.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from shimengine.pitfalls.pitfall import Pitfall
from shimengine.pitfalls.survey import Column, Survey, left_by_line, sample, standardised, tamed

_UNITS = (
    "id uuid guid identifier subject subj patient participant person individual respondent "
    "customer client user household family student pupil school hospital clinic site centre "
    "center cluster firm company store animal litter batch device"
)
_ENDINGS = ("no", "nr", "num", "number", "code", "key", "name")
_FEWEST_NAMED, _FEWEST_UNNAMED, _MOST_GROUPS = 8, 15, 400
#: The least correlation between rows of a group that is worth a warning, and the test's level.
_LEAST_LIKENESS, _LEVEL = 0.2, 1e-4


def repeated_groups(survey: Survey) -> Iterator[Pitfall]:
    """At most one column, since only one can name the groups."""
    candidates = [each for each in survey.columns if _could_name_groups(each, survey)]
    for column in sorted(candidates, key=lambda each: (not _is_named(each), -each.n_distinct)):
        rows = np.flatnonzero(~np.isnan(column.values))
        codes = pd.factorize(column.values[rows])[0]
        if not (_is_named(column) or _is_panel(codes)):
            continue
        if _rows_are_alike(survey, column, sample(rows[codes < _MOST_GROUPS])):
            problem = (
                f"The rows seem to come in groups: “{column.name}” has {codes.max() + 1:,} values "
                f"in {len(rows):,} rows, and rows that share one have a similar "
                f"“{survey.target.name}”. For a new “{column.name}” the promised coverage does "
                "not hold, and accuracy is overstated."
            )
            yield Pitfall("groups", problem, (column.name,))
            return


def _is_named(column: Column) -> bool:
    """The last word decides: "patient_no" names a unit, and "patient_age" does not."""
    words = [word for word in column.words if word not in _ENDINGS]
    if not words:
        return False
    is_unit = words[-1].removesuffix("id") in _UNITS.split() or "id" in (words[0], words[-1])
    return is_unit and words[0] not in ("n", "per") and "per" not in words


def _could_name_groups(column: Column, survey: Survey) -> bool:
    """With no more values than there are labels, a column may just be those labels."""
    fewest = max(_FEWEST_NAMED, len(survey.targets) + 1)
    if not fewest <= column.n_distinct <= 0.75 * survey.n_rows or column.tells_time:
        return False
    return not np.any(column.values > np.floor(column.values))


def _is_panel(codes: np.ndarray) -> bool:
    sizes = np.bincount(codes)
    if len(sizes) < _FEWEST_UNNAMED:
        return False
    n_runs, usual = 1 + np.count_nonzero(np.diff(codes)), np.median(sizes)
    return bool(n_runs <= 1.1 * len(sizes) or (usual > 1 and np.mean(sizes == usual) >= 0.8))


def _rows_are_alike(survey: Survey, column: Column, rows: np.ndarray) -> bool:
    """In the target, or in what a straight line through the other numbers leaves of it."""
    codes = np.unique(column.values[rows], return_inverse=True)[1]
    if codes.max() < _FEWEST_NAMED - 1 or len(rows) - codes.max() <= 10:
        return False
    is_amount = column.kind == "number" and not _is_named(column)
    others = [each for each in survey.numbers if each is not column]
    targets = standardised(np.array([y[rows] for y in survey.targets]).T)
    left = left_by_line(others, rows, targets)
    tried = [y for y in (*targets.T, *left.T) if y @ y > 1e-6]
    return any(_is_shared(tamed(y), codes, is_amount, _LEVEL / len(tried)) for y in tried)


def _is_shared(y: np.ndarray, codes: np.ndarray, is_amount: bool, level: float) -> bool:
    """A one-way analysis of variance, with the intraclass correlation as the size of the effect."""
    sizes = np.bincount(codes)
    means, n_groups = np.bincount(codes, y) / sizes, len(sizes)
    within = np.sum((y - means[codes]) ** 2) / (len(y) - n_groups)
    between = sizes @ (means - y.mean()) ** 2 / (n_groups - 1)
    if is_amount:  # neighbouring doses have like means, and neighbouring patients do not
        steps = np.mean(np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1]))
        if steps < between / 2:
            return False
    if between <= within:
        return False
    likeness = (between - within) / (between + (sizes.mean() - 1) * within)
    ratio = between / max(within, 1e-12 * between)
    return bool(
        likeness >= _LEAST_LIKENESS and fdtrc(n_groups - 1, len(y) - n_groups, ratio) < level
    )
