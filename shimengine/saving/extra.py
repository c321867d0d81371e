"""A program's own state, kept beside the model as plain JSON."""

import math
from typing import Any

from shimengine.saving.checks import MAX_EXTRA_DEPTH


def fault_in(extra: Any) -> str:
    """Why this is no dict that JSON would give back as it is; empty if it is one."""
    return _fault(extra, "extra", 0) if isinstance(extra, dict) else "extra is not a dict"


def _fault(value: Any, place: str, depth: int) -> str:
    if depth > MAX_EXTRA_DEPTH:
        return f"extra is nested more than {MAX_EXTRA_DEPTH} deep"
    if isinstance(value, dict) and not all(isinstance(key, str) for key in value):
        return f"{place} has a key that is not text"
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        faults = (_fault(item, f"{place}[{key!r:.40}]", depth + 1) for key, item in items)
        return next(filter(None, faults), "")
    is_plain = math.isfinite(value) if isinstance(value, float) else isinstance(value, str | int)
    return "" if is_plain or value is None else f"{place} is {value!r:.40}"
