"""The lesson's steps. Each draws one control, and gives back one sentence and one picture."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from shimengine.conformal.sets import rows_needed
from shimengine.conformal.tau_path import TauPath
from shimengine.dashboard.memory import Memory
from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.sections.bounds import NAMES
from shimengine.dashboard.settings import DEFAULT_ALPHA
from shimengine.dashboard.text import counted, level
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.pruning import compare_bounds, lams_to_try, search_at
from shimengine.evaluation.ranks import span_around_set
from shimengine.mining.trace import count_patterns
from shimengine.plots import lesson as pictures
from shimengine.plots.colours import RuleStyles
from shimengine.plots.icicle import icicle_figure
from shimengine.plots.ranks import rank_figure
from shimengine.plots.text import count, number, set_text
from shimengine.tables.samples import SAMPLES, load_sample

SAMPLE = SAMPLES["commute"]
MEMORY = Memory("lesson")
_MOST_CONDITIONS = 30
_ALPHAS = 0.05, 0.5


class Lesson(NamedTuple):
    """The fitted sample. The new case is a trip with the conditions of its first row."""

    X: pd.DataFrame
    y: np.ndarray
    model: ShimRegressor
    styles: RuleStyles
    path: TauPath
    visits: dict[int, dict[str, Any]]  # kink inside the interval -> bound -> patterns visited


def prepare() -> Lesson:
    """Fit the sample, and follow the new case."""
    X = load_sample(SAMPLE.key)
    y = X.pop(SAMPLE.target)
    model = ShimRegressor(**SAMPLE.settings).fit(X, y)
    path = model.tau_path(X[:1])
    found = path.prediction_set(DEFAULT_ALPHA)
    visits = {
        kink: {bound: result.n_visited for bound, result in compare_bounds(path, kink).items()}
        for kink, tau in enumerate(path.kinks)
        if tau in found
    }
    return Lesson(X, y.to_numpy(), model, RuleStyles(model), path, visits)


Shown = tuple[str, go.Figure]


def _try(widget: Callable[..., Any], task: str, default: Any, **options: Any) -> Any:
    return MEMORY.control(widget, f"**Try it:** {task}", task, default, **options)


def _patterns(lesson: Lesson) -> Shown:
    n = _try(
        st.slider,
        "add conditions",
        lesson.X.shape[1],
        min_value=2,
        max_value=_MOST_CONDITIONS,
        help="Each new condition doubles the number of patterns.",
    )
    example = lesson.model.encoder_.describe(max(lesson.model.patterns_, key=len))
    return (
        f"To predict a trip's minutes, any pattern such as *{example}* could be a rule, and "
        f"**{n}** conditions make **{count(count_patterns(n, None))}** patterns to check."
    ), pictures.pattern_count_figure(n)


def _bound(lesson: Lesson) -> Shown:
    X, lam = lesson.X, lesson.model.lam_
    chosen = _try(
        st.pills,
        "add conditions until both bars fall short of λ",
        [X.columns[0]],
        options=list(X.columns),
        selection_mode="multi",
        help="A pattern's score is the difference between the bars. A new condition only takes "
        "blocks away, so no score can pass the longer bar.",
    )
    residuals = lesson.y - lesson.model.predict(X)

    def bound_of(names: list[str]) -> tuple[float, np.ndarray]:
        own = residuals[X[names].all(axis=1)]
        return max(own.clip(min=0).sum(), -own.clip(max=0).sum()), own

    bound, own = bound_of(chosen)
    longest = max(bound, *(bound_of([name])[0] for name in X.columns))
    verdict = "**nothing built on it can be a rule**" if bound < lam else "the search goes deeper"
    return (
        f"A rule needs errors that add up to λ = {number(lam)}, and adding conditions to "
        f"*{' AND '.join(chosen) or 'the whole table'}* ({counted(len(own), 'trip')}) can collect "
        f"at most **{number(bound, 3)}**, its **bound**: so {verdict}."
    ), pictures.bound_figure(own, lam, longest)


def _cut(lesson: Lesson) -> Shown:
    lam = _try(
        st.select_slider,
        "raise λ, and watch the cuts move up",
        lesson.model.lam_,
        options={lam: number(lam) for lam in lams_to_try(lesson.model)},
        help="Each row of the picture adds one condition to the box above it.",
    )
    trace = search_at(lesson.model, lam)
    return (
        f"Where a bound is below λ = {number(lam)} the search **cuts** the branch, so it visits "
        f"**{trace.n_visited}** of {trace.n_patterns} patterns and still misses no rule."
    ), icicle_figure(trace, lesson.styles, height=pictures.HEIGHT)


def _tau(lesson: Lesson) -> Shown:
    path = lesson.path
    low, high = span_around_set(path, DEFAULT_ALPHA, 0.5)
    tau = _try(
        st.slider,
        "suppose another τ",
        int(path.prediction_set(DEFAULT_ALPHA).hull[1]),
        min_value=int(np.ceil(low)),
        max_value=int(high),
        help="The model is fitted again with the new trip in the table, so every prediction moves.",
    )
    error = float(path.residuals_at(tau)[-1])
    conditions = ", ".join(lesson.X.columns[lesson.X.iloc[0] == 1])
    return (
        f"Suppose that a new trip (*{conditions}*) took **τ = {tau}** minutes: refitted with it, "
        f"the model predicts {number(tau - error, 3)} and is off by **{number(abs(error), 2)}**."
    ), pictures.refit_figure(path, lesson.y, tau, SAMPLE.target)


def _kink(lesson: Lesson) -> Shown:
    path = lesson.path
    places = {kink: f"τ = {number(path.kinks[kink], 3)}" for kink in lesson.visits}
    kink = _try(
        st.radio,
        "go to another kink",
        min(places),
        options=places,
        horizontal=True,
        help="A rule enters at ▲ and leaves at ▼. R1, R2, … number the fitted model's rules; those "
        "with larger effects are out of view.",
    )
    events = path.events[path.events["kink"] == kink].itertuples()
    change = " and ".join(f"*{event.rule}* {event.event}" for event in events)
    return (
        "As τ rises the effects follow straight lines, which bend only at a **kink**, where the "
        f"rules change: at {places[kink]}, {change}."
    ), pictures.kink_figure(path, lesson.styles, DEFAULT_ALPHA, kink)


def _two_bounds(lesson: Lesson) -> Shown:
    visits = lesson.visits
    kink = max(visits, key=lambda kink: visits[kink]["lemma1"] - visits[kink]["tight"])
    bound = _try(
        st.radio,
        "change the bound",
        "lemma1",
        options=NAMES,
        horizontal=True,
        help="Lemma 1 of Das, Ndiaye and Takeuchi bounds the errors and their change since the "
        "last kink apart. Our bound adds them first, so it is tighter.",
    )
    trace = lesson.path.trace(kink, bound)
    # A trace sees the kink from the prediction's side, so its marks could contradict the last step.
    trace = replace(trace, active=trace.active + trace.entering, entering=(), leaving=())
    return (
        f"Every kink needs a search: at τ = {number(lesson.path.kinks[kink], 3)} this one visits "
        f"**{trace.n_visited}** of {trace.n_patterns} patterns and finds {len(trace.found)} that "
        "reach λ, so a tighter bound changes the work and not the answer."
    ), icicle_figure(trace, lesson.styles, height=pictures.HEIGHT)


def _rank(lesson: Lesson) -> Shown:
    st.markdown("**Try it:** drag the handle under the picture until τ is rejected")
    n_rows, is_stacked = len(lesson.y), is_narrow()
    figure = rank_figure(lesson.path, DEFAULT_ALPHA, stacked=is_stacked)
    return (
        f"A τ is **rejected** if the new trip's error, or residual, is among the "
        f"**{rows_needed(DEFAULT_ALPHA, n_rows)}** largest of all {n_rows + 1}, and its rank "
        f"divided by {n_rows + 1} is the **p-value**."
    ), figure if is_stacked else figure.update_layout(height=pictures.HEIGHT + 60)


def _interval(lesson: Lesson) -> Shown:
    alpha = _try(
        st.slider,
        "allow a larger share of misses, α",
        DEFAULT_ALPHA,
        min_value=_ALPHAS[0],
        max_value=_ALPHAS[1],
        step=0.05,
        help="A true value's error is as likely to take one rank as another, so it is rejected "
        "for at most this share of new trips.",
    )
    found = lesson.path.prediction_set(alpha)
    return (
        f"The τ with a p-value above α form the **interval**, **{set_text(found.intervals)}** "
        f"minutes, and on average such intervals hold at least **{level(alpha)}** of new trips."
    ), pictures.accepted_figure(lesson.path, alpha, _ALPHAS[0])


#: Each step's question, and what draws it.
STEPS: dict[str, Callable[[Lesson], Shown]] = {
    "Why so many patterns?": _patterns,
    "What can a longer pattern gain?": _bound,
    "Where can the search stop?": _cut,
    "What if the answer were τ?": _tau,
    "What is a kink?": _kink,
    "Does a tighter bound help?": _two_bounds,
    "Does the new trip stand out?": _rank,
    "Which values are left?": _interval,
}
