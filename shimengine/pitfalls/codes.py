"""Numbers that stand for "missing", such as −999: a customary value, far from all the others."""

import re
from collections.abc import Iterator

import numpy as np

from shimengine.pitfalls.pitfall import Pitfall
from shimengine.pitfalls.survey import Survey
from shimengine.tables.cells import Cells, label_of

_NINES = r"9{2,}(\.9+)?|9+[78]|8{3,}|7{3,}"
_CUSTOMARY = re.compile(rf"-?({_NINES})|-(1|9|77|88|[1-9]00+|999\.25|3276[78])|32767|65535")
#: Surveys have a few codes side by side: 997 refused, 998 unknown, 999 not asked.
_MOST_CODES = 3
_NEIGHBOURS = 5


def missing_codes(survey: Survey) -> Iterator[Pitfall]:
    """Every row is read, since one such cell in the target can spoil the fit."""
    named = [(each.cells, each.values) for each in survey.numbers if each.n_distinct > 2]
    for cells, values in [(survey.target, survey.target.values), *named]:
        if _is_customary(np.fmin.reduce(values)) or _is_customary(np.fmax.reduce(values)):
            yield from _codes_in(cells, values)


def _is_customary(value: float) -> bool:
    return _CUSTOMARY.fullmatch(f"{value:.7g}" if value % 1 else f"{value:.0f}") is not None


def _codes_in(cells: Cells, values: np.ndarray) -> Iterator[Pitfall]:
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    n_low, n_high = _n_customary(distinct), _n_customary(distinct[::-1])
    # A code at the other end must not pass for the column's range.
    below = _n_apart(distinct[: len(distinct) - n_high], counts, n_low)
    above = _n_apart(distinct[below:][::-1], counts[::-1], n_high)
    usual = distinct[below : len(distinct) - above]
    for code in [*distinct[:below], *distinct[len(distinct) - above :]]:
        rows = np.flatnonzero(values == code)
        where = f"row {cells.row_number(rows[0])}"
        where = f"{len(rows):,} rows, first in {where}" if len(rows) > 1 else where
        problem = (
            f"“{cells.name}” has {label_of(code)} in {where}, while its usual values run from "
            f"{usual[0]:g} to {usual[-1]:g}. That looks like a code for “missing”, and a fit "
            "takes it as an amount."
        )
        yield Pitfall("code", problem, (cells.name,), float(code))


def _n_customary(inwards: np.ndarray) -> int:
    """How many values at this end could be codes."""
    most = max(min(_MOST_CODES, len(inwards) - 2), 0)
    return next((i for i in range(most) if not _is_customary(inwards[i])), most)


def _n_apart(inwards: np.ndarray, counts: np.ndarray, most: int) -> int:
    """How many of the first `most` values a wide gap parts from the rest."""
    for n_codes in range(min(most, len(inwards) - 2), 0, -1):
        code, rest = inwards[n_codes - 1], inwards[n_codes:]
        gap, extent, near = abs(rest[0] - code), abs(rest[-1] - rest[0]), rest[:_NEIGHBOURS]
        is_apart = gap >= 5 * abs(near[-1] - near[0]) / (len(near) - 1)
        is_heap = counts[:n_codes].sum() >= 3 * counts[n_codes:][: len(near)].mean()
        is_wrong_sign = code < 0 <= rest.min()
        if code == -1:  # as often a real value, or a label
            is_code = is_wrong_sign and is_heap and len(rest) >= 10
        elif is_wrong_sign:
            is_code = gap >= extent / 2 or counts[0] > 1
        else:
            is_code = gap >= extent or (is_heap and gap >= extent / 4)
        if is_apart and is_code:
            return n_codes
    return 0
