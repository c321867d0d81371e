"""The same search under no pruning, the paper's Lemma 1 and our bound."""

import pandas as pd
import streamlit as st

from shimengine.dashboard.text import counted
from shimengine.dashboard.view import View
from shimengine.evaluation.pruning import MAX_UNPRUNED, BoundResult, compare_bounds
from shimengine.plots.text import count, number

NAMES = {"none": "No pruning", "lemma1": "The paper's Lemma 1", "tight": "Our bound"}


def choose_bound(view: View) -> str | None:
    """Draw the switch. None, after saying why, if that search cannot be run."""
    kink = view.kink
    where = "for the fit" if kink is None else f"at τ = {number(view.tau_path.kinks[kink])}"
    bound = view.memory.control(
        st.radio,
        f"Prune the search {where} with",
        "bound",
        "tight",
        options=NAMES,
        horizontal=True,
        link="bound",
        help="Lemma 1 of Das, Ndiaye and Takeuchi bounds the residuals and their change since the "
        "last kink apart. Our bound adds them first, so it is tighter.",
    )
    result = _compared(view).get(bound)
    if result is None:
        st.info("Lemma 1 needs the exact τ-path: choose squared loss, with ε left empty.")
        return None
    if result.n_visited is None:
        why = "This search needs more work than the limit allows, so it has no result."
        if bound == "none" and result.n_patterns > MAX_UNPRUNED:
            why = (
                f"Without pruning the search would visit all **{count(result.n_patterns)}** "
                f"patterns. The limit here is {count(MAX_UNPRUNED)}, so it was **not run**."
            )
        st.info(f"{why} Lower the max order to see it.")
        return None
    return bound


def _compared(view: View) -> dict[str, BoundResult]:
    path, kink, label = view.tau_path, view.kink, "Comparing the bounds"
    return view.run("bounds", lambda: compare_bounds(path, kink), view.case_key, kink, label=label)


def comparison(view: View) -> None:
    """Each search's size and answer, and whether the answers agree."""
    results = _compared(view)
    rows = {NAMES[bound]: _cells(results[bound]) for bound in NAMES if bound in results}
    st.table(pd.DataFrame(rows, index=["Patterns visited", "Skipped", "Patterns that reach λ"]).T)
    answers = [result.found for result in results.values() if result.found is not None]
    if len(answers) == 1:
        return
    if any(answer != answers[0] for answer in answers):
        st.warning("The answers differ: a score may lie within rounding of λ. Try another kink.")
        return
    searches = "All three searches" if len(answers) == 3 else "Both searches that were run"
    found = f"the very same {counted(len(answers[0]), 'pattern')}" if answers[0] else "no pattern"
    st.success(f"{searches} reach the **same answer**: they find {found}.", icon=":material/check:")


def _cells(result: BoundResult) -> list[str]:
    if result.n_visited is None or result.found is None:
        return [f"Not run: the tree has {count(result.n_patterns)} patterns", "", ""]
    skipped = result.n_patterns - result.n_visited
    return [count(result.n_visited), count(skipped), count(len(result.found))]
