"""Conditions and rules, to and from their records."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, cast

import numpy as np
from scipy import sparse

from shimengine.mining.tree import Pattern, Rules
from shimengine.saving import schema
from shimengine.saving.checks import MAX_DESIGN_CELLS, at_most, fields_of, require
from shimengine.tables.conditions import RAMPS, Condition
from shimengine.tables.design import Design, as_dense
from shimengine.tables.encoder import ConditionEncoder

_FIELDS = {
    **dict.fromkeys(("above", "at_most", "equal"), ("cut",)),
    **dict.fromkeys(RAMPS, ("low", "high")),
    **dict.fromkeys(("one_of", "none_of"), ("values",)),
    "calendar": ("low", "high", "part"),
}
_CYCLES = {"hour": range(24), "weekday": range(1, 8), "month": range(1, 13)}
_LAST_SECOND = 9e15  # of a date in milliseconds, as a 64-bit integer


def condition_record(condition: Condition) -> schema.Condition:
    return schema.Condition(**condition.to_dict())


def is_sound(record: schema.Condition) -> bool:
    """Whether a condition has the fields of its kind, with values that make sense."""
    fields = ("cut", "low", "high", "values", "part")
    given = tuple(name for name in fields if getattr(record, name) is not None)
    ends = [end for end in (record.cut, record.low, record.high) if end is not None]
    if given != _FIELDS.get(record.kind, ()) or (record.is_date and not ends):
        return False
    if record.part is not None:
        return record.is_date and all(end in _CYCLES[record.part] for end in ends)
    if record.is_date and max(map(abs, ends)) > _LAST_SECOND:
        return False
    return record.kind not in RAMPS or 0 < ends[1] - ends[0] < math.inf


def read_condition(record: schema.Condition) -> Condition:
    require(is_sound(record), f"a condition on “{record.column}” makes no sense")
    fields = fields_of(record)
    if record.part is not None:
        fields |= {end: int(fields[end]) for end in ("low", "high")}
    return Condition(**fields)


def encoder_record(encoder: ConditionEncoder, X: Any, roles: Any) -> schema.Encoder | None:
    if sparse.issparse(X) and encoder.encoding == "none" and not roles:
        return None
    conditions = list(map(condition_record, encoder.conditions))
    columns = [
        schema.ColumnUse(cast(schema.Role, p.role), p.reason, p.warning) for p in encoder.profiles
    ]
    encoding = cast(schema.Encoding, encoder.encoding)
    return schema.Encoder(encoding, columns, conditions, encoder.heights.tolist())


def read_design(record: schema.Encoder | None, X: Any, rows: np.ndarray | None) -> Design:
    """The stored conditions, on these rows of the training table."""
    if record is None:
        require(sparse.issparse(X), "the conditions are missing")
        return Design.encode(X, "none", None)
    conditions = list(map(read_condition, record.conditions))
    is_listed = len(set(conditions)) == len(conditions) == len(record.heights)
    require(is_listed and len(record.columns) == X.shape[1], "the conditions do not add up")
    require(record.encoding == "mixed" or set(record.heights) <= {1}, "a height is not 1")
    check_size(X.shape[0] if rows is None else len(rows), len(conditions))
    uses = [(use.role, use.reason, use.warning) for use in record.columns]
    heights = dict(zip(conditions, record.heights, strict=True))
    encoder = ConditionEncoder(record.encoding).restore(as_dense(X), uses, heights)
    return Design.apply(encoder, as_dense(X), rows)


def check_size(n_rows: int, n_columns: int) -> None:
    at_most(n_rows * n_columns, MAX_DESIGN_CELLS, "rows times conditions or rules")


def rules_record(rules: Rules) -> schema.Rules:
    patterns, coef, intercept = rules
    return schema.Rules(plain_patterns(patterns), coef.tolist(), float(intercept))


def plain_patterns(patterns: Sequence[Pattern]) -> list[Pattern]:
    return [tuple(map(int, pattern)) for pattern in patterns]


def read_rules(record: schema.Rules, design: Design) -> Rules:
    require(
        len(record.coef) == len(record.patterns), "the rules and their effects differ in number"
    )
    return read_patterns(record.patterns, design), np.array(record.coef), record.intercept


def read_patterns(patterns: list[Pattern], design: Design) -> list[Pattern]:
    n_rows, n_conditions = design.conditions.shape
    check_size(n_rows, len(patterns))
    is_ascending = all(a < b for pattern in patterns for a, b in pairwise((*pattern, n_conditions)))
    require(is_ascending, "a rule names a condition that is not there, or one twice")
    require(len(set(patterns)) == len(patterns), "a rule is listed twice")
    return patterns
