"""A prediction with its conformal interval, for one case or for many rows."""

import streamlit as st

from shimengine.dashboard.page import open_page
from shimengine.dashboard.sections import batch, case, prediction
from shimengine.dashboard.work import contained

with open_page("Interval", "What should I expect for this case?") as view:
    view.fit()
    one, many = st.tabs(["One case", "Many rows"], key="interval-tab", on_change="rerun")
    if many.open:
        with many:
            batch.many_rows(view)
    else:
        inputs, results = one.columns([1, 3.6], gap="medium")
        with inputs:
            case.row_picker(view)
            case.case_editor(view)
        with results, contained():
            prediction.prediction(view)
            st.subheader("The rules behind it", anchor=False)
            prediction.fired_rules(view)
