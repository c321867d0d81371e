"""`fit`, `rules`, `predict` and `report`: from files to the bytes of the result."""

import warnings
from argparse import Namespace
from collections.abc import Generator, Iterator
from itertools import chain
from typing import Any

import pandas as pd

from shimengine.cli.answers import answered
from shimengine.cli.arguments import given
from shimengine.cli.console import Console
from shimengine.cli.models import Source, open_source
from shimengine.cli.output import suffix_of
from shimengine.cli.sources import about, say_notes
from shimengine.errors import InputError, ShimWarning
from shimengine.progress import Watcher, watching
from shimengine.saving import HOLDS_ROWS, ExportedRules, model_bytes
from shimengine.tables.export import safe_csv
from shimengine.tables.reading import read_new_blocks
from shimengine.tables.rules import by_importance
from shimengine.tables.workbook import MOST_ROWS, table_xlsx

#: Each block of a long file has notes of its own, so these could run on for pages.
_MOST_NOTES = 60


def run(arguments: Namespace, console: Console) -> Generator[bytes, None, None]:
    """The command's result, in pieces. All else that the user should know goes to the console."""
    with warnings.catch_warnings(), watching(Watcher(console.progress)):
        warnings.simplefilter("always", ShimWarning)
        warnings.showwarning = lambda message, *_, **__: console.say("warning", message)
        source = open_source(arguments, console)
        if arguments.command == "predict":
            yield from _predictions(source, arguments, console)
        elif isinstance(model := source.model(), ExportedRules):
            raise InputError(
                f"{arguments.data} is a rules CSV, which serves only for `predict`. Give a model "
                "that `shimengine fit` saved, or a table and --target."
            )
        elif arguments.command == "fit":
            yield model_bytes(model, source.extra)
            console.say("note", HOLDS_ROWS)
        elif arguments.command == "report":
            yield _report(model, source, arguments)
        else:
            yield _rules(model, arguments)


def _report(model: Any, source: Source, arguments: Namespace) -> bytes:
    if not hasattr(model, "export_report"):
        raise InputError(
            f"A report describes intervals, which {type(model).__name__} lacks. Use `rules`, or "
            "a model that `shimengine fit` saved."
        )
    notes = source.like.attrs.get("notes", ())
    return model.export_report(alpha=arguments.alpha[0], check=arguments.check, notes=notes)


def _rules(model: Any, arguments: Namespace) -> bytes:
    order = by_importance(model.rules_) if arguments.sort == "importance" else None
    suffix = suffix_of(arguments.output)
    if suffix == ".sql":
        return model.export_sql(selected=order).encode(errors="replace")
    return (model.export_excel if suffix == ".xlsx" else model.export_rules)(selected=order)


def _predictions(source: Source, arguments: Namespace, console: Console) -> Iterator[bytes]:
    blocks = _new_rows(source, arguments, console)
    first = next(blocks)  # a fault in that file is then found before a long fit
    tables = answered(source.model(), chain([first], blocks), arguments, console)
    if suffix_of(arguments.output) == ".xlsx":
        yield table_xlsx(pd.concat(_within_a_sheet(tables)))
        return
    yield safe_csv(next(tables))
    for table in tables:
        yield safe_csv(table).removeprefix(safe_csv(table[:0]))


def _within_a_sheet(tables: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    for table in tables:
        yield table
        if table.index[-1] >= MOST_ROWS:  # enough for the workbook to refuse them
            return


def _new_rows(source: Source, arguments: Namespace, console: Console) -> Iterator[pd.DataFrame]:
    # The place of the table is each file's own; the way of writing is likely to be shared.
    options = given(arguments, "data")
    if not source.is_saved:
        options = {key: options[key] for key in options.keys() - {"sheet", "header_row"}}
    options |= given(arguments, "new")
    said: set[str] = set()
    with about(arguments.new, "--new-"):
        for block in read_new_blocks(arguments.new, source.like, source.target, **options):
            if len(said) < _MOST_NOTES:
                say_notes(block, arguments.new, console)
            elif not said.issuperset(block.attrs["notes"]):
                console.say("note", f"{arguments.new}: Further notes on its rows are left out.")
            said.update(block.attrs["notes"] if len(said) < _MOST_NOTES else ())
            yield block
