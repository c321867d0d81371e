"""Effects and axes under a root or a log scale: drawn on that scale, and labelled for reading."""

import re
from typing import Any

import numpy as np
import plotly.graph_objects as go

from shimengine.estimators.base import RuleModel
from shimengine.plots.text import number
from shimengine.tables.scale import TargetScale

#: What follows the name of a quantity that is not in the target's units.
ON_SCALE = {"plain": "", "sqrt": " on the root scale", "log": " on the log scale"}


def effect_text(effect: float, scale: str, digits: int = 3) -> str:
    """An effect with its sign: a percentage under a log scale."""
    if scale == "log":
        return number(100 * np.expm1(min(effect, 700)), digits, signed=True) + "%"
    return number(effect, digits, signed=True)


def rule_effect(model: RuleModel, position: int, digits: int = 3) -> str:
    """A rule's effect as its words count it, as "+2.5% per rise of 10 in age". Not yet escaped."""
    effect = effect_text(model.rules_["rate"].iloc[position], model.units_.scale.name, digits)
    return f"{effect} {model.encoder_.describe_step(model.patterns_[position])}".rstrip()


def ticks(scale: TargetScale, span: Any, n_ticks: int = 8) -> dict[str, Any]:
    """The ticks of an axis that is on `scale`, labelled in the target's units."""
    if scale.name == "plain" or not span[0] < span[1]:
        return {}
    values = scale.round_values(span, n_ticks)
    return {"tickvals": scale.forward(values), "ticktext": [number(v, 12) for v in values]}


def onto_scale(trace: go.Scatter, scale: TargetScale) -> go.Scatter:
    """Move a trace from the target's units to `scale`. Its hover text keeps the units."""
    if scale.name == "plain":
        return trace
    x = np.array(trace.x, dtype=float)
    if "%{x" in (template := trace.hovertemplate or ""):
        trace.update(hovertemplate=re.sub(r"%\{x\b", "%{customdata", template), customdata=x)
    trace.x = scale.forward(x)
    return trace
