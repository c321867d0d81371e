"""The fit in three numbers, measured on held-out rows and in the target's own units."""

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from shimengine.dashboard.text import counted
from shimengine.dashboard.view import View
from shimengine.dashboard.work import contained
from shimengine.plots.text import number

_FEW_ROWS = 30


def fit_numbers(view: View) -> None:
    """The number of rules, the share of variation explained, and how far off predictions are."""
    model = view.model
    rules, explained, error = st.columns(3)
    rules.metric(
        "Rules", f"{len(model.coef_):,}", border=True, help="The if-then rules in the model."
    )
    # Given settings need more fits for this, and stopping those must not take the page with it.
    with contained():
        held_out = view.run("held out", model.held_out_predictions, label="Measuring accuracy")
        mse, variance = _squared_error(held_out), held_out["actual"].var(ddof=0)
        explained.metric(
            "Variation explained, on held-out rows",
            f"{number(round(100 * (1 - mse / variance)))}%" if variance else "Unknown",
            border=True,
            help="R²: 0% is no better than the average, and 100% is perfect.",
        )
        if (values := view.data.target.label_values) is None:
            _typical_error(error, mse)
        else:
            _right_answers(error, held_out, float(np.mean(values)))
        st.caption(_method(view, len(held_out)))


def _squared_error(held_out: pd.DataFrame) -> float:
    return float(np.mean((held_out["actual"] - held_out["predicted"]) ** 2))


def _typical_error(place: DeltaGenerator, mse: float) -> None:
    place.metric(
        "Typical error, on held-out rows",
        f"± {number(np.sqrt(mse), 3)}",
        border=True,
        help="The root of the mean squared error, in the target's unit.",
    )


def _right_answers(place: DeltaGenerator, held_out: pd.DataFrame, midway: float) -> None:
    actual, predicted = held_out["actual"] > midway, held_out["predicted"] > midway
    place.metric(
        "Right answers, on held-out rows",
        f"{np.mean(actual == predicted):.0%}",
        border=True,
        help="Each prediction is taken as the nearer of the two values. Always giving the commoner "
        f"one would be right for {max(actual.mean(), 1 - actual.mean()):.0%}.",
    )


def _method(view: View, n_rows: int) -> str:
    parts = [f"Measured on {counted(n_rows, 'row')}, each predicted by a fit that left it out."]
    if view.model.tuned_:
        parts.append("They also guided the model's choices, so Check is the stricter test.")
    if n_rows < _FEW_ROWS:
        parts.append("With so few, these figures are rough.")
    return " ".join(parts)
