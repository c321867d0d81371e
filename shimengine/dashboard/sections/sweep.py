"""What happens to the chosen case as one of its inputs changes."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from shimengine.conformal.sets import PredictionSet
from shimengine.dashboard.promise import state_promise, too_few_for_answers
from shimengine.dashboard.sections.columns import ranked_columns
from shimengine.dashboard.text import counted, level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.evaluation.labels import label_answers
from shimengine.evaluation.sweep import swept_rows, values_to_sweep
from shimengine.plots.sweep import label_sweep_figure, sweep_figure, value_text
from shimengine.plots.text import number

_EXACT_VALUES, _APPROXIMATE_VALUES = 25, 12  # an approximate set takes much longer
_SAME_WIDTH = 1.1
_MOST_LABELS = 6  # each has a colour of its own


def sweep(view: View) -> None:
    """The choice of an input, and the prediction with its set at each of that input's values."""
    model, alpha, roles = view.model, view.alpha, _inputs(view)
    if not roles:
        st.info("The model reads no column, so there is nothing to sweep.")
        return
    name = view.memory.control(
        st.selectbox,
        "Input to sweep",
        "swept",
        next(iter(roles)),
        options=list(roles),
        help="This input runs through the table's range. The others stay as in the case.",
    )
    most = _EXACT_VALUES if model.epsilon_ is None else _APPROXIMATE_VALUES
    values = values_to_sweep(view.data.X[name], roles[name], most).rename(name)
    own = next(iter(values_to_sweep(view.case[name], roles[name])), None)
    rows = swept_rows(view.case, name, values)
    key, label = (view.case_key, name, alpha), "Sweeping the input"
    too_few_for_answers(view, rows)
    if not view.has_labels:
        sets = view.run("sweep", lambda: model.predict_set(rows, alpha), *key, label=label)
        figure = sweep_figure(values, sets, target=view.target, own=own)
        st.markdown(_widths(name, values, sets))
    else:
        ask = partial(label_answers, view.predictor, rows, alpha)
        found = view.run_on_fit("sweep", ask, *key, label=label)
        curves, title = found.probabilities, "Probability"
        if curves is None:
            curves, title = found.p_values, "p-value, which is not a probability"
        table = pd.DataFrame(curves, columns=list(found.labels))
        shown = np.sort(np.argsort(-curves.max(axis=0), kind="stable")[:_MOST_LABELS])
        table, kept = table.iloc[:, shown], found.kept[:, shown]
        figure = label_sweep_figure(values, table, kept, title, own=own)
        some = f"Of {len(found.labels)} labels, these {len(shown)} rise highest. "
        st.markdown(
            some * (len(shown) < len(found.labels))
            + f"Where a mark is hollow, that label is ruled out at {level(alpha)}."
        )
    if model.encoder_.holds_years(name):
        figure.update_xaxes(tickformat="d")
    chart(figure, "sweep", "The result for this case against one input")
    st.caption(
        f"Worked out afresh at {counted(len(values), 'value')} of **{plain(name)}**; what lies "
        "between them is only joined up. This shows what the model expects, not what a change "
        "would cause, and a mix of values unlike any row has no promise."
    )
    state_promise(view)


def _widths(name: str, values: pd.Index, sets: list[PredictionSet]) -> str:
    """How the width changes along the sweep, in Markdown."""
    widths = np.array([found.length for found in sets])
    if not np.isfinite(widths).all():
        return "Some of these sets are open-ended."
    if widths.max() <= _SAME_WIDTH * widths.min():
        return f"The interval is about **{number(widths.mean(), 3)}** wide throughout."
    least, most = (
        f"**{number(widths[i], 3)}** at {plain(name)} = {plain(value_text(values[i]))}"
        for i in (int(widths.argmin()), int(widths.argmax()))
    )
    return f"The interval's width grows from {least} to {most}."


def _inputs(view: View) -> dict[str, str]:
    """Name -> role of each column that the model reads, the most important first."""
    encoder = view.model.encoder_
    roles = {profile.name: profile.role for profile in encoder.profiles}
    used = ranked_columns(view, every_label=True).index
    return {name: roles[name] for name in [*used, *encoder.needed_columns]}
