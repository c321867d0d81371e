"""The controls for the model, and for the settings that shape its intervals."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from shimengine.dashboard.memory import Memory
from shimengine.dashboard.settings import AUTOMATIC, PAPERS, Settings

MODEL_NAMES = {AUTOMATIC: "Automatic", PAPERS: "The papers' model"}
_FOR_ME = {"auto": "Choose for me"}
SCALE_NAMES = {**_FOR_ME, "plain": "Its own units", "sqrt": "Square root", "log": "Logarithm"}
SPREAD_NAMES = {
    **_FOR_ME,
    "constant": "Nothing",
    "prediction": "The prediction",
    "rules": "The prediction and the columns",
}


def choose_model(memory: Memory, start: str) -> str:
    """Draw the switch between the two models."""
    return memory.control(
        st.selectbox,
        "Model",
        "model",
        start,
        options=MODEL_NAMES,
        help="**Automatic** chooses the target's scale, fits each interval to its case, and keeps "
        "its promise after tuning. **The papers' model** adds effects in the target's own units, "
        "and gives every case much the same width. Each keeps its own settings.",
    )


def choose_intervals(
    memory: Memory, start: Settings, columns: Sequence[str], on_new_scale: Callable[[], None]
) -> dict[str, Any]:
    """Draw the controls, and give their values under the names in `Settings`."""

    def select(label: str, name: str, options: Any, help: str, **more: Any) -> dict[str, Any]:
        first = getattr(start, name)
        first = first if first in options else None
        value = memory.control(st.selectbox, label, name, first, options=options, help=help, **more)
        return {name: value}

    help = (
        "The scale on which effects add up. Under a **logarithm** they are percentages. With a λ "
        "that you type, or another loss, “Choose for me” keeps the target's own units."
    )
    chosen = select(
        "Scale of the target", "target_scale", SCALE_NAMES, help, on_change=on_new_scale
    )
    help = "What may make one case's interval wider than another's."
    chosen |= select("Width follows", "spread", SPREAD_NAMES, help)
    chosen["bounds"] = _choose_bounds(memory, start)
    help = (
        "**Exact** keeps some rows out of all tuning, and sizes the intervals on those. "
        "**Approximate** uses every row for both, which allows a smaller α on a small table."
    )
    chosen |= select(
        "Guarantee", "guarantee", {"exact": "Exact", "approximate": "Approximate"}, help
    )
    help = "Keep the promise within each category of this column. Each needs enough rows."
    optional = {"index": None, "placeholder": "All rows together"}
    return chosen | select("Cover each category of", "cover_by", list(columns), help, **optional)


def _choose_bounds(memory: Memory, start: Settings) -> Any:
    given = start.bounds if isinstance(start.bounds, tuple) else None
    kind = memory.control(
        st.selectbox,
        "Bounds of the target",
        "bounds",
        "given" if given else start.bounds or "none",
        options={**_FOR_ME, "none": "None", "given": "Type them in"},
        help="Intervals stop at values that cannot occur, such as below 0. With bounds, a target "
        "of whole numbers also gets whole-number ends.",
    )
    if kind != "given":
        return None if kind == "none" else kind
    ends, labels = [], ("Least", "Greatest")
    for place, label, end in zip(st.columns(2), labels, given or (None, None), strict=True):
        help = f"The {label.lower()} value that the target can take. Leave it empty for no limit."
        options: dict[str, Any] = {"value": None, "format": "%g", "placeholder": "Open"}
        ends.append(memory.control(place.number_input, label, label, end, help=help, **options))
    return tuple(ends)
