"""`rules` and `predict`: from files to CSV."""

import shlex
import unicodedata
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd

from shimengine.cli import labels
from shimengine.cli.arguments import READING_FLAGS, given
from shimengine.cli.console import Console
from shimengine.conformal.sets import PredictionSet
from shimengine.errors import InputError, ShimError, ShimWarning
from shimengine.estimators.automatic import RuleRegressor
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.predictions import predictions_table
from shimengine.progress import Watcher, watching
from shimengine.tables.columns import profile_columns
from shimengine.tables.export import safe_csv
from shimengine.tables.labels import read_labels, reads_as_labels
from shimengine.tables.reading import AmbiguousFileError, read_new_rows, read_table
from shimengine.tables.rules import by_importance
from shimengine.tables.target import split_target

_MODELS = {"paper": ShimRegressor, "auto": RuleRegressor}
_LOSSES_OF = {"loss_scale": ("logcosh", "linex"), "power": ("power",)}


def run(arguments: Namespace, console: Console) -> bytes:
    """The command's CSV. Everything else that the user should know goes to the console."""
    with warnings.catch_warnings(), watching(Watcher(console.progress)):
        warnings.simplefilter("always", ShimWarning)
        warnings.showwarning = lambda message, *_, **__: console.say("warning", message)
        table = _read(read_table, arguments.data, given(arguments, "data"), "--", console)
        target = _column_name(arguments.target, table)
        X, y, unlabelled = split_target(table, target, as_labels=arguments.target_kind == "labels")
        if len(unlabelled):
            console.say("note", f"Left out {len(unlabelled):,} row(s) with no “{target}”.")
        if arguments.command == "rules":
            model = _fit(X, y, arguments, console)
            order = by_importance(model.rules_) if arguments.sort == "importance" else None
            return model.export_rules(selected=order)

        # The place of the table is each file's own; the way of writing is likely to be shared.
        options = given(arguments, "data")
        options = {key: options[key] for key in options.keys() - {"sheet", "header_row"}}
        reader = partial(read_new_rows, like=table, target=target)
        new = _read(reader, arguments.new, options | given(arguments, "new"), "--new-", console)
        model = _fit(X, y, arguments, console)
        with _about(arguments.new):
            model.flags(new)  # a fault in the new rows is then reported with their file
        if isinstance(model, RuleClassifier):
            answers = labels.label_answers(model, new, arguments.alpha)
        else:
            answers = _answers(model, new, arguments, console)
        if n_flagged := sum(map(bool, answers["flags"])):
            message = f"{n_flagged:,} new row(s) go beyond the training data; see flags."
            console.say("warning", message)
        return safe_csv(_beside(new, answers, console))


@contextmanager
def _about(path: str, flag_prefix: str = "--") -> Iterator[None]:
    """Make errors name the file, and the flag that settles an ambiguous one."""
    try:
        yield
    except AmbiguousFileError as error:
        flag = flag_prefix + READING_FLAGS[error.option]
        words = ({None: "none", "\t": "tab"}.get(choice, str(choice)) for choice in error.choices)
        remedies = " or ".join(f"{flag} {shlex.quote(word)}" for word in words)
        raise InputError(f"{path}: {error} Pass {remedies}.") from error
    except ShimError as error:
        raise InputError(error if f" {path}:" in str(error) else f"{path}: {error}") from error


def _read(
    reader: Callable[..., pd.DataFrame],
    path: str,
    options: dict[str, Any],
    flag_prefix: str,
    console: Console,
) -> pd.DataFrame:
    console.progress("Reading")
    with _about(path, flag_prefix):
        table = reader(path, **options)
    for note in table.attrs["notes"]:
        console.say("note", f"{path}: {note}")
    return table


def _column_name(typed: str, table: pd.DataFrame) -> str:
    """The column that was meant: a shell may compose accents, or keep spaces, in its own way."""

    def key(name: str) -> str:
        return " ".join(unicodedata.normalize("NFC", name).casefold().split())

    alike = [name for name in table.columns if key(name) == key(typed)]
    return alike[0] if len(alike) == 1 else typed


def _settings(X: pd.DataFrame, target: str, arguments: Namespace) -> dict[str, Any]:
    """The model's keywords, with each column under its name in the table."""
    settings, typed = given(arguments, "model"), X.head(0).assign(**{target: 0})
    roles = {_column_name(name, X): role for name, role in settings.get("roles", ())}
    if target in roles:
        raise InputError(f"“{target}” is the target, so it has no role. Drop that --role.")
    for keyword in sorted(settings.keys() & {"cover_by", "groups"}):
        name = settings[keyword] = _column_name(settings[keyword], typed)
        if name not in X.columns:
            fault = "is the target" if name == target else "is not a column of the table"
            raise InputError(
                f"“{name}” {fault}. Give --{keyword.replace('_', '-')} another column."
            )
    if "groups" in settings:
        roles[settings.pop("groups")] = "group"
    if list(roles.values()).count("group") > 1:
        raise InputError("Only one column can name the groups. Join them into one, or drop one.")
    return settings | {"roles": roles or None}


