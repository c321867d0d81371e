"""The page's address holds the sample and the settings. It never holds anything from an upload."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, fields, replace
from typing import Any

import streamlit as st

from shimengine.dashboard.samples import SAMPLES
from shimengine.dashboard.settings import ALPHA_RANGE, POWER_RANGE, Settings
from shimengine.estimators.losses import LOSSES
from shimengine.tables.encoder import ENCODINGS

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


def _cells(text: str) -> dict[str, Any]:
    cells = json.loads(text)
    if not isinstance(cells, dict) or not all(map(_is_cell, cells.values())):
        raise ValueError(text)
    return cells


def _is_cell(value: Any) -> bool:
    return math.isfinite(value) if isinstance(value, int | float) else isinstance(value, str | None)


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
    "bound": str,
    "sparsity": _number,
    "threshold": _number,
    "order": _count,
    "selector": str,
    "n_rules": _count,
    "conditioning": str,
    "sigma": _number,
    "shuffle": _count,
}
#: These are kept in a table's `Memory` under the same name. They can reveal what the table
#: holds, so they go into the links of samples only.
REMEMBERED = ("target", "roles", "row", "edits", "kink", "rule")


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
        st.session_state["link"] = parse(st.query_params.to_dict())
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
    always, defaults = ("lam", "max_order", "encoding"), asdict(Settings())
    values |= {n: v for n, v in asdict(settings).items() if n in always or v != defaults[n]}
    if sample is not None:
        values |= {name: recall(name) for name in REMEMBERED if recall(name)}
    return {name: _text(value) for name, value in values.items()}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return json.dumps(value, separators=(",", ":"), default=str)
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "none" if value is None else str(value)


def publish(parameters: dict[str, str]) -> None:
    """Put the parameters, and the page's own, in the browser's address bar."""
    parameters = parameters | {name: _text(value) for name, value in of_page().items()}
    if st.query_params.to_dict() != parameters:
        st.query_params.from_dict(parameters)
