"""Uploads that shimengine wrote itself. None is fitted as data unless the visitor says so."""

from functools import partial

import pandas as pd
import streamlit as st

from shimengine.dashboard import keeping, sources, work
from shimengine.dashboard.memory import VISITOR
from shimengine.dashboard.saved_work import open_work
from shimengine.dashboard.sections.exported_rules import show_rules
from shimengine.dashboard.sources import ARRIVAL, Source
from shimengine.dashboard.text import plain
from shimengine.errors import Cancelled
from shimengine.saving import file_kind

_TO_GO_ON = "To take up earlier work, upload the file from **Save my work**, or the original table."
_ANYWAY, _ANYWAY_HELP = "Use it as a table anyway", "Fit a model to this file's own columns."


def receive() -> bool:
    """Deal with such a file, if one has come. True if it takes the page's place."""
    if (source := VISITOR.get(ARRIVAL)) is None:
        return False
    kind, name = file_kind(source.data), f"**{plain(source.title)}**"
    st.space("xsmall")
    with st.container(border=True):
        if kind == "model":
            _open(source)
        elif kind == "rules":
            st.markdown(
                f"{name} is a **rules CSV**. It gives point predictions, but no intervals or "
                f"tests, since it holds no training rows. {_TO_GO_ON}"
            )
        else:
            st.markdown(f"{name} holds **the results of tests**, not cases to fit. {_TO_GO_ON}")
        with st.container(horizontal=True):
            help = "Close this file. The table and everything done with it are as you left them."
            st.button("Back to my table", on_click=VISITOR.set, args=(ARRIVAL, None), help=help)
            if kind == "tests":
                st.button(_ANYWAY, on_click=sources.keep_upload, args=(source,), help=_ANYWAY_HELP)
    if kind == "rules":
        with work.contained():
            show_rules(source)
    return kind == "rules"


def _open(source: Source) -> None:
    with work.contained():
        read = partial(open_work, source.data or b"")
        saved = work.run(keeping.OPENING, source.key, read, label="Opening the file")
        keeping.restore(source, saved)
        st.rerun()
    st.markdown(f"**{plain(source.title)}** was not opened. Your work below is unchanged.")


def halt_at_predictions(source: Source, table: pd.DataFrame) -> None:
    """Ask before fitting a download of predictions, in whatever format it was read."""
    is_own = "prediction" in table and ("flags" in table or table.columns[0] == "row")
    if not is_own or source.saved is not None or source.memory.get("is data"):
        return
    st.info(
        f"**{plain(source.title)}** holds **predictions** that shimengine made, so it was not "
        f"fitted. {_TO_GO_ON} Your other tables are still under Data, in the sidebar."
    )
    st.button(_ANYWAY, on_click=source.memory.set, args=("is data", True), help=_ANYWAY_HELP)
    raise Cancelled
