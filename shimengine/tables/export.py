"""CSV files that open safely in a spreadsheet."""

import json
import numbers
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.files import Destination, write_bytes
from shimengine.tables.encoder import ConditionEncoder
from shimengine.tables.units import Units

__all__ = ["INTERCEPT", "rules_csv", "safe_csv"]

INTERCEPT = "(intercept)"
_LATER_COLUMNS = (
    "percent",
    "target_scale",
    "target_details",
    "rate",
    "rate_percent",
    "rank",
    "target",
)
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def rules_csv(
    encoder: ConditionEncoder,
    patterns: Sequence[Sequence[int]],
    rules: pd.DataFrame,
    intercept: float,
    *,
    selected: Iterable[int] | None = None,
    units: Units | None = None,
    target: str | None = None,
) -> bytes:
    """The intercept and the rules, each with its conditions as JSON.

    `rules` has one row for each pattern, and all its columns are written. `selected` gives the
    rules to keep, as positions or as one True or False for each; without it, the file is enough to
    rebuild the predictions. `units` adds the target's scale, with its details on the first row,
    and `target` its name.
    """
    return safe_csv(rules_frame(encoder, patterns, rules, intercept, selected, units, target))


def rules_frame(
    encoder: ConditionEncoder,
    patterns: Sequence[Sequence[int]],
    rules: pd.DataFrame,
    intercept: float,
    selected: Iterable[int] | None,
    units: Units | None,
    target: str | None,
) -> pd.DataFrame:
    """The table that `rules_csv` writes."""
    if len(rules) != len(patterns):
        raise InputError(
            f"There are {len(patterns)} patterns but {len(rules)} rules. Pass the whole rules "
            "table, and choose rows with `selected`."
        )
    positions = selected_positions(
        range(len(patterns)) if selected is None else selected, len(patterns)
    )
    rows = [{"rule": INTERCEPT, "order": 0, "coef": float(intercept), "conditions": "[]"}]
    for position, row in zip(positions, rules.iloc[positions].to_dict("records"), strict=True):
        conditions = [encoder.conditions[i].to_dict() for i in patterns[position]]
        rows.append({**row, "conditions": json.dumps(conditions, ensure_ascii=False)})
    names = [*rules.columns.drop("conditions", errors="ignore"), "conditions"]
    table = pd.DataFrame(rows, columns=names, dtype=object)
    if units is not None:
        table["target_scale"] = units.scale.name
        table.loc[0, "target_details"] = json.dumps(units.details())
    if target is not None:
        table["target"] = target
    # Columns that the first format lacks come after all of its own.
    later = [name for name in _LATER_COLUMNS if name in table]
    return table[[*table.columns.drop(later), *later]]


def selected_positions(selected: Iterable[int], n_rules: int) -> list[int]:
    """Checked positions, from positions or from one True or False for each rule."""
    items: list[Any] = list(selected) if isinstance(selected, Iterable) else [selected]
    is_flag = [isinstance(item, bool | np.bool_) for item in items]
    if all(is_flag) and len(items) == n_rules:
        return [position for position, keep in enumerate(items) if keep]
    if any(is_flag) or not all(
        isinstance(item, numbers.Integral) and 0 <= int(item) < n_rules for item in items
    ):
        raise InputError(
            f"There are {n_rules} rules. Select positions below that, from 0, or give True or "
            "False for each rule."
        )
    return list(dict.fromkeys(map(int, items)))


def safe_csv(frame: pd.DataFrame) -> bytes:
    """A frame, without its index, as UTF-8 with a byte-order mark and floats in full.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    safe = frame.copy()
    for j, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufM":
            cells = [defused(cell) for cell in frame.iloc[:, j]]
            safe.isetitem(j, pd.Series(cells, dtype=object).array)
    safe.columns = [defused(str(name)) for name in frame.columns]
    return safe.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig", errors="replace")


def write_csv(frame: pd.DataFrame, path: Destination) -> bytes:
    """The frame's `safe_csv`, which is also written to any path or open file."""
    return write_bytes(safe_csv(frame), path)


def defused(cell: Any) -> Any:
    """A cell as `safe_csv` writes it."""
    if isinstance(cell, int | float):
        return cell
    text = str(cell)
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else cell
