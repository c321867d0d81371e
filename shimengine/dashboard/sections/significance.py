"""The tests of the selected rules: the verdict, the plots, what they rest on, and the files."""

import pandas as pd
import streamlit as st

from shimengine.dashboard.sections import selection
from shimengine.dashboard.sections.selection import LASSO, SPLIT, Plan
from shimengine.dashboard.text import counted, level, plain, settings_in_words
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart, download, needs_lasso, paged
from shimengine.estimators.significance import SelectiveModel
from shimengine.evaluation.permutations import RULES_BY_LUCK, shares_passed
from shimengine.inference.results import DEPENDENT, ON_EDGE, RuleTests
from shimengine.plots.colours import BLUE, RuleStyles
from shimengine.plots.elements import mark_row
from shimengine.plots.scale import ON_SCALE
from shimengine.plots.significance import forest_figure, p_text, truncation_figure
from shimengine.plots.text import number, shortened
from shimengine.tables.export import safe_csv

_PAGE_SIZE = 15


def show_tests(view: View, plan: Plan) -> None:
    """Select, test and draw."""
    if plan.selector == LASSO and not view.settings.is_lasso:
        needs_lasso(view, "The lasso's p-values need")
        return
    if view.settings.loss != "squared":
        st.info("This selector and its p-values use squared loss, not the sidebar's.")
    model = selection.fitted(view, plan)
    tests = selection.tested(view, plan, model)
    if tests.table.empty:
        remedy = "Lower λ, or choose" if plan.is_main_model else "Try"
        st.info(f"No rule was selected, so there is nothing to test. {remedy} another selector.")
        return
    tally, verdict = st.container(), st.container()
    if _wants_restating(view, tests):
        tests = selection.tested(view, plan, model, restate=True)
    with verdict:
        _verdict(view, plan, tests)
    labels, colours = forest(view, model, tests, plan.is_main_model and view.origin is None)
    _assumptions(view, plan, tests, model.units_.scale.name)
    _files(plan, model, tests)
    if plan.conditioning != SPLIT:
        _one_rule(view, tests, {i: labels[i] for i in labels if tests.truncations[i]}, colours)
    if plan.shuffle is not None:
        with tally:
            _tally(view, plan, model)


def forest(
    view: View, model: SelectiveModel, tests: RuleTests, is_in_use: bool
) -> tuple[dict[int, str], list[str]]:
    """Draw the intervals, and give each row's label, in the order drawn, and the colours.

    Only the rules of the model in use have R-numbers.
    """
    labels = tests.table["rule"].tolist()
    colours, rows = [BLUE] * len(labels), list(range(len(labels)))
    if tests.patterns == model.patterns_:
        rows = RuleStyles(model).ranking
        if is_in_use:
            labels = [view.styles.name(pattern) for pattern in tests.patterns]
            colours = [view.styles[pattern].colour for pattern in tests.patterns]
    is_untested = tests.table["p_value"].isna().tolist()
    rows = sorted(rows, key=lambda row: is_untested[row])
    marked = [row for row in rows if tests.table["rule"][row] == view.memory.get("rule")]
    rows = marked + [row for row in rows if row not in marked]  # so that it is in sight
    place = st.container()
    shown = paged(view.memory, "tests page", rows, _PAGE_SIZE)
    figure = forest_figure(tests, shown, labels, colours)
    if (scale := model.units_.scale.name) != "plain":
        title = f"Effect{ON_SCALE[scale]}, with its {level(tests.alpha)} confidence interval"
        figure.update_xaxes(title=title + " (0.1 is about +10%)" * (scale == "log"))
    if shown[0] in marked:
        mark_row(figure, 0)
    with place:
        chart(figure, "forest", "Each rule's estimated effect, with its confidence interval")
        if any(model.encoder_.describe_step(tests.patterns[row]) for row in shown):
            st.caption("A slope is drawn with its effect from end to end, not for one step.")
    return {row: labels[row] for row in rows}, colours


def _tally(view: View, plan: Plan, model: SelectiveModel) -> None:
    p_values = selection.tested_on_shuffles(view, plan, model)
    selective, naive, margin = shares_passed(p_values, view.alpha)
    found = f"The naive test passed **{naive:.0%}** of them, and the selective test"
    st.info(
        f"In {counted(len(p_values), 'shuffle')}, pure luck gave "
        f"{counted(sum(map(len, p_values)), 'rule')}. "
        f"{'Splitting passed' if plan.conditioning == SPLIT else found} **{selective:.0%}** "
        f"(give or take {100 * margin:.0f} points). A fair test passes {view.alpha:.0%}.",
        icon=":material/shuffle:",
    )


