"""A prediction with its conformal interval: for one case, along one input, or for many rows."""

import streamlit as st

from shimengine.dashboard.page import open_page
from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.sections import batch, case, prediction, sweep
from shimengine.dashboard.widgets import lazy_tabs
from shimengine.dashboard.work import contained

with open_page("Interval", "What should I expect for this case, and why?") as view:
    view.fit()
    tab, place = lazy_tabs("interval", "One case", "Sweep an input", "Many rows")
    if tab == "Many rows":
        with place:
            batch.many_rows(view)
    else:
        inputs, results = (place, place) if is_narrow() else place.columns([1, 3.6], gap="medium")
        with inputs:
            case.row_picker(view)
            case.why_this_row(view)
            # On a phone the fields would push the answer off the screen.
            with st.expander("Change its values") if is_narrow() else st.container():
                case.case_editor(view)
        with results, contained():
            if tab == "Sweep an input":
                sweep.sweep(view)
            else:
                prediction.prediction(view)
