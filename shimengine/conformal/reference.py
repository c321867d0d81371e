"""Which rows choose the settings, which are fitted, and which a new row is ranked among.

Given the tuning rows, a fit treats the reference rows and a new row alike. Coverage is therefore
exact whatever the tuning rows were used for, although the model learns from both.
"""

from typing import NamedTuple

import numpy as np

from shimengine.errors import InputError

#: The share of rows held back as reference rows, and the least and most that are aimed for.
REFERENCE_SHARE, FEW_REFERENCE_ROWS, MOST_REFERENCE_ROWS = 0.3, 59, 1999


class Partition(NamedTuple):
    """Ascending positions in the training table. They depend on its length and groups alone."""

    tuning: np.ndarray
    reference: np.ndarray
    fitted: np.ndarray

    @property
    def used(self) -> np.ndarray:
        return np.union1d(self.tuning, self.fitted)

    def at_most(self, n_rows: int | None) -> "Partition":
        """Leave out rows at random until so many are fitted. Those held back for ranking stay."""
        if n_rows is None or len(used := self.used) <= n_rows:
            return self
        held = np.setdiff1d(self.reference, self.tuning)
        if n_rows < 2 * len(held):
            raise InputError(
                f"max_rows is {n_rows:,}, but this table has {len(held):,} reference rows. "
                f"Use at least {2 * len(held):,}, or None for all rows."
            )
        others = np.random.RandomState(3).permutation(np.setdiff1d(used, held))

        def sample(rows: np.ndarray, count: int) -> np.ndarray:
            return np.sort(others[np.isin(others, rows)][:count])

        fitted = np.union1d(held, sample(self.fitted, n_rows - len(held)))
        reference = np.intersect1d(self.reference, fitted)
        return Partition(sample(self.tuning, n_rows - len(held)), reference, fitted)

    @classmethod
    def of(cls, n_rows: int, groups: np.ndarray | None, exact: bool) -> "Partition":
        """`groups` numbers each row's group from 0. A reference group gives only one of its rows.

        Its other rows are left out of the fit, since a new row comes without any from its group.
        """
        every = np.arange(n_rows)
        if groups is None and not exact:
            return cls(every, every, every)
        groups = every if groups is None else groups
        picks = one_row_each(groups)
        if not exact:
            return cls(every, np.sort(picks), np.sort(picks))
        held = np.random.RandomState(1).permutation(len(picks))[: count_reference(len(picks))]
        tuning, reference = every[~np.isin(groups, held)], np.sort(picks[held])
        return cls(tuning, reference, np.union1d(tuning, reference))


def count_reference(n_units: int) -> int:
    """One short of a multiple of ten where there is room, so that α = 0.1 wastes no rank."""
    wanted = max(REFERENCE_SHARE * n_units, min(n_units // 2, FEW_REFERENCE_ROWS))
    if wanted < 9:
        return int(wanted)
    return min(10 * int((wanted + 5) / 10) - 1, MOST_REFERENCE_ROWS)


def one_row_each(groups: np.ndarray) -> np.ndarray:
    """A row of each group, drawn at random but the same every time."""
    shuffled = np.random.RandomState(2).permutation(len(groups))
    return shuffled[np.unique(groups[shuffled], return_index=True)[1]]
