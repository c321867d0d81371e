"""What a saved model holds about each training row: its target, its group and the part it plays."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from shimengine.conformal.reference import Partition
from shimengine.saving.archive import ROWS, parquet_bytes, read_parquet
from shimengine.saving.checks import MAX_FOLDS, require
from shimengine.tuning.folds import Fold

_PARTS = ("tuning", "reference", "fitted")


class Rows(NamedTuple):
    target: np.ndarray  # numbers, or positions in the list of labels
    groups: np.ndarray | None = None
    partition: Partition | None = None  # the selectors use every row alike
    folds: tuple[Fold, ...] = ()  # positions among the tuning rows


def write_rows(rows: Rows) -> bytes:
    columns: dict[str, Any] = {"target": rows.target.astype(np.float64)}
    if rows.groups is not None:
        columns["group"] = rows.groups.astype(np.int64)
    if rows.partition is not None:
        places = {part: getattr(rows.partition, part) for part in _PARTS}
        for k, fold in enumerate(rows.folds, 1):
            places |= dict(
                zip(_fold_names(k), (rows.partition.tuning[i] for i in fold), strict=True)
            )
        every = np.arange(len(rows.target))
        columns |= {name: np.isin(every, own) for name, own in places.items()}
    return parquet_bytes(columns)


def read_rows(data: bytes, n_rows: int) -> Rows:
    table = read_parquet(data, ROWS, n_rows, 2 + len(_PARTS) + 2 * MAX_FOLDS)
    names = table.column_names

    def column(name: str, kind: pa.DataType) -> np.ndarray:
        require(names.count(name) == 1, f"the rows lack “{name}”")
        cells = table[name]
        is_whole = cells.type == kind and len(cells) == n_rows and not cells.null_count
        require(is_whole, f"some rows lack a proper “{name}”")
        return np.array(cells.to_numpy())

    target, groups = column("target", pa.float64()), None
    require(np.isfinite(target).all(), "a target is not a number")
    if "group" in names:
        groups = column("group", pa.int64())
        distinct = np.unique(groups)
        require((distinct == np.arange(len(distinct))).all(), "the groups are not numbered from 0")
    if "tuning" not in names:
        return Rows(target, groups)
    tuning, reference, fitted = (column(part, pa.bool_()) for part in _PARTS)
    require(tuning.any() and fitted.any(), "no row is tuned on, or none is fitted")
    require(fitted[reference].all(), "a reference row is not among the fitted rows")
    folds: list[Fold] = []
    while (pair := _fold_names(len(folds) + 1))[0] in names:
        learns, holds = (column(name, pa.bool_())[tuning] for name in pair)
        is_split = learns.any() and holds.any() and not (learns & holds).any()
        require(is_split, "a fold does not split the tuning rows")
        folds.append((np.flatnonzero(learns), np.flatnonzero(holds)))
    partition = Partition(*map(np.flatnonzero, (tuning, reference, fitted)))
    return Rows(target, groups, partition, tuple(folds))


def _fold_names(k: int) -> tuple[str, str]:
    return f"fold_{k}_learns", f"fold_{k}_holds_out"
