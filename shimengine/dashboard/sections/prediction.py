"""What to expect for the chosen case."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from shimengine.conformal.sets import PredictionSet
from shimengine.dashboard import work
from shimengine.dashboard.promise import has_enough_rows, state_promise, too_few_for_answers
from shimengine.dashboard.sections import approximation, labels, pins, questions
from shimengine.dashboard.sections.overview import coding, how_effects_combine
from shimengine.dashboard.sections.rules import rule_picker
from shimengine.dashboard.text import level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart, fit_notes
from shimengine.evaluation.labels import LabelAnswers
from shimengine.plots.interval import interval_figure
from shimengine.plots.text import digits_for, number, percent, set_text
from shimengine.plots.waterfall import explanation_figure, waterfall_figure

_SEEN = "The model learned from the row, so read the answer as one for a new case just like it."


def prediction(view: View) -> None:
    """The prediction with its interval or, for a target of labels, its answer; and then why.

    The slow split interval is added last, so that nothing waits for it.
    """
    if flags := view.model.flags(view.case)[0]:
        st.warning(f"Take care: {plain(flags)}.", icon=":material/warning:")
    too_few_for_answers(view, view.case)
    add_split = answers = None
    if view.has_labels:
        answers = labels.answer(view)
        _recorded_label(view)
    else:
        add_split = _interval(view)
    state_promise(view)
    fit_notes(view)
    st.subheader("Why this prediction", anchor=False)
    _explanation(labels.label_to_explain(view, answers), answers)
    if add_split is not None:
        add_split()


def _place(view: View) -> int | None:
    """The chosen row's place among those with a target, unless it has none or was edited."""
    place = int(view.data.X.index.get_indexer(view.case.index)[0])
    return None if view.edits or place < 0 else place


def _interval(view: View) -> Callable[[], None] | None:
    """Returns what adds the split interval, if that is still missing."""
    found = _set_of_case(view)
    left, right = st.columns([2, 3])
    left.metric(
        "Prediction",
        number(found.prediction, digits_for(found.intervals)),
        border=True,
        help="The model's best single guess.",
    )
    right.metric(
        f"{level(view.alpha)} interval{'' if found.exact else ', approximate'}",
        plain(set_text(np.array([found.hull]))),
        border=True,
        help="The full conformal interval: every value that would not stand out among the rows.",
    )
    approximation.notice(view)
    if len(found.intervals) > 1:
        st.info(f"The set has gaps. It holds {plain(set_text(found.intervals))}.")
    if math.isinf(found.length):
        st.info("The set is open-ended: the data cannot bound this case on the side of an arrow.")
    else:
        questions.why_this_width(view)
    y, place = view.response.values, _place(view)
    recorded = None if place is None else float(y[place])
    others = {pin.name: pin.intervals for pin in pins.pinned(view) if pin.intervals is not None}

    def draw(split: np.ndarray | None, name: str) -> DeltaGenerator:
        shown = view.alpha, split is None, *((pin, ends.tobytes()) for pin, ends in others.items())
        build = partial(
            interval_figure,
            found,
            y,
            target=view.target,
            split=split,
            recorded=recorded,
            others=others,
        )
        # As a job, it is built once for a whole class.
        figure = view.run("interval figure", build, view.case_key, shown, label="Drawing")
        return chart(figure, name, "The interval over a histogram of the target")

    # The split interval needs a second fit. The first time, the page is drawn without it.
    split, is_fitted = None, view.has_finished("half")
    if is_fitted:
        with work.contained():
            split = _split_interval(view)
    picture, progress = draw(split, "interval" if is_fitted else "early-interval"), st.container()
    caption = st.caption(_notes(found, split, recorded))
    for column, question in zip(
        st.columns(2), (questions.chance, questions.one_sided_bound), strict=True
    ):
        with column, work.contained():
            question(view)
    _pin_board(view, found)
    approximation.steps(view)

    def add_split() -> None:
        with progress, work.contained():
            split = _split_interval(view)
            with picture:
                draw(split, "interval")
            caption.caption(_notes(found, split, recorded))

    return None if is_fitted else add_split


