"""The controls for the target and the settings."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from shimengine.dashboard import links, work
from shimengine.dashboard.interval_settings import choose_intervals, choose_kind, choose_model
from shimengine.dashboard.memory import VISITOR, Memory
from shimengine.dashboard.samples import SAMPLES
from shimengine.dashboard.settings import (
    ALPHA_RANGE,
    DEFAULT_ALPHA,
    LABELS,
    PAPERS,
    POWER_RANGE,
    Settings,
)
from shimengine.dashboard.sources import Source
from shimengine.tables.target import guess_target

ENCODING_NAMES = {
    "auto": "Automatic",
    "ramp": "Ramps",
    "threshold": "Thresholds",
    "scale": "One slope",
    "none": "As they are",
    "mixed": "Mixed",
}
LOSS_NAMES = {"squared": "Squared", "logcosh": "Log-cosh", "linex": "Linex", "power": "Power"}
TARGET_HELP = "The target: a column of numbers, or of 2 to 20 labels."
_SCALE_HELP = {
    "logcosh": "Errors well beyond γ, in the target's unit, have only a limited pull.",
    "linex": "Above 0, predicting too low costs more; below 0, predicting too high does.",
}
_NO_LIMIT = "none"
_ORDERS = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 25)


def choose_target(source: Source, table: pd.DataFrame, table_key: Hashable, model: str) -> str:
    """Draw the choice of the column to predict. A guess is one that `model` can take."""
    if source.sample is not None:
        guess = SAMPLES[source.sample].target
    elif source.saved is not None:
        guess = source.saved.link["target"]
    else:
        find = partial(guess_target, table, many_labels=model != PAPERS)
        guess = work.run("guess", (table_key, model), find, label="Finding a target")
    return source.memory.control(
        st.selectbox,
        "Column to predict",
        "target",
        guess,
        options=list(table.columns),
        help=TARGET_HELP,
        on_change=lambda: settle_target(source.memory, source.memory.get("target")),
    )


def settle_target(memory: Memory, name: str) -> None:
    """Make this the target, as the user's own choice and no longer a guess."""
    memory.set("target", name)
    memory.set("settled target", name)


def choose_alpha() -> float:
    """Draw the control for α."""
    alpha = VISITOR.control(
        st.slider,
        "Share of misses allowed, α",
        "alpha",
        links.opened().get("alpha", DEFAULT_ALPHA),
        min_value=ALPHA_RANGE[0],
        max_value=ALPHA_RANGE[1],
        step=0.01,
        help="0.10 gives 90% intervals or label sets. A smaller α gives safer, wider ones. "
        "It never refits.",
    )
    return round(alpha, 10)


def choose_settings(
    memory: Memory,
    models: Sequence[str],
    first_model: str,
    start_of: Callable[[str], Settings],
    columns: Sequence[str],
) -> Settings:
    """Draw the controls of the fit. They begin at `start_of(the one chosen of models)`."""
    models = choose_kind(memory, models, first_model)
    penalty, first = st.container(), start_of(first_model)
    left, right = st.columns(2, gap="xsmall")
    more = st.expander("More settings", expanded=first.loss != "squared" or first.lam == 0)
    with more:
        model = choose_model(memory, models, first_model)
    memory, start = memory.within(model), start_of(model)

    def forget_lam() -> None:  # it belongs to the scale on which it was typed
        memory.set("scale is held", False)
        for loss in LOSS_NAMES:
            memory.within(loss).set("automatic lam", True)

    with left:
        max_order = _choose_order(memory, start)
    with right:
        encoding = memory.control(
            st.selectbox,
            "Encoding",
            "encoding",
            start.encoding,
            options=ENCODING_NAMES,
            help="How a column of numbers becomes conditions. **Thresholds** (age > 28) read best. "
            "**Ramps** rise gradually between quartiles and mostly predict best. **One slope** "
            "rises over the whole range. **Mixed** has slopes, ramps, recurring values and "
            "calendar parts together. **As they are** suits columns of 0 and 1.",
        )
    with more:
        intervals = choose_intervals(memory, start, columns, forget_lam)
        chosen = Settings() if model == LABELS else _choose_loss(memory, start)
        max_rules = memory.control(
            st.number_input,
            "At most this many rules",
            "max_rules",
            start.max_rules,
            value=None,
            min_value=1,
            step=1,
            placeholder="No limit",
            help="Raises λ until the model is short enough to read.",
        )
        l2 = memory.control(
            st.number_input,
            "Ridge weight",
            "l2",
            start.l2,
            min_value=0.0,
            step=0.5,
            format="%g",
            help="Above 0, similar rules share their effect: a steadier model, with more rules. "
            "With λ = 0 it gives pure ridge.",
        )
    with penalty:
        # λ is on the scale of the loss, so each loss has its own.
        first_lam = start.lam if chosen.loss == start.loss else "cv"
        lam = _choose_lam(memory, chosen.loss, first_lam)
        if lam == 0 and l2 == 0:
            st.caption("λ = 0 is pure ridge. Give it a ridge weight, under More settings.")
    chosen = replace(chosen, model=model, **intervals)
    n_rules, crisp = memory.get("short list", (start.short_list, start.crisp))  # set on Rules
    if n_rules is not None and chosen.loss == "squared":
        chosen = replace(chosen, short_list=n_rules, crisp=crisp)
    return replace(
        chosen, lam=lam, max_order=max_order, encoding=encoding, l2=l2, max_rules=max_rules
    )


