"""An axis for one input column, whether it holds numbers, dates or categories, and its gaps."""

from typing import Any

import numpy as np
import pandas as pd

from shimengine.plots.elements import padded
from shimengine.plots.text import distinct_labels, number
from shimengine.tables.cells import Cells, date_text, seconds_of

GAP = "(gap)"
_LEVEL_CHARACTERS = 28  # the most that fit side by side under a small figure


class ColumnAxis:
    """Places for `values`, the index of a partial dependence, and for the column's `cells`.

    Categories lie at 0, 1, …. Numbers and dates lie at their values, and a gap off to their right.
    """

    def __init__(self, values: pd.Index, cells: Cells, *, of_years: bool = False) -> None:
        self._of_years = of_years
        self.name, self.is_gap = values.name, np.asarray(values.isna())
        self.is_ordered, self._is_date = values.dtype.kind in "fM", values.dtype.kind == "M"
        self.n_left_out = 0  # categories of `cells` that have no place
        if self.is_ordered:
            own = seconds_of(values) if self._is_date else values.to_numpy()
            rows = cells.dates() if self._is_date else cells.numbers()
            self._known = own[~self.is_gap]
            gap = self._known[-1] + 0.3 * (np.ptp(self._known) or 1.0)
            self.places, self.rows = np.nan_to_num(own, nan=gap), np.nan_to_num(rows, nan=gap)
            self.labels = [GAP if np.isnan(value) else self._text(value, 6) for value in own]
        else:
            self.places = np.arange(len(values), dtype=float)
            labels = pd.Index([*cells.levels.labels, np.nan], dtype=object)
            found = values.get_indexer(labels)[cells.levels.codes]
            self.rows = np.where(found < 0, np.nan, found)
            self.n_left_out = len(np.unique(cells.levels.codes[found < 0]))
            self.labels = [GAP if pd.isna(value) else str(value) for value in values]

    def histogram(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The bars' places and counts, and their width."""
        counts = np.array([np.sum(self.rows == place) for place in self.places])
        if not self.is_ordered:
            return self.places, counts, 0.7
        span, step = np.ptp(self._known) or 1.0, np.diff(self._known).min(initial=np.inf)
        if span <= 60 * step:  # other bins would show false peaks
            return self.places, counts, 0.8 * min(step, span / 5)
        binned, edges = np.histogram(self.rows, 24, (self._known[0], self._known[-1]))
        places = np.append((edges[1:] + edges[:-1]) / 2, self.places[self.is_gap])
        return places, np.append(binned, counts[self.is_gap]), 0.9 * span / 24

    def layout(self, *, upright: bool = False) -> dict[str, Any]:
        """The axis for Plotly."""
        axis: dict[str, Any] = {"showgrid": False, "zeroline": False, "fixedrange": True}
        axis["tickangle"] = 0
        if self.is_ordered:
            ticks = self._ticks()
            digits = 10 if len(self._known) > 2 else 5
            axis["range"] = padded(self.places, max(0.03, 0.5 / len(self.places)))
            texts = [self._text(tick, digits) for tick in ticks] + [GAP] * int(self.is_gap.sum())
            return axis | {"tickvals": [*ticks, *self.places[self.is_gap]], "ticktext": texts}
        texts = distinct_labels(self.labels, 16)
        is_crowded = len(texts) * min(max(map(len, self.labels)), 16) > _LEVEL_CHARACTERS
        angle = -90 if is_crowded and not upright else 0
        return axis | {"tickvals": self.places, "ticktext": texts, "tickangle": angle}

    def _ticks(self) -> list[float]:
        """Two to four places, on round numbers where the column has more than two values."""
        low, high = self._known[[0, -1]]
        if len(self._known) <= 2:
            return self._known.tolist()
        if self._is_date:
            inner = self._known.searchsorted(low + (high - low) * np.array([0.1, 0.75]))
            return np.unique(self._known[inner]).tolist()
        power = 10 ** np.floor(np.log10(high - low))
        for step in power * np.array([5, 2, 1, 0.5, 0.2]):
            ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
            if len(ticks) > 1:
                break
        return ticks[:: 1 + (len(ticks) > 3 and len(self._text(ticks[-1], 10)) > 4)].tolist()

    def _text(self, value: float, digits: int) -> str:
        if self._of_years:
            return f"{value:.0f}"
        return date_text(value) if self._is_date else number(value, digits)
