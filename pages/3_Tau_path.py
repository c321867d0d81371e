"""The τ-path from which the chosen case's interval is read."""

import streamlit as st

from shimengine.dashboard.page import open_page, page_link
from shimengine.dashboard.promise import state_promise, too_few_rows
from shimengine.dashboard.sections import approximation, case, kinks, labels, rules
from shimengine.dashboard.widgets import lazy_tabs

with open_page("τ-path", "Why this interval?") as view:
    labels.label_picker(view)
    row, summary = st.columns([1, 4.6], vertical_alignment="bottom")
    with row:
        case.row_picker(view)
    with summary:
        kinks.path_summary(view)
    too_few_rows(view, view.case)
    approximation.notice(view)
    extra = [] if view.tau_path.exact else ["Steps and bracket"]
    tab, place = lazy_tabs("tau", "The path", "Drag τ", *extra)
    with place:
        if tab == "Drag τ":
            kinks.rank_chart(view)
        elif tab == "Steps and bracket":
            approximation.bracket(view)
            approximation.steps(view)
        else:
            with st.container(horizontal=True, vertical_alignment="center"):
                kinks.kink_stepper(view)
                page_link(view, "Pattern tree", "Open its search")
            kinks.path_chart(view)
            rules.rule_picker(view)
    kinks.what_is_ranked(view)
    if view.label is None:
        state_promise(view)
    page_link(view, "Lesson", "New to τ and kinks? Take the lesson")
    with st.expander("The formula"):
        st.latex(r"p(\tau)=\frac{1+\#\{i\in R:\ s_i(\tau)\ge s_{n+1}(\tau)\}}{|R|+1}")
        st.markdown(
            r"Refit with the case as row $n+1$ and $\tau$ as its target. A row's score $s$ is the "
            "size of its residual over its spread on that side, and $R$ holds the reference rows. "
            "In the papers' model every spread is 1 and $R$ is all rows. The set holds every "
            r"possible $\tau$ with $p(\tau)>\alpha$. Between kinks the effects are straight lines, "
            "so one walk covers every value with no grid. It spans at least the target's range, "
            "widened by half on each side up to any bounds; a set that reaches an end is open."
        )
