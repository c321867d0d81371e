"""An uploaded rules CSV: its rules, and their point predictions for new rows."""

from functools import partial

import pandas as pd
import streamlit as st

from shimengine.dashboard import reading, work
from shimengine.dashboard.sources import Source, uploader
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.widgets import download
from shimengine.errors import ShimError
from shimengine.plots.scale import ON_SCALE
from shimengine.saving import ExportedRules
from shimengine.tables.cells import unique_names
from shimengine.tables.export import safe_csv
from shimengine.tables.reading.notes import quoted_listing

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 1000, 100


def show_rules(source: Source) -> None:
    """The rules beside an uploader of rows, and below them the predictions."""
    read = partial(ExportedRules, source.data or b"")
    rules = work.run("rules file", source.key, read, label="Reading the rules")
    left, right = st.columns([3, 2])
    scale = ON_SCALE[rules._units.scale.name]
    left.markdown(f"**{counted(len(rules.rules_), 'rule')}**, whose effects add up{scale}.")
    # A slope is worded per step, which is what its rate goes with.
    effect = rules.rules_.get("rate", rules.rules_["coef"])
    shown = rules.rules_.filter(["label", "rule"]).assign(effect=effect)
    left.dataframe(shown, hide_index=True, height=180)
    with right:
        keep = partial(source.memory.set, "new rows")
        uploader("Upload rows to predict", "rows for rules", keep, help="They need no target.")
        if rules.needed_columns_:
            st.caption(f"The rules read {plain(quoted_listing(rules.needed_columns_))}.")
    if (new := source.memory.get("new rows")) is None:
        return
    try:
        rows = reading.read_like(new, rules._empty_table(), None, source.key)
    except ShimError as error:
        reading.show_failure(new, error)
        return
    key, predict = (source.key, reading.table_key(new)), partial(_predictions, rules, rows)
    results = work.run("rules' predictions", key, predict, label="Predicting the rows")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{counted(len(rows), 'row')}** predicted.", width="stretch")
        help = "Every row with its point prediction, as CSV."
        download("Download predictions", partial(safe_csv, results), "predictions.csv", help=help)
    st.dataframe(results.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS], hide_index=True, placeholder="")
    with st.expander(f"How {plain(new.title)} was read"):
        st.markdown("\n".join(f"- {plain(note)}" for note in rows.attrs.get("notes", [])))
        reading.reading_choices(new, rows)


def _predictions(rules: ExportedRules, rows: pd.DataFrame) -> pd.DataFrame:
    results = pd.DataFrame({"row": range(1, len(rows) + 1), "prediction": rules.predict(rows)})
    joined = pd.concat([results, rows.reset_index(drop=True)], axis="columns")
    return joined.set_axis(unique_names(joined.columns), axis="columns")
