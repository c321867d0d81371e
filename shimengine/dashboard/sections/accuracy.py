"""The fit in three numbers, measured on held-out rows and in the target's own units."""

from functools import partial

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from shimengine.dashboard.text import counted
from shimengine.dashboard.view import View
from shimengine.dashboard.work import contained
from shimengine.evaluation.labels import held_out_labels
from shimengine.plots.text import number

_FEW_ROWS = 30


def fit_numbers(view: View) -> None:
    """The number of rules, the share of variation explained, and how far off predictions are."""
    rules, first, second = st.columns(3)
    n_rules = len(view.predictor.rules_)
    rules.metric("Rules", f"{n_rules:,}", border=True, help="The if-then rules in the model.")
    # Given settings need more fits for this, and stopping those must not take the page with it.
    with contained():
        n_rows = (_right_answers if view.has_labels else _errors)(view, first, second)
        st.caption(_method(view, n_rows))


def _errors(view: View, explained: DeltaGenerator, error: DeltaGenerator) -> int:
    held_out = view.run("held out", view.model.held_out_predictions, label="Measuring accuracy")
    mse = float(np.mean((held_out["actual"] - held_out["predicted"]) ** 2))
    variance = held_out["actual"].var(ddof=0)
    explained.metric(
        "Variation explained, on held-out rows",
        f"{number(round(100 * (1 - mse / variance)))}%" if variance else "Unknown",
        border=True,
        help="R²: 0% is no better than the average, and 100% is perfect.",
    )
    error.metric(
        "Typical error, on held-out rows",
        f"± {number(np.sqrt(mse), 3)}",
        border=True,
        help="The root of the mean squared error, in the target's unit.",
    )
    return len(held_out)


def held_out_answers(view: View) -> tuple[np.ndarray, np.ndarray]:
    """The actual and the predicted labels of held-out rows."""
    measure = partial(held_out_labels, view.predictor)
    return view.run_on_fit("held-out labels", measure, label="Measuring accuracy")


def _right_answers(view: View, right: DeltaGenerator, guessing: DeltaGenerator) -> int:
    actual, predicted = held_out_answers(view)
    right.metric(
        "Right answers, on held-out rows",
        f"{np.mean(actual == predicted):.0%}",
        border=True,
        help="How often the most likely label was the true one.",
    )
    guessing.metric(
        "Always guessing the commonest label",
        f"{np.bincount(actual).max() / len(actual):.0%}",
        border=True,
        help="The share of right answers that needs no model, on the same rows.",
    )
    return len(actual)


def _method(view: View, n_rows: int) -> str:
    parts = [f"Measured on {counted(n_rows, 'row')}, each predicted by a fit that left it out."]
    if view.model.tuned_:
        parts.append("They also guided the model's choices, so Check is the stricter test.")
    if n_rows < _FEW_ROWS:
        parts.append("With so few, these figures are rough.")
    return " ".join(parts)
