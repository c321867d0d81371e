"""Each estimator, to and from its record. Reading solves again, and checks the rules it finds."""

import warnings
from typing import Any

import numpy as np
from msgspec.structs import astuple

from shimengine.errors import InputError, ShimWarning
from shimengine.estimators.automatic import RuleRegressor
from shimengine.estimators.base import RuleModel
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.greedy import GreedyModel, OMPRegressor, ScreeningRegressor
from shimengine.estimators.grouping import Categories
from shimengine.estimators.label_models import OneLabelModel, in_turn
from shimengine.estimators.shim import ShimRegressor
from shimengine.estimators.short_lists import check_short_list
from shimengine.estimators.stepwise import StepwiseRegressor
from shimengine.saving import schema
from shimengine.saving.checks import require
from shimengine.saving.conditions import (
    check_size,
    encoder_record,
    read_design,
    read_rules,
    rules_record,
)
from shimengine.saving.rows import Rows
from shimengine.saving.settings import read_settings, settings_record
from shimengine.saving.table import plain_value
from shimengine.saving.tuning import read_plan, read_short_list, short_list_record, tuning_record
from shimengine.tables.cells import key_of
from shimengine.tables.labels import Labels
from shimengine.tables.target import Target
from shimengine.tuning.calibration import Calibration

#: How far a fit may move when it is solved again, as a share of the target's range: an exact one,
#: and one that stops at a duality gap.
_SAME_FIT, _SAME_SMOOTH_FIT = 1e-6, 1e-2
_REGRESSORS: dict[Any, type[ShimRegressor]] = {
    "one label": OneLabelModel,
    "auto": RuleRegressor,
    "paper": ShimRegressor,
}
_SELECTORS: dict[Any, tuple[Any, type[schema.SelectorSettings]]] = {
    schema.Screening: (ScreeningRegressor, schema.SelectorSettings),
    schema.Pursuit: (OMPRegressor, schema.SelectorSettings),
    schema.Stepwise: (StepwiseRegressor, schema.StepwiseSettings),
}


def describe(model: Any) -> tuple[Any, Any, Rows]:
    """A fitted model's record, its training table, and the rest about its rows."""
    if type(model) is RuleClassifier:
        first = model._models[-1]
        return _classifier_record(model), first._table, _rows_of(first, model._labels.codes)
    for defaults, regressor in _REGRESSORS.items():
        if type(model) is regressor:
            settings = settings_record(schema.RegressorSettings, model._fitted_params)
            record = schema.Regressor(defaults, settings, _target_record(model), _fit_record(model))
            return record, model._table, _rows_of(model, model._target.values)
    for kind, (selector, keywords) in _SELECTORS.items():
        if type(model) is selector:
            chosen = settings_record(keywords, model._fitted_params)
            encoder = encoder_record(model.encoder_, model._table, chosen.roles)
            found = encoder, model.max_order_, _final_rules(model)
            record = kind(chosen, _target_record(model), *found)
            return record, model._table, Rows(model._target.values)
    raise InputError(
        f"{type(model).__name__} is not one of shimengine's own estimators, so a file could not "
        "bring it back. Fit the class that it derives from, and save that."
    )


def rebuild(record: Any, X: Any, rows: Rows) -> Any:
    """The fitted model that `describe` was given."""
    settings = read_settings(record.settings)
    if isinstance(record, schema.Classifier):
        return _read_classifier(record, RuleClassifier(**settings), X, rows)
    target = _read_target(record.target, rows.target)
    if isinstance(record, schema.Regressor):
        return _read_fit(record.fit, _REGRESSORS[record.defaults](**settings), X, target, rows)
    return _read_selector(record, _SELECTORS[type(record)][0](**settings), X, target)


def _rows_of(model: ShimRegressor, target: np.ndarray) -> Rows:
    return Rows(target, model._groups, model._rows, tuple(model._plan.folds))


def _target_record(model: RuleModel) -> schema.Target:
    target = model._target
    return schema.Target(target.name, target.labels, target.label_values)


def _read_target(record: schema.Target, values: np.ndarray) -> Target:
    is_coded = record.label_values is None or np.isin(values, record.label_values).all()
    is_paired = (record.labels is None) == (record.label_values is None)
    require(is_coded and is_paired, "the target's labels do not fit its values")
    return Target(values, record.name, record.labels, record.label_values)


def _final_rules(model: RuleModel) -> schema.Rules:
    n_rows = len(model._target.values) if not hasattr(model, "_rows") else len(model._rows.used)
    is_dense = isinstance(model._design.conditions, np.ndarray)
    check_size(n_rows, max(len(model.encoder_.conditions) * is_dense, len(model.patterns_)))
    return rules_record((model.patterns_, model.coef_, model.intercept_))


def _fit_record(model: ShimRegressor) -> schema.Fit:
    plan, roles = model._plan, model._fitted_params["roles"]
    encoder = encoder_record(plan.choice.design.encoder, model._table, roles)
    short = short_list_record(model._plan_in_use, plan)
    return schema.Fit(encoder, tuning_record(plan), short, _in_use(model), _final_rules(model))


def _in_use(model: ShimRegressor) -> schema.InUse:
    gamma, epsilon = (x if x is None else float(x) for x in (model.loss_scale_, model.epsilon_))
    return schema.InUse(float(model.lam_), gamma, epsilon)


