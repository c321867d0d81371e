"""From a fitted model to the bytes of its file, and back."""

import io
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from shimengine.errors import InputError, LimitError, ShimError
from shimengine.estimators.classifier import RuleClassifier
from shimengine.saving import archive, schema
from shimengine.saving.checks import Damaged, require
from shimengine.saving.estimators import describe, rebuild
from shimengine.saving.extra import fault_in
from shimengine.saving.kinds import file_kind
from shimengine.saving.rows import read_rows, write_rows
from shimengine.saving.rules_csv import ExportedRules
from shimengine.saving.table import read_table, write_table
from shimengine.tables.cells import label_of
from shimengine.tables.reading.source import Source, load_bytes

SUFFIX = ".shim"
#: To be shown wherever a saved model is offered.
HOLDS_ROWS = (
    "The file holds every training row, with the columns that were set aside, because exact "
    "intervals need the rows. Share it only with those who may see the data."
)
_FOREIGN = {
    "tests": "The file holds the results of tests, which cannot predict.",
    "data": "The file is neither a saved model nor a rules CSV.",
}


class Saved(NamedTuple):
    """What a file holds. Whoever reads `extra` must check its values: they are only plain JSON."""

    model: Any
    extra: dict[str, Any]


def model_bytes(model: Any, extra: dict[str, Any] | None = None) -> bytes:
    """The file of a fitted model, with any `extra` state beside it."""
    check_is_fitted(model)
    if extra is not None and (fault := fault_in(extra)):
        raise InputError(
            f"Cannot save the model, since {fault}. Use only text, finite numbers, True, False, "
            "None, lists, and dicts with text as keys."
        )
    record, X, rows = describe(model)
    table, cells = write_table(X)
    document = msgspec.to_builtins(schema.Document(schema.FORMAT, schema.VERSION, table, record))
    try:
        document = msgspec.to_builtins(msgspec.convert(document, schema.Document))
    except msgspec.ValidationError as error:
        raise InputError(f"Cannot save the model: {error}. Change that, and fit again.") from error
    members = {archive.DOCUMENT: archive.json_bytes(document), archive.TABLE: cells}
    members |= {archive.ROWS: write_rows(rows), archive.EXTRA: archive.json_bytes(extra or {})}
    return archive.pack(members)


def read_saved(source: Source | bytes) -> Saved:
    """As `load_model`, with the extra state too. A rules CSV has none."""
    is_bytes = isinstance(source, bytes | bytearray | memoryview)
    data = load_bytes(io.BytesIO(source) if is_bytes else source)  # type: ignore[arg-type]
    if (kind := file_kind(data)) == "rules":
        return Saved(ExportedRules(data), {})
    if kind != "model":
        raise InputError(
            f"{_FOREIGN[kind]} Give a file that `save`, `export_rules` or `shimengine fit` wrote."
        )
    document, extra = _read_document(data), archive.read_json(data, archive.EXTRA)
    require(not (fault := fault_in(extra)), fault)
    X, rows = read_table(document.table, data), read_rows(data, document.table.n_rows)
    try:
        return Saved(rebuild(document.model, X, rows), extra)
    except (Damaged, LimitError):
        raise
    except ShimError as error:  # the remedy for a bad setting is of no use to the file's reader
        raise Damaged(str(error).split(". ")[0]) from error


def load_model(source: Source | bytes) -> Any:
    """Read a file that `save` wrote, or a rules CSV. Nothing in either is ever run.

    A saved model is solved again at its stored settings, without tuning, and is checked against
    its stored rules. Its `n_jobs` is None.

    Parameters
    ----------
    source
        A path, the file's bytes, or a file opened for bytes.

    Returns
    -------
    A fitted estimator of the class that was saved
        For a rules CSV, an `ExportedRules`, which gives point predictions alone.

    Raises
    ------
    InputError
        If the file is damaged, foreign, or from a newer release.
    LimitError
        If it is too large.

    Examples
    --------
    >>> import io
    >>> from shimengine import ShimRegressor, load_model, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y).save(file := io.BytesIO())
    >>> load_model(file).predict_interval(X[:1]).round(1).tolist()
    [[5.7, 19.2]]
    """
    return read_saved(source).model


def training_rows(model: Any) -> tuple[Any, pd.Series]:
    """The X and y that a model was fitted on. A loaded model's rows are numbered from 0."""
    check_is_fitted(model)
    if isinstance(model, RuleClassifier):
        X, labels = model._models[-1]._table, model._labels
        name, values = labels.name, labels.classes[labels.codes]
    else:
        X, target = model._table, model._target
        name, values = target.name, target.values
        if target.labels and target.labels != tuple(map(label_of, target.label_values)):
            values = np.array(target.labels, object)[(values == target.label_values[1]) * 1]
    return X, pd.Series(values, X.index if isinstance(X, pd.DataFrame) else None, name=name)


def _read_document(data: bytes) -> schema.Document:
    found = archive.read_json(data, archive.DOCUMENT)
    require(isinstance(found, dict) and found.get("format") == schema.FORMAT, "it names no format")
    version = found.get("version")
    require(type(version) is int and version >= 1, "it names no version of the format")
    if version > schema.VERSION:
        raise InputError(
            f"The model was saved in format {version!s:.9} by a newer shimengine, and this one "
            f"reads up to format {schema.VERSION}. Upgrade shimengine."
        )
    try:
        return msgspec.convert(found, schema.Document)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise Damaged(error) from error
