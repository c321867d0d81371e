"""The table of predictions for many rows, which the command line and the dashboard both write."""

import numpy as np
import pandas as pd

from shimengine.estimators.shim import ShimRegressor


def predictions_table(
    model: ShimRegressor, rows: pd.DataFrame, alpha: float, *, with_sets: bool = True
) -> pd.DataFrame:
    """A line for each of `rows`, under its index. Each writer names and words the columns.

    They are `prediction`; with sets, `lower`, `upper` and `set` (a `PredictionSet`); `flags`; and
    for a two-valued target, `label_set` (a tuple) and a `p(LABEL)` for each label.
    """
    table = pd.DataFrame({"prediction": model.predict(rows)}, rows.index)
    if with_sets:
        sets = model.predict_set(rows, alpha)
        table[["lower", "upper"]] = np.reshape([found.hull for found in sets], (-1, 2))
        table["set"] = np.array(sets, object)
    table["flags"] = model.flags(rows)
    if model.labels_ is None:
        return table
    labels = model.predict_labels(rows, alpha)
    return pd.concat([table, labels.pop("label_set"), labels], axis="columns")
