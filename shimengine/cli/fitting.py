"""From a table and the flags to a fitted model, with notes on what was chosen."""

import shlex
import unicodedata
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import pandas as pd

from shimengine.cli import labels
from shimengine.cli.arguments import given
from shimengine.cli.console import Console
from shimengine.errors import InputError
from shimengine.estimators.automatic import RuleRegressor
from shimengine.estimators.cautions import fit_quietly, messages, pitfalls_of
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.pitfalls.pitfall import Pitfall
from shimengine.tables.columns import profile_columns
from shimengine.tables.labels import reads_as_labels

_MODELS = {"paper": ShimRegressor, "auto": RuleRegressor}
_LOSSES_OF = {"loss_scale": ("logcosh", "linex"), "power": ("power",)}


def column_name(typed: str, table: pd.DataFrame) -> str:
    """The column that was meant: a shell may compose accents, or keep spaces, in its own way."""

    def key(name: str) -> str:
        return " ".join(unicodedata.normalize("NFC", name).casefold().split())

    alike = [name for name in table.columns if key(name) == key(typed)]
    return alike[0] if len(alike) == 1 else typed


def _settings(X: pd.DataFrame, target: str, arguments: Namespace) -> dict[str, Any]:
    """The model's keywords, with each column under its name in the table."""
    settings, typed = given(arguments, "model"), X.head(0).assign(**{target: 0})
    roles = {column_name(name, X): role for name, role in settings.get("roles", ())}
    if target in roles:
        raise InputError(f"“{target}” is the target, so it has no role. Drop that --role.")
    for keyword in sorted(settings.keys() & {"cover_by", "groups"}):
        name = settings[keyword] = column_name(settings[keyword], typed)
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


def fit(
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
    for column in profile_columns(X, roles=roles):
        is_as_is = settings.get("encoding") == "none" and column.name not in roles
        if column.role == "ignore" and not is_as_is:
            console.say("note", f"Set aside “{column.name}”. {column.reason}")
        if column.warning:
            console.say("warning", f"“{column.name}”: {column.warning}")
    console.progress("Fitting (the first run also compiles the solver)")
    for message in messages(pitfalls_of(fit_quietly(model, X, y)), _remedy):
        console.say("warning", message)
    say_what_was_fitted(model, y, console)
    return model


def _remedy(pitfall: Pitfall) -> str:
    if pitfall.kind == "code":
        return "If it is one, empty those cells in the file."
    if pitfall.kind == "leak":
        flags = " ".join(f"--role {shlex.quote(f'{name}=ignore')}" for name in pitfall.columns)
        return f"Unless that is known before the target is, pass {flags}."
    if pitfall.kind == "groups":
        return f"To predict for new groups, pass --groups {shlex.quote(pitfall.columns[0])}."
    return "To see what that costs, open the table in the dashboard and test on the latest rows."


def say_what_was_fitted(
    model: ShimRegressor | RuleClassifier, y: pd.Series, console: Console
) -> None:
    notes = labels.fit_notes(model) if isinstance(model, RuleClassifier) else _fit_notes(model, y)
    for note in notes:
        console.say("note", note)


def _fit_notes(model: ShimRegressor, y: pd.Series) -> Iterator[str]:
    # A short list has λ = 0, which is not the λ that would give it again.
    size = f"--short-list {model.short_list}" if model.short_list else f"--lam {model.lam_:.6g}"
    if isinstance(model.short_list, tuple):
        size = "the rules chosen by hand,"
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
    if model._groups is not None:
        yield "Coverage is promised for a row of a new group."
