"""The report's contents, and the template that escapes them."""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from scipy import sparse

from shimengine.conformal.sets import rows_needed
from shimengine.errors import InputError
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.inputs import check_table
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.labels import Model, gives_labels, label_answers
from shimengine.plots.scale import ON_SCALE, effect_text
from shimengine.plots.text import counted, digits_for, level, number, set_text
from shimengine.report import evidence, pictures
from shimengine.tables.columns import profile_columns
from shimengine.tables.design import as_dense
from shimengine.tables.portable.recipe import Recipe, Total
from shimengine.tables.roles import UNUSED
from shimengine.tables.rules import by_importance

#: Without a selection, a model of more than `_WHOLE_LIST` rules shows its first `_LEADING`.
_WHOLE_LIST, _LEADING = 20, 10
_MOST_BARS, _MOST_COLUMNS, _MOST_CASES = 12, 60, 100
_COMBINE = {
    "plain": "each rule that holds adds its effect",
    "sqrt": "each rule that holds adds its effect to the square root",
    "log": "each rule that holds changes it by a percentage",
}


def report_html(
    model: Model,
    alpha: float,
    selected: Iterable[int] | None,
    cases: Any,
    pins: Mapping[str, Mapping[str, Any]] | None,
    check: evidence.Check | bool | None,
    notes: Sequence[str],
) -> str:
    """See `export_report`."""
    models, n_ranked = evidence.regressors_of(model), len(model.reference_rows_)
    rows_needed(alpha, n_ranked)  # refuses a bad α, as the next lines do other input, before work
    recipe = model._recipe(_leading(models) if selected is None else selected)
    answers = [] if cases is None else _answers(model, cases, alpha)
    first = models[0]
    n_rows = len(first._target.values)
    if isinstance(check, bool):
        check = evidence.own_check(model) if check else None
    importances = model.column_importances_
    ranked = importances[importances > 0].sort_values(ascending=False, kind="stable")
    used, unused = _columns(model)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files("shimengine.report").joinpath("template.html").read_text("utf-8")
    return environment.from_string(template).render(
        counted=counted,
        recipe=recipe,
        level=level(alpha),
        sets=evidence.sets_of(model),
        guarantee=model.guarantee_,
        n_rows=n_rows,
        evidence=None if check is None else evidence.evidence(model, check, alpha),
        shares=list((ranked / ranked.sum()).items())[:_MOST_BARS],
        n_ranked=len(ranked),
        pictures=pictures.effect_pictures(model, ranked.index[:_MOST_BARS].tolist()),
        frame=pictures,
        lists=[_rule_list(recipe, total) for total in recipe.totals],
        n_shown=sum(len(total.rules) for total in recipe.totals),
        is_chosen=selected is not None,
        answers=answers,
        pins=pins or {},
        notes=[*([notes] if isinstance(notes, str) else notes), *first.notes_],
        used=used,
        unused=unused,
        most_columns=_MOST_COLUMNS,
        settings=_settings(model),
        promises=evidence.promises(model, alpha),
        limits=evidence.limits(model),
    )


def _leading(models: list[ShimRegressor]) -> list[int]:
    positions, first = list[int](), 0
    for model in models:
        ranking = by_importance(model.rules_)
        is_whole = len(ranking) * len(models) <= _WHOLE_LIST or model.short_list is not None
        most = None if is_whole else _LEADING // min(len(models), 2)
        positions += [first + position for position in ranking[:most]]
        first += len(ranking)
    return positions


def _rule_list(recipe: Recipe, total: Total) -> dict[str, Any]:
    scale = recipe.units.scale
    most = max((rule.importance for rule in total.rules), default=0.0) or 1.0
    return {
        "label": total.label,
        "start": number(scale.inverse(total.intercept)),
        "combine": _COMBINE[scale.name]
        + f" of itself plus {number(scale.shift)}" * bool(scale.shift),
        "rules": [
            {
                "tag": rule.tag,
                "words": rule.words,
                "effect": effect_text(rule.rate, scale.name),
                "per": rule.per + ON_SCALE["sqrt"] * (scale.name == "sqrt"),
                "raises": rule.rate > 0,
                "support": f"{rule.support:.0%}"
                if 0 <= rule.support <= 1
                else number(rule.support, 3),
                "share": rule.importance / most,
            }
            for rule in total.rules
        ],
    }


