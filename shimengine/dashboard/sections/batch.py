"""Predictions for many rows at once: those with no target, or a file of new ones."""

from collections.abc import Hashable
from functools import partial

import pandas as pd
import streamlit as st

from shimengine.dashboard import reading, remedies, work
from shimengine.dashboard.promise import state_promise, too_few_for_answers
from shimengine.dashboard.sources import uploader
from shimengine.dashboard.text import counted, level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import download
from shimengine.errors import Cancelled, ShimError
from shimengine.evaluation.batch import Batch
from shimengine.plots.text import set_text
from shimengine.tables.cells import label_of, unique_names
from shimengine.tables.export import safe_csv
from shimengine.tables.reading.notes import quoted_listing
from shimengine.tables.workbook import MOST_ROWS, table_xlsx

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 1000, 100
_UNFINISHED = "set not yet worked out"  # an empty cell alone could pass for an empty set


def many_rows(view: View) -> None:
    """Choose the rows, predict them, and offer the result as a file."""
    rows, key = _choose_rows(view)
    if rows is None:
        return
    model, alpha = view.predictor, view.alpha
    start = partial(Batch, model, rows, alpha)
    batch = view.run_on_fit("batch", start, key, alpha, label="Predicting the rows")
    headline, progress = st.empty(), st.container()
    too_few_for_answers(view, rows)
    if n_flagged := int((batch.points["flags"] != "").sum()):
        st.warning(
            f"Flagged: {counted(n_flagged, 'row')} with a value that training did not prepare for. "
            "The column “flags” says which.",
            icon=":material/warning:",
        )
    preview, n_shown = st.empty(), None
    if len(rows) > _PREVIEW_ROWS:
        st.caption(f"The first {counted(_PREVIEW_ROWS, 'row')}; the download has them all.")
    if view.has_labels:
        st.caption(
            "An empty label set is a row that is untypical of every label. The download adds each "
            "label's conformal p-value as “p(label)”, which is not its probability."
        )
    state_promise(view)

    def show() -> None:
        nonlocal n_shown
        if n_shown != (n_done := min(batch.n_done, _PREVIEW_ROWS)):
            n_shown, first = n_done, results_of(batch, _PREVIEW_ROWS, in_brief=True)
            preview.dataframe(first.iloc[:, :_PREVIEW_COLUMNS], hide_index=True, placeholder="")

    sets = "label sets" if view.has_labels else "intervals"
    predicted = f"**{counted(len(rows), 'row')}** predicted"
    headline.markdown(f"{predicted}. Their {level(alpha)} {sets} follow.")
    with progress, work.contained():
        label = f"Working out the {sets}"
        work.run("batch sets", batch, batch.fill, label=label, basis=view.basis, meanwhile=show)
    show()
    with headline.container(horizontal=True, vertical_alignment="center"):
        if (n_done := batch.n_done) == len(rows):
            st.markdown(f"{predicted} at {level(alpha)}.", width="stretch")
        else:
            kept = f"The {level(alpha)} {sets} end after **{counted(n_done, 'row')}**."
            st.markdown(f"{predicted}. {kept} Run again goes on from there.", width="stretch")
        help = "Every row with its prediction, set and flags, as CSV."
        download(
            "Download predictions",
            lambda: safe_csv(results_of(batch)),
            "predictions.csv",
            help=help,
        )
        download(
            "As Excel",
            lambda: table_xlsx(results_of(batch)),
            "predictions.xlsx",
            help="The same as a workbook, in which an open end reads −∞ or ∞.",
            disabled=len(rows) >= MOST_ROWS,
        )


def results_of(batch: Batch, n_rows: int | None = None, *, in_brief: bool = False) -> pd.DataFrame:
    """The results so far, followed by the rows' own columns."""
    (results, n_done), rows = batch.table(), batch.rows.iloc[:n_rows]
    results = results.iloc[:n_rows].reset_index(drop=True)
    results = results.rename(columns={"lower": "low", "upper": "high"})
    results.insert(0, "row", rows.index + 1)
    if "set" in results:
        sets = results["set"].iloc[:n_done]
        results["set"] = sets.map(lambda found: set_text(found.intervals, for_file=True))
    elif "label_set" in results:
        results["label_set"] = results["label_set"].iloc[:n_done].map(_either)
        if "answer" not in results:  # a regressor's sets follow its p-values, as released
            results["label_set"] = results.pop("label_set")
    if in_brief:
        results = results.loc[:, ~results.columns.str.startswith(("p(", "answer"))]
    flags = results.pop("flags").tolist()
    flags[n_done:] = [f"{flag}; {_UNFINISHED}" if flag else _UNFINISHED for flag in flags[n_done:]]
    results["flags"] = flags  # last of the results
    joined = pd.concat([results, rows.reset_index(drop=True)], axis="columns")
    return joined.set_axis(unique_names(joined.columns), axis="columns")


def _either(labels: tuple[object, ...]) -> str:
    return " or ".join(map(label_of, labels))


def _choose_rows(view: View) -> tuple[pd.DataFrame | None, Hashable]:
    memory, unlabelled = view.memory, view.data.unlabelled
    choices = {"file": "A file of new rows"}
    if len(unlabelled):
        choices = {"unlabelled": f"The {counted(len(unlabelled), 'row')} with no target", **choices}
        choice = memory.control(
            st.radio,
            "Rows to predict",
            "batch",
            "unlabelled",
            options=choices,
            horizontal=True,
            help="Rows of this table whose target is empty, or rows from another file.",
        )
        if choice == "unlabelled":
            return unlabelled, choice
    uploader(
        "Upload new rows",
        "new rows",
        lambda source: memory.set("new rows", source),
        help="A table with the same column names, in any order. It needs no target.",
    )
    if (source := memory.get("new rows")) is None:
        needed = quoted_listing(view.model.encoder_.needed_columns)
        st.caption(
            f"Upload a table with the columns {plain(needed)}. "
            * bool(needed)
            + f"Each row gets a prediction, its {'label set' if view.has_labels else 'interval'}, "
            "and a flag if it is unlike the table."
        )
        return None, None
    try:
        rows = reading.read_like(source, view.table, view.target, reading.table_key(view.source))
    except (ShimError, Cancelled) as error:
        if isinstance(error, ShimError):
            reading.show_failure(source, error)
        return None, None
    with st.expander(f"How {plain(source.title)} was read"):
        st.markdown("\n".join(f"- {plain(note)}" for note in rows.attrs.get("notes", [])))
        reading.reading_choices(source, rows)
    rows = remedies.with_gaps(rows.reset_index(drop=True), remedies.gaps(view.memory))
    return rows, reading.table_key(source)
