"""Tell this program's own files from tables of data, by their first bytes."""

import re
from typing import Literal

from shimengine.saving.archive import is_archive

FileKind = Literal["model", "rules", "tests", "data"]

_RULES = {"rule", "order", "coef", "conditions"}
_TESTS = (
    {"rule", "estimate", "std_error", "p_value", "p_adjusted"},
    {"column", "p_value", "p_adjusted"},
)


def file_kind(data: bytes) -> FileKind:
    """A saved "model", a "rules" CSV, a CSV of "tests", or else "data". Nothing is checked."""
    if is_archive(data):
        return "model"
    # Dropping all but ASCII reads the header in UTF-16 too.
    header = re.split(rb"[\r\n]", re.sub(rb'[\x00"\x80-\xff]', b"", data[:4096]))[0].decode()
    names = set(re.split(r"[,;\t]", header))
    if names >= _RULES:
        return "rules"
    return "tests" if any(names >= own for own in _TESTS) else "data"
