"""The Significance page's controls, and the fit and the tests that they ask for."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import streamlit as st

from shimengine.dashboard import links
from shimengine.dashboard.settings import Settings
from shimengine.dashboard.view import View
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.greedy import OMPRegressor, ScreeningRegressor
from shimengine.estimators.shim import ShimRegressor
from shimengine.estimators.significance import SelectiveModel
from shimengine.estimators.stepwise import StepwiseRegressor
from shimengine.evaluation import permutations
from shimengine.inference.results import RuleTests
from shimengine.plots.scale import ON_SCALE

LASSO, SPLIT = "lasso", "split"


class _Selector(NamedTuple):
    label: str
    kind: type[SelectiveModel]
    n_rules: str | None = None  # how it settles the number of rules, if not by the control


_SELECTORS = {
    LASSO: _Selector("Lasso (the full model)", ShimRegressor, "lam"),
    "screening": _Selector("Marginal screening", ScreeningRegressor),
    "omp": _Selector("Matching pursuit (OMP)", OMPRegressor),
    "forward": _Selector("Stepwise, forward", StepwiseRegressor),
    "cv": _Selector("Stepwise, cross-validated", StepwiseRegressor, "cv"),
    "aic": _Selector("Stepwise by AIC", StepwiseRegressor, "aic"),
}
_CONDITIONINGS = {
    "minimal": "Minimal (most power)",
    "signs": "Rules and signs",
    "history": "Rules and their order",
    "polytope": "Polytope",
    SPLIT: "None: split the data",
}


@dataclass(frozen=True)
class Plan:
    """What to select and how to test it."""

    selector: str
    n_rules: int | str
    conditioning: str
    sigma: float | None
    shuffle: int | None  # the number of the shuffle, if the target is shuffled

    @property
    def is_main_model(self) -> bool:
        """Whether these are the rules of the other pages."""
        return self.selector == LASSO and self.shuffle is None


def choose_plan(view: View) -> Plan:
    """Draw the controls."""
    memory = view.memory.within("significance")
    if linked := links.take("shuffle"):
        memory.set("shuffled", True)
        memory.set("shuffle", linked - 1)
    main_scale = "plain" if view.settings.target_scale == "plain" else view.fit().target_scale_
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = memory.control(
            st.selectbox,
            "Selector",
            "selector",
            LASSO,
            options={name: selector.label for name, selector in _SELECTORS.items()},
            width=240,
            link="selector",
            help="How rules are picked. The lasso is the sidebar's full model. Screening takes "
            "the rules that best match the target one by one; the others add the rule that best "
            "explains what is left. All use the sidebar's max order and encoding.",
        )
        selector = _SELECTORS[name]
        n_rules = selector.n_rules or memory.control(
            st.number_input,
            "Rules",
            "n_rules",
            5,
            min_value=1,
            max_value=50,
            width=130,
            link="n_rules",
            help="How many rules to select. Decide before you look at the p-values.",
        )
        conditioning = memory.control(
            st.selectbox,
            "Conditioning",
            "conditioning",
            "minimal",
            options={name: _CONDITIONINGS[name] for name in (*selector.kind.conditionings, SPLIT)},
            width=220,
            link="conditioning",
            help="What the test takes as given. Minimal: only which rules were picked. Polytope: "
            "also their signs and any order. Splitting picks rules on half of the rows and tests "
            "them on the rest. All are valid. Minimal finds the most real effects, but splitting "
            "can find more among dozens of rules.",
        )
        scale = main_scale if name == LASSO and not memory.get("shuffled") else "plain"
        sigma = view.fit_memory.within(scale).control(
            st.number_input,
            "Noise σ",
            "sigma",
            None,
            value=None,
            min_value=0.0,
            format="%g",
            placeholder="Estimate",
            disabled=bool(memory.get("shuffled")),
            width=150,
            link="sigma",
            help="The standard deviation of the noise"
            + (ON_SCALE[scale] or ", in the target's unit")
            + ", if you know it from elsewhere. Left empty, it is estimated from held-out errors.",
        )
    shuffle = _choose_shuffle(view)
    if shuffle is not None:
        sigma = float(view.response.values.std()) or None  # all of the target is now noise
    return Plan(name, n_rules, conditioning, sigma, shuffle)


def _choose_shuffle(view: View) -> int | None:
    memory = view.memory.within("significance")
    with st.container(horizontal=True, vertical_alignment="center"):
        help = "Deal the target's values to random rows. Every rule found is then pure luck."
        if not memory.control(st.toggle, "Shuffle the target", "shuffled", False, help=help):
            return None
        shuffle = memory.get("shuffle", 0)
        links.of_page()["shuffle"] = shuffle + 1
        st.button(
            "Shuffle again",
            help="Try another random order.",
            icon=":material/shuffle:",
            on_click=memory.set,
            args=("shuffle", shuffle + 1),
            type="tertiary",
        )
    return shuffle


def fitted(view: View, plan: Plan) -> SelectiveModel:
    """The model whose rules are tested."""
    if plan.is_main_model:
        return view.model
    X, y, model = view.data.X, view.response.values, _estimator(view, plan)

    def fit() -> SelectiveModel:
        if plan.shuffle is None:
            return fit_quietly(model, X, y)
        return permutations.fit_shuffled(permutations.for_shuffles(model, X, y), X, y, plan.shuffle)

    key = replace(plan, conditioning="", sigma=plan.sigma if plan.n_rules == "aic" else None)
    return view.run("selection", fit, key, label="Selecting rules")


def _estimator(view: View, plan: Plan) -> SelectiveModel:
    if plan.selector == LASSO:
        # Shuffles are tested in the target's own units, and need no intervals.
        main, given = view.model, view.settings
        form = Settings(given.lam, main.max_order_, main.encoding_, given.l2, epsilon=given.epsilon)
        return form.estimator(view.roles)
    model = _SELECTORS[plan.selector].kind()
    model.set_params(n_rules=plan.n_rules, roles=view.roles or None)
    model.set_params(max_order=view.settings.max_order, encoding=view.settings.encoding)
    return model.set_params(sigma=plan.sigma) if plan.n_rules == "aic" else model


def tested(view: View, plan: Plan, model: SelectiveModel, *, restate: bool = False) -> RuleTests:
    """The tests. Those of the model's own rules also join its export."""
    test = partial(
        permutations.run_tests, model, plan.sigma, view.alpha, plan.conditioning, restate
    )
    kind = "restated tests" if restate else "tests"
    tests = view.run(kind, test, plan, view.alpha, label="Working out p-values")
    if plan.conditioning != SPLIT and not restate:
        model.rule_tests_ = tests
    return tests


def tested_on_shuffles(view: View, plan: Plan, model: SelectiveModel) -> list[np.ndarray]:
    """Selective and naive p-values, as two columns, from many shuffles like that of `model`."""
    X, y = view.data.X, view.response.values
    test = partial(permutations.null_p_values, model, X, y, plan.sigma, plan.conditioning)
    return view.run("shuffles", test, replace(plan, shuffle=0), label="Testing many shuffles")
