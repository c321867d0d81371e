"""The columns that matter, the if-then rules, and how they depend on λ."""

import streamlit as st

from shimengine.dashboard.page import open_page
from shimengine.dashboard.sections import columns, exports, labels, rules, short_list, tuning
from shimengine.dashboard.widgets import lazy_tabs
from shimengine.dashboard.work import contained

with open_page("Rules", "Which columns matter, and how?") as view:
    view.fit()
    labels.label_picker(view)
    tab, place = lazy_tabs("rules", "The rules", "The choice of λ", "A short list")
    with place:
        if tab == "The choice of λ":
            tuning.lambda_path(view)
            tuning.cv_curve(view)
        elif tab == "A short list":
            short_list.choose_list(view)
        else:
            with contained():
                columns.what_matters(view)
                columns.strongest_pairs(view)
            st.subheader("All the rules", anchor=False)
            rules.rule_list(view)
    exports.report(view)
    with st.expander("The formula"):
        st.latex(
            r"\min_{b,\,\beta}\ \tfrac12\|y-b-X\beta\|^2+\lambda\|\beta\|_1+\tfrac12 l_2\|\beta\|^2"
        )
        st.markdown(
            "$X$ has a column for every product of conditions up to the max order. A rule is a "
            r"column with $\beta_j \ne 0$, its effect is $\beta_j$, and its importance is "
            r"$|\beta_j|$ times the column's standard deviation. $l_2$ is the ridge weight. "
            "Another loss takes the place of the first term. On a root or a log scale, $y$ is the "
            r"target's root or logarithm, and a percentage is $100(e^{\beta_j}-1)$. The mixed "
            "encoding scales each condition, so that ramps and categories pay a higher penalty."
        )
