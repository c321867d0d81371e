"""How a model fared on held-out rows, and what it does and does not promise."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shimengine.conformal.sets import fewest_rows, rows_needed
from shimengine.errors import InputError
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.check import check_intervals
from shimengine.evaluation.label_check import check_labels
from shimengine.evaluation.label_results import LabelCheck
from shimengine.evaluation.labels import Model, gives_labels
from shimengine.evaluation.results import IntervalCheck
from shimengine.evaluation.sizes import MIN_ROWS
from shimengine.plots.text import counted, level, number

Check = IntervalCheck | LabelCheck


class Figure(NamedTuple):
    name: str
    value: str
    meaning: str


class Evidence(NamedTuple):
    """`table` breaks the coverage down. `warning` is empty unless it fell short."""

    figures: list[Figure]
    warning: str
    method: list[str]
    table: list[dict[str, str]]


def regressors_of(model: Model) -> list[ShimRegressor]:
    """The model itself, or that of each label with rules of its own."""
    return list(model._own_models) if isinstance(model, RuleClassifier) else [model]


def own_check(model: Model) -> Check | None:
    """The model's settings, checked on its own training table unless that is too short."""
    first = regressors_of(model)[0]
    X, target = first._table, first._target
    if (len(target.values) if first._groups is None else first._groups.max() + 1) < MIN_ROWS:
        return None
    groups = None if "group" in (model.roles or {}).values() else first._groups
    how: dict[str, Any] = {"n_splits": None, "groups": groups}
    if isinstance(model, RuleClassifier):
        return check_labels(X, model._labels, model, **how)
    if target.labels and target.label_values:
        labels = np.where(target.values == target.label_values[1], *target.labels[::-1])
        return check_labels(X, pd.Series(labels, name=target.name), model, **how)
    return check_intervals(X, target, model, baselines=(), orders=(), **how)


def evidence(model: Model, check: Check, alpha: float) -> Evidence:
    """A check in words, read at α."""
    if not isinstance(check, LabelCheck if gives_labels(model) else IntervalCheck):
        function = "check_labels" if gives_labels(model) else "check_intervals"
        raise InputError(f"check is {check!r:.60}. Give True, False or the result of {function}.")
    check = check.at(alpha)
    ours = check.summary.iloc[0]
    meaning = f"of the {level(alpha)} {sets_of(model)} held the truth (error band {_band(ours)})"
    coverage = Figure("Coverage", f"{ours['coverage']:.1%}", meaning)
    figures, table = _of_labels(check) if isinstance(check, LabelCheck) else _of_intervals(check)
    short = ["overall"] * bool(ours["coverage_high"] < 1 - alpha)
    is_by_label = isinstance(check, LabelCheck) and check.covers_each_label
    if isinstance(check, LabelCheck) and is_by_label:
        rows = check.by_label.to_dict("records")
        short += [f"for {row['label']}" for row in rows if row["coverage_high"] < 1 - alpha]
    warning = f"Coverage fell short of {level(alpha)} by more than luck explains: "
    method = [
        f"In each of {counted(check.n_splits, 'split')}, {counted(check.test_size, 'row')} were "
        f"hidden and predicted by a model that was tuned and fitted afresh, with the same "
        f"settings, on {check.train_size:,} others. An error band is a 95% binomial interval.",
        "Any settings or rules that a person picked by looking at this table were kept, which "
        "flatters them.",
        *["Coverage is not promised within each line of the table."] * (not is_by_label),
        *check.notes,
    ]
    warning = f"{warning}{', '.join(short)}." if short else ""
    return Evidence([*figures, coverage], warning, method, table)


