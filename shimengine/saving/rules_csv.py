"""A rules CSV read back, as a model for point predictions."""

import io
import json
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import msgspec
import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.estimators.inputs import check_table
from shimengine.mining.tree import Rules, predict_rules
from shimengine.saving import schema
from shimengine.saving.checks import MAX_JSON_BYTES, Damaged, at_most, require
from shimengine.saving.conditions import read_condition
from shimengine.saving.estimators import read_calibration
from shimengine.saving.tuning import read_units
from shimengine.tables.cells import Table
from shimengine.tables.conditions import Condition
from shimengine.tables.design import as_dense, take_rows
from shimengine.tables.evaluator import Evaluator
from shimengine.tables.export import defused
from shimengine.tables.reading.decoding import decode
from shimengine.tables.reading.notes import Notes, quoted_listing
from shimengine.tables.reading.options import Options
from shimengine.tables.reading.training_schema import UNORDERED
from shimengine.tables.training_range import TrainingRange
from shimengine.tables.units import Units
from shimengine.tuning.calibration import Calibration

_BLOCK_CELLS = 10_000_000
#: What only a saved model can do, since it needs the training rows.
_NEEDS_ROWS = re.compile(r"predict_|explain|test_|shorten|refit|tau_path|lambda_path|save|export_")


class _NeedsRows(InputError, AttributeError):
    """An AttributeError too, so that `hasattr` says no."""


class _Labels(NamedTuple):
    texts: list[str]
    calibration: Calibration


class ExportedRules:
    """The rules of a rules CSV, which give point predictions. `load_model` makes one.

    The file holds no training rows, so it gives no intervals or tests. A file of some of a model's
    rules predicts from those alone.

    Parameters
    ----------
    data
        The bytes of the file.

    Attributes
    ----------
    rules_
        The file's "rule" and "coef", and any "label" and "rate", without the intercepts.
    needed_columns_
        The columns that new rows must have.
    classes_
        The labels as text, or None if the target is a number.

    Examples
    --------
    >>> from shimengine import ShimRegressor, load_model, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
    >>> load_model(model.export_rules()).needed_columns_
    ['sunny', 'roadworks', 'weekend']
    """

    def __init__(self, data: bytes) -> None:
        at_most(len(data), MAX_JSON_BYTES, "bytes as a rules CSV")
        try:
            self._read(_cells(data))
        except (Damaged, ValueError, RecursionError) as error:
            cause = error.cause if isinstance(error, Damaged) else str(error)[:200].rstrip(".\n")
            raise InputError(
                f"The rules CSV is damaged or was edited: {cause}. Export the rules again."
            ) from error

    def _read(self, table: pd.DataFrame) -> None:
        rules = [_conditions_in(text) for text in table["conditions"]]
        self._conditions = list(dict.fromkeys(each for rule in rules for each in rule))
        self._ranges = _ranges_of(self._conditions)
        self._evaluate = Evaluator(self._conditions, self._ranges)
        place = {condition: j for j, condition in enumerate(self._conditions)}
        coef = msgspec.convert(
            [float(c.replace(",", ".")) for c in table["coef"]], list[schema.Number]
        )
        table = table.assign(coef=coef, pattern=[tuple(map(place.get, rule)) for rule in rules])
        self._units, self._labels = _units_in(table), _labels_in(table)
        parts = [table]
        if self._labels is not None:
            texts = self._labels.texts[len(self._labels.texts) == 2 :]
            parts = [table[table["label"].isin([text, defused(text)])] for text in texts]
            require(sum(map(len, parts)) == len(table), "a rule has an unknown label")
        self._models = list(map(_rules_in, parts))
        if "rate" in table:  # only for reading, so a spoilt one is left empty
            table["rate"] = pd.to_numeric(table["rate"].str.replace(",", "."), errors="coerce")
        shown = table.columns.intersection(["label", "rule", "coef", "rate"])
        self.rules_ = table.loc[table["pattern"].map(len) > 0, shown].reset_index(drop=True)
        self.needed_columns_ = list(self._ranges)
        self.classes_ = None if self._labels is None else np.array(self._labels.texts, object)

    def predict(self, X: Any) -> np.ndarray:
        """The prediction for each row: a number in the target's units, or the most likely label.

        Parameters
        ----------
        X
            Rows with `needed_columns_`. An array's columns are called x0, x1 and so on.

        Returns
        -------
        ndarray of shape (n_rows,)

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_model, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> load_model(model.export_rules()).predict(X[:2]).round(1).tolist()
        [12.5, 29.0]
        """
        if self.classes_ is not None:
            return self.classes_[self.predict_proba(X).argmax(axis=1)]
        return self._units.predictions(self._values(X)[:, 0])

    def predict_proba(self, X: Any) -> np.ndarray:
        """The chance of each of `classes_`, for the rules of a classifier.

        Parameters
        ----------
        X
            Rows with `needed_columns_`.

        Returns
        -------
        ndarray of shape (n_rows, n_labels)

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_model, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> load_model(model.export_rules()).predict_proba(X[:2]).round().tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        if self._labels is None:
            raise InputError("These rules predict a number, not labels. Use predict.")
        values = self._values(X)
        both = np.column_stack([1 - values, values]) if len(self._models) == 1 else values
        return self._labels.calibration.chances(both)

    def _values(self, X: Any) -> np.ndarray:
        """Rows × models, on the models' scale."""
        X = check_table(X)
        width = max(X.shape[1], len(self._conditions), len(self.rules_), 1)
        step, blocks = max(1, _BLOCK_CELLS // width), []
        for start in range(0, max(X.shape[0], 1), step):
            table = Table(as_dense(take_rows(X, slice(start, start + step))))
            position = table.positions(self._ranges)
            if missing := [name for name in self._ranges if name not in position]:
                raise InputError(
                    f"The new rows lack {quoted_listing(missing)}, which the rules read. Give "
                    "them the same column names as the training table."
                )
            conditions = self._evaluate(table, position)
            blocks.append(np.column_stack([predict_rules(m, conditions) for m in self._models]))
        return np.concatenate(blocks)

    def _empty_table(self) -> pd.DataFrame:
        """The columns that are known to hold text or values, for `read_new_rows`."""
        typed = {c.column: c for c in self._conditions if c.kind not in ("missing", "present")}
        kinds = {name: float if each.values is None else object for name, each in typed.items()}
        table = pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in kinds.items()})
        table.attrs[UNORDERED] = True
        return table

    def __getattr__(self, name: str) -> NoReturn:
        if not _NEEDS_ROWS.match(name):
            raise AttributeError(f"'ExportedRules' object has no attribute {name!r}")
        raise _NeedsRows(
            f"A rules CSV gives only point predictions, and {name} needs the training rows. "
            "Load a file that `save` or `shimengine fit` wrote."
        )

    def __repr__(self) -> str:
        return f"<ExportedRules: {len(self.rules_):,} rule(s)>"


