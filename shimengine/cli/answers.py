"""The table that `predict` writes, a block of new rows at a time."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from shimengine.cli import labels
from shimengine.cli.arguments import given
from shimengine.cli.console import Console
from shimengine.cli.sources import about
from shimengine.conformal.sets import PredictionSet
from shimengine.errors import InputError
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.predictions import predictions_table
from shimengine.saving import ExportedRules
from shimengine.tables.cells import label_of


def answered(
    model: Any, blocks: Iterable[pd.DataFrame], arguments: Namespace, console: Console
) -> Iterator[pd.DataFrame]:
    """Each block with its answers beside it. What is counted over all rows is said at the end."""
    has_sets = _gives_sets(model, arguments, console)
    # The far end of a one-sided bound is open by design.
    side = given(arguments, "answer").get("side", "both")
    ends = ["lower", "upper"] if side == "both" else [side]
    n_rows = n_flagged = n_open = 0
    for new in blocks:
        console.prefix = f"{n_rows:,} rows done. " if n_rows else ""
        console.progress("Predicting")
        with about(arguments.new):  # a fault in the new rows is then reported with their file
            answers = _points(model, new)
        if has_sets and isinstance(model, RuleClassifier):
            answers = labels.label_answers(model, new, arguments.alpha)
        elif has_sets:
            answers = _intervals(model, new, arguments, console)
            n_open += int(np.isinf(answers[ends]).any(axis="columns").sum())
        n_rows += len(new)
        n_flagged += sum(map(bool, answers.get("flags", ())))
        yield _beside(new, answers, console)
    if n_open:
        console.say("warning", f"{n_open:,} of {n_rows:,} interval(s) have an open end (inf).")
    if n_flagged:
        console.say("warning", f"{n_flagged:,} new row(s) go beyond the training data; see flags.")


def _gives_sets(model: Any, arguments: Namespace, console: Console) -> bool:
    asked = given(arguments, "answer")
    if isinstance(model, RuleClassifier):
        labels.refuse_flags_for_numbers(asked, model._labels.name)
    if isinstance(model, ShimRegressor | RuleClassifier):
        return not arguments.points_only
    kind = "A rules CSV" if isinstance(model, ExportedRules) else type(model).__name__
    message = f"{kind} gives only point predictions. For intervals, use `shimengine fit`."
    if asked or arguments.has_alpha:
        raise InputError(f"{message} Or drop --alpha, --side and --chance-above.")
    if not arguments.points_only:
        console.say("note", message)
    return False


def _points(model: Any, new: pd.DataFrame) -> pd.DataFrame:
    answers = pd.DataFrame({"prediction": model.predict(new)}, new.index)
    if not isinstance(model, ExportedRules):
        answers["flags"] = model.flags(new)
    if getattr(model, "classes_", None) is not None:
        answers["prediction"] = answers["prediction"].map(label_of)
        names = [f"probability({label_of(label)})" for label in model.classes_]
        answers[names] = model.predict_proba(new)
    return answers


def _intervals(
    model: ShimRegressor, new: pd.DataFrame, arguments: Namespace, console: Console
) -> pd.DataFrame:
    (alpha, *more), asked = arguments.alpha, given(arguments, "answer")
    answers = predictions_table(model, new, alpha, more_alphas=more, **asked)
    answers = answers.rename(columns={"set": "pieces"})
    sets = answers["pieces"].tolist()
    answers["pieces"] = [_pieces(found) for found in sets]
    if "label_set" in answers:
        answers["label_set"] = answers["label_set"].map(" | ".join)
    if not all(found.exact for found in sets):
        console.say("note", "These sets approximate the exact conformal sets; see --epsilon.")
    return answers


def _pieces(found: PredictionSet) -> str:
    pieces = [f"[{low!r}, {high!r}]" for low, high in found.intervals.tolist()]
    return " ".join(pieces) if len(pieces) > 1 else ""


def _beside(new: pd.DataFrame, answers: pd.DataFrame, console: Console) -> pd.DataFrame:
    """The answers keep their names, so that a script never reads a stale "prediction"."""
    for name in new.columns.intersection(answers.columns):
        free = f"{name} (input)"
        while free in new.columns:
            free += "_"
        console.say("note", f"The new rows' column “{name}” is written as “{free}”.")
        new = new.rename(columns={name: free})
    for name in new.select_dtypes("float").columns:  # a gap must not turn 2007 into 2007.0
        values = new[name].dropna()
        if ((values % 1 == 0) & (values.abs() < 1e15)).all():
            new = new.astype({name: "Int64"})
    return new.join(answers)