def _read_fit(
    record: schema.Fit, model: ShimRegressor, X: Any, target: Target, rows: Rows
) -> ShimRegressor:
    partition = rows.partition
    require(partition is not None, "the rows' parts are missing")
    assert partition is not None
    is_apart = (
        model.guarantee != "exact" or not np.isin(partition.reference, partition.tuning).any()
    )
    require(is_apart, "a reference row took part in the tuning")
    check_short_list(model.short_list)
    require((record.short_list is None) == (model.short_list is None), "the short list is missing")
    model._read_training(X, target)
    model._table = X  # one copy serves every label
    design = read_design(record.encoder, X, partition.used)
    plan = read_plan(record.tuning, model, design, rows)
    categories = None if model.cover_by is None else Categories(X, model.cover_by)
    model._keep_plan(plan, partition, rows.groups, categories)
    short = None
    if record.short_list is not None:
        short, design = read_short_list(record.short_list, model, design)
    read_rules(record.rules, design)
    model._solve(design, short)
    is_exact = model.epsilon_ is None
    tolerance = _SAME_FIT if is_exact else _SAME_SMOOTH_FIT
    if not _has_same_rules(record.rules, model, tolerance):
        model._prefer(record.rules.patterns, np.array(record.rules.coef))
        _verify(record.rules, model, tolerance)
    before, after = (np.array(astuple(each), float) for each in (record.in_use, _in_use(model)))
    require(np.allclose(after, before, tolerance, 0, equal_nan=True), "λ, γ or ε has changed")
    return model


def _read_selector(record: schema.Selector, model: Any, X: Any, target: Target) -> GreedyModel:
    model._check_settings()
    model._read_training(X, target)
    design = read_design(record.encoder, X, None)
    read_rules(record.rules, design)
    model._fit_design(design, record.max_order)
    _verify(record.rules, model, _SAME_FIT)
    return model


def _verify(stored: schema.Rules, model: RuleModel, tolerance: float) -> None:
    if not _has_same_rules(stored, model, tolerance):
        message = (
            "Solved again on this machine, the saved model has slightly different rules that fit "
            "its rows equally well. Predictions for new rows can differ from the earlier ones."
        )
        warnings.warn(message, ShimWarning, stacklevel=2)


def _has_same_rules(stored: schema.Rules, model: RuleModel, tolerance: float) -> bool:
    """The fitted values must agree, but another machine or release can break ties another way."""
    patterns = list(dict.fromkeys([*stored.patterns, *model.patterns_]))
    before = dict(zip(stored.patterns, stored.coef, strict=True))
    after = dict(zip(model.patterns_, model.coef_, strict=True))
    moves = np.array([after.get(each, 0.0) - before.get(each, 0.0) for each in patterns])
    columns, y = model._columns(patterns), model._response
    size = np.ptp(y) + _SAME_FIT * np.abs(y).max()
    with np.errstate(all="ignore"):
        fitted = np.abs(moves @ columns + model.intercept_ - stored.intercept).max()
        effects = (np.abs(moves) * np.abs(columns).max(axis=1)).max(initial=0.0)
    require(fitted <= tolerance * size, "its rows and settings do not give its rules")
    return bool(max(fitted, effects) <= _SAME_FIT * size)


def _classifier_record(model: RuleClassifier) -> schema.Classifier:
    fitted, labels = model._models[-1]._fitted_params, model._labels
    settings = {name: fitted.get(name, value) for name, value in model.get_params().items()}
    each = zip(labels.classes, labels.texts, model._models, strict=True)
    calibration = model._calibration
    return schema.Classifier(
        settings_record(schema.ClassifierSettings, settings),
        schema.Target(labels.name),
        [schema.Label(plain_value(value), text, _fit_record(own)) for value, text, own in each],
        schema.Calibration(calibration.weights.tolist(), calibration.offsets.tolist()),
    )


def read_calibration(record: schema.Calibration, n_labels: int) -> Calibration:
    lengths = list(map(len, [*record.weights, record.offsets]))
    require(lengths == [n_labels] * (2 * n_labels + 1), "the calibration does not fit the labels")
    return Calibration(np.array(record.weights), np.array(record.offsets))


def _read_classifier(
    record: schema.Classifier, model: RuleClassifier, X: Any, rows: Rows
) -> RuleClassifier:
    values, texts = [each.value for each in record.labels], tuple(e.text for e in record.labels)
    is_coded = np.array_equal(np.unique(rows.target), np.arange(len(texts)))
    is_distinct = len(set(map(key_of, texts))) == len(texts)
    require(is_coded and is_distinct, "the labels do not fit the rows")
    is_numeric = len(set(map(type, values))) == 1 and not isinstance(values[0], str)
    classes = np.array(values, None if is_numeric else object)
    calibration = read_calibration(record.calibration, len(texts))
    model._read_table(X, None)
    model._labels = labels = Labels(rows.target.astype(np.intp), record.target.name, classes, texts)

    def read(place: int) -> ShimRegressor:
        own = model._model_of_one_label()
        return _read_fit(record.labels[place].fit, own, X, labels.against_rest(place), rows)

    return model._keep_models(in_turn(read, range(len(texts))), calibration)
