"""Keep a fitted model in a file, and read it back. docs/formats.md gives the format."""

from shimengine.saving.kinds import FileKind, file_kind
from shimengine.saving.rules_csv import ExportedRules
from shimengine.saving.store import (
    HOLDS_ROWS,
    SUFFIX,
    Saved,
    load_model,
    model_bytes,
    read_saved,
    training_rows,
)

__all__ = [
    "HOLDS_ROWS",
    "SUFFIX",
    "ExportedRules",
    "FileKind",
    "Saved",
    "file_kind",
    "load_model",
    "model_bytes",
    "read_saved",
    "training_rows",
]
