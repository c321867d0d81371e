"""Read the files that a command names, with errors and notes that say which file is meant."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from shimengine.cli.arguments import READING_FLAGS
from shimengine.cli.console import Console
from shimengine.errors import InputError, ShimError
from shimengine.tables.reading import AmbiguousFileError


@contextmanager
def about(path: str, flag_prefix: str = "--") -> Iterator[None]:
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


def say_notes(table: pd.DataFrame, path: str, console: Console) -> None:
    for note in table.attrs["notes"]:
        console.say("note", f"{path}: {note}")
