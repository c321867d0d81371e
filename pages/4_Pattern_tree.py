"""The pruned search through all patterns, at the chosen kink."""

import streamlit as st

from shimengine.dashboard.page import open_page
from shimengine.dashboard.sections import case, kinks, search

with open_page("Pattern tree", "How does it avoid trying everything?") as view:
    view.fit()
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        case.row_picker(view, width=150)
        kinks.kink_stepper(view)
    outline = search.traced(view)
    search.search_story(view, outline)
    branch = search.search_tree(view, outline)
    st.subheader("Bound against threshold", anchor=False)
    st.markdown(
        "A pattern becomes a rule only if its score reaches the threshold, λ. Its bound is the "
        "most that any longer pattern built on it could score. If the bound falls short, the "
        "whole branch is pruned unseen. Patterns at the max order have no branch, and so no bound."
    )
    search.search_bounds(view, outline, branch)
    with st.expander("The formula"):
        st.latex(r"|x'^\top r|\ \le\ \max\Big(\sum_{r_i>0}x_i r_i,\ -\sum_{r_i<0}x_i r_i\Big)")
        st.markdown(
            r"$r$ are the residuals at the kink, and $|x^\top r|$ is the score of a column "
            r"$x$. Adding a condition can only shrink a column, so $0\le x'\le x$ for every "
            "longer pattern $x'$, and the right-hand side bounds them all."
        )
