"""Fixed settings give the released fits, sets and p-values. A rule's wording is free to change."""

import pandas as pd
import pytest

from shimengine import OMPRegressor, ScreeningRegressor, ShimRegressor, StepwiseRegressor
from tests.release.pinned import NEW, TRAIN, assert_same, plain, released

FIXED = {"lam": 1.5, "max_order": 3, "encoding": "none"}
RIDGE = {"lam": 0, "l2": 1.0}
MODELS = {
    "lasso": ShimRegressor(**FIXED),
    "no intercept": ShimRegressor(**FIXED, fit_intercept=False),
    "elastic net": ShimRegressor(**FIXED, l2=0.5),
    "mixed columns": ShimRegressor(lam=6.0, max_order=2, encoding="ramp"),
    "default": ShimRegressor(),
    "max_rules": ShimRegressor(max_order=2, encoding="none", max_rules=2),
    "ridge": ShimRegressor(**RIDGE, max_order=2, encoding="none"),
    "ridge, automatic": ShimRegressor(**RIDGE),
    "squared with epsilon": ShimRegressor(**FIXED, epsilon=0.01),
    "logcosh": ShimRegressor(loss="logcosh"),
    "linex": ShimRegressor(loss="linex"),
    "power": ShimRegressor(loss="power"),
    "labels": ShimRegressor(**FIXED | {"lam": 0.5}),
    "screening": ScreeningRegressor(3, 2, "none"),
    "omp": OMPRegressor(3, 2, "none"),
    "stepwise": StepwiseRegressor(3, max_order=2, encoding="none"),
    "stepwise by cv": StepwiseRegressor("cv", max_order=2, encoding="none", max_rules=4),
    "stepwise by aic": StepwiseRegressor("aic", sigma=0.5, max_order=2, encoding="none"),
}
#: An iterative solver stops within its duality gap, so another CPU may move these a little more.
ITERATIVE = ("squared with epsilon", "logcosh", "linex", "power")
WITH_SPLIT = ("lasso", "default", "ridge")
WITH_TESTS = ("lasso", "elastic net", "screening", "omp", *(n for n in MODELS if "stepwise" in n))


def outcome(name):
    train, new = pd.read_csv(TRAIN), pd.read_csv(NEW)
    columns = ["a", "b", "c", "kind"] if name == "mixed columns" else ["a", "b", "c"]
    model, new = MODELS[name], new[columns]
    model.fit(train[columns], train["label" if name == "labels" else "y"])
    found = _fit(model) | {"predict": model.predict(new)}
    if isinstance(model, ShimRegressor):
        found |= _settings(model) | _sets(model, new)
    if name in WITH_SPLIT:
        found["split"] = model.predict_interval(new, 0.2, method="split")
    if name in WITH_TESTS:
        found |= _tests(model)
    if name == "labels":
        found |= {"labels_": model.labels_, "labels": model.predict_labels(new, 0.2)}
    if name == "lasso":
        path = model.tau_path(new[:1])
        found["tau_path"] = [path.kinks, path.p_value(path.prediction + 0.5)]
        found["lambda_path"] = model.lambda_path().knots
    return plain(found)


def _fit(model):
    used = sorted({i for pattern in model.patterns_ for i in pattern})
    return {
        "patterns_": model.patterns_,
        "conditions": [model.encoder_.conditions[i].to_dict() for i in used],
        "coef_": model.coef_,
        "intercept_": model.intercept_,
        "tuned_": model.tuned_,
    }


def _settings(model):
    names = "lam_", "max_order_", "encoding_", "loss_scale_", "epsilon_", "cv_results_"
    return {name: getattr(model, name) for name in names}


def _sets(model, new):
    sets = model.predict_set(new[:2], 0.2)
    return {"sets": [[found.intervals, found.exact, found.inner, found.outer] for found in sets]}


def _tests(model):
    tables = {c: model.test_rules(0.5, 0.1, c) for c in ("minimal", "polytope")}
    tables["estimated sigma"] = model.test_rules()
    tables["split tests"] = model.split_tests(0.5).table
    return {name: table.drop(columns=["rule", "note"]) for name, table in tables.items()}


def observe():
    return {name: outcome(name) for name in MODELS}


@pytest.mark.parametrize("name", MODELS)
def test_results_are_as_released(name):
    assert_same(outcome(name), released("results")[name], 1e-4 if name in ITERATIVE else 1e-6)
