"""How the intervals or the label sets fare on held-out rows of the current table."""

import streamlit as st

from shimengine.dashboard.page import open_page
from shimengine.dashboard.sections import check, label_check
from shimengine.evaluation.label_results import LabelCheck

with open_page("Check", "Can I trust it on my data?") as view:
    result = check.run_check(view)
    if isinstance(result, LabelCheck):
        label_check.show(result)
    elif result is not None:
        check.verdict(result)
        check.by_prediction(result)
        check.comparison(result)
        check.figures(view, result)
    with st.expander("What this can and cannot show"):
        st.markdown(
            "- Each split chooses its cut points, and whatever is left to cross-validation, from "
            "its own training rows. Settings that you picked by looking at this table are not "
            "chosen again.\n"
            "- The guarantee does not cover drift, and rows hidden at random cannot show it. If "
            "the table is in time order, hide the last rows.\n"
            "- Several rows for one person or site make every model look better. Give that "
            "column the role “group”, and whole groups are hidden.\n"
            "- The error band is a 95% binomial interval. It allows for the rows that size the "
            "sets and gives no credit for using a row again, so more splits of a small table "
            "soon stop narrowing it.\n"
            + (
                "- An infinite interval, which is open at an end, counts in every figure. One is "
                "enough to make the mean width infinite.\n"
                "- A rule's rows are those where it reaches at least half of its highest value."
            )
            * (not view.has_labels)
        )