def _of_intervals(check: IntervalCheck) -> tuple[list[Figure], list[dict[str, str]]]:
    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["model"] == "shim") & (table["method"] == "full")]

    ours, rows = check.summary.iloc[0], own(check.rows)
    errors = (rows["actual"] - rows["prediction"]).abs()
    explained = "Unknown" if np.isnan(ours["r2"]) else f"{number(round(100 * ours['r2']))}%"
    half = f"root mean square; half of the errors were within {number(errors.median(), 3)}"
    figures = [
        Figure("Variation explained", explained, "R²: 0% is no better than the average"),
        Figure("Typical error", f"± {number(np.sqrt(np.mean(errors**2)), 3)}", half),
        Figure("Interval width", number(ours["median_width"], 3), "the median, from end to end"),
    ]
    table = [
        {"Prediction": f"{number(row['prediction_low'], 3)} to {number(row['prediction_high'], 3)}"}
        | _coverage_cells(row)
        | {"Median width": number(row["median_width"], 3)}
        for row in own(check.by_prediction).to_dict("records")
    ]
    return figures, table


def _of_labels(check: LabelCheck) -> tuple[list[Figure], list[dict[str, str]]]:
    ours = check.summary.iloc[0]
    guess = f"always giving the commonest label gets {ours['accuracy_commonest']:.0%}"
    empty = f"on average; {check.by_size['share'].iloc[0]:.0%} of the sets were empty"
    figures = [
        Figure("Right answers", f"{ours['accuracy']:.1%}", guess),
        Figure("Labels in a set", f"{ours['mean_size']:.2f}", empty),
    ]
    table = [
        {"True label": row["label"]} | _coverage_cells(row) | {"Right": f"{row['accuracy']:.1%}"}
        for row in check.by_label.to_dict("records")
        if row["n_test"]
    ]
    return figures, table


def _coverage_cells(row: Any) -> dict[str, str]:
    return {
        "Hidden rows": f"{row['n_test']:,}",
        "Coverage": f"{row['coverage']:.1%}",
        "Error band": _band(row),
    }


def _band(row: Any) -> str:
    return f"{row['coverage_low']:.0%} to {row['coverage_high']:.0%}"


def sets_of(model: Model) -> str:
    return "label sets" if gives_labels(model) else "intervals"


def promises(model: Model, alpha: float) -> list[str]:
    """What is guaranteed, and on what terms."""
    first, n_ranked = regressors_of(model)[0], len(model.reference_rows_)
    cases, rows = "new cases", counted(n_ranked, "reference row")
    if isinstance(model, RuleClassifier) and model.coverage == "label":
        cases, rows = f"{cases} of each label", f"those of the {rows} that have the label"
    elif first.cover_by is not None:
        cases += f" in each category of {first.cover_by}"
        rows = f"those of the {rows} that are in its category"
    cases += " from a new group" * (first._groups is not None)
    claim = f"the {sets_of(model)} hold the truth for at least {level(alpha)} of {cases}"
    if model.guarantee_ == "exact":
        found = [
            f"On average, {claim}, however good or bad the rules are.",
            f"This is exact: a case is ranked among {rows}. Their "
            "targets had no say in any tuning (full conformal prediction).",
        ]
    else:
        why = "the rows that size them also shaped the model's settings, cut points or rules"
        why = why if first.epsilon_ is None else "the refits behind them are approximate"
        found = [f"Nothing exactly. The aim is that {claim}. It is approximate, because {why}."]
    found.append("New cases must come from the same source as the table's rows (exchangeability).")
    if isinstance(model, RuleClassifier):
        found += filter(None, [model.rare_labels_note(alpha)])
    elif not rows_needed(alpha, n_ranked):
        found.append(
            f"With under {fewest_rows(alpha)} rows to rank among, nothing can be ruled out."
        )
    return found


def limits(model: Model) -> list[str]:
    """What is not guaranteed."""
    return [
        "Coverage for any one case, or for a kind of case that the promise does not name.",
        "Anything once new cases differ from the table's, as through drift or another source.",
        *["The chances, which are estimates."] * isinstance(model, RuleClassifier),
        "Cause and effect. Rules describe the table, and another sample could give other rules.",
    ]
