"""Results that are kept on the page, to compare with those of other settings or cases."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import streamlit as st

from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.sidebar import ENCODING_NAMES, LOSS_NAMES
from shimengine.dashboard.text import level, plain
from shimengine.dashboard.view import View
from shimengine.plots.text import number, set_text, shortened
from shimengine.tables.cells import label_of

MAX_PINS = 5
_MOST_VALUES = 20


@dataclass(frozen=True)
class Pin:
    """One result, as the cells of its row in the comparison. A label set has no `intervals`."""

    name: str
    cells: dict[str, str]
    intervals: np.ndarray | None = field(compare=False)
    values: str = field(default="", compare=False)  # for a reader who does not have the table


def pinned(view: View) -> list[Pin]:
    """The pins of this table and target, the oldest first."""
    return view.fit_memory.get("pins", [])


def result_of(view: View, answer: dict[str, str], intervals: np.ndarray | None = None) -> Pin:
    """The current result. `answer` holds the cells that follow the case and the settings."""
    edits = [f"{name} = {'gap' if v is None else label_of(v)}" for name, v in view.edits.items()]
    case = shortened(", ".join([f"Row {view.row}", *edits]), 80)
    cells = {"Case": case, "Settings": _settings(view), "Rules": str(len(view.predictor.rules_))}
    return Pin("Now", cells | answer, intervals, _values(view))


def _values(view: View) -> str:
    needed = view.model.encoder_.needed_columns
    cells = view.case[needed[:_MOST_VALUES]].iloc[0].items()
    listed = (f"{name} = {'gap' if pd.isna(v) is True else label_of(v)}" for name, v in cells)
    return "; ".join(listed) + "; …" * (len(needed) > _MOST_VALUES)


def _settings(view: View) -> str:
    model, settings, full = view.model, view.settings, view.full.model
    parts = [level(view.alpha), f"λ = {number(full.lam_, 3)}", f"order {full.max_order_ or '∞'}"]
    if view.label is not None:  # each label's model makes its own choices
        lam = settings.lam if isinstance(settings.lam, str) else number(settings.lam, 3)
        parts[1:] = [f"λ = {lam}", f"order {settings.max_order or '∞'}"]
        parts += ["each label" if settings.coverage == "label" else "all rows together"]
    parts += [f"{'crisp' if settings.crisp else 'short'} list"] * (settings.short_list is not None)
    parts += [ENCODING_NAMES[model.encoding_].lower()]
    parts += [LOSS_NAMES[settings.loss].lower()] * (settings.loss != "squared")
    parts += [f"{model.target_scale_} scale"] * (model.target_scale_ != "plain")
    parts += [f"width by {model.spread_}"] * (model.spread_ != "constant")
    if settings.bounds is not None:
        parts += [f"bounds: {set_text(np.array([model.bounds_]))}"]
    parts += [f"{model.guarantee_} guarantee"] * (settings.guarantee == "exact")
    parts += [f"within each {settings.cover_by}"] * (settings.cover_by is not None)
    power = settings.power if settings.loss == "power" else None
    optional = {"γ": model.loss_scale_, "q": power, "ε": model.epsilon_, "ridge": settings.l2}
    parts += [f"{name} = {number(value, 3)}" for name, value in optional.items() if value]
    return ", ".join(parts + [f"{name} as {role}" for name, role in view.roles.items()])


def pin_board(view: View, now: Pin) -> None:
    """The buttons, and the pins in a table above the current result."""
    memory, pins = view.fit_memory, pinned(view)

    def pin() -> None:
        memory.set("pins made", memory.get("pins made", 0) + 1)
        new = replace(now, name=f"Pin {memory.get('pins made')}")
        memory.set("pins", [*pinned(view), new][-MAX_PINS:])

    def clear() -> None:
        memory.set("pins", [])
        memory.set("pins made", 0)

    with st.container(horizontal=True):
        help = f"Keep this result here while you try other settings. The last {MAX_PINS} are kept."
        is_pinned = any(other.cells == now.cells for other in pins)
        st.button("Pin this result", on_click=pin, disabled=is_pinned, help=help)
        if pins:
            st.button("Remove pins", on_click=clear, help="Forget the pinned results.")
    if pins and is_narrow():
        for each in [*pins, now]:
            cells = (f"{plain(name)}: {plain(cell)}" for name, cell in each.cells.items())
            st.container(border=True).markdown("  \n".join([f"**{each.name}**", *cells]))
    elif pins:
        rows = {each.name: each.cells for each in [*pins, now]}
        st.table(pd.DataFrame(rows).T.fillna("").map(plain).rename(columns=plain))
