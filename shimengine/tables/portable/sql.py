"""A recipe as one SQL expression over a table's columns."""

import numbers
import re
from collections.abc import Sequence
from textwrap import indent

import numpy as np

from shimengine.tables.portable.arithmetic import Branches, Dialect, answer, literal
from shimengine.tables.portable.recipe import Input, Recipe, Total

#: SQLite refuses an expression over 1,000 deep, so a long sum comes in brackets of so many terms.
_TERMS = 100
_PARTS = {
    None: "ROUND((JULIANDAY({}) - 2440587.5) * 86400, 3)",
    "hour": "CAST(STRFTIME('%H', JULIANDAY({})) AS INTEGER)",
    "weekday": "(CAST(STRFTIME('%w', JULIANDAY({})) AS INTEGER) + 6) % 7 + 1",
    "month": "CAST(STRFTIME('%m', JULIANDAY({})) AS INTEGER)",
}
_HOW = (
    "Use it as: SELECT <this expression> AS prediction FROM your_table",
    "It gives NULL where text stands in place of a number or a date.",
    "Check the column names: SQLite reads a quoted name that it cannot find as text.",
)


def sql_expression(recipe: Recipe, label: str | None = None) -> str:
    """The prediction, or the chance of a `label`, as a scalar subquery with comments."""
    dialect = _Sql(recipe)
    found = answer(recipe, dialect)
    if label is not None:
        what, result = f"The chance that “{recipe.target}” is “{label}”.", found.chances[label]
    else:
        kind = "most likely" if recipe.labels else "predicted"
        what, result = f"The {kind} “{recipe.target}”.", found.prediction
    header = "\n".join(map(_comment, [what, *recipe.notes(), *_HOW]))
    steps = ",\n".join(dialect.steps())
    return f"{header}\n(WITH {steps}\nSELECT {result}\nFROM {dialect.last_stage})\n"


class _Sql(Dialect):
    """Each stage is a table of one row. Only the first, `inputs`, reads the user's columns."""

    unknown = "NULL"

    def __init__(self, recipe: Recipe) -> None:
        self._labels = recipe.labels or {}
        self._inputs: dict[str, str] = {}  # formula -> alias
        self._checks: dict[str, str] = {}
        self._stages: list[str] = []
        self.last_stage = "inputs"

    def steps(self) -> list[str]:
        columns = [f"{formula} AS {alias}" for formula, alias in self._inputs.items()]
        checks = "\n    AND ".join(self._checks.values())
        where = f"\n  WHERE {checks}" if checks else ""
        listed = ",\n    ".join(columns) or "1 AS unused"
        return [f"inputs AS (\n  SELECT\n    {listed}{where}\n)", *self._stages]

    def read(self, column: Input, part: str | None) -> str:
        name = '"' + column.name.replace('"', '""') + '"'
        text = f"TRIM(CAST({name} AS TEXT))"
        is_blank = f"COALESCE({text}, '') = ''"
        if column.seen.keys is not None:
            formula = f"NULLIF(LOWER({_tidied(f'CAST({name} AS TEXT)')}), '')"
        elif column.seen.is_date:
            date = f"REPLACE({text}, '/', '-')"
            formula = _PARTS[part].format(date)
            is_date = f"{date} LIKE '____-%' AND JULIANDAY({date}) IS NOT NULL"
            self._checks[name] = f"({is_blank} OR {is_date})"
        else:
            number = f"CAST({name} AS DOUBLE PRECISION)"
            formula = f"CASE WHEN {text} <> '' THEN {number} END"
            self._checks[name] = f"({is_blank} OR {name} = {number})"
        words = re.findall(r"[a-z0-9]+", f"{column.name[:30]} {part or ''}".lower())
        return self._inputs.setdefault(formula, "_".join([f"x{len(self._inputs) + 1}", *words]))

    def is_gap(self, x: str) -> str:
        return f"{x} IS NULL"

    def is_among(self, x: str, texts: Sequence[str]) -> str:
        listed = (
            _text(text) if text == text.lower() else f"LOWER({_text(text)})" for text in texts
        )
        return f"{x} IN ({', '.join(listed)})"

    def zero_at_gap(self, x: str, formula: str) -> str:
        return formula  # no test holds for NULL

    def first(self, branches: Branches, otherwise: str) -> str:
        whens = " ".join(f"WHEN {test} THEN {value}" for test, value in branches)
        return f"CASE {whens} ELSE {otherwise} END"

    def joined(self, word: str, tests: Sequence[str]) -> str:
        return f" {word} ".join(tests)

    def label(self, text: str) -> str:
        value = self._labels[text]
        if isinstance(value, bool | np.bool_):
            return str(value).upper()
        return str(value) if isinstance(value, numbers.Real) else _text(str(value))

    def total(self, total: Total, products: Sequence[Sequence[str]]) -> str:
        terms = [
            f"{_comment(f'{rule.tag}: {rule.words}')}\n    + "
            + "\n      * ".join([literal(rule.coef), *factors])
            for rule, factors in zip(total.rules, products, strict=True)
        ]
        parts = ["\n    ".join(terms[i : i + _TERMS]) for i in range(0, len(terms), _TERMS)]
        if parts[1:]:
            parts = [f"+ (0\n    {part})" for part in parts]
        return "\n    ".join([literal(total.intercept), *parts])

    def keep(self, stage: str, formulas: dict[str, str]) -> list[str]:
        aliases = [f"{stage}_{k + 1}" for k in range(len(formulas))]
        columns = [
            f"{indent(_comment(name), '    ')}\n    {formula}\n    AS {alias}"
            for (name, formula), alias in zip(formulas.items(), aliases, strict=True)
        ]
        listed = ",\n".join(["  SELECT *", *columns])
        # The offset stops a planner from pasting these formulas into every later use.
        source = f"  FROM {self.last_stage} LIMIT 1 OFFSET 0"
        self._stages.append(f"{stage} AS (\n{listed}\n{source}\n)")
        self.last_stage = stage
        return aliases


def _tidied(text: str) -> str:
    """Tabs, line breaks and no-break spaces become spaces, and each run of those becomes one."""
    for code in (9, 10, 13, 160):
        text = f"REPLACE({text}, CHAR({code}), ' ')"
    marked = f"REPLACE({text}, ' ', ' ' || CHAR(9))"
    return f"TRIM(REPLACE(REPLACE({marked}, CHAR(9) || ' ', ''), CHAR(9), ''))"


def _text(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\0", "' || CHAR(0) || '") + "'"


def _comment(text: str) -> str:
    return "-- " + " ".join(text.replace("\0", " ").split())
