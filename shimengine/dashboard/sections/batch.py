"""Predictions for many rows at once: those with no target, or a file of new ones."""

from collections.abc import Hashable

import pandas as pd
import streamlit as st

from shimengine.dashboard import reading
from shimengine.dashboard.promise import state_promise, too_few_rows
from shimengine.dashboard.sources import uploader
from shimengine.dashboard.text import counted, level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import download
from shimengine.errors import Cancelled, ShimError
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.predictions import predictions_table
from shimengine.plots.text import set_text
from shimengine.tables.cells import unique_names
from shimengine.tables.export import safe_csv

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 1000, 100


def many_rows(view: View) -> None:
    """Choose the rows, predict them, and offer the result as a file."""
    rows, key = _choose_rows(view)
    if rows is None:
        return
    model, alpha = view.model, view.alpha
    results, n_flagged = view.run(
        "batch", lambda: predictions(model, rows, alpha), key, alpha, label="Predicting the rows"
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{counted(len(results), 'row')}** predicted at {level(alpha)}.", width="stretch"
        )
        help = "Every row with its prediction, interval and flags, as CSV."
        download("Download predictions", lambda: safe_csv(results), "predictions.csv", help=help)
    too_few_rows(view, rows)
    if n_flagged:
        st.warning(
            f"Flagged: {counted(n_flagged, 'row')} with a value that training did not prepare for. "
            "The column “flags” says which.",
            icon=":material/warning:",
        )
    st.dataframe(results.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS], hide_index=True, placeholder="")
    if len(results) > _PREVIEW_ROWS:
        st.caption(f"The first {counted(_PREVIEW_ROWS, 'row')}; the download has them all.")
    state_promise(view)


def predictions(model: ShimRegressor, rows: pd.DataFrame, alpha: float) -> tuple[pd.DataFrame, int]:
    """The results followed by the rows' own columns, and how many rows are flagged."""
    results = predictions_table(model, rows, alpha, with_sets=model.labels_ is None)
    results = results.rename(columns={"lower": "low", "upper": "high"}).reset_index(drop=True)
    results.insert(0, "row", rows.index + 1)
    if "set" in results:
        results["set"] = [set_text(found.intervals, for_file=True) for found in results["set"]]
    else:
        results["label_set"] = results.pop("label_set").map(" or ".join)
    results["flags"] = results.pop("flags")  # last of the results
    n_flagged = int((results["flags"] != "").sum())
    joined = pd.concat([results, rows.reset_index(drop=True)], axis="columns")
    return joined.set_axis(unique_names(joined.columns), axis="columns"), n_flagged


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
        st.caption("Each row gets a prediction, an interval, and a flag if it is unlike the table.")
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
    return rows.reset_index(drop=True), reading.table_key(source)
