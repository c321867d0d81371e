"""A fitted model as a table of worded rules."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shimengine.tables.cells import unique_names
from shimengine.tables.encoder import ConditionEncoder

__all__ = ["by_importance", "rules_table"]


def rules_table(
    encoder: ConditionEncoder,
    patterns: Sequence[Sequence[int]],
    coef: ArrayLike,
    columns: ArrayLike,
    scale: str = "plain",
) -> pd.DataFrame:
    """One row for each pattern, in their order: rule, order, coef, support, importance, rate, rank.

    `columns` holds the patterns' training columns, shape (n_rows, n_rules). Support is a column's
    mean, and importance is |coef| times its standard deviation. The rate is the effect that the
    words speak of: coef, or for a slope its share for one step. Rank 1 is the most important, R1.
    A log `scale` adds coef and the rate as percentages.
    """
    weights = np.asarray(coef, dtype=np.float64)
    values = np.asarray(columns, dtype=np.float64) if len(patterns) else np.empty((1, 0))
    # A ramp between neighbours can read like another condition, and pages know a rule by its words.
    wordings = unique_names(map(encoder.describe, patterns))
    table = {
        "rule": pd.Series(wordings, dtype=str),
        "order": np.array([len(pattern) for pattern in patterns], dtype=np.int64),
        "coef": weights,
        "support": values.mean(axis=0),
        "importance": np.abs(weights) * values.std(axis=0),
        "rate": weights / encoder.steps_of(patterns),
    }
    if scale == "log":
        for name, effect in (("percent", "coef"), ("rate_percent", "rate")):
            table[name] = 100 * np.expm1(np.minimum(table[effect], 700))
    return pd.DataFrame(table | {"rank": np.argsort(by_importance(table)) + 1})


def by_importance(rules: pd.DataFrame | dict[str, np.ndarray]) -> list[int]:
    """Positions in a rules table, the most important first."""
    return np.argsort(-np.asarray(rules["importance"]), kind="stable").tolist()