def _set_of_case(view: View) -> PredictionSet:
    """One set needs only a short walk. An approximate one is shown with its whole path."""
    model, case, alpha = view.model, view.case, view.alpha
    if model.epsilon_ is not None or not has_enough_rows(view, case):  # which was said already
        return view.tau_path.prediction_set(alpha)
    find = partial(model.predict_set, case, alpha)
    return view.run("set", find, view.case_key, alpha, label="Working out the interval")[0]


def _notes(found: PredictionSet, split: np.ndarray | None, recorded: float | None) -> str:
    notes = []
    if split is not None:
        shortcut = "Split conformal, the usual shortcut, learns from half of the rows and gives"
        notes.append(f"{shortcut} {plain(set_text(split[None]))}.")
    if recorded is not None:
        where = "inside" if recorded in found else "outside, as some do"
        notes.append(f"This row's recorded value, {number(recorded)}, falls {where}. {_SEEN}")
    return " ".join(notes)


def _pin_board(view: View, found: PredictionSet) -> None:
    answer = {
        "Prediction": number(found.prediction, digits_for(found.intervals)),
        "Interval": set_text(found.intervals),
        "Width": number(found.length, 3),
    }
    pins.pin_board(view, pins.result_of(view, answer, found.intervals))


def _split_interval(view: View) -> np.ndarray:
    model, case, alpha, label = view.model, view.case, view.alpha, "Fitting the split interval"
    # The first call fits the half model. It is apart, so that a new α or row does not restart it.
    first = view.data.X[:1]
    view.run("half", lambda: model.predict_interval(first, 0.5, "split"), label=label)
    return view.run(
        "split",
        lambda: model.predict_interval(case, alpha, "split")[0],
        view.case_key,
        alpha,
        label=label,
    )


def _recorded_label(view: View) -> None:
    if (place := _place(view)) is not None:
        recorded = view.labels.texts[view.labels.codes[place]]
        st.caption(f"This row's recorded label is {plain(recorded)}. {_SEEN}")


def _explanation(view: View, answers: LabelAnswers | None) -> None:
    """The way to the prediction, by column or, one click further, by rule."""
    if view.memory.changed("by rule", view.rule) and view.rule is not None:
        view.memory.set("by rule", True)  # a rule that was marked on another page is in sight
    help = "Go through the rules that hold for this case, in place of its columns."
    is_marked = view.rule is not None
    if view.memory.control(st.toggle, "Show the rules", "by rule", is_marked, help=help):
        _by_rule(view)
    else:
        _by_column(view)
    if view.has_labels:
        st.caption(coding(view) + _as_probability(view, answers))


def _as_probability(view: View, answers: LabelAnswers | None) -> str:
    if view.label is None or answers is None or answers.probabilities is None:
        return ""
    chance = answers.probabilities[0, answers.labels.index(view.label)]
    return (
        f" The probability above, {percent(chance)}, comes from how often such scores were right "
        "on held-out rows."
    )


def _by_column(view: View) -> None:
    model, case = view.model, view.case
    figure = view.run(
        "explanation", lambda: explanation_figure(model, case), view.case_key, label="Explaining"
    )
    chart(figure, "explanation", "How far each column moves the prediction")
    moves = "raises the prediction from the typical one, and blue lowers it"
    if view.label is not None:
        moves = f"speaks for {plain(view.outcome)}, and blue against"
    of_root = (
        f" Effects add up on the square root of {plain(view.target)}, while the axis shows "
        f"{plain(view.target)} itself."
    )
    st.caption(
        f"Orange {moves}.{of_root * (model.target_scale_ == 'sqrt')} A rule's "
        "effect is shared among its columns by exact Shapley values, which describe the model and "
        "not what causes what."
    )


def _by_rule(view: View) -> None:
    rule_picker(view)
    figure = waterfall_figure(view.model, view.case, view.styles)
    st.caption(f"Start at the baseline: {how_effects_combine(view)}.")
    chart(figure, "waterfall", "The effects that add up to the prediction")
