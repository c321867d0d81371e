"""What the tuning rows chose, to and from its record."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from shimengine.estimators.shim import ShimRegressor
from shimengine.mining.budget import MAX_RULES
from shimengine.mining.tree import predict_rules
from shimengine.saving import schema
from shimengine.saving.checks import fields_of, require
from shimengine.saving.conditions import (
    check_size,
    condition_record,
    plain_patterns,
    read_condition,
    read_patterns,
    read_rules,
    rules_record,
)
from shimengine.saving.rows import Rows
from shimengine.tables.design import Design
from shimengine.tables.scale import TargetScale
from shimengine.tables.units import Bounds, Units
from shimengine.tuning.choice import Choice
from shimengine.tuning.folds import Fold
from shimengine.tuning.objectives import Trial
from shimengine.tuning.plan import Plan, for_tuning_rows
from shimengine.tuning.short_list import listed_choice
from shimengine.tuning.spread import Spread

_MOST_LOG_SPREAD = 100.0


def tuning_record(plan: Plan) -> schema.Tuning:
    choice: Any = plan.choice
    tried = None
    if choice.table is not None:
        lines = choice.table.to_dict("records")
        tried = [schema.Tried(**{name: finite(line[name]) for name in line}) for line in lines]
    return schema.Tuning(
        float(choice.lam),
        choice.max_order,
        choice.tuned,
        choice.untried,
        _units_record(plan.units),
        _spread_record(plan.spread),
        None if choice.trial is None else list(map(rules_record, choice.trial.models)),
        tried,
    )


def short_list_record(short: Plan, long: Plan) -> schema.ShortList | None:
    choice = short.choice
    if choice.rules is None or choice.trial is None:
        return None
    added = choice.design.encoder.conditions[len(long.choice.design.encoder.conditions) :]
    return schema.ShortList(
        list(map(condition_record, added)),
        plain_patterns(choice.rules),
        _spread_record(short.spread),
        list(map(rules_record, choice.trial.models)),
    )


def finite(value: Any) -> Any:
    """JSON has no infinity, so an open end is null."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_plan(record: schema.Tuning, model: ShimRegressor, design: Design, rows: Rows) -> Plan:
    """The long model's plan. `model` has its settings and its training rows."""
    assert rows.partition is not None
    request, units, tuning = model._request(), read_units(record.units), rows.partition.tuning
    require((record.lam == 0) == (request.lam == 0), "λ does not agree with the settings")
    with np.errstate(all="ignore"):
        y = units.scale.forward(model._target.values)
    require(np.isfinite(y).all(), "the target's scale does not fit its values")
    wishes = model._wishes(request, model._target.values, tuning)
    request = for_tuning_rows(request, len(tuning) / len(rows.partition.fitted))
    objective, folds = model._objective_maker()(y[tuning], request), list(rows.folds)
    design, trial = design.take(tuning), None
    if record.fold_rules is not None:
        trial = _read_trial(record.fold_rules, record.lam, design, y[tuning], folds)
    table = None if record.tried is None else _read_tried(record.tried)
    found = record.max_order, record.lam, record.tuned, table, trial, record.untried_orders
    spread = _read_spread(record.spread, design)
    return Plan(Choice(design, *found), objective, units, spread, wishes, folds)


def read_short_list(
    record: schema.ShortList, model: ShimRegressor, design: Design
) -> tuple[Plan, Design]:
    """The short list's plan, and the design with the conditions that it adds."""
    plan, tuning = model._plan, model._rows.tuning
    is_listable = model.loss == "squared" and plan.choice.trial is not None
    require(is_listable and len(record.patterns) <= MAX_RULES, "this short list cannot be fitted")
    if record.added_conditions:
        n_conditions = len(design.encoder.conditions) + len(record.added_conditions)
        check_size(design.conditions.shape[0], n_conditions)
        wider = design.encoder.extended(map(read_condition, record.added_conditions))
        require(len(wider.conditions) == n_conditions, "a condition is listed twice")
        design = Design.apply(wider, model._table, design.rows)
    own, y = design.take(tuning), plan.units.scale.forward(model._target.values[tuning])
    trial = _read_trial(record.fold_rules, 0.0, own, y, plan.folds)
    choice = listed_choice(plan.choice, own, read_patterns(record.patterns, design), trial)
    return plan._replace(choice=choice, spread=_read_spread(record.spread, own)), design


def _units_record(units: Units) -> schema.Units:
    scale: Any = units.scale
    bounds = units.bounds
    ends = finite(bounds.low), finite(bounds.high)
    return schema.Units(scale.name, scale.shift, scale.floor, *ends, bounds.whole, bounds.certain)


def read_units(record: schema.Units) -> Units:
    low = -math.inf if record.low is None else record.low
    high = math.inf if record.high is None else record.high
    require(low <= high, "the target's bounds are the wrong way round")
    require((record.floor > 0) == (record.scale == "log"), "the target's scale makes no sense")
    scale = TargetScale(record.scale, record.shift, record.floor)
    return Units(scale, Bounds(low, high, record.whole, record.certain))


def _spread_record(spread: Any) -> schema.Spread:
    pilot, terms = None if spread.pilot is None else rules_record(spread.pilot), None
    if spread.kind != "constant":
        arrays = spread.knots, spread.conditions, spread.centre, spread.coef
        terms = schema.SpreadTerms(*(array.tolist() for array in arrays))
    return schema.Spread(spread.kind, pilot, finite(float(spread.fence)), terms)


def _read_spread(record: schema.Spread, design: Design) -> Spread:
    pilot = None if record.pilot is None else read_rules(record.pilot, design)
    spread = Spread(record.kind, pilot, math.inf if record.fence is None else record.fence)
    require((record.terms is None) == (record.kind == "constant"), "the spread lacks its terms")
    if (terms := record.terms) is None:
        return spread
    n_terms, n_conditions = len(terms.knots) + len(terms.conditions), design.conditions.shape[1]
    require(
        len(terms.centre) == n_terms == len(terms.coef) - 1
        and len(set(terms.conditions)) == len(terms.conditions)
        and max(terms.conditions, default=-1) < n_conditions
        and max(map(abs, terms.coef[0])) < _MOST_LOG_SPREAD,
        "the spread's terms do not add up",
    )
    knots, centre, coef = map(np.array, (terms.knots, terms.centre, terms.coef))
    used = np.array(terms.conditions, np.intp)
    spread = replace(spread, knots=knots, conditions=used, centre=centre, coef=coef)
    with np.errstate(all="ignore"):
        require(np.isfinite(spread(design.conditions)).all(), "a spread is not a number")
    return spread


def _read_trial(
    records: list[schema.Rules], lam: float, design: Design, y: np.ndarray, folds: list[Fold]
) -> Trial:
    """The folds' models, with their errors on the tuning rows that they held out."""
    require(len(records) == len(folds) > 0, "the folds and their rules differ in number")
    models = [read_rules(record, design) for record in records]
    pairs = zip(folds, models, strict=True)
    with np.errstate(all="ignore"):
        errors = np.concatenate(
            [y[rows] - predict_rules(own, design.conditions[rows]) for (_, rows), own in pairs]
        )
        loss = float(np.mean(errors**2))
    require(math.isfinite(loss), "a fold's errors are not numbers")
    return Trial(lam, errors, loss, models)


def _read_tried(lines: list[schema.Tried]) -> pd.DataFrame:
    names = list(schema.Tried.__struct_fields__)
    table = pd.DataFrame(map(fields_of, lines), columns=names).astype(
        dict.fromkeys(names[2:], float)
    )
    return table.drop(columns=names[-2:]) if table["loss"].isna().all() else table
