"""Deliver a result without ever damaging an input or an earlier result."""

import codecs
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from shimengine.errors import InputError
from shimengine.files import replacing

_ENDINGS = {
    "fit": ".shim",
    "rules": ".csv, .xlsx or .sql",
    "predict": ".csv or .xlsx",
    "report": ".html",
}
_NEVER, _TABLES = (".xls", ".parquet"), (".csv", ".xlsx")
_MISNOMERS = {
    "fit": (*_NEVER, *_TABLES, ".html"),
    "rules": (*_NEVER, ".shim"),
    "predict": (*_NEVER, ".shim"),
    "report": (*_NEVER, *_TABLES, ".shim", ".pdf"),
}


def check_destination(command: str, output: str | None, inputs: Iterable[str | None]) -> None:
    """Refuse, before any work is done, a destination that cannot or must not be written."""
    path = _path(output)
    for name in filter(None, inputs):
        if _is_same_file(path, os.path.expanduser(name)):
            raise InputError(f"The output would overwrite the input {name}. Choose another file.")
    if path is None:
        if sys.stdout is None:
            raise InputError("Standard output is closed. Name a file with --output.")
    elif os.path.isdir(path) or str(output).endswith(("/", os.sep)):
        raise InputError(f"{output} is a folder. Give --output the name of a file.")
    elif not os.path.isdir(path.parent):
        raise InputError(f"The folder {path.parent} does not exist. Create it or change --output.")
    elif not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"You may not write to {output}. Choose another file for --output.")
    elif suffix_of(output) in _MISNOMERS[command]:
        raise InputError(
            f"`{command}` cannot write a file named {output}. End it in {_ENDINGS[command]}."
        )


def suffix_of(output: str | None) -> str:
    """The end of the output's name, which picks its format."""
    return Path(output or "").suffix.lower()


def write_result(pieces: Iterator[bytes], output: str | None) -> None:
    """Write to a file, or to stdout without the byte-order mark that only Excel wants."""
    path, first = _path(output), next(pieces)  # no draft lies about during a long fit
    try:
        if path is None:
            for piece in chain([first.removeprefix(codecs.BOM_UTF8)], pieces):
                _write_stdout(piece)
        else:
            with replacing(path) as file:
                file.writelines(chain([first], pieces))
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot write {output or 'the output'}: {error.strerror or error}. "
            "Free some space, close any program that has it open, or change --output."
        ) from error


def _path(output: str | None) -> Path | None:
    return None if output is None or output == "-" else Path(os.path.expanduser(output))


def _is_same_file(destination: Path | None, source: str) -> bool:
    try:
        found = os.stat(sys.stdout.fileno() if destination is None else destination)
        return stat.S_ISREG(found.st_mode) and os.path.samestat(found, os.stat(source))
    except (OSError, AttributeError):
        return False


def _write_stdout(data: bytes) -> None:
    try:
        rest = memoryview(data)
        while rest:  # an unbuffered stream may take only a part
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError:
        # Python flushes stdout again on exit, and would report the same failure a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
