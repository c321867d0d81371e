"""The controls for the model, and for the settings that shape its intervals."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from shimengine.dashboard.memory import Memory
from shimengine.dashboard.settings import AUTOMATIC, LABELS, PAPERS, Settings

MODEL_NAMES = {AUTOMATIC: "Automatic", PAPERS: "The papers' model", LABELS: "Rules for labels"}
_FOR_ME = {"auto": "Choose for me"}
SCALE_NAMES = {**_FOR_ME, "plain": "Its own units", "sqrt": "Square root", "log": "Logarithm"}
SPREAD_NAMES = {
    **_FOR_ME,
    "constant": "Nothing",
    "prediction": "The prediction",
    "rules": "The prediction and the columns",
}


def choose_kind(memory: Memory, models: Sequence[str], start: str) -> Sequence[str]:
    """Where numbers could also be labels, draw that switch. Give the models that it leaves."""
    if LABELS not in models[1:]:
        return models
    kind = memory.control(
        st.radio,
        "The column to predict holds",
        "kind",
        LABELS if start == LABELS else "numbers",
        options={"numbers": "Amounts", LABELS: "Labels"},
        horizontal=True,
        help="This column has few different values. **Amounts** can be averaged, and get an "
        "interval. **Labels** are codes for categories, and get probabilities and a set of labels.",
    )
    return [model for model in models if (model == LABELS) == (kind == LABELS)]


def choose_model(memory: Memory, models: Sequence[str], start: str) -> str:
    """Draw the switch between the models, if there is a choice."""
    if len(models) == 1:
        return models[0]
    help = (
        "**Automatic** chooses the target's scale, fits each interval to its case, and keeps "
        "its promise after tuning. **The papers' model** adds effects in the target's own units, "
        "and gives every case much the same width."
    )
    if LABELS in models:
        help = (
            "**Rules for labels** gives probabilities, and keeps its promise for each label. **The "
            "papers' model** takes the two as numbers, and keeps it only over all rows together."
        )
    return memory.control(
        st.selectbox,
        "Model",
        "model",
        start if start in models else models[0],
        options={model: name for model, name in MODEL_NAMES.items() if model in models},
        help=f"{help} Each keeps its own settings.",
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
        "**Exact** keeps some rows out of all tuning, and ranks a case among those. "
        "**Approximate** uses every row for both, which allows a smaller α on a small table."
    )
    guarantees = {"exact": "Exact", "approximate": "Approximate"}
    guarantee = partial(select, "Guarantee", "guarantee", guarantees, help)
    if start.model == LABELS:
        help = "**All rows together** gives smaller sets, but may seldom cover a rare label."
        coverages = {"label": "Each label", "overall": "All rows together"}
        return select("Keep the promise for", "coverage", coverages, help) | guarantee()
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
    chosen |= guarantee()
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
