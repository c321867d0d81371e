"""A target read as labels, and a row's answer in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.tables.cells import Cells, key_of, label_of
from shimengine.tables.reading.notes import listing, quoted_listing
from shimengine.tables.target import MOST_LABELS, Target, complete_series, has_words, target_cells

__all__ = ["Labels", "answer_in_words", "could_be_labels", "read_labels", "reads_as_labels"]


@dataclass(frozen=True, eq=False)
class Labels:
    """Each row's label, as a position in `classes` (as given, sorted) and `texts` (as shown)."""

    codes: np.ndarray
    name: str
    classes: np.ndarray
    texts: tuple[str, ...]

    def place(self, label: Any) -> int:
        """The position of a label, given as a value or as its text."""
        keys = [key_of(text) for text in self.texts]
        if (key := key_of(label_of(label))) in keys:
            return keys.index(key)
        raise InputError(
            f"“{self.name}” has no label “{label}”. Use one of {quoted_listing(self.texts)}."
        )

    def codes_of(self, y: Any) -> np.ndarray:
        """The positions of other rows' labels, with −1 for a label that is not among these."""
        levels = _exact_cells(complete_series(y)).levels
        places = {key_of(text): k for k, text in enumerate(self.texts)}
        return np.array([places.get(key, -1) for key in levels.keys], int)[levels.codes]

    def against_rest(self, place: int) -> Target:
        """1 for the rows of one label, and 0 for all others."""
        text = self.texts[place]
        rest = self.texts[1 - place] if len(self.texts) == 2 else f"not {text}"
        return Target((self.codes == place).astype(float), self.name, (rest, text), (0.0, 1.0))


def read_labels(y: Any) -> Labels:
    """Read 2 to 20 labels. Spellings that differ only in case or spacing are one label."""
    if isinstance(y, Labels):
        return y
    series = complete_series(y)
    cells = _exact_cells(series)
    _refuse_unless_labels(cells)
    levels, (codes, raw) = cells.levels, cells.distinct
    row_of: dict[str, int] = {}
    for value, row in zip(raw, np.unique(codes, return_index=True)[1], strict=True):
        row_of.setdefault(cells.show(value), row)
    classes = np.asarray(series.iloc[[row_of[text] for text in levels.labels]].to_numpy())
    try:
        order = np.argsort(classes, kind="stable")
    except TypeError:  # numbers beside text
        order = np.arange(len(classes))
    texts = tuple(levels.labels[k] for k in order)
    return Labels(np.argsort(order)[levels.codes], cells.name, classes[order], texts)


def _exact_cells(series: pd.Series) -> Cells:
    """As floats, long whole numbers would lose the digits that tell them apart."""
    cells = target_cells(series)
    is_whole = series.dtype.kind in "iu"
    return Cells(cells.name, "categorical", series.to_numpy(object)) if is_whole else cells


def _refuse_unless_labels(cells: Cells) -> None:
    if cells.storage == "date":
        raise InputError(f"The target “{cells.name}” holds dates. Choose a column of labels.")
    if cells.storage == "number":
        cells.numbers()  # refuses infinity
    count = len(cells.levels.keys)
    if count < 2:
        raise InputError(
            f"The target “{cells.name}” has {count} class, so there is nothing to tell apart. "
            "Add rows with another label, or choose another target."
        )
    if count > MOST_LABELS:
        remedy = "Merge the rarer labels into one, or choose another target."
        if not has_words(cells):
            remedy = "It looks continuous: predict it as a number, or cut it into bands."
        raise InputError(
            f"The target “{cells.name}” has {count:,} different values, and at most "
            f"{MOST_LABELS} labels can be told apart. {remedy}"
        )


def reads_as_labels(y: Any, fewest: int = 2) -> bool:
    """Whether a target is best taken as `fewest` or more labels: it holds words, or two values."""
    cells = target_cells(y)
    count = len(cells.levels.keys)
    return count >= fewest and (count == 2 or has_words(cells))


def could_be_labels(y: Any) -> bool:
    """Whether a target has few enough values to be taken as labels."""
    cells = target_cells(y)
    return cells.storage != "date" and 2 <= len(cells.levels.keys) <= MOST_LABELS


def answer_in_words(most_likely: Any, label_set: Sequence[Any], alpha: float) -> str:
    """Such as "most likely Gentoo; at 90%, Chinstrap cannot be ruled out"."""
    best, kept = label_of(most_likely), [label_of(label) for label in label_set]
    others = [label for label in kept if label != best]
    if not kept:
        rest = "every label is ruled out, as this row is untypical of them all"
    elif not others:
        rest = "every other label is ruled out"
    elif best in kept:
        rest = f"{_every(others)} cannot be ruled out"
    else:
        rest = f"the row is untypical of {best}, and only {_every(others)} cannot be ruled out"
    return f"most likely {best}; at {100 * (1 - alpha):.6g}%, {rest}"


def _every(labels: list[str]) -> str:
    """As `listing`, which would cut a long set short."""
    return listing(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def label_table(p_values: np.ndarray, kept: np.ndarray, texts: Any, values: Any) -> pd.DataFrame:
    """A column "p(label)" for each label, and "label_set": a tuple of the kept `values`."""
    table = pd.DataFrame(p_values, columns=[f"p({text})" for text in texts])
    sets = [tuple(value for value, keep in zip(values, row, strict=True) if keep) for row in kept]
    return table.assign(label_set=pd.Series(sets, dtype=object))
