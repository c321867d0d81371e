"""The page's address holds the sample and the settings. It never holds anything from an upload."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, fields, replace
from typing import Any

import streamlit as st

from shimengine.dashboard.samples import SAMPLES
from shimengine.dashboard.settings import (
    ALPHA_RANGE,
    LONGEST_LIST,
    MODELS,
    PAPERS,
    POWER_RANGE,
    Settings,
)
from shimengine.estimators.classifier import COVERAGES
from shimengine.estimators.losses import LOSSES
from shimengine.tables.encoder import ENCODINGS
from shimengine.tables.scale import SCALES
from shimengine.tuning.spread import SPREADS

#: The value of `sample` in a link that was made with an upload.
UPLOAD = "upload"


def _number(text: str, low: float = 0.0, high: float = 1e300) -> float:
    if not low <= float(text) <= high:
        raise ValueError(text)
    return float(text)


def _count(text: str) -> int:
    return int(_number(text, 1, 1e9))


def _one_of(*choices: str) -> Callable[[str], str]:
    return lambda text: choices[choices.index(text)]


def _flag(text: str) -> bool:
    return bool(("false", "true").index(text.lower()))


def _bounds(text: str) -> tuple[float | None, float | None] | str | None:
    if text in ("auto", "none"):
        return None if text == "none" else text
    low, high = (None if end == "none" else _number(end, -1e300) for end in text.split(","))
    return low, high


def _cells(text: str) -> dict[str, Any]:
    cells = json.loads(text)
    if not isinstance(cells, dict) or not all(map(_is_cell, cells.values())):
        raise ValueError(text)
    return cells


def _is_cell(value: Any) -> bool:
    return math.isfinite(value) if isinstance(value, int | float) else isinstance(value, str | None)


#: What a link of the first format means by leaving these out.
_FIRST_DEFAULTS = {"model": PAPERS, "row": 1}
#: The first format of links has none of these.
_SECOND_FORMAT: dict[str, Callable[[str], Any]] = {
    "model": _one_of(*MODELS),
    "target_scale": _one_of("auto", *SCALES),
    "spread": _one_of("auto", *SPREADS),
    "bounds": _bounds,
    "guarantee": _one_of("exact", "approximate"),
    "cover_by": str,
    "coverage": _one_of(*COVERAGES),
    "label": str,
    "short_list": lambda text: int(_number(text, 1, LONGEST_LIST)),
    "crisp": _flag,
    "exceeds": lambda text: _number(text, -1e300),
    "side": _one_of("upper", "lower"),
}
#: These say nothing about a model, so they belong to neither format.
_DISPLAY: dict[str, Callable[[str], Any]] = {"present": _flag, "step": _count}
#: How each parameter is read. Those named like a field of `Settings` set that field.
PARSERS: dict[str, Callable[[str], Any]] = {
    "sample": _one_of(*SAMPLES, UPLOAD),
    "target": str,
    "alpha": lambda text: _number(text, *ALPHA_RANGE),
    "lam": lambda text: text if text == "cv" else _number(text),
    "max_order": lambda text: text if text == "auto" else None if text == "none" else _count(text),
    "encoding": _one_of("auto", *ENCODINGS),
    "l2": _number,
    "max_rules": lambda text: None if text == "none" else _count(text),
    "loss": _one_of(*LOSSES),
    "loss_scale": lambda text: _number(text, -1e300),  # linex takes either sign
    "power": lambda text: _number(text, *POWER_RANGE),
    "epsilon": lambda text: _number(text, 1e-300),
    "roles": _cells,
    "row": _count,
    "edits": _cells,
    "kink": _count,
    "rule": str,
    # These belong to one page. Its controls turn away a value that they do not offer.
    "tab": _count,
    "whole": _flag,
    "bound": str,
    "sparsity": _number,
    "threshold": _number,
    "order": _count,
    "selector": str,
    "n_rules": _count,
    "conditioning": str,
    "sigma": _number,
    "shuffle": _count,
    **_SECOND_FORMAT,
    **_DISPLAY,
}
#: These are kept in a table's `Memory` under the same name. They can reveal what the table
#: holds, so they go into the links of samples only.
REMEMBERED = ("target", "roles", "row", "edits", "kink", "rule", "label")


def parse(parameters: Mapping[str, str]) -> dict[str, Any]:
    """The values in an address, without those that make no sense."""
    values = {}
    for name in PARSERS.keys() & parameters.keys():
        with suppress(ValueError, OverflowError, RecursionError):
            values[name] = PARSERS[name](parameters[name])
    return values


def opened() -> dict[str, Any]:
    """The values in the address with which this visitor arrived."""
    if "link" not in st.session_state:
        values = parse(st.query_params.to_dict())
        is_first_format = values.keys() - _DISPLAY and values.keys().isdisjoint(_SECOND_FORMAT)
        st.session_state["link"] = (_FIRST_DEFAULTS if is_first_format else {}) | values
    return st.session_state["link"]


def take(name: str, otherwise: Any = None) -> Any:
    """The value for a page's own parameter, the first time that it is asked for."""
    return opened().pop(name, otherwise)


def of_page() -> dict[str, Any]:
    """The parameters that this run of the page adds to its own address."""
    return st.session_state.setdefault("page link", {})


def with_link(settings: Settings, link: Mapping[str, Any]) -> Settings:
    """`settings`, overridden by those that the link gives."""
    return replace(settings, **{f.name: link[f.name] for f in fields(Settings) if f.name in link})


def address(
    sample: str | None, settings: Settings, alpha: float, recall: Callable[[str], Any]
) -> dict[str, str]:
    """The parameters that reopen a view. `recall` looks up the names in `REMEMBERED`."""
    values: dict[str, Any] = {"sample": sample or UPLOAD, "alpha": alpha}
    # A setting is left out only where leaving it out means the same for every table.
    always = "model", "lam", "max_order", "encoding"
    defaults = asdict(Settings.of_model(settings.model))
    values |= {n: v for n, v in asdict(settings).items() if n in always or v != defaults[n]}
    if sample is None:
        values.pop("cover_by", None)  # it names a column
    else:
        values |= {name: recall(name) for name in REMEMBERED if recall(name)}
    return as_text(values)


def as_text(values: Mapping[str, Any]) -> dict[str, str]:
    """The parameters from which `parse` gives these values back."""
    return {name: _text(value) for name, value in values.items()}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return json.dumps(value, separators=(",", ":"), default=str)
    if isinstance(value, tuple):
        return ",".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "none" if value is None else str(value)


def publish(parameters: dict[str, str]) -> None:
    """Put the parameters, and the page's own, in the browser's address bar."""
    parameters = parameters | as_text(of_page())
    if st.query_params.to_dict() != parameters:
        st.query_params.from_dict(parameters)
