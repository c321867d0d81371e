"""Fetch a file's bytes and tell its format from them, whatever its name says."""

import os
import re
from typing import IO, Literal

from shimengine.errors import InputError

from . import limits

Source = str | os.PathLike[str] | IO[bytes]
SAVE_AS = "Save the table as CSV, xlsx or Parquet."

_NOT_TABLES = {
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"GIF8[79]a": "a GIF image",
    rb"II\*\x00|MM\x00\*": "a TIFF image",
    rb"BM.{4}\x00{4}": "a BMP image",
    rb"RIFF.{4}WEBP": "a WebP image",
    rb"\x00.{3}ftyp": "an image or a video",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "a rich-text document",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a compressed archive",
    rb"SQLite format 3\x00": "an SQLite database",
}


def load_bytes(source: Source) -> bytes:
    try:
        if isinstance(source, str | os.PathLike):
            path = os.path.expanduser(source)
            limits.check_file_size(os.path.getsize(path))
            with open(path, "rb") as file:
                return _read_all(file)
        return _read_all(source)
    except OSError as error:
        raise unopened(source, error) from error


def unopened(source: Source, error: OSError) -> InputError:
    return InputError(
        f"Cannot open {getattr(source, 'filename', source)}: {error.strerror or error}. "
        "Check the file's name and that you may read it."
    )


def _read_all(file: IO[bytes]) -> bytes:
    is_open = hasattr(file, "read") and not getattr(file, "closed", False)
    if not is_open or not isinstance(file.read(0), bytes):
        raise InputError(
            f"Cannot read a table from this {type(file).__name__}. "
            'Give a path, or a file that is open in binary mode ("rb").'
        )
    # An upload is read again whenever an option changes.
    if hasattr(file, "seekable") and file.seekable():
        limits.check_file_size(file.seek(0, os.SEEK_END) or 0)
        file.seek(0)
    chunks, size = [], 0
    while chunk := file.read(1 << 24):
        chunks.append(chunk)
        size += len(chunk)
        limits.check_file_size(size)
    return b"".join(chunks)


def detect_format(data: bytes) -> Literal["workbook", "parquet", "text"]:
    if re.match(rb"PK\x03\x04.{26}shimengine\.json", data, re.DOTALL):
        raise InputError("The file is a saved model, not a table. Choose a file of rows.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")):
        return "workbook"
    # A header may begin with "PAR1" too, but is not followed by a control byte.
    if re.match(rb"PAR1[\x00-\x08\x0e-\x1f]", data):
        return "parquet"
    for signature, kind in _NOT_TABLES.items():
        if re.match(signature, data, re.DOTALL):
            remedy = "Unpack it first." if "archive" in kind else SAVE_AS
            raise InputError(f"The file is {kind}, not a table. {remedy}")
    return "text"
