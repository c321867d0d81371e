"""If-then rules from a table, with exact conformal intervals and selective p-values."""

import ast
import importlib
from importlib.resources import files
from typing import Any

# The stub lists the public names. They load on first use, so that the command line starts at once.
_HOMES = {
    alias.name: statement.module
    for statement in ast.parse(files(__name__).joinpath("__init__.pyi").read_bytes()).body
    for alias in statement.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
