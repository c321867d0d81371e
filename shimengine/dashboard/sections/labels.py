"""A target of labels: the chosen case's answer, and the choice of whose rules are on show."""

import streamlit as st

from shimengine.dashboard.controls import bound
from shimengine.dashboard.promise import offer_overall_coverage
from shimengine.dashboard.sections import pins
from shimengine.dashboard.text import level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart
from shimengine.evaluation.labels import LabelAnswers, label_answers
from shimengine.plots.interval import label_figure, probability_figure
from shimengine.plots.text import percent, shortened
from shimengine.tables.labels import answer_in_words

_PINNED_LABELS, _MOST_NAMED = 3, 4


def label_picker(view: View) -> None:
    """The control for the label whose model the pages show. Only a classifier has one for each."""
    if view.label is not None:
        help = "Each label has rules of its own, which tell it from the rest. Pages share this one."
        _picker(view, "Label to look at", "label", view.label, help)


def label_to_explain(view: View, answers: LabelAnswers | None) -> View:
    """The view of the label to explain for the chosen case: at first, its most likely one."""
    if view.label is None or answers is None:
        return view
    best = answers.labels[answers.best[0]]
    if view.memory.changed("explained label", (view.target, best)):
        view.memory.set("explained label", None)
    chosen = view.memory.get("explained label")
    chosen = chosen if chosen in answers.labels else best
    _picker(view, "Label to explain", "explained label", chosen, "What speaks for it, and against.")
    return view.about(chosen)


def _picker(view: View, title: str, name: str, value: str, help: str) -> None:
    memory = view.memory
    bound(
        st.selectbox,
        title,
        memory.key(f"{name}/{view.target}"),
        value,
        lambda label: memory.set(name, label),
        options=view.labels.texts,
        format_func=lambda label: shortened(f"{view.target} = {label}", 60),
        width=320,
        help=help,
    )


def _answers(view: View) -> LabelAnswers:
    model, case, alpha = view.predictor, view.case, view.alpha
    return view.run_on_fit(
        "labels",
        lambda: label_answers(model, case, alpha),
        view.case_key,
        alpha,
        label="Testing the labels",
    )


def answer(view: View) -> LabelAnswers:
    """The answer in words, the probabilities and the pins."""
    place = st.container(border=True, key="answer")
    answers = _answers(view)
    best, kept = answers.labels[answers.best[0]], answers.label_set(0)
    words = answers.in_words(0)
    if best in kept and len(kept) > _MOST_NAMED:  # the chart names them
        words = answer_in_words(best, [best, f"{len(kept) - 1} other labels"], view.alpha)
    place.markdown(f"**{plain(view.target)}** is {plain(words)}.")
    offer_overall_coverage(view)
    cells = {"Most likely": best, "Not ruled out": " or ".join(kept) or "No label fits"}
    if not kept:
        whose = "its" if view.covers_each_label else "the table's"
        st.info(
            f"**Why does no label fit?** At {level(view.alpha)}, a label is ruled out if the case "
            f"would be among {whose} {view.alpha:.0%} least typical rows. That holds here for "
            "every label, as it can for a case between labels or unlike the table, so this is one "
            "of the misses that α allows. The most likely label is still the best guess. Lower α "
            "to keep more labels."
        )
    elif best not in kept and view.covers_each_label:
        st.info(
            f"**Why is the most likely label ruled out?** The case would be among the "
            f"{view.alpha:.0%} least typical rows of “{plain(best)}”. A label can be likely just "
            "because it is common, and the set does not ask how common it is."
        )
    if answers.probabilities is not None:
        chances = dict(zip(answers.labels, answers.probabilities[0].tolist(), strict=True))
        chart(probability_figure(chances, kept), "probabilities", "Each label's probability")
        likeliest = sorted(chances, key=lambda label: -chances[label])[:_PINNED_LABELS]
        cells["Probabilities"] = ", ".join(f"{n}: {percent(chances[n])}" for n in likeliest)
    with st.expander("How a label is ruled out"):
        p_values = dict(zip(answers.labels, answers.p_values[0].tolist(), strict=True))
        chart(label_figure(p_values, view.alpha), "labels", "Each label's p-value against α")
        st.caption(
            "The model is refitted with the case under each label in turn. A p-value is the share "
            "of rows that then look at least as unusual as the case. It is **not the label's "
            "probability**, so an unlikely label can be kept, above all a rare one."
        )
    pins.pin_board(view, pins.result_of(view, cells))
    return answers
