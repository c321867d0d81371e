"""A recipe as a workbook, where typing a case's values gives its prediction."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from shimengine.tables.cells import date_text
from shimengine.tables.portable.arithmetic import Answer, Branches, Dialect, answer, literal
from shimengine.tables.portable.recipe import Input, Recipe, Rule, Total
from shimengine.tables.wording import number_text
from shimengine.tables.workbook import TIME, Workbook

_UNIX_DAY = 25_569  # 1 January 1970, as Excel counts
_PARTS = {
    "hour": "MOD(INT({}/3600),24)",
    "weekday": "MOD(INT({}/86400)+3,7)+1",
    "month": f"MONTH(INT({{}}/86400)+{_UNIX_DAY})",
}
_TYPED = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#BFBFBF", "align": "right"}
_RESULT = {"bold": True, "font_size": 14, "bg_color": "#E3EEF9", "text_wrap": True}
_QUIET = {"font_color": "#595959"}
_ASIDE = {**_QUIET, "text_wrap": True, "align": "left", "indent": 1}
_ON_SCALE = {
    "plain": "Effects add up.",
    "sqrt": "Effects add up on the root scale: the total is then squared.",
    "log": "Effects add up on the log scale, so each is shown as a percentage, and these compound.",
}


def calculator_xlsx(recipe: Recipe) -> bytes:
    """The sheets Calculator, Rules, Working and Lists."""
    sheets = _Sheets(recipe)
    sheets.show(answer(recipe, sheets))
    return sheets.book.to_bytes()


class _Sheets(Dialect):
    """No formula holds a user's text. It sits in cells, and EXACT compares it without wildcards."""

    unknown = "NA()"

    def __init__(self, recipe: Recipe) -> None:
        self.book, self._recipe = Workbook(), recipe
        self._front = self.book.sheet("Calculator", [34, 22, 48, 42])
        self._rules = self.book.sheet("Rules", [7, 70, 13, 44, 10, 12, 13, 18, 18])
        self._working = self.book.sheet("Working", [44, 22])
        self._lists = self.book.sheet("Lists", [44])
        self._working.headings(0, ["Step", "Value"])
        self._lists.headings(0, ["Categories and labels that the formulas refer to"])
        self._steps: dict[str, str] = {}  # formula -> its cell
        self._listed: dict[tuple[str, ...], str] = {}
        self._n_listed, self._rule_row = 0, 0
        # Above the inputs are the answer, and any chances.
        self._input_row = 4 + len(recipe.labels or ())
        self._front.headings(self._input_row, ["Column", "Your case", "In training", "Note"])
        self._cells: dict[str, str] = {}
        for row, column in enumerate(recipe.inputs.values(), self._input_row + 1):
            self._cells[column.name] = f"Calculator!$B${row + 1}"
            self._ask_for(column, row)

    def _ask_for(self, column: Input, row: int) -> None:
        front, seen, typical = self._front, column.seen, column.typical
        cell, x = self._cells[column.name], self.read(column, None)
        front.put(row, 0, column.name, text_wrap=True)
        gap = "" if seen.has_gaps else "Never empty in training: trust this less."
        if seen.keys is not None:
            front.put(row, 1, typical, num_format="@", **_TYPED)  # so that 007 stays 007
            rule = {"source": f"={self._list(column.choices)}", "show_error": False}
            front.page.data_validation(row, 1, row, 1, {"validate": "list", **rule})
            known = self.is_among(x, column.spellings(sorted(seen.keys)[:2000]))
            notes = [(self.is_gap(x), gap), (f"NOT({known})", "Not a known category.")]
            span = ", ".join(column.choices[:6]) + ", …" * (len(column.choices) > 6)
        else:
            value: Any = typical
            style: dict[str, Any] = dict(_TYPED)
            if seen.is_date and typical is not None:
                value = pd.Timestamp(date_text(float(typical)))
                style |= {"num_format": TIME} if seen.high % 86_400 else {}
            front.put(row, 1, value, **style)
            wanted = "Type a date, such as 2024-03-31." if seen.is_date else "Type a number."
            notes, span = [(f"ISERROR({x})", wanted), (self.is_gap(cell), gap)], ""
            if math.isfinite(seen.low):
                outside = f'AND({x}<>"",OR({x}<{literal(seen.low)},{x}>{literal(seen.high)}))'
                notes.append((outside, "Outside the training range."))
                show = date_text if seen.is_date else lambda end: number_text(end, 6)
                span = f"{show(seen.low)} to {show(seen.high)}"
        front.put(row, 2, span, **_ASIDE)
        note = self.first([(test, f'"{text}"') for test, text in notes], '""')
        front.formula(row, 3, note, font_color="#A04000")

    def show(self, found: Answer) -> None:
        """Put the answer on the first sheet."""
        front, recipe = self._front, self._recipe
        front.page.hide_gridlines(2)
        front.put(0, 0, "Type a case's values in the yellow cells.", bold=True)
        kind = "Most likely" if recipe.labels else "Predicted"
        front.put(2, 0, f"{kind} {recipe.target}", **_RESULT)
        style = {} if recipe.labels else {"num_format": _format_for(recipe)}
        front.formula(2, 1, found.prediction, align="right", **_RESULT, **style)
        for row, (text, chance) in enumerate(found.chances.items(), 3):
            front.put(row, 0, f"Chance of {text}", text_wrap=True)
            front.formula(row, 1, chance, num_format="0.0%")
        notes = [
            *recipe.notes(),
            "Leave a cell empty for a gap. Columns that no rule reads are not listed.",
            "This is the prediction alone. Its interval or label set needs the training rows.",
            "If the answer is blank, enable editing, so that the formulas are worked out.",
        ]
        for row, note in enumerate(notes, self._input_row + len(recipe.inputs) + 2):
            front.put(row, 0, note, **_QUIET)

    def _step(self, name: str, formula: str) -> str:
        if formula not in self._steps:
            row = len(self._steps) + 1
            self._working.put(row, 0, name)
            self._working.formula(row, 1, formula, align="right")
            self._steps[formula] = f"Working!$B${row + 1}"
        return self._steps[formula]

    def _list(self, texts: Sequence[str]) -> str:
        if (key := tuple(texts)) not in self._listed:
            first = self._n_listed + 1
            for row, text in enumerate(texts, first):
                self._lists.put(row, 0, text, num_format="@")
            self._n_listed += len(texts)
            end = f":$A${self._n_listed + 1}" * (len(texts) > 1)
            self._listed[key] = f"Lists!$A${first + 1}{end}"
        return self._listed[key]

    def read(self, column: Input, part: str | None) -> str:
        cell, name = self._cells[column.name], column.name
        if column.seen.keys is not None:
            for space in ("CHAR(9)", "CHAR(10)", "CHAR(13)", '"\u00a0"'):
                cell = f'SUBSTITUTE({cell},{space}," ")'
            return self._step(f"{name}, tidied", f"LOWER(TRIM({cell}))")
        number = f"{cell}*1"
        if column.seen.is_date:
            number, name = f"ROUND(({cell}-{_UNIX_DAY})*86400,3)", f"{name}, in seconds since 1970"
        readable = f"OR(ISNUMBER({cell}),ISLOGICAL({cell}))"
        x = self._step(
            name, self.first([(self.is_gap(cell), '""'), (readable, number)], self.unknown)
        )
        if part is None:
            return x
        formula = self.first([(self.is_gap(x), '""')], _PARTS[part].format(x))
        return self._step(f"{column.name}, its {part}", formula)

    def is_gap(self, x: str) -> str:
        return f"LEN(TRIM({x}))=0"

    def is_among(self, x: str, texts: Sequence[str]) -> str:
        return f"SUMPRODUCT(--EXACT(LOWER({self._list(texts)}),{x}))>0"

    def zero_at_gap(self, x: str, formula: str) -> str:
        return self.first([(self.is_gap(x), "0")], formula)

    def first(self, branches: Branches, otherwise: str) -> str:
        opened = "".join(f"IF({test},{value}," for test, value in branches)
        return f"{opened}{otherwise}{')' * len(branches)}"

    def joined(self, word: str, tests: Sequence[str]) -> str:
        return f"{word}({','.join(tests)})"

    def label(self, text: str) -> str:
        return self._list([text])

    def total(self, total: Total, products: Sequence[Sequence[str]]) -> str:
        sheet, row, recipe = self._rules, self._rule_row, self._recipe
        title = f"Rules for {recipe.target}" + (f" = {total.label}" if total.label else "")
        how = _ON_SCALE[recipe.units.scale.name]
        how += " The total is near 1 for this label, and near 0 for others." * bool(total.label)
        sheet.put(row, 0, title, bold=True, font_size=13)
        sheet.put(row + 1, 0, how, **_QUIET)
        names = "Rule", "If", "Then", "", "Support", "Importance", "Coefficient"
        sheet.headings(row + 2, [*names, "Holds (your case)", "Adds (your case)"], numbers_from=2)
        start = row + 3
        sheet.put(start, 1, "Every case starts here")
        self._term(start, total.intercept, "1")
        for row, (rule, factors) in enumerate(zip(total.rules, products, strict=True), start + 1):
            self._describe(row, rule)
            cells = [self._step(f"A condition of {rule.tag}", factor) for factor in factors]
            self._term(row, rule.coef, "*".join(cells))
        end = start + len(total.rules)
        self._rule_row = end + 2
        sheet.page.set_landscape()
        return f"SUM(Rules!$I${start + 1}:$I${end + 1})"

    def _describe(self, row: int, rule: Rule) -> None:
        sheet, effect, shown = self._rules, rule.rate, _digits(rule.rate)
        if self._recipe.units.scale.name == "log":
            effect = math.expm1(min(effect, 700))
            shown = _digits(100 * effect) + "%"
        # LibreOffice does not fit a row to its wrapped text.
        sheet.page.set_row(row, 15 * (1 + max(len(rule.words) // 72, len(rule.per) // 46)))
        sheet.put(row, 0, rule.tag)
        sheet.put(row, 1, rule.words, text_wrap=True)
        sheet.put(row, 2, effect, num_format=f"+{shown};-{shown}", bold=True)
        sheet.put(row, 3, rule.per, **_ASIDE)
        is_share = 0 <= rule.support <= 1
        sheet.put(row, 4, rule.support, num_format="0%" if is_share else _digits(rule.support))
        sheet.put(row, 5, rule.importance, num_format=_digits(rule.importance))

    def _term(self, row: int, coef: float, product: str) -> None:
        self._rules.put(row, 6, coef, num_format=_digits(coef))
        self._rules.formula(row, 7, product, num_format="0.00")
        self._rules.formula(row, 8, f"G{row + 1}*H{row + 1}", num_format=_digits(coef))

    def keep(self, stage: str, formulas: dict[str, str]) -> list[str]:
        return [self._step(name, formula) for name, formula in formulas.items()]


def _digits(value: float, digits: int = 3) -> str:
    """A number format that shows so many significant digits of the value."""
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    return "0.00E+00" if decimals > 8 else f"#,##0.{'0' * decimals}".rstrip(".")


def _format_for(recipe: Recipe) -> str:
    """Enough digits to see the strongest rule at work."""
    (total,), scale = recipe.totals, recipe.units.scale
    strongest = max((rule.importance for rule in total.rules), default=abs(total.intercept))
    return _digits(float(strongest * scale.slope(total.intercept)), 4)
