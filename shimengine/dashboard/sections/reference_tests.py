"""Which columns matter, and which rules of a short list hold up, on the reference rows."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from shimengine.dashboard import list_in_use
from shimengine.dashboard.sections.significance import all_numbers, forest
from shimengine.dashboard.settings import USUAL_LIST
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart, download, paged
from shimengine.inference.robust import UNTESTABLE
from shimengine.plots.significance import column_tests_figure
from shimengine.tables.export import safe_csv
from shimengine.tables.reading.notes import listing

_PAGE_SIZE = 12
_NAIVE = ["p_naive", "naive_low", "naive_high"]  # these rows had no search to be blind to


def show_tests(view: View) -> None:
    """Test the columns of the full model, and then the rules of its short list."""
    exact = view.variant(replace(view.settings, guarantee="exact"))
    tables = {"column": _columns(exact.full)}
    if exact is not view:
        st.caption(
            ":material/info: The model in use has no reference rows, so these tests are of one "
            "that was tuned again with them. Its rules can differ."
        )
    st.subheader("Which rules hold up?", anchor=False)
    if view.settings.loss != "squared":
        st.info("A short list needs squared loss. Change the loss, under More settings.")
    else:
        n_rules = view.settings.short_list or USUAL_LIST
        tables["rule"] = _rules(exact.variant(replace(exact.settings, short_list=n_rules)), view)
    tables = {kind: table for kind, table in tables.items() if not table.empty}
    with st.container(horizontal=True):
        for kind, table in tables.items():
            data, help = partial(safe_csv, table), f"Each {kind}'s p-values, as CSV."
            download(f"Download the {kind} tests", data, f"{kind}_tests.csv", help=help)
    all_numbers(*tables.values())
    with st.expander("How the tests work"):
        st.markdown(
            "The *reference rows* take no part in choosing the columns, the rules or the settings, "
            "so ordinary tests on them need no allowance for the search. A column's part is what "
            "the prediction loses when that column is averaged out; its test is one-sided. A rule "
            "is tested two-sided, in a least-squares fit of the whole list. Both use HC3 standard "
            "errors, which let the noise differ from row to row, and are approximate on few rows. "
            "An adjusted p-value is multiplied by the number of tests. Trying other settings "
            "until something passes is not allowed for."
        )


def _columns(view: View) -> pd.DataFrame:
    model, alpha = view.model, view.alpha
    table = view.run("column tests", model.test_columns, label="Testing the columns")
    table = table.sort_values(["note", "p_value"], kind="stable", ignore_index=True)
    passed = [f"**{plain(name)}**" for name in table["column"][table["p_adjusted"] <= alpha]]
    found = f"**{len(passed)} of {counted(len(table), 'column')}**" if passed else "**no column**"
    st.markdown(
        f"At α = {alpha:g}, {found} {'help' if len(passed) > 1 else 'helps'} to predict "
        f"**{plain(view.outcome)}** by more than luck would{': ' * bool(passed)}{listing(passed)}."
    )
    place = st.container()
    if rows := paged(view.memory, "column tests page", range(len(table)), _PAGE_SIZE):
        with place:
            figure = column_tests_figure(table.iloc[list(rows)], alpha)
            chart(figure, "column-tests", "The strength of the evidence for each column")
    st.caption(
        "A column passes if what the model learned from it also holds on "
        f"{counted(len(model.reference_rows_), 'row')} kept out of all tuning, beyond what the "
        "other columns say. The p-values allow for the number of columns and for unequal noise. "
        "Passing does not show a cause. Failing does not show that a column is useless: its effect "
        f"may be small, or shared with a similar column.{_untested(table, 'column')}"
    )
    return table


def _rules(listed: View, view: View) -> pd.DataFrame:
    model, alpha = listed.model, view.alpha
    test = partial(model.selective_tests, alpha=alpha)
    tests = listed.run("list tests", test, alpha, label="Testing the short list")
    model.rule_tests_, table = tests, tests.table.drop(columns=_NAIVE)
    if table.empty:
        st.info("The short list has no rules, so there is nothing to test.")
        return table
    passed, adjusted = (table[["p_value", "p_adjusted"]] <= alpha).sum()
    st.markdown(
        f"In a short list of {counted(len(table), 'rule')}, the test passes **{passed}**"
        + f" ({adjusted} after allowing for the number of tests)" * bool(passed)
        + "."
    )
    forest(view, model, tests, listed is view)
    st.caption(
        "A rule passes when its bar misses zero: it has an effect beyond the other rules of the "
        "list, on rows that had no say in picking it. Effects are estimated on those rows alone, "
        f"so they differ somewhat from the model's.{_untested(table, 'rule')}"
    )
    if view.settings.short_list is None and view.settings.guarantee == "exact":
        list_in_use.offer(listed)
    return table.assign(alpha=alpha, target_scale=model.target_scale_)


def _untested(table: pd.DataFrame, noun: str) -> str:
    n_untested = int((table["note"] == UNTESTABLE).sum())
    words = f" Too few of those rows tell {counted(n_untested, noun)} from the others for a test."
    return words * bool(n_untested)
