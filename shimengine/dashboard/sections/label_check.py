"""What the check found for a target of labels."""

import streamlit as st

from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.sections.check import coverage_verdict, error_band, splits_in_words
from shimengine.dashboard.text import counted, level, plain
from shimengine.dashboard.widgets import chart, download
from shimengine.evaluation.label_results import LabelCheck
from shimengine.plots.label_check import (
    calibration_figure,
    confusion_figure,
    label_coverage_figure,
    size_figure,
)
from shimengine.tables.reading.notes import listing

_SIDE_BY_SIDE = 6  # with more labels, the confusion table needs the page's width
_MOST_MISTAKES = 8


def show(check: LabelCheck) -> None:
    """The verdicts, and then a picture for each question."""
    ours = check.summary.iloc[0]
    cases = counted(int(ours["n_test"]), "hidden row")
    st.markdown(
        f"The most likely label was right for **{ours['accuracy']:.1%}** of {cases}. Always "
        f"guessing the commonest label is right for **{ours['accuracy_commonest']:.1%}**."
    )
    coverage_verdict(
        f"The {level(check.alpha)} label sets held the hidden label in **{ours['coverage']:.1%}** "
        f"of them (error band {error_band(ours)}).",
        ours,
    )
    is_few = len(check.labels) <= _SIDE_BY_SIDE
    left, right = st.columns([3, 2], gap="large") if is_few else (st.container(), st.container())
    with left:
        _by_label(check)
    with right:
        st.subheader("Which labels are mixed up?", anchor=False)
        if is_few or not is_narrow():
            chart(confusion_figure(check), "check-confusion", "Actual against predicted labels.")
            st.caption("Counts of hidden rows. Right answers lie on the diagonal.")
        else:
            _commonest_mistakes(check)
    left, right = st.columns(2, gap="large")
    with left:
        _sizes(check)
    if not check.calibration.empty:
        with right:
            st.subheader("Are the probabilities right?", anchor=False)
            chart(calibration_figure(check), "check-calibration", "Measured against given chances.")
            pooled = "All labels are pooled"
            if len(check.labels) == 2:
                pooled = f"They are those of “{plain(check.labels[1])}”"
            st.caption(f"{pooled}. The dots should follow the diagonal, within their error bands.")
    with st.container(horizontal=True):
        st.caption(f"{splits_in_words(check)} {plain(' '.join(check.notes))}", width="stretch")
        help = "The numbers behind the figures, as CSV."
        download("Download results", check.to_csv, "check.csv", help=help)


def _commonest_mistakes(check: LabelCheck) -> None:
    counts = check.confusion.stack().sort_values(ascending=False, kind="stable")
    mistakes = [
        f"- **{plain(actual)}** taken for **{plain(predicted)}**: {counted(n, 'row')}"
        for (actual, predicted), n in counts.items()
        if n and actual != predicted
    ]
    st.markdown("\n".join(mistakes[:_MOST_MISTAKES]) or "None were.")
    st.caption("The commonest mistakes on hidden rows. A wider screen shows the whole table.")


def _by_label(check: LabelCheck) -> None:
    st.subheader("Is each label covered?", anchor=False)
    chart(label_coverage_figure(check), "check-labels", "Coverage on the rows of each label.")
    table = check.by_label
    short = [
        f"**{plain(name)}**" for name in table["label"][table["coverage_high"] < 1 - check.alpha]
    ]
    promise = "The promise is made for each label."
    if not check.covers_each_label:
        promise = "The promise is over all rows together, so a rare label may be missed far more."
    if short:
        st.warning(f"Covered less than {level(check.alpha)} of the time: {listing(short)}.")
    st.caption(f"{promise} Among many bars, one may fall short by chance.")


def _sizes(check: LabelCheck) -> None:
    st.subheader("How sure are the answers?", anchor=False)
    chart(size_figure(check), "check-sizes", "The share of sets of each size.")
    shares = check.by_size["share"]
    st.caption(
        f"A set holds {check.summary['mean_size'][0]:.2f} labels on average, and just one in "
        f"{shares[1]:.0%} of cases."
        + " An empty set is a case untypical of every label, and counts as a miss."
        * bool(shares[0])
    )
