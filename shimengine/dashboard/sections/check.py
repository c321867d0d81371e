"""The check on held-out rows: its controls, its verdict, and its table and figures."""

from typing import NamedTuple

import pandas as pd
import streamlit as st

from shimengine.dashboard import remedies, work
from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.text import counted, level, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart, download
from shimengine.estimators.classifier import RuleClassifier
from shimengine.evaluation.check import BASELINES, QUICK_ALPHA, check_intervals
from shimengine.evaluation.label_check import check_labels
from shimengine.evaluation.label_results import LabelCheck
from shimengine.evaluation.results import IntervalCheck
from shimengine.evaluation.sizes import MIN_TRAIN_SIZE, choose_sizes
from shimengine.plots.check import (
    level_figure,
    method_name,
    order_figure,
    prediction_figure,
    rule_figure,
)
from shimengine.plots.text import number

_WIDE_BAND = 0.2
#: With more columns, the far ends of 99% intervals cost as much as the rest of the check.
_MANY_COLUMNS, _LOWEST_ALPHA = 32, 0.01
_PHONE_COLUMNS = ["Model, method", "Coverage", "Interval score", "Median width"]


class Plan(NamedTuple):
    """The size of a check. One run serves every α from `lowest_alpha` up."""

    n_splits: int | None  # None follows the length of the table
    train_size: int | None
    test_size: int | None
    hold_out: str
    compares: bool
    date: str | None  # the column that says which rows are the last
    lowest_alpha: float


def run_check(view: View) -> IntervalCheck | LabelCheck | None:
    """Draw the controls, and give the result once the button has been pressed."""
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "Refit the model in every split. This takes from seconds to minutes."
        pressed = st.button("Run the check", type="primary", help=help)
        plan = _choose_plan(view)
    if pressed:
        view.memory.set("check", (view.fit_key, plan))
        work.job_store().forget("check", (view.fit_key, (plan,)))  # it may have been stopped
    # The press is remembered, so that it outlasts reruns during the fit that comes first.
    asked_for, plan = view.memory.get("check", (None, plan))
    if asked_for != view.fit_key and not view.has_run("check", plan):
        view.memory.set("check", (None, plan))
        sets = (
            "answers name the hidden labels"
            if view.has_labels
            else "intervals hold the hidden values"
        )
        st.markdown(
            "The check hides some rows, learns from the rest with the sidebar's settings, and "
            f"counts how often the {sets}. Press **Run the check**."
        )
        return None
    if view.alpha < plan.lowest_alpha:
        plan = plan._replace(lowest_alpha=_LOWEST_ALPHA)
    sizes = {n: getattr(plan, n) for n in ("n_splits", "train_size", "test_size", "hold_out")}
    X, y, model = view.data.X, view.data.y, view.predictor
    if plan.date is not None:
        order = remedies.in_order_of(plan.date, X)
        X, y = X.iloc[order], y.iloc[order]

    def check() -> IntervalCheck | LabelCheck:
        if isinstance(model, RuleClassifier) or model.labels_ is not None:
            return check_labels(X, y, model, **sizes)
        return check_intervals(
            X,
            y,
            model,
            **sizes,
            baselines=BASELINES if plan.compares else (),
            orders=(1, 2, 3) if plan.compares else (),
            alpha=plan.lowest_alpha,
            every_alpha=False,
        )

    return view.run_on_fit("check", check, plan, label="The check").at(view.alpha)


def _choose_plan(view: View) -> Plan:
    memory, n_rows = view.fit_memory, len(view.data.y)
    choose_sizes(n_rows, n_rows)  # refuses a table that is too short
    help = "Also try a plain lasso, a random forest, a neural network and max orders 1 to 3."
    compares = not view.has_labels and memory.control(
        st.toggle, "Compare", "check/compares", True, help=help
    )
    help = "For a table in time order: learn from the earlier rows, and predict the latest."
    remedy = remedies.latest(view.memory)
    date = next((name for name in remedy.columns if name in view.data.X), None) if remedy else None
    label = "Hide the last rows" + (f" by {plain(date)}" if date else "")
    name = "check/last" if remedy is None else f"check/last/{date}"
    is_last = memory.control(st.toggle, label, name, remedy is not None, help=help)

    def count(label: str, low: int, high: int, help: str, disabled: bool = False) -> int | None:
        return memory.control(
            st.number_input,
            label,
            f"check/{label}",
            None,
            min_value=low,
            max_value=high,
            value=None,
            placeholder="Choose for me",
            help=help,
            disabled=disabled,
        )

    with st.popover("Size of the check"):
        n_splits = count("Splits", 1, 100, "How often to learn afresh.", disabled=is_last)
        help = "Rows to hide in each split. More give a narrower error band."
        n_test = count("Held-out rows", 1, n_rows - MIN_TRAIN_SIZE, help)
        help = "Rows to learn from in each split; by default, all the others. Fewer are quicker."
        n_train = count("Training rows", MIN_TRAIN_SIZE, n_rows - 1, help)
    hold_out = "last" if is_last else "random"
    is_quick = view.data.X.shape[1] > _MANY_COLUMNS and not view.has_labels
    lowest = QUICK_ALPHA if is_quick and view.alpha >= QUICK_ALPHA else _LOWEST_ALPHA
    return Plan(n_splits, n_train, n_test, hold_out, compares, date if is_last else None, lowest)