def _fit(
    X: pd.DataFrame, y: pd.Series, arguments: Namespace, console: Console
) -> ShimRegressor | RuleClassifier:
    settings = _settings(X, str(y.name), arguments)
    model: ShimRegressor | RuleClassifier
    if labels.wants_labels(y, arguments):
        model = labels.classifier(settings, str(y.name), arguments)
    elif "coverage" in settings:
        raise InputError("--coverage is for labels. Drop it, or pass --target-kind labels.")
    elif reads_as_labels(y, 3):
        raise InputError(f"“{y.name}” holds words, not numbers. Drop --target-kind number.")
    else:
        model = _MODELS[arguments.defaults](**settings)
    roles = settings["roles"] or {}
    for name, losses in _LOSSES_OF.items():
        if name in settings and settings.get("loss") not in losses:
            flag = name.replace("_", "-")
            console.say("warning", f"--{flag} has no effect without --loss {' or '.join(losses)}.")
    target = read_labels(y) if isinstance(model, RuleClassifier) else y
    for column in profile_columns(X, target, roles):
        is_as_is = settings.get("encoding") == "none" and column.name not in roles
        if column.role == "ignore" and not is_as_is:
            console.say("note", f"Set aside “{column.name}”. {column.reason}")
        if column.warning:
            console.say("warning", f"“{column.name}”: {column.warning}")
    console.progress("Fitting (the first run also compiles the solver)")
    model.fit(X, y)
    notes = labels.fit_notes(model) if isinstance(model, RuleClassifier) else _fit_notes(model, y)
    for note in notes:
        console.say("note", note)
    return model


def _fit_notes(model: ShimRegressor, y: pd.Series) -> Iterator[str]:
    # A short list has λ = 0, which is not the λ that would give it again.
    size = f"--short-list {model.short_list}" if model.short_list else f"--lam {model.lam_:.6g}"
    yield (
        f"{len(model.coef_):,} rule(s) from {len(y):,} rows, with {size} "
        f"--max-order {model.max_order_ or 'none'} --encoding {model.encoding_}."
    )
    if model.labels_ is not None and y.dtype.kind not in "iuf":
        yield f"“{model.labels_[0]}” counts as 0 and “{model.labels_[1]}” as 1."
    yield from (*_interval_notes(model), *model.notes_)


def _interval_notes(model: ShimRegressor) -> Iterator[str]:
    """The scale, spread and bounds unless all are switched off, and how far the guarantee holds."""
    is_plain = (model.target_scale, model.spread, model.bounds) == ("plain", "constant", None)
    if not is_plain:
        low, high = model.bounds_
        yield (
            f"In use: --target-scale {model.target_scale_} --spread {model.spread_} "
            f"--bounds {low:.15g},{high:.15g}."
        )
    if model.guarantee == "exact" and model.guarantee_ == "exact":
        yield (
            f"Coverage is exact: the {len(model.reference_rows_):,} rows that size the intervals "
            "took no part in tuning."
        )
    elif model.guarantee == "exact":
        yield "Coverage is approximate with these settings, despite --guarantee exact."
    elif model.tuned_:
        chosen = ", ".join("λ" if n == "lam" else n.replace("_", " ") for n in model.tuned_)
        yield (
            f"Tuned on the training rows: {chosen}. The intervals' coverage is therefore "
            "approximate; it is exact for settings that are fixed beforehand."
        )
    elif not is_plain and model.guarantee_ != "exact":
        yield "Coverage is approximate. For an exact guarantee, pass --guarantee exact."
    if model.cover_by is not None:
        yield f"Coverage is promised within each category of “{model.cover_by}”."
    if "group" in (model.roles or {}).values():
        yield "Coverage is promised for a row of a new group."


def _answers(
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
    # The far end of a one-sided bound is open by design.
    ends = {"upper": ["upper"], "lower": ["lower"]}.get(asked.get("side", ""), ["lower", "upper"])
    if n_open := int((answers[ends].abs() == float("inf")).any(axis="columns").sum()):
        console.say("warning", f"{n_open:,} of {len(new):,} interval(s) have an open end (inf).")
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
