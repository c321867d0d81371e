"""More about the chosen case: why its interval is so wide, a chance, and a one-sided bound."""

import math

import pandas as pd
import streamlit as st

from shimengine.dashboard.text import level, plain
from shimengine.dashboard.view import View
from shimengine.estimators.intervals import LEVEL
from shimengine.plots.text import number
from shimengine.tables.cells import label_of
from shimengine.tables.reading.notes import listing

_NOTICEABLE = math.log(1.05)
_MAX_REASONS = 3


def why_this_width(view: View) -> None:
    """One sentence on what widens or narrows this case's interval."""
    model, case = view.model, view.case
    if model.spread_ == "constant" and model.target_scale_ == "plain":
        st.markdown("With these settings, every case gets much the same width.")
        return
    label = "Explaining the width"
    factors = view.run("width", lambda: model.width_factors(case), view.case_key, label=label)
    st.markdown(width_sentence(factors.iloc[0], case))


def width_sentence(factors: pd.Series, case: pd.DataFrame) -> str:
    """A row of `width_factors` in Markdown, with the largest reasons first."""
    total, sizes = float(factors.prod()), factors.map(math.log).abs()
    size = "**about as wide as** a typical case's"
    if abs(math.log(total)) >= 2 * _NOTICEABLE:
        size = f"**{'wider' if total > 1 else 'narrower'}** than a typical case's"
        size += f", roughly {number(total, 2)} times as wide"
    reasons = [
        f"{_reason(name, case)} {'widens' if factors[name] > 1 else 'narrows'} it "
        f"(×{number(factors[name], 2)})"
        for name in sizes[sizes >= _NOTICEABLE].nlargest(_MAX_REASONS).index
    ]
    return f"This interval is {size}{': ' * bool(reasons)}{listing(reasons)}."


def _reason(name: str, case: pd.DataFrame) -> str:
    if name == LEVEL:
        return "the size of the prediction"
    value = case[name].iloc[0]
    return f"**{plain(name)}** = {'gap' if pd.isna(value) else plain(label_of(value))}"


def chance(view: View) -> None:
    """The chance that the case's target exceeds a value that is typed in."""
    value = view.fit_memory.control(
        st.number_input,
        "What is the chance that it exceeds …?",
        "exceeds",
        None,
        value=None,
        format="%g",
        placeholder="Type a value",
        link="exceeds",
        help="It is read from the case's rank, so it is right on average over cases.",
    )
    if value is None:
        return
    model, case, label = view.model, view.case, "Working out the chance"
    below = view.run(
        "chance", lambda: model.predict_cdf(case, value)[0, 0], view.case_key, value, label=label
    )
    words = f"about {1 - below:.0%}"
    if not 0.01 <= below <= 0.99:
        words = "under 1%" if below > 0.5 else "over 99%"
    st.markdown(f"The chance of more than {number(value, 12)} is **{words}**.")


def one_sided_bound(view: View) -> None:
    """A limit on one side only, which spends all of α there."""
    side = view.memory.control(
        st.selectbox,
        "Need a limit on one side only?",
        "side",
        None,
        options={"upper": "At most …", "lower": "At least …"},
        index=None,
        placeholder="Choose a side",
        link="side",
        help="All the misses allowed go to that side, so the limit is usually tighter.",
    )
    if side is None:
        return
    model, case, alpha = view.model, view.case, view.alpha
    low, high = view.run(
        "one side",
        lambda: model.predict_interval(case, alpha, side=side)[0],
        *(view.case_key, alpha, side),
        label="Working out the limit",
    )
    words, end = ("at most", high) if side == "upper" else ("at least", low)
    answer = f"it is **{words} {number(end)}**" if math.isfinite(end) else "there is **no limit**"
    st.markdown(f"At {level(alpha)}, {answer}.")
