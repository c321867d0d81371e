"""All that a prediction needs, apart from the model that it came from."""

import numbers
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shimengine.tables.cells import Cells, key_of
from shimengine.tables.coding import quantile
from shimengine.tables.conditions import Condition
from shimengine.tables.encoder import ConditionEncoder
from shimengine.tables.training_range import TrainingRange
from shimengine.tables.units import Units

_MOST_CHOICES = 500


@dataclass(frozen=True)
class Input:
    """A column that some rule reads. `typical` is its median, or its commonest category."""

    name: str
    seen: TrainingRange
    typical: float | str | None
    choices: tuple[str, ...]
    written_as: Mapping[str, set[str]]

    @classmethod
    def of(cls, cells: Cells, seen: TrainingRange) -> "Input":
        if seen.keys is None:
            values = cells.dates() if seen.is_date else cells.numbers()
            ordered = np.sort(values[~np.isnan(values)])
            return cls(cells.name, seen, quantile(ordered, 0.5) if ordered.size else None, (), {})
        levels, written_as = cells.levels, defaultdict[str, set[str]](set)
        for value in cells.distinct[1]:
            text = cells.show(value)
            written_as[key_of(text)] |= {text, *_as_stored(value, cells.storage)}
        common = np.argsort(-levels.counts, kind="stable")[:_MOST_CHOICES].tolist()
        choices = tuple(levels.labels[i] for i in sorted(common))
        return cls(cells.name, seen, levels.labels[common[0]], choices, dict(written_as))

    def spellings(self, keys: Iterable[str]) -> list[str]:
        """Texts that stand for these categories, once both sides are in lower case.

        No other program folds case as Python does, and SQLite lowers only A to Z. Nor do they
        know that an accent can be written apart from its letter.
        """
        found: dict[bytes, str] = {}
        for key in keys:
            texts = [key, *sorted(self.written_as.get(key, ()))]
            for text in texts:
                forms = text, text.lower(), text.upper(), text.title(), text.capitalize()
                for form in (*forms, *(unicodedata.normalize("NFD", each) for each in forms)):
                    meaning = key_of(form)
                    is_other = meaning != key and meaning in self.written_as
                    if meaning == key_of(text) and not is_other:
                        found.setdefault(form.encode(errors="replace").lower(), form)
        return list(found.values())


def _as_stored(value: Any, storage: str) -> list[str]:
    """How a database prints a category that it holds as a number or a date."""
    if storage == "date":
        return [str(pd.Timestamp(value, unit="s"))]
    if isinstance(value, numbers.Real | np.bool_) and float(value).is_integer():
        return [str(int(float(value))), repr(float(value))] if abs(float(value)) < 1e15 else []
    return []


@dataclass(frozen=True)
class Rule:
    """A row of the rules table, with its conditions. `per` says what `rate` is counted in."""

    tag: str
    words: str
    coef: float
    rate: float
    per: str
    support: float
    importance: float
    conditions: tuple[Condition, ...]


def rules_of(
    encoder: ConditionEncoder,
    patterns: Sequence[Sequence[int]],
    table: pd.DataFrame,
    positions: Iterable[int],
) -> tuple[Rule, ...]:
    """Some rows of a rules table, the most important first."""
    rows = table.to_dict("records")
    return tuple(
        Rule(
            tag=f"R{rows[i]['rank']}",
            words=rows[i]["rule"],
            per=encoder.describe_step(patterns[i]),
            conditions=tuple(encoder.conditions[j] for j in patterns[i]),
            **{name: rows[i][name] for name in ("coef", "rate", "support", "importance")},
        )
        for i in sorted(positions, key=lambda i: rows[i]["rank"])
    )


@dataclass(frozen=True)
class Total:
    """An intercept and the rules that add to it. A classifier has one for each `label`."""

    intercept: float
    rules: tuple[Rule, ...]
    label: str | None = None


@dataclass(frozen=True)
class Recipe:
    """The chosen rules, out of the model's `n_rules`.

    `coding` holds the words that a regressor predicts as 0 and 1. A classifier has `labels`, as
    text and as given, and the `calibration` that the rules CSV has.
    """

    target: str
    inputs: Mapping[str, Input]
    totals: tuple[Total, ...]
    n_rules: int
    units: Units
    coding: tuple[str, str] | None = None
    labels: Mapping[str, Any] | None = None
    calibration: Mapping[str, Any] | None = None

    def notes(self) -> list[str]:
        """What a reader must know before using the numbers."""
        notes, n_kept = [], sum(len(total.rules) for total in self.totals)
        if n_kept < self.n_rules:
            notes.append(
                f"Only {n_kept:,} of the model's {self.n_rules:,} rules are here. They were not "
                "refitted, so the prediction differs from the model's."
            )
        if self.coding:
            notes.append(f"0 stands for “{self.coding[0]}” and 1 for “{self.coding[1]}”.")
        return notes
