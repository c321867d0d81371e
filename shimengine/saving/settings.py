"""An estimator's keywords, to and from their record."""

import numbers
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from shimengine.saving import schema
from shimengine.saving.checks import fields_of
from shimengine.saving.conditions import condition_record, read_condition
from shimengine.saving.table import column_key
from shimengine.saving.tuning import finite
from shimengine.tables.conditions import Condition

AnySettings = TypeVar("AnySettings", bound=schema.Settings)


def settings_record(kind: type[AnySettings], settings: Mapping[str, Any]) -> AnySettings:
    """`n_jobs` belongs to a machine, and is left out."""
    return kind(**{name: _plain(name, settings[name]) for name in settings.keys() - {"n_jobs"}})


def read_settings(record: schema.Settings) -> dict[str, Any]:
    settings = fields_of(record)
    if isinstance(rules := settings.get("short_list"), tuple):
        settings["short_list"] = tuple(tuple(map(read_condition, rule)) for rule in rules)
    return settings


def _plain(name: str, value: Any) -> Any:
    if name in ("fit_intercept", "crisp"):
        return bool(value)
    if value is None or isinstance(value, str):
        return value
    if name == "cover_by":
        return column_key(value)
    if name == "roles":
        return {str(column): role for column, role in dict(value).items()}
    if isinstance(value, Condition):
        return condition_record(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else finite(float(value))
    return [_plain(name, item) for item in (np.asarray(value) if name == "sigma" else value)]