def verdict(check: IntervalCheck) -> None:
    """Say in one message whether our model's full conformal sets kept the promise."""
    ours = check.summary.iloc[0]
    found = (
        f"The {level(check.alpha)} intervals held the hidden value in **{ours['coverage']:.1%}** "
        f"of {counted(int(ours['n_test']), 'case')} (error band {error_band(ours)})."
    )
    coverage_verdict(found, ours)


def coverage_verdict(found: str, ours: pd.Series) -> None:
    """What was `found`, and whether the summary `ours` agrees with the promise."""
    if ours["coverage_high"] < ours["nominal"]:
        remedy = "If you hid the last rows, drift is the likely cause. If not, check more rows."
        st.warning(f"{found} That is less than promised. {remedy}", icon=":material/warning:")
    elif 2 * ours.get("n_infinite", 0) >= ours["n_test"]:
        remedy = "Add rows or raise α."
        st.warning(f"{found} But {ours['n_infinite']:,} are infinite, and say little. {remedy}")
    elif ours["coverage_low"] > ours["nominal"]:
        st.info(f"{found} That is more than promised.")
    elif ours["coverage_high"] - ours["coverage_low"] > _WIDE_BAND:
        st.info(f"{found} That fits the promise, but so few rows cannot confirm it.")
    else:
        st.success(f"{found} That agrees with the promise.", icon=":material/check:")


def by_prediction(check: IntervalCheck) -> None:
    """The verdict's picture, and what was done."""
    chart(prediction_figure(check), "check-predictions", "Coverage from low to high predictions.")
    st.caption(
        f"{splits_in_words(check)} The promise is an average over all cases. Where a bar "
        "lies wholly left of the dashed line, trust the intervals of such predictions less. "
        + plain(" ".join(check.notes))
    )


def comparison(check: IntervalCheck) -> None:
    """A row for each method, and the download."""
    st.subheader("How do other methods compare?", anchor=False)
    rows = [
        {
            "Model, method": method_name(row["model"], row["method"]),
            "Coverage": f"{row['coverage']:.1%}",
            "Error band": error_band(row),
            "Interval score": number(row["interval_score"], 3),
            "Median width": number(row["median_width"], 3),
            "Mean width": number(row["mean_width"], 3),
            "Infinite": f"{row['n_infinite']:,}",
            "R²": "none" if pd.isna(row["r2"]) else f"{row['r2']:.2f}".replace("-", "−"),
        }
        for _, row in check.summary.iterrows()
    ]
    table = pd.DataFrame(rows, columns=_PHONE_COLUMNS if is_narrow() else None)
    st.table(table, hide_index=True, border="horizontal")
    with st.container(horizontal=True):
        st.caption(
            "The **interval score** is the width plus a penalty for each miss, 2/α times its "
            "distance. Lower is better. **Full** conformal learns from all training rows; "
            "**split** learns from half and sets the width on the other half.",
            width="stretch",
        )
        help = "This table and the numbers behind the figures, as CSV."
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
        "Nothing is promised within a rule. With this many bars, one may fall short by chance."
    )


def splits_in_words(check: IntervalCheck | LabelCheck) -> str:
    """The size of the check, as a sentence."""
    return (
        f"{counted(check.n_splits, 'split')} of {check.train_size:,} training and "
        f"{check.test_size:,} held-out rows."
    )


def error_band(row: pd.Series) -> str:
    """The band around a coverage, in words."""
    return f"{row['coverage_low']:.1%} to {row['coverage_high']:.1%}"
