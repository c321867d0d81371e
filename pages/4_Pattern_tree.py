"""The pruned search through all patterns, at the chosen kink."""

import streamlit as st

from shimengine.dashboard.page import open_page, page_link
from shimengine.dashboard.sections import bounds, labels, replay, search, sparsity
from shimengine.dashboard.widgets import lazy_tabs

with open_page("Pattern tree", "How does it avoid trying everything?") as view:
    labels.label_picker(view)
    tab, place = lazy_tabs("tree", "The search", "Step by step", "Compare bounds", "Sparsity and λ")
    if tab != "Step by step":
        replay.pause(view)
    with place:
        if tab == "Sparsity and λ":
            sparsity.experiment()
        elif view.settings.short_list is not None:
            st.info("A short list's rules are fixed, so nothing is searched. Use the full model.")
        elif view.settings.lam == 0:
            st.info("Pure ridge makes a rule of every pattern, so nothing is pruned. Raise λ.")
        elif tab == "The search":
            search.whole_search(view)
        elif tab == "Step by step":
            if bound := bounds.choose_bound(view):
                replay.player(view, search.traced(view, bound), (view.kink, bound))
        else:
            search.choose_search(view)
            bound = bounds.choose_bound(view)
            bounds.comparison(view)
            if bound:
                search.icicle(view, search.traced(view, bound))
    page_link(view, "Lesson", "New to pruning? Take the lesson")
    with st.expander("The formula"):
        st.latex(r"|x'^\top r|\ \le\ \max\Big(\sum_{r_i>0}x_i r_i,\ -\sum_{r_i<0}x_i r_i\Big)")
        st.markdown(
            r"$r$ are the residuals at the kink, and $|x^\top r|$ is the score of a column "
            r"$x$. Adding a condition can only shrink a column, so $0\le x'\le x$ for every "
            "longer pattern $x'$, and the right-hand side bounds them all. Under another loss, "
            "$r$ is the slope of the loss at each residual."
        )
