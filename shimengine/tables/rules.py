"""A fitted model as a table of worded rules."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from shimengine.tables.encoder import ConditionEncoder

__all__ = ["rules_table"]


def rules_table(
    encoder: ConditionEncoder,
    patterns: Sequence[Sequence[int]],
    coef: ArrayLike,
    columns: ArrayLike,
) -> pd.DataFrame:
    """One row for each pattern, in their order: rule, order, coef, support, importance.

    `columns` holds the patterns' training columns, shape (n_rows, n_rules). Support is a column's
    mean, and importance is |coef| times its standard deviation.
    """
    weights = np.asarray(coef, dtype=np.float64)
    values = np.asarray(columns, dtype=np.float64) if len(patterns) else np.empty((1, 0))
    return pd.DataFrame(
        {
            "rule": pd.Series([encoder.describe(pattern) for pattern in patterns], dtype=str),
            "order": np.array([len(pattern) for pattern in patterns], dtype=np.int64),
            "coef": weights,
            "support": values.mean(axis=0),
            "importance": np.abs(weights) * values.std(axis=0),
        }
    )