def _choose_loss(memory: Memory, start: Settings) -> Settings:
    """Default settings, but for the loss and what belongs to it."""
    loss = memory.control(
        st.selectbox,
        "Loss",
        "loss",
        start.loss,
        options=LOSS_NAMES,
        help="What an error costs. **Squared** gives exact intervals and p-values. **Log-cosh** "
        "resists outliers, **Linex** makes one side of an error dearer, and **Power** suits "
        "somewhat heavy tails. Their intervals are approximate.",
    )
    own, chosen = memory.within(loss), Settings(loss=loss)
    start = start if loss == start.loss else chosen
    optional: dict[str, Any] = {"value": None, "format": "%g"}
    if loss in _SCALE_HELP:
        scale = own.control(
            st.number_input,
            "Scale of the loss, γ",
            "loss_scale",
            start.loss_scale,
            placeholder="From the target",
            step=0.1,
            help=f"{_SCALE_HELP[loss]} Left empty, it follows the spread of the target.",
            **optional,
        )
        chosen = replace(chosen, loss_scale=scale)
    if loss == "power":
        power = own.control(
            st.slider,
            "Power, q",
            "power",
            start.power,
            min_value=POWER_RANGE[0],
            max_value=POWER_RANGE[1],
            step=0.05,
            help="An error costs its size to this power. The nearer to 1, the less outliers pull.",
        )
        chosen = replace(chosen, power=round(power, 10))
    epsilon = own.control(
        st.number_input,
        "Tolerance, ε",
        "epsilon",
        start.epsilon,
        placeholder="Exact" if loss == "squared" else "From the target",
        step=0.001,
        help="How far from the best fit the τ-path may stray. A lower ε is slower and nearer the "
        "exact set. With squared loss, leave it empty for the exact set itself.",
        **optional,
    )
    return replace(chosen, epsilon=epsilon)


def _choose_lam(settings: Memory, loss: str, start: float | str) -> float | str:
    memory = settings.within(loss)

    def start_from_the_fit() -> None:
        lam, scale = memory.get("fitted", (None, "plain"))
        if lam is not None:
            memory.set("lam", float(f"{lam:.3g}"))
        # That λ has its meaning only on the scale that was chosen with it.
        if memory.get("automatic lam") and settings.get("scale is held"):
            settings.set("target_scale", "auto")
            settings.set("scale is held", False)
        elif not memory.get("automatic lam") and settings.get("target_scale") == "auto":
            settings.set("target_scale", scale)
            settings.set("scale is held", True)

    if memory.control(
        st.toggle,
        "Choose λ for me",
        "automatic lam",
        start == "cv",
        on_change=start_from_the_fit,
        help="Cross-validation picks the penalty λ that predicts held-out rows best.",
    ):
        return "cv"
    default = 1.0 if isinstance(start, str) else start
    size = abs(memory.get("lam") or default or 1.0)
    return memory.control(
        st.number_input,
        "Penalty on rules, λ",
        "lam",
        default,
        step=10.0 ** math.floor(math.log10(size) - 0.3),
        format="%g",
        help="A higher λ keeps fewer, stronger rules. A lower λ follows the data more closely. "
        "0 is pure ridge, which keeps every pattern and needs a ridge weight.",
    )


def _choose_order(memory: Memory, start: Settings) -> int | str | None:
    orders = sorted({*_ORDERS, start.max_order if isinstance(start.max_order, int) else 1})
    order = memory.control(
        st.selectbox,
        "Max order",
        "max_order",
        start.max_order or _NO_LIMIT,
        options={"auto": "Automatic", **{n: str(n) for n in orders}, _NO_LIMIT: "No limit"},
        help="The most conditions that one rule may join with AND. Higher orders take longer.",
    )
    return None if order == _NO_LIMIT else order
