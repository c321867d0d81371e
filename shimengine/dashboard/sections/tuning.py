"""How the rules and the held-out error depend on λ."""

from dataclasses import replace

import streamlit as st

from shimengine.dashboard import work
from shimengine.dashboard.sections.rules import rule_picker
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import chart, needs_lasso
from shimengine.estimators.cautions import fit_quietly
from shimengine.plots.tuning import cv_figure, lambda_path_figure


def lambda_path(view: View) -> None:
    """The coefficients from the empty model down to the λ in use."""
    if not view.settings.is_lasso:
        needs_lasso(view, "The λ-path needs")
        return
    st.markdown("As the penalty λ falls, rules enter one by one. Each line is one rule.")
    place = st.container()
    rule_picker(view)
    path = view.run("lambda path", view.model.lambda_path, label="Following λ")
    if not path.patterns:
        place.info("No rule has entered at this λ. Lower it to see the path.")
        return
    with place:
        figure = lambda_path_figure(path, view.styles, view.model.target_scale_)
        chart(figure, "lambda-path", "Each rule's effect against λ")


def cv_curve(view: View) -> None:
    """The cross-validation that chose λ or, for a λ that was typed in, one run for comparison."""
    view = view.full
    model, results = view.model, view.model.cv_results_
    if view.settings.lam == 0:
        st.markdown("Pure ridge has no λ to choose: every pattern is a rule.")
        return
    st.markdown("Too few rules miss the pattern, and too many learn noise. Lower is better.")
    if view.settings.lam != "cv":
        fixed = replace(view.settings, max_order=model.max_order_, encoding=model.encoding_)
        settings = replace(fixed, lam="cv", max_rules=None, target_scale=model.target_scale_)
        key = view.data_key, settings, view.label
        estimator = type(model)(**settings.estimator(view.roles).get_params())
        X, y = view.data.X, view.response
        results = work.run(
            "cv curve",
            key,
            lambda: fit_quietly(estimator, X, y).cv_results_,
            label="Drawing the curve",
            basis=view.basis,
        )
    if results is None or results.empty:
        st.info("The table has too few rows to cross-validate.")
        return
    figure = cv_figure(results, model.lam_, model.target_scale_)
    chart(figure, "cv-curve", "The held-out error against λ")