def _verdict(view: View, plan: Plan, tests: RuleTests) -> None:
    table, alpha = tests.table, view.alpha
    passed = (table[["p_value", "p_adjusted", "p_naive"]] <= alpha).sum().to_dict()
    n_tested = int(table["p_value"].notna().sum())
    text = "At" if plan.shuffle is None else "In this shuffle, at"
    text += (
        f" α = {alpha:g}, the test passes **{passed['p_value']} of {counted(n_tested, 'rule')}**"
    )
    if passed["p_value"]:
        text += f" ({passed['p_adjusted']} after allowing for the number of tests)"
    text += ". "
    if plan.conditioning == SPLIT:
        text += "They were picked on half of the rows and tested on the other half."
    else:
        text += f"A naive test, blind to the search, passes **{passed['p_naive']}**."
    st.markdown(text)
    if n_tied := int((table["note"] == ON_EDGE).sum()):
        st.warning(
            f"No p-value is given for {counted(n_tied, 'rule')}: an exact tie in the target "
            "decided the selection. Change λ or the number of rules, or split the data."
        )


def _wants_restating(view: View, tests: RuleTests) -> bool:
    n_dependent = int((tests.table["note"] == DEPENDENT).sum())
    return n_dependent > 0 and view.memory.within("significance").control(
        st.toggle,
        f"Restate the {counted(n_dependent, 'rule')} that overlap too much to be tested",
        "restate",
        False,
        help="A rule that is a sum or difference of other equally good rules has no effect of its "
        "own. This tests the shortest set of rules that says the same, without overlaps.",
    )


def _assumptions(view: View, plan: Plan, tests: RuleTests, scale: str) -> None:
    text = "A rule passes when its thick bar misses zero. Effects are refitted by least squares. "
    text += f"The tests assume independent **Gaussian noise** with σ = {number(tests.sigma, 3)}"
    text += ". " if scale == "plain" else f". Effects and σ are{ON_SCALE[scale]}. "
    if listed := settings_in_words(tests.from_same_data):
        text += f"They are **approximate**, because {listed} came from these same rows."
    elif plan.shuffle is not None:
        text += "That is the spread of the whole target, all of which is now noise."
    else:
        text += "They are exact if σ and the settings were fixed before seeing these rows."
    if plan.shuffle is not None and plan.selector == LASSO:
        text += f" λ is set to let in about {RULES_BY_LUCK} rules, judged on other shuffles."
    if view.group and plan.shuffle is None:
        text += (
            f" Rows of one **{plain(view.group)}** may be alike, which makes p-values too small."
        )
    if view.response.labels is not None:
        text += " A label is far from Gaussian, so take them as a rough guide."
    st.caption(text)


def _files(plan: Plan, model: SelectiveModel, tests: RuleTests) -> None:
    table = tests.table.assign(
        alpha=tests.alpha,
        conditioning=tests.conditioning,
        sigma=tests.sigma,
        from_same_data=" ".join(tests.from_same_data),
    )
    if (scale := model.units_.scale.name) != "plain":
        table["target_scale"] = scale
    prefix = "" if plan.shuffle is None else "shuffled_"
    with st.container(horizontal=True):
        help = "Each rule's estimate, p-values and intervals, as CSV."
        name = f"{prefix}rule_tests.csv"
        download("Download the tests", lambda: safe_csv(table), name, help=help, type="primary")
        if plan.conditioning != SPLIT:
            help = "The whole model as CSV, with a p-value beside each of its rules."
            download("Download the model", model.export_rules, f"{prefix}rules.csv", help=help)
    all_numbers(tests.table)


def all_numbers(*tables: pd.DataFrame) -> None:
    """Tables of tests, in an expander."""
    figures = st.column_config.NumberColumn(format="%.3g")
    with st.expander("All the numbers"):
        for table in tables:
            columns = dict.fromkeys(table.select_dtypes("number"), figures)
            st.dataframe(table, hide_index=True, column_config=columns)


def _one_rule(view: View, tests: RuleTests, labels: dict[int, str], colours: list[str]) -> None:
    if not labels:
        return
    rows = {tests.table["rule"][row]: row for row in labels}
    st.subheader("Behind one p-value", anchor=False)
    marked = view.memory.get("rule")
    memory = view.memory.within("significance")
    if memory.changed("marked", marked) and marked in rows:
        memory.set("rule", marked)
    rule = memory.control(
        st.selectbox,
        "Rule to explain",
        "rule",
        marked if marked in rows else next(iter(rows)),
        options=list(rows),
        format_func=lambda rule: shortened(labels[rows[rule]], 90) if rule in rows else rule,
        on_change=lambda: view.memory.set("rule", memory.get("rule")),
        help="Show what luck alone could have given for this rule, and mark it on every page.",
    )
    truncation = tests.truncations[rows[rule]]
    assert truncation is not None
    description = "The normal curve of the rule's estimate, cut to where the selection is the same"
    chart(truncation_figure(truncation, colours[rows[rule]]), "truncation", description)
    st.caption(
        f"**{plain(rule)}**. Only the estimates along the thick bar would have led to this "
        "selection, so the observed one is judged against the shaded curve: "
        f"{plain(p_text(truncation.p_value()))}. The naive test uses the dashed curve: "
        f"{plain(p_text(truncation.naive_p_value))}. Each curve is scaled to its own peak."
    )


def formula() -> None:
    """The selective p-value, in an expander."""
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
