"""A command's first file: a table to fit a model to, or a model that was saved."""

import io
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from shimengine.cli import fitting
from shimengine.cli.arguments import UsageError, given
from shimengine.cli.console import Console
from shimengine.cli.sources import about, say_notes
from shimengine.errors import InputError
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.saving import ExportedRules, file_kind, read_saved, training_rows
from shimengine.tables.cells import unique_names
from shimengine.tables.reading import read_table
from shimengine.tables.reading.source import load_bytes
from shimengine.tables.target import split_target

#: In a saved model's extra state: where the target stood, for new rows without a header.
_TARGET_POSITION = "target_position"
#: The model's flags that need no new fit.
_FOR_SAVED = ("n_jobs", "short_list", "crisp")


class Source(NamedTuple):
    model: Callable[[], Any]  # a fit waits until the other files are known to be sound
    like: pd.DataFrame  # says how to read new rows
    target: str | None
    is_saved: bool

    @property
    def extra(self) -> dict[str, Any]:
        return {_TARGET_POSITION: list(self.like.columns).index(self.target)}


def open_source(arguments: Namespace, console: Console) -> Source:
    """With --target the file is a table, and without it a saved model or a rules CSV."""
    console.progress("Reading")
    with about(arguments.data):
        data = load_bytes(arguments.data)
    kind = file_kind(data)
    if arguments.target is not None and kind == "model":
        remedy = "Give `fit` a table" if arguments.command == "fit" else "Drop --target"
        raise UsageError(f"{arguments.data} is a saved model, which knows its target. {remedy}.")
    if arguments.target is not None:
        return _to_fit(data, arguments, console)
    if kind == "data":
        raise UsageError(
            f"{arguments.data} is not a saved model. To fit one to it, add --target COLUMN."
        )
    return _saved(data, arguments, console)


def _to_fit(data: bytes, arguments: Namespace, console: Console) -> Source:
    with about(arguments.data):
        table = read_table(io.BytesIO(data), **given(arguments, "data"))
    say_notes(table, arguments.data, console)
    target = fitting.column_name(arguments.target, table)
    X, y, unlabelled = split_target(table, target, as_labels=arguments.target_kind == "labels")
    if len(unlabelled):
        console.say("note", f"Left out {len(unlabelled):,} row(s) with no “{target}”.")
    return Source(partial(fitting.fit, X, y, arguments, console), table, target, is_saved=False)


def _saved(data: bytes, arguments: Namespace, console: Console) -> Source:
    settings = given(arguments, "model")
    if stray := [flag for name, flag in arguments.fit_flags.items() if name not in _FOR_SAVED]:
        raise UsageError(
            f"{stray[0]} is for fitting, and {arguments.data} is already fitted. Drop that flag, "
            "or fit again with `shimengine fit`."
        )
    console.progress("Loading (the first run also compiles the solver)")
    with about(arguments.data):
        model, extra = read_saved(data)
    if not isinstance(model, ExportedRules):
        model.set_params(n_jobs=settings.get("n_jobs"))
    if settings.get("short_list"):
        if not isinstance(model, ShimRegressor | RuleClassifier):
            raise InputError(f"{arguments.data} cannot be shortened. Drop --short-list.")
        crisp = settings.get("crisp", False)
        model = model.shorten(settings["short_list"], crisp=crisp, guarantee=model.guarantee)
    if isinstance(model, ExportedRules):
        return Source(lambda: model, model._empty_table(), None, is_saved=True)
    X, y = training_rows(model)
    if isinstance(model, ShimRegressor | RuleClassifier):
        fitting.say_what_was_fitted(model, y, console)
    return Source(lambda: model, *_like(X, y, extra.get(_TARGET_POSITION)), is_saved=True)


def _like(X: Any, y: pd.Series, position: Any) -> tuple[pd.DataFrame, str | None]:
    if not isinstance(X, pd.DataFrame):
        names = [f"x{j}" for j in range(X.shape[1])]
        return pd.DataFrame(
            columns=names, dtype=X.dtype if X.dtype.kind in "biuf" else object
        ), None
    like = X.set_axis(unique_names(X.columns), axis="columns")
    if type(position) is not int or not 0 <= position <= X.shape[1] or y.name in like.columns:
        return like, None
    like.insert(position, str(y.name), y)
    return like, str(y.name)