def _answers(model: Model, cases: Any, alpha: float) -> list[dict[str, Any]]:
    """Each case's values, its answer, and the columns that did most to bring it about."""
    moves, flags = model.explain(cases), model.flags(cases)
    if len(moves) > _MOST_CASES:
        raise InputError(
            f"There are {len(moves):,} cases, and a report shows at most {_MOST_CASES}. Give fewer."
        )
    if gives_labels(model):
        found = label_answers(model, cases, alpha)
        answers = [found.in_words(row) for row in range(len(moves))]
    else:
        assert isinstance(model, ShimRegressor)
        answers = [
            f"{number(each.prediction, digits_for(each.intervals))}; "
            f"at {level(alpha)}, {set_text(each.intervals)}"
            for each in model.predict_set(cases, alpha)
        ]
    first, dense = evidence.regressors_of(model)[0], as_dense(check_table(cases))
    used = model.column_importances_.sort_values(ascending=False, kind="stable")
    names = used[used > 0].index[:_MOST_BARS]
    cells = {name: first.encoder_.cells_of(dense, name) for name in names}

    def shown(name: str, row: int) -> str:
        value = cells[name].values[row]
        return f"{name} = {'gap' if pd.isna(value) is True else cells[name].show(value)}"

    def reasons(move: pd.Series) -> str:
        largest = move[move != 0].sort_values(key=np.abs, ascending=False).iloc[:3]
        texts = (f"{name} {effect_text(by, first.target_scale_)}" for name, by in largest.items())
        return ", ".join(texts) + ON_SCALE["sqrt"] * (first.target_scale_ == "sqrt")

    return [
        {
            "name": name,
            "cells": "; ".join(shown(column, row) for column in cells),
            "answer": answers[row],
            "reasons": reasons(move),
            "flags": flags[row],
        }
        for row, (name, move) in enumerate(moves.iterrows())
    ]


def _columns(model: Model) -> tuple[list[dict[str, str]], list[dict[str, str]]]:
    """The columns in use, and those set aside."""
    first = evidence.regressors_of(model)[0]
    profiles = warned = first.encoder_.profiles
    if not sparse.issparse(first._table):  # only the target can show a column that copies it
        target = model._labels if isinstance(model, RuleClassifier) else first._target
        roles = {profile.name: profile.role for profile in profiles}
        warned = profile_columns(first._table, target, roles, encoding=first.encoding_)
    used = [
        {
            "Column": own.name,
            "Read as": own.role,
            "Different values": f"{own.n_distinct:,}",
            "Gaps": f"{own.n_missing:,}",
            "warning": other.warning or own.warning,
        }
        for own, other in zip(profiles, warned, strict=True)
        if own.role not in UNUSED
    ]
    unused = [
        {
            "Set aside": own.name,
            "Why": "It names the groups." if own.role == "group" else own.reason,
        }
        for own in profiles
        if own.role in UNUSED
    ]
    return used, unused


def _settings(model: Model) -> list[dict[str, str]]:
    models = evidence.regressors_of(model)
    given = models[0]._fitted_params

    def row(words: str, name: str, values: Iterable[Any]) -> dict[str, str]:
        texts = [number(value, 3) if isinstance(value, float) else str(value) for value in values]
        is_chosen = isinstance(given[name], str) and given[name] in ("auto", "cv")
        value = texts[0] if len(set(texts)) == 1 else f"{'; '.join(texts)} (by label)"
        return {"Setting": words, "Value": value, "": "chosen from the data" * is_chosen}

    first, is_listed = models[0], given["short_list"] is not None
    rows = [
        row("Most conditions in a rule", "max_order", (m.max_order_ or "any" for m in models)),
        row("Encoding of numbers", "encoding", (m.encoding_ for m in models)),
    ]
    if is_listed:
        kind = "crisp rules" if given["crisp"] else "rules"
        rows.append(row("Short list", "short_list", [f"{kind} refitted by least squares"]))
    else:
        rows.append(row("Penalty on rules (λ)", "lam", (m.lam_ for m in models)))
    if not gives_labels(model):
        rows += [
            row("Scale on which rules add up", "target_scale", [first.target_scale_]),
            row("What the width follows", "spread", [first.spread_.replace("constant", "nothing")]),
            row("Possible values", "bounds", [set_text(np.array([first.bounds_]))]),
        ]
    optional = {
        "l2": ("Ridge weight", given["l2"] or None),
        "loss": ("Loss", None if given["loss"] == "squared" else given["loss"]),
        "loss_scale": ("Scale of the loss (γ)", first.loss_scale_),
        "power": ("Power of the loss", given["power"] if given["loss"] == "power" else None),
        "epsilon": ("Tolerance of the refits (ε)", first.epsilon_),
        "max_rules": ("Most rules", given["max_rules"]),
        "cover_by": ("Coverage within each", given["cover_by"]),
    }
    return rows + [
        row(words, name, [value]) for name, (words, value) in optional.items() if value is not None
    ]
