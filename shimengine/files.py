"""Write a file whole or not at all."""

import contextlib
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from shimengine.errors import InputError

Destination = str | os.PathLike[str] | IO[bytes]


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file to write to. Any old one at `path` stays whole until the new one is complete."""
    if path.exists() and not path.is_file():  # a device or a named pipe
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    draft = path.with_name(f".shimengine-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            with contextlib.suppress(OSError):  # no old file, or a disk without permissions
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(data: bytes, destination: Destination) -> None:
    """Write to a path, or to a file that is open for bytes."""
    if isinstance(destination, str | os.PathLike):
        try:
            with replacing(Path(os.path.expanduser(destination))) as file:
                file.write(data)
        except OSError as error:
            raise InputError(
                f"Cannot write {destination}: {error.strerror or error}. Check that the folder "
                "exists and has room, and that you may write to it."
            ) from error
    elif isinstance(destination, io.TextIOBase) or not hasattr(destination, "write"):
        raise InputError('The file is made of bytes. Give a path, or a file opened with "wb".')
    else:
        destination.write(data)
