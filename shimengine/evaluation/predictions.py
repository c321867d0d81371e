"""The table of predictions for many rows, which the command line and the dashboard both write."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.tables.labels import answer_in_words


def predictions_table(
    model: RuleClassifier | ShimRegressor,
    rows: pd.DataFrame,
    alpha: float,
    *,
    with_sets: bool = True,
    side: str = "both",
    more_alphas: Sequence[float] = (),
    thresholds: Sequence[float] = (),
) -> pd.DataFrame:
    """A line for each of `rows`, under its index. Each writer names and words the columns.

    They are `prediction`; with sets, `lower`, `upper` and `set` (a `PredictionSet`); `flags`; and
    for a two-valued target, `label_set` (a tuple) and a `p(LABEL)` for each label. Last come
    `lower(α)` and `upper(α)` for each of `more_alphas`, and `chance_above(V)` for each threshold.
    A classifier has `answer` (in words) and a `probability(LABEL)` for each label, and no ends.
    """
    if isinstance(model, RuleClassifier):
        return _labels_table(model, rows, alpha)
    table = pd.DataFrame({"prediction": model.predict(rows)}, rows.index)
    if with_sets:
        sets = model.predict_set(rows, alpha, side=side)
        table[["lower", "upper"]] = np.reshape([found.hull for found in sets], (-1, 2))
        table["set"] = np.array(sets, object)
    table["flags"] = model.flags(rows)
    if model.labels_ is not None:
        labels = model.predict_labels(rows, alpha)
        table = pd.concat([table, labels.pop("label_set"), labels], axis="columns")
    if more_alphas:
        ends = model.predict_interval(rows, list(more_alphas), side=side)
        for k, share in enumerate(more_alphas):
            table[[f"lower({share:.15g})", f"upper({share:.15g})"]] = ends[:, :, k]
    if thresholds:
        for value, below in zip(thresholds, model.predict_cdf(rows, thresholds).T, strict=True):
            table[f"chance_above({value:.15g})"] = 1 - below
    return table


def _labels_table(model: RuleClassifier, rows: pd.DataFrame, alpha: float) -> pd.DataFrame:
    best, p_values = model.predict(rows), model.predict_labels(rows, alpha)
    sets = p_values.pop("label_set")
    words = [answer_in_words(label, kept, alpha) for label, kept in zip(best, sets, strict=True)]
    first = {"prediction": best, "flags": model.flags(rows), "label_set": sets.to_numpy()}
    names = [f"probability{name.removeprefix('p')}" for name in p_values.columns]
    chances = pd.DataFrame(model.predict_proba(rows), rows.index, names)
    return pd.concat(
        [pd.DataFrame(first | {"answer": words}, rows.index), chances, p_values], axis=1
    )
