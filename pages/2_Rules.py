"""The if-then rules, and how they depend on λ."""

import streamlit as st

from shimengine.dashboard.page import open_page
from shimengine.dashboard.sections import rules, tuning

with open_page("Rules", "What did it learn?") as view:
    view.fit()
    listed, penalty = st.tabs(["The rules", "The choice of λ"], key="rules-tab", on_change="rerun")
    if penalty.open:
        with penalty:
            st.markdown("As the penalty λ falls, rules enter one by one. Each line is one rule.")
            rules.rule_picker(view)
            tuning.lambda_path(view)
            st.markdown(
                "Too few rules miss the pattern, and too many learn noise. Lower is better."
            )
            tuning.cv_curve(view)
    else:
        with listed:
            rules.rule_list(view)
            st.caption(
                "**Support** is the share of rows on which a rule holds. **Importance** is how "
                "much it moves predictions across the table. A condition that is *rising to full* "
                "holds in part, and its rule adds that part of its effect. Rules describe the "
                "table: they do not show what causes what."
            )
    with st.expander("The formula"):
        st.latex(
            r"\min_{b,\,\beta}\ \tfrac12\|y-b-X\beta\|^2+\lambda\|\beta\|_1+\tfrac12 l_2\|\beta\|^2"
        )
        st.markdown(
            "$X$ has a column for every product of conditions up to the max order. A rule is a "
            r"column with $\beta_j \ne 0$, its effect is $\beta_j$, and its importance is "
            r"$|\beta_j|$ times the column's standard deviation. $l_2$ is the ridge weight."
        )
