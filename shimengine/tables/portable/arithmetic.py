"""A prediction as formulas, written once for every language that can spell them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from shimengine.tables.conditions import Condition
from shimengine.tables.portable.recipe import Input, Recipe, Total
from shimengine.tables.units import Units

Branches = Sequence[tuple[str, str]]


class Dialect(ABC):
    """What differs between languages. Operators, EXP, ABS, ASINH and NOT do not."""

    unknown: str  # a value that leaves the prediction unknown too

    @abstractmethod
    def read(self, column: Input, part: str | None) -> str:
        """A case's number, tidied text or date in seconds; or a calendar `part` of that date."""

    @abstractmethod
    def is_gap(self, x: str) -> str: ...

    @abstractmethod
    def is_among(self, x: str, texts: Sequence[str]) -> str: ...

    @abstractmethod
    def zero_at_gap(self, x: str, formula: str) -> str:
        """`formula` is a `first` that tests x in every branch, and is otherwise 0."""

    @abstractmethod
    def first(self, branches: Branches, otherwise: str) -> str:
        """The value of the first (test, value) whose test holds."""

    @abstractmethod
    def joined(self, word: str, tests: Sequence[str]) -> str:
        """The tests with AND or OR between them."""

    @abstractmethod
    def label(self, text: str) -> str: ...

    @abstractmethod
    def total(self, total: Total, products: Sequence[Sequence[str]]) -> str:
        """The intercept plus each rule's coefficient times the product of its conditions."""

    @abstractmethod
    def keep(self, stage: str, formulas: dict[str, str]) -> list[str]:
        """Work these out once, from what was kept before, and give a reference to each."""


class Answer(NamedTuple):
    """Formulas for the number or the most likely label, and for each label's chance."""

    prediction: str
    chances: dict[str, str]


def literal(value: float) -> str:
    """A number in full. Brackets keep two minus signs from starting a SQL comment."""
    text = repr(float(value) + 0.0).upper()
    return f"({text})" if value < 0 else text


def answer(recipe: Recipe, dialect: Dialect) -> Answer:
    """The formulas of a recipe."""

    @cache
    def value(condition: Condition) -> str:
        return condition_value(condition, recipe.inputs[condition.column], dialect)

    sums = {
        f"total of {total.label}" if total.label else "total": dialect.total(
            total, [list(map(value, rule.conditions)) for rule in total.rules]
        )
        for total in recipe.totals
    }
    totals = dialect.keep("totals", sums)
    if recipe.labels is None:
        return Answer(_in_units(totals[0], recipe.units, dialect), {})
    return _labels(totals if totals[1:] else [f"(1 - {totals[0]})", *totals], recipe, dialect)


def condition_value(condition: Condition, column: Input, dialect: Dialect) -> str:
    """The formula of a condition's value, as `Condition` defines it."""
    x, kind = dialect.read(column, condition.part), condition.kind
    if kind == "as_is":
        return dialect.first([(dialect.is_gap(x), dialect.unknown)], x)
    if kind in ("missing", "present"):
        at_gap, elsewhere = ("1", "0") if kind == "missing" else ("0", "1")
        return dialect.first([(dialect.is_gap(x), at_gap)], elsewhere)
    if condition.values is None:
        branches = _on_numbers(condition, x, dialect)
    else:
        test = dialect.is_among(x, column.spellings(condition.values))
        branches = [(test if kind == "one_of" else f"NOT({test})", "1")]
    return dialect.zero_at_gap(x, dialect.first(branches, "0"))


def _on_numbers(condition: Condition, x: str, dialect: Dialect) -> Branches:
    low, high = map(literal, condition.span)
    match condition.kind:
        case "rising":
            return [(f"{x} >= {high}", "1"), (f"{x} > {low}", f"({x} - {low}) / ({high} - {low})")]
        case "falling":
            return [(f"{x} <= {low}", "1"), (f"{x} < {high}", f"({high} - {x}) / ({high} - {low})")]
        case "calendar":
            word = "AND" if condition.span[0] <= condition.span[1] else "OR"
            return [(dialect.joined(word, [f"{x} >= {low}", f"{x} <= {high}"]), "1")]
    sign = {"above": ">", "at_most": "<=", "equal": "="}[condition.kind]
    return [(f"{x} {sign} {low}", "1")]


def _in_units(total: str, units: Units, dialect: Dialect) -> str:
    """As `Units.predictions`."""
    scale, value = units.scale, total
    if scale.name != "plain":
        formula = f"{total} * ABS({total})"
        if scale.name == "log":
            floor, turn = literal(scale.floor), literal(math.log(scale.floor))
            mirrored = f"{floor} * (2 - EXP({turn} - {total}))"
            formula = dialect.first([(f"{total} < {turn}", mirrored)], f"EXP({total})")
            formula += f" - {literal(scale.shift)}" * bool(scale.shift)
        (value,) = dialect.keep("units", {f"back from the {scale.name} scale": formula})
    ends = {"<": units.bounds.low, ">": units.bounds.high}
    limits = [
        (f"{value} {sign} {literal(end)}", literal(end))
        for sign, end in ends.items()
        if math.isfinite(end)
    ]
    return dialect.first(limits, value) if limits else value


def _labels(values: list[str], recipe: Recipe, dialect: Dialect) -> Answer:
    """As `Calibration.chances`."""
    assert recipe.labels and recipe.calibration
    texts, calibration = list(recipe.labels), recipe.calibration
    features = [*values, *(f"ASINH({f} / {literal(2 * calibration['s'])})" for f in values)]
    formulas = {}
    for k, text in enumerate(texts):
        weighted = zip((row[k] for row in calibration["weights"]), features, strict=True)
        terms = [f"{literal(weight)} * {feature}" for weight, feature in weighted if weight]
        formulas[f"score of {text}"] = " + ".join([literal(calibration["offsets"][k]), *terms])
    scores = dialect.keep("scores", formulas)
    leads = [
        dialect.joined("AND", [f"{score} >= {later}" for later in scores[k + 1 :]])
        for k, score in enumerate(scores[:-1])
    ]

    def of_best(options: list[str]) -> str:
        return dialect.first(list(zip(leads, options, strict=False)), options[-1])

    (top,) = dialect.keep("best", {"highest score": of_best(scores)})
    odds = [f"EXP({score} - {top})" for score in scores]
    chances = {text: f"{own} / ({' + '.join(odds)})" for text, own in zip(texts, odds, strict=True)}
    return Answer(of_best(list(map(dialect.label, texts))), chances)
