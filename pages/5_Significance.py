"""p-values and confidence intervals that allow for the search that found the rules."""

import streamlit as st

from shimengine.dashboard.page import open_page
from shimengine.dashboard.sections import selection, significance
from shimengine.dashboard.work import contained

with open_page("Significance", "Which rules are more than luck?") as view:
    plan = selection.choose_plan(view)
    with contained():
        significance.show_tests(view, plan)
    with st.expander("The formula"):
        st.latex(
            r"p = 2\min(F,\ 1-F),\qquad "
            r"F = P\big(Z \le \eta^\top y \mid Z \in \mathcal{T}\big),\qquad "
            r"Z \sim N\big(0,\ \sigma^2\|\eta\|^2\big)"
        )
        st.markdown(
            r"$\eta^\top y$ is the rule's least-squares coefficient among the selected rules. "
            r"Moving $y$ along $\eta$ changes that coefficient, and $\mathcal{T}$ holds the values "
            "at which the selector would still pick the same rules. The confidence interval holds "
            r"the means of $Z$ for which $p > \alpha$. The naive test leaves out $\mathcal{T}$."
        )
