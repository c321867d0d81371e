"""The choices that settle how a file is read."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from shimengine.errors import InputError


class AmbiguousFileError(InputError):
    """The file has more than one reading: set the keyword `option` to one of `choices`.

    Parameters
    ----------
    message
        The cause and the remedy.
    option
        The keyword of `read_table` that settles it. Kept as an attribute.
    choices
        The values that fit the file. Kept as an attribute.

    Examples
    --------
    >>> import io
    >>> from shimengine import AmbiguousFileError, read_table
    >>> try:
    ...     read_table(io.BytesIO(b"day,sales\\n01/02/2024,5\\n03/04/2024,7\\n"))
    ... except AmbiguousFileError as error:
    ...     print(error.option, error.choices)
    date_order ['dmy', 'mdy']
    """

    def __init__(self, message: str, option: str, choices: Iterable[Any]) -> None:
        super().__init__(message)
        self.option = option
        self.choices = list(choices)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.option, self.choices)


@dataclass
class Options:
    """The keywords of `read_table`. Each step of reading fills in the ones that it settles."""

    sheet: str | int | None = None
    header_row: int | str | None = "auto"
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if not (self.sheet is None or isinstance(self.sheet, str) or _is_position(self.sheet)):
            raise _invalid("sheet", self.sheet, "a sheet's name, or its position counted from 1")
        if not (_is_position(self.header_row) or self.header_row in ("auto", None)):
            raise _invalid("header_row", self.header_row, '"auto", a row number from 1, or None')
        if self.separator in ("tab", r"\t"):
            self.separator = "\t"
        if self.separator is not None and not _is_separator(self.separator):
            raise _invalid("separator", self.separator, 'one character, such as "," or ";"')
        if self.decimal not in (None, ".", ","):
            raise _invalid("decimal", self.decimal, '"." or ","')
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise _invalid("encoding", self.encoding, 'a name such as "utf-8" or "cp1252"')
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise _invalid("date_order", self.date_order, '"dmy", "mdy" or "ymd"')


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _is_separator(value: object) -> bool:
    return isinstance(value, str) and len(value) == 1 and value not in '"\r\n\0'


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _invalid(option: str, found: object, expected: str) -> InputError:
    return InputError(f"{option} cannot be {found!r}. Give {expected}.")
