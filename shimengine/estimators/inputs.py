"""Checks on what callers pass to an estimator, and the step from a table to conditions."""

import math
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.exceptions import DataConversionWarning
from sklearn.utils import check_array

from shimengine.errors import InputError, ShimWarning
from shimengine.mining.tree import in_unit_range
from shimengine.tables.cells import unmasked
from shimengine.tables.design import Design
from shimengine.tables.encoder import ENCODINGS
from shimengine.tables.labels import Labels, read_labels
from shimengine.tables.target import Target, read_target
from shimengine.tables.units import Bounds


def encodings_to_try(
    X: Any, encoding: str, roles: Mapping[Any, str] | None, *rows: np.ndarray | None
) -> list[Design]:
    """The one design that `encoding` names, or each distinct one that "auto" chooses among.

    `rows` are those to learn from and those to use, as for `Design.encode`.
    """
    if check_choice("encoding", encoding, ("auto", *ENCODINGS)) != "auto":
        return [Design.encode(X, encoding, roles, *rows)]
    if sparse.issparse(X) and in_unit_range(X):
        return [Design.encode(X, "none", roles)]
    ramp = Design.encode(X, "ramp", roles, *rows)
    others = ("scale", "threshold") if ramp.encoder.has_numbers else ()
    return [ramp, *(Design.encode(X, other, roles, *rows) for other in others)]


def check_table(X: Any) -> Any:
    """A DataFrame as it is; anything else as a 2-D array or a sparse matrix by rows."""
    if isinstance(X, pd.DataFrame):
        return X
    if isinstance(X, pd.Series | Mapping) and not sparse.issparse(X):
        raise InputError(
            "X must be a table. Reshape your data: for one row use frame.iloc[[i]] or "
            "pandas.DataFrame([row]), and for one column frame[[name]]."
        )
    if hasattr(X, "to_pandas"):
        return X.to_pandas()
    X = unmasked(X)
    try:
        if sparse.issparse(X):
            return sparse.csr_array(check_array(X, accept_sparse="csr", dtype=np.float64))
        if isinstance(X, list | tuple) and np.asarray(X).dtype.kind in "US":
            X = np.array(X, dtype=object)  # numpy would turn the numbers beside text into text
        return check_array(X, dtype=None, ensure_all_finite=False)
    except ValueError as error:
        raise InputError(f"X cannot be used as a table. {error}") from error


def check_target(y: Any, n_rows: int) -> Target:
    """The target as numbers, one for each row."""
    target = read_target(_as_column(y))
    _check_length(len(target.values), n_rows)
    size = np.abs(target.values).max(initial=0.0)
    if size > 1e100 or 0 < size < 1e-100:
        raise InputError(
            f"The target's values are of size {size:g}, too extreme to square. Change its unit."
        )
    return target


def check_labels(y: Any, n_rows: int) -> Labels:
    """The target as labels, one for each row."""
    labels = read_labels(_as_column(y))
    _check_length(len(labels.codes), n_rows)
    return labels


def _as_column(y: Any) -> Any:
    if y is not None and not isinstance(y, Target | Labels):
        y = y if hasattr(y, "shape") or isinstance(y, list | tuple) else np.asarray(y)
        if getattr(y, "shape", ())[1:] == (1,):
            message = "A column-vector y was passed when a 1d array was expected. It is flattened."
            warnings.warn(message, DataConversionWarning, stacklevel=5)
    return y


def _check_length(n_values: int, n_rows: int) -> None:
    if n_values != n_rows:
        raise InputError(
            f"The table has {n_rows} rows but the target has {n_values}. "
            "Give one target value for each row."
        )


def warn_if_misaligned(X: Any, y: Any) -> None:
    """Rows are paired by position, which surprises whoever sorted only one of the two."""
    if not isinstance(X, pd.DataFrame) or not isinstance(y, pd.Series | pd.DataFrame):
        return
    if not X.index.equals(y.index) and set(X.index) == set(y.index):
        message = (
            "X and y have the same index in a different order, and rows are paired by position. "
            "Pass y.loc[X.index] to pair them by index, or y.to_numpy() if the order is right."
        )
        warnings.warn(message, ShimWarning, stacklevel=5)


def check_number(name: str, value: Any, *, zero_allowed: bool, otherwise: str = "") -> float:
    """A finite, positive setting."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or value < 0 or (value == 0 and not zero_allowed):
        wanted = "0 or more" if zero_allowed else "above 0"
        raise InputError(f"{name} is {value!r}. Use a number {wanted}{otherwise}.")
    return float(value)


def check_count(name: str, value: Any, otherwise: str = "") -> int:
    """A setting that is a whole number from 1 up."""
    if not isinstance(value, numbers.Integral) or isinstance(value, bool) or int(value) < 1:
        raise InputError(f"{name} is {value!r}. Use a whole number from 1 up{otherwise}.")
    return int(value)


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """A setting that is one of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}. Use one of {', '.join(choices)}.")
    return value


def check_bounds(bounds: Any) -> Bounds | str | None:
    """The `bounds` setting: "auto", None, or two ascending ends."""
    if bounds is None or (isinstance(bounds, str) and bounds == "auto"):
        return bounds
    bounds = bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        low, high = (
            far if end is None else end
            for end, far in zip(bounds, (-math.inf, math.inf), strict=True)
        )
        if isinstance(low, numbers.Real) and isinstance(high, numbers.Real) and low < high:
            return Bounds(float(low), float(high))
    raise InputError(
        f"bounds is {bounds!r}. Give the least and the greatest possible value, as in (0, 100) or "
        '(0, None); or "auto", or None.'
    )
