"""The Start page: what the tool is for, what was read, and how it was fitted."""

import numpy as np
import streamlit as st

from shimengine.dashboard import reading
from shimengine.dashboard.controls import bound
from shimengine.dashboard.interval_settings import MODEL_NAMES, SPREAD_NAMES
from shimengine.dashboard.promise import offer_overall_coverage
from shimengine.dashboard.samples import SAMPLES
from shimengine.dashboard.sidebar import ENCODING_NAMES, LOSS_NAMES, TARGET_HELP, settle_target
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import fit_notes
from shimengine.estimators.classifier import RuleClassifier
from shimengine.plots.scale import ON_SCALE
from shimengine.plots.text import number
from shimengine.tables.reading.notes import listing

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 200, 100
_MOST_NAMED = 6


def introduce() -> None:
    """What the tool is for."""
    st.markdown(
        "shimengine learns **if-then rules** that predict one column of a table from the others. "
        "It shows which columns matter, and gives each prediction a range, or a set of labels, "
        "that is likely to hold."
    )


def describe_source(view: View) -> None:
    """The table's name, size and origin."""
    n_rows, n_columns = view.table.shape
    st.markdown(
        f"**{plain(view.source.title)}**: {counted(n_rows, 'row')} and "
        f"{counted(n_columns, 'column')}, predicting **{plain(view.target)}**."
    )
    if view.source.sample is not None:
        sample = SAMPLES[view.source.sample]
        own = "To use your own table, upload it in the sidebar."
        st.caption(f"{plain(sample.description)} {plain(sample.credit)} {own}")
    elif notes := view.table.attrs.get("notes"):
        with st.expander(f"{counted(len(notes), 'note')} from reading the file", len(notes) <= 4):
            st.markdown("\n".join(f"- {plain(note)}" for note in notes))


def confirm_target(view: View) -> None:
    """Ask about an upload's guessed target until it is confirmed or changed."""
    memory = view.memory
    if view.source.sample is not None or memory.get("settled target") == view.target:
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"Is **{plain(view.target)}** the column that you want to predict? It is only a guess.",
            width="stretch",
        )
        st.button(
            "Yes, predict it",
            type="primary",
            help="Keep this target. The sidebar can change it later.",
            on_click=settle_target,
            args=(memory, view.target),
        )
        bound(
            st.selectbox,
            "Another column",
            memory.key("another target"),
            None,
            lambda name: settle_target(memory, name),
            options=[name for name in view.table.columns if name != view.target],
            index=None,
            placeholder="No, choose another",
            label_visibility="collapsed",
            width=220,
            help=TARGET_HELP,
        )


def skipped_rows(view: View) -> None:
    """Count the rows that have no target."""
    if n_rows := len(view.data.unlabelled):
        st.info(
            f"Left out of the fit: {counted(n_rows, 'row')} with no value for "
            f"**{plain(view.target)}**. To predict them, open Interval, then Many rows.",
            icon=":material/info:",
        )


def describe_fit(view: View) -> None:
    """The settings that were used."""
    if isinstance(classifier := view.full.predictor, RuleClassifier):
        _describe_labels(view, classifier)
        return
    model = view.full.model
    made = "Fitted" if view.full is view else "Picked from a model that was fitted"
    st.caption(
        f"{made} with λ = {number(model.lam_, 3)}, max order {model.max_order_ or 'unlimited'} and "
        f"the encoding “{ENCODING_NAMES[model.encoding_]}”. {_loss(view)} {coding(view)} "
        f"{_intervals(view)}"
    )
    fit_notes(view)


def _describe_labels(view: View, classifier: RuleClassifier) -> None:
    labels = view.labels
    counts = np.bincount(labels.codes).tolist()
    named = [
        f"“{plain(text)}” ({counted(n, 'row')})"
        for text, n in zip(labels.texts, counts, strict=True)
    ]
    which = f"The labels are {', '.join(named)}"
    if len(named) > _MOST_NAMED:
        commonest, rarest = named[np.argmax(counts)], named[np.argmin(counts)]
        which = f"The {len(named)} labels run from {commonest} down to {rarest}"
    models = [classifier.model_for(text) for text in labels.texts]
    lams = dict.fromkeys(number(end(model.lam_ for model in models), 3) for end in (min, max))
    order = max(model.max_order_ or np.inf for model in models)
    each = (
        "Each has rules of its own, from a fit" if len(models) > 2 else "The rules are from a fit"
    )
    st.caption(
        f"{which}. {each} with λ = {' to '.join(lams)} and max order "
        f"{'unlimited' if np.isinf(order) else order}."
    )
    fit_notes(view)
    if note := classifier.rare_labels_note(view.alpha):
        st.warning(plain(note), icon=":material/warning:")
    offer_overall_coverage(view)


def _intervals(view: View) -> str:
    """What was chosen for the intervals, and which model this is."""
    model, bounds = view.model, view.model.units_.bounds
    parts = [f"Model: {MODEL_NAMES[view.settings.model].lower()} (see More settings)."]
    if model.target_scale_ != "plain":
        parts.append(f"Effects add up{ON_SCALE[model.target_scale_]}.")
    if model.spread_ != "constant":
        parts.append(f"An interval's width follows {SPREAD_NAMES[model.spread_].lower()}.")
    ends = {"at least": bounds.low, "at most": bounds.high}
    facts = [f"{words} {number(end)}" for words, end in ends.items() if np.isfinite(end)]
    if facts := ["a whole number"] * bounds.whole + facts:
        parts.append(f"The target is taken to be {listing(facts)}.")
    return " ".join(parts)


def _loss(view: View) -> str:
    loss, scale = view.settings.loss, view.model.loss_scale_
    if loss == "squared":
        return ""
    shape = f"q = {view.settings.power:g}" if scale is None else f"γ = {number(scale, 3)}"
    return f"The loss is “{LOSS_NAMES[loss]}”, with {shape}."


def coding(view: View) -> str:
    """How labels are counted, in Markdown; empty for a target of amounts."""
    if view.label is not None:
        return (
            f"The rules add up to a **score**, not a probability: near 1 speaks for "
            f"{plain(view.outcome)}, and near 0 against."
        )
    target = view.response
    if target.labels is None or target.label_values is None:
        return ""
    (low, high), (zero, one) = target.label_values, target.labels
    return f"“{plain(zero)}” counts as {number(low)} and “{plain(one)}” as {number(high)}."


def how_effects_combine(view: View) -> str:
    """What a rule does to the prediction, as a clause in Markdown."""
    scale, bounds = view.model.units_.scale, view.model.units_.bounds
    shifted = f" (of the value plus {number(scale.shift)})" * bool(scale.shift)
    clause = {
        "plain": "each rule adds its effect where it holds",
        "sqrt": "each rule adds its effect to the **square root** of that where it holds",
        "log": f"each rule changes it by a **percentage**{shifted} where it holds",
    }[scale.name]
    return clause + ", within the target's bounds" * bool(
        np.isfinite([bounds.low, bounds.high]).any()
    )


def preview(view: View) -> None:
    """The first rows as they were read, and for an upload the choices of how to read it."""
    if view.source.sample is None and view.source.saved is None:
        with st.expander("Change how the file is read"):
            reading.reading_choices(view.source, view.table)
    corner = view.table.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    st.dataframe(corner.set_axis(range(1, len(corner) + 1)), height=320, placeholder="")
    if corner.shape != view.table.shape:
        st.caption(
            f"The first {counted(len(corner), 'row')} of {counted(corner.shape[1], 'column')}."
        )