def _cells(data: bytes) -> pd.DataFrame:
    """Every cell as text. A spreadsheet may have saved the file again in its own way."""
    text = decode(data, Options(), Notes())
    separator = max(",;\t", key=text[:40].count)
    table = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, keep_default_na=False)
    require({"rule", "coef", "conditions"} <= set(table.columns), "a column is missing")
    return table.fillna("").loc[lambda rows: (rows != "").any(axis=1)]


def _conditions_in(text: str) -> list[Condition]:
    require(text.startswith("["), "a rule lacks its conditions")
    return list(map(read_condition, msgspec.convert(json.loads(text), list[schema.Condition])))


def _ranges_of(conditions: Iterable[Condition]) -> dict[str, TrainingRange]:
    """How each column is read. One that is only tested for gaps can hold anything."""
    words = TrainingRange(has_gaps=True, keys=frozenset())
    known: dict[str, set[TrainingRange]] = {}
    for each in conditions:
        ways = known.setdefault(each.column, set())
        if each.kind not in ("missing", "present"):
            ways.add(
                words if each.values is not None else TrainingRange(True, is_date=each.is_date)
            )
    is_alike = len({each.kind == "as_is" for each in conditions}) <= 1
    require(is_alike and all(len(ways) <= 1 for ways in known.values()), "rules contradict in kind")
    return {name: next(iter(ways), words) for name, ways in known.items()}


def _only(table: pd.DataFrame, name: str) -> str:
    """The one thing that a column says about the whole file; empty if it is not there."""
    said = set(table.get(name, ())) - {""}
    require(len(said) == (name in table), f"“{name}” should have one value")
    return next(iter(said), "")


def _units_in(table: pd.DataFrame) -> Units:
    if table.columns.intersection(["target_scale", "target_details", "percent"]).empty:
        return Units()
    scale = _only(table, "target_scale")
    details = msgspec.convert(json.loads(_only(table, "target_details") or "0"), dict[str, float])
    return read_units(msgspec.convert({**details, "scale": scale}, schema.Units))


def _labels_in(table: pd.DataFrame) -> _Labels | None:
    if "label" not in table:
        return None
    details = msgspec.convert(json.loads(_only(table, "calibration") or "0"), dict[str, Any])
    texts = msgspec.convert(details.pop("labels", None), list[str])
    softness = details.pop("s", None)
    calibration = read_calibration(msgspec.convert(details, schema.Calibration), len(texts))
    require(
        len(texts) >= 2 and softness == calibration.details()["s"], "the calibration is foreign"
    )
    return _Labels(texts, calibration)


def _rules_in(table: pd.DataFrame) -> Rules:
    is_intercept = table["pattern"].map(len) == 0
    require(is_intercept.sum() == 1, "a model needs exactly one “(intercept)” row")
    rules = table[~is_intercept]
    return list(rules["pattern"]), rules["coef"].to_numpy(), table["coef"][is_intercept].item()
