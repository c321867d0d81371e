"""The Start page, and the script that `streamlit run` is given."""

import streamlit as st

from shimengine.dashboard.page import open_page, page_link
from shimengine.dashboard.sections import accuracy, exports, overview, pitfalls, roles
from shimengine.dashboard.work import contained

with open_page("Start", "What did you read, and how well does it predict?") as view:
    overview.introduce()
    overview.describe_source(view)
    overview.confirm_target(view)
    cautions = st.container()
    # The fit is drawn last, so that the columns can be changed while it runs, or if it fails.
    fit = st.container()
    notices = st.container()
    columns, rows = st.tabs(["Columns", "Rows"])
    with rows:
        overview.preview(view)
    with cautions:
        pitfalls.in_force(view)
        pitfalls.in_the_table(view)
    with notices:
        overview.skipped_rows(view)
        roles.column_warnings(view)
    with columns:
        st.caption("A column's role decides which conditions it gives. Change any wrong guess.")
        roles.role_editor(view)
    with fit, contained():
        accuracy.fit_numbers(view)
        overview.describe_fit(view)
        with st.container(horizontal=True, vertical_alignment="center"):
            page_link(view, "Interval", "Predict a case")
            page_link(view, "Rules", "Read the rules")
            page_link(view, "Lesson", "Take the lesson")
            exports.report(view)
        with cautions:
            pitfalls.in_the_errors(view)
