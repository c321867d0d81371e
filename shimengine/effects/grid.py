"""The values of a column at which to draw its effect."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from shimengine.tables.cells import Cells
from shimengine.tables.conditions import Condition


def values_to_draw(cells: Cells, role: str, conditions: Iterable[Condition], most: int) -> pd.Index:
    """Observed values, then NaN if there are gaps.

    Of categories, the `most` commonest. Over `most` numbers or dates are thinned, but keep those
    on both sides of each bend and step of `conditions`.
    """
    if role not in ("number", "date"):
        levels = cells.levels
        labels = [levels.labels[i] for i in np.argsort(-levels.counts, kind="stable")[:most]]
        return pd.Index([*labels, *[np.nan] * bool((levels.codes < 0).any())], dtype=object)
    known = cells.numbers() if role == "number" else cells.dates()
    values = np.unique(known[~np.isnan(known)])
    if len(values) > most:
        knots = [end for c in conditions if _has_knots(c) for end in c.span]
        at = values.searchsorted(knots)
        by_value = values.searchsorted(np.linspace(values[0], values[-1], most // 2))
        by_rank = np.linspace(0, len(values) - 1, most // 2).astype(int)
        places = np.concatenate([by_value, by_rank, at - 1, at, at + 1])
        values = values[np.unique(places.clip(0, len(values) - 1))]
    values = np.append(values, [np.nan] * bool(np.isnan(known).any()))
    if role == "number":
        return pd.Index(values)
    return pd.to_datetime((1000 * values).round(), unit="ms")


def _has_knots(condition: Condition) -> bool:
    return condition.kind in ("above", "at_most", "equal", "rising", "falling")
