"""Deliver a result without ever damaging an input or an earlier result."""

import codecs
import contextlib
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable
from pathlib import Path

from shimengine.errors import InputError


def check_destination(output: str | None, inputs: Iterable[str | None]) -> None:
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
    elif path.suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise InputError(f"The output is CSV, so it cannot be named {output}. End it in .csv.")


def write_result(data: bytes, output: str | None) -> None:
    """Write CSV to a file, or to stdout without the byte-order mark that only Excel wants."""
    path = _path(output)
    try:
        if path is None:
            _write_stdout(data.removeprefix(codecs.BOM_UTF8))
        elif path.exists() and not path.is_file():  # a device or a named pipe
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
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


def _replace(path: Path, data: bytes) -> None:
    """The old file stays whole until the new one is complete."""
    draft = path.with_name(f".shimengine-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # no old file, or a disk without permissions
                shutil.copymode(path, draft)
            file.write(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
