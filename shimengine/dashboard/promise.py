"""What the intervals promise, and what to do when there are too few rows to keep it."""

import numpy as np
import pandas as pd
import streamlit as st

from shimengine.conformal.sets import fewest_rows, rows_needed
from shimengine.dashboard.text import counted, level, plain, settings_in_words
from shimengine.dashboard.view import View
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.grouping import Categories
from shimengine.plots.text import number


def has_enough_rows(view: View, cases: pd.DataFrame) -> bool:
    """Whether each of `cases` is ranked among enough rows to rule anything out at α."""
    return rows_needed(view.alpha, _fewest_alike(view, cases, view.model.reference_rows_)) > 0


def too_few_rows(view: View, cases: pd.DataFrame) -> None:
    """Warn if any of `cases` is ranked among too few rows for α, and offer the way out."""
    if has_enough_rows(view, cases):
        return
    n_ranked = _fewest_alike(view, cases, view.model.reference_rows_)
    is_exact, column = view.settings.guarantee == "exact", view.settings.cover_by
    rows = counted(n_ranked, "reference row" if is_exact else "group" if view.group else "row")
    rows += f" in a category of **{plain(column)}**" if column else ""
    st.warning(
        f"With only {rows}, nothing can be ruled out at {level(view.alpha)}, which takes "
        f"{fewest_rows(view.alpha)}. Raise α or add rows."
    )
    X = view.data.X
    every = np.flatnonzero(~X[view.group].duplicated()) if view.group else np.arange(len(X))
    if is_exact and rows_needed(view.alpha, _fewest_alike(view, cases, every)):
        st.button(
            "Use the approximate guarantee",
            on_click=view.settings_memory.set,
            args=("guarantee", "approximate"),
            help="Rank the case among all rows. They also choose the settings, so the intervals "
            "may miss somewhat more often than promised.",
        )


def too_few_for_answers(view: View, cases: pd.DataFrame) -> None:
    """As `too_few_rows`, unless a classifier answers: that warns of each rare label itself."""
    if view.label is None:
        too_few_rows(view, cases)


def offer_overall_coverage(view: View) -> None:
    """The way out for a classifier whose rare labels are in every set."""
    model = view.predictor
    if (
        isinstance(model, RuleClassifier)
        and view.covers_each_label
        and model.rare_labels_note(view.alpha)
        and rows_needed(view.alpha, len(model.reference_rows_))
    ):
        st.button(
            "Use overall coverage",
            on_click=view.settings_memory.set,
            args=("coverage", "overall"),
            help="Keep the promise for all rows together, and not for each label. Sets get "
            "smaller, but a rare label is missed more often. More settings has the way back.",
        )


def _fewest_alike(view: View, cases: pd.DataFrame, rows: np.ndarray) -> int:
    """How many of `rows` share the category of the worst served case."""
    if view.settings.cover_by is None:
        return len(rows)
    category_of = Categories(view.data.X, view.settings.cover_by)
    counts = pd.Series(category_of(view.data.X.iloc[rows])).value_counts()
    return int(min((counts.get(key, 0) for key in set(category_of(cases))), default=len(rows)))


def state_promise(view: View) -> None:
    """Say what the intervals promise. This goes wherever they are shown."""
    column = view.settings.cover_by
    cases = f"new cases in each category of **{plain(column)}**" if column else "new cases"
    if view.covers_each_label:
        cases += " of each label"
    cases += f" from a new **{plain(view.group)}**" if view.group else ""
    st.caption(
        f"The {level(view.alpha)} promise is *marginal*: it holds on average over {cases}, not "
        f"for each one. It needs *exchangeable* {'groups' if view.group else 'rows'}: new cases "
        f"must come from the same source as the table, with no drift. {_status(view)}"
    )


def _status(view: View) -> str:
    model, has_reference_rows, reasons = view.model, view.settings.guarantee == "exact", []
    if has_reference_rows and view.predictor.guarantee_ == "exact":
        rows = counted(len(model.reference_rows_), "reference row")
        if view.covers_each_label:
            rows = f"each label's share of {rows}"
        return f"Here it is **exact**: a case is ranked among {rows}, kept out of all tuning."
    if model.epsilon_ is not None:
        reasons.append(f"the fits are only within ε = {number(model.epsilon_, 3)} of the best")
    if has_reference_rows:
        reasons = reasons or ["all rows had a say in λ, to keep within the limit on rules"]
    elif tuned := model.tuned_ + ("bounds",) * (view.settings.bounds == "auto"):
        reasons.append(f"these same rows chose {settings_in_words(tuned)}")
    elif view.label is not None:
        reasons.append("these same rows calibrated the probabilities")
    if reasons:
        return f"Here it is **approximate**, because {', and '.join(reasons)}."
    return "It is exact if the settings and cut points were fixed before seeing these rows."
