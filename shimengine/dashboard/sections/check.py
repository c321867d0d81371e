"""The check on held-out rows: its controls, its verdict, and its table and figures."""

from typing import NamedTuple

import pandas as pd
import streamlit as st

from shimengine.dashboard import work
from shimengine.dashboard.text import counted, level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart, download
from shimengine.evaluation.check import BASELINES, MIN_TRAIN_SIZE, check_intervals, default_sizes
from shimengine.evaluation.results import IntervalCheck
from shimengine.plots.check import level_figure, method_name, order_figure, rule_figure
from shimengine.plots.text import number

_WIDE_BAND = 0.2


class Plan(NamedTuple):
    """The size of a check. α is not part of it, because one run serves every α."""

    n_splits: int
    train_size: int
    test_size: int
    compares: bool


def run_check(view: View) -> IntervalCheck | None:
    """Draw the controls, and give the result once the button has been pressed."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        plan = _choose_plan(view)
        help = "Refit the model in every split. This takes from seconds to minutes."
        pressed = st.button("Run the check", type="primary", help=help)
    if pressed:
        view.memory.set("check", (view.key, plan))
        work.job_store().forget("check", (view.key, (plan,)))  # it may have been stopped
    # The press is remembered, so that it outlasts reruns during the fit that comes first.
    asked_for, plan = view.memory.get("check", (None, plan))
    if asked_for != view.key and not view.has_run("check", plan):
        view.memory.set("check", (None, plan))
        st.markdown(
            "The check hides some rows, learns from others with the sidebar's settings, and counts "
            "how often the intervals hold the hidden values. Press **Run the check** to start."
        )
        return None
    model, data = view.model, view.data

    def check() -> IntervalCheck:
        return check_intervals(
            data.X,
            data.y,
            model,
            n_splits=plan.n_splits,
            train_size=plan.train_size,
            test_size=plan.test_size,
            baselines=BASELINES if plan.compares else (),
            orders=(1, 2, 3) if plan.compares else (),
        )

    return view.run("check", check, plan, label="The check").at(view.alpha)


def _choose_plan(view: View) -> Plan:
    memory, n_rows = view.fit_memory, len(view.data.y)
    n_train, n_test = default_sizes(n_rows)

    def count(label: str, default: int, low: int, high: int, help: str) -> int:
        name = f"check/{label}"
        return memory.control(
            st.number_input,
            label,
            name,
            default,
            min_value=low,
            max_value=high,
            width=130,
            help=help,
        )

    n_splits = count("Splits", 5, 1, 100, "How often to hide rows and learn afresh.")
    help = "Rows to hide in each split. More give a narrower error band."
    n_test = count("Held-out rows", n_test, 1, n_rows - MIN_TRAIN_SIZE, help)
    help = "Rows to learn from in each split. More come closer to your model, and take longer."
    most = n_rows - n_test
    n_train = count("Training rows", min(n_train, most), MIN_TRAIN_SIZE, most, help)
    help = "Also try a plain lasso, a random forest, a neural network and max orders 1 to 3."
    compares = memory.control(st.toggle, "Compare", "check/compares", True, help=help)
    return Plan(n_splits, n_train, n_test, compares)


def verdict(check: IntervalCheck) -> None:
    """Say in one message whether our model's full conformal sets kept the promise."""
    ours = check.summary.iloc[0]
    found = (
        f"The {level(check.alpha)} intervals held the hidden value in **{ours['coverage']:.1%}** "
        f"of {counted(int(ours['n_test']), 'case')} (error band {_band(ours)})."
    )
    if ours["coverage_high"] < ours["nominal"]:
        remedy = "It can be chance: check more rows. If it lasts, fix every setting by hand."
        st.warning(f"{found} That is less than promised. {remedy}", icon=":material/warning:")
    elif 2 * ours["n_infinite"] >= ours["n_test"]:
        remedy = "Add rows or raise α."
        st.warning(f"{found} But {ours['n_infinite']:,} are infinite, and say little. {remedy}")
    elif ours["coverage_low"] > ours["nominal"]:
        st.info(f"{found} That is more than promised.")
    elif ours["coverage_high"] - ours["coverage_low"] > _WIDE_BAND:
        st.info(f"{found} That fits the promise, but so few rows cannot confirm it.")
    else:
        st.success(f"{found} That agrees with the promise.", icon=":material/check:")


def comparison(check: IntervalCheck) -> None:
    """A row for each method, with the notes and the download."""
    rows = [
        {
            "Model, method": method_name(row["model"], row["method"]),
            "Coverage": f"{row['coverage']:.1%}",
            "Error band": _band(row),
            "Median width": number(row["median_width"], 3),
            "Mean width": number(row["mean_width"], 3),
            "Infinite": f"{row['n_infinite']:,}",
            "R²": "none" if pd.isna(row["r2"]) else f"{row['r2']:.2f}".replace("-", "−"),
        }
        for _, row in check.summary.iterrows()
    ]
    st.table(pd.DataFrame(rows), hide_index=True, border="horizontal")
    with st.container(horizontal=True):
        st.caption(
            f"{counted(check.n_splits, 'split')} of {check.train_size:,} training and "
            f"{check.test_size:,} held-out rows. "
            "At equal coverage, narrower is better. **Full** conformal learns from all training "
            "rows; **split** learns from half and sets the width on the other half. "
            + plain(" ".join(check.notes)),
            width="stretch",
        )
        help = "This table and the numbers behind the three figures, as CSV."
        download("Download results", check.to_csv, "check.csv", help=help)


def figures(view: View, check: IntervalCheck) -> None:
    """Coverage by level, width by order, and coverage by rule."""
    left, right = st.columns([3, 2]) if len(check.by_order) else (st.container(), None)
    with left:
        st.subheader("Does it hold at every level?", anchor=False)
        chart(level_figure(check), "check-levels", "Measured against promised coverage.")
        st.caption("The lines should follow the diagonal. The band is that of “Rules, full”.")
    if right is not None:
        with right:
            st.subheader("Do longer rules help?", anchor=False)
            chart(order_figure(check, view.target), "check-orders", "Width at each max order.")
            n_cases = int(check.by_order["n_test"].iloc[0])
            st.caption(f"Lower is better. From {counted(n_cases, 'case')}.")
    st.subheader("Does it hold within each main rule?", anchor=False)
    if check.by_rule.empty:
        st.markdown("The model has no rules, so there are no groups to look at.")
        return
    model = view.model
    styles = dict(
        zip(model.rules_["rule"], map(view.styles.__getitem__, model.patterns_), strict=True)
    )
    chart(rule_figure(check, styles), "check-rules", "Coverage on the rows of each main rule.")
    st.caption(
        "The promise is an average over all cases, so a group can fall short of it. Where a bar "
        "lies wholly left of the dashed line, trust that rule's intervals less. With this many "
        "groups, one may do so by chance."
    )


def _band(row: pd.Series) -> str:
    return f"{row['coverage_low']:.1%} to {row['coverage_high']:.1%}"
