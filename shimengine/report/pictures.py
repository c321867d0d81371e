"""What each column does to the prediction, as the coordinates of a small picture."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shimengine.evaluation.labels import Model
from shimengine.plots.colours import PALETTE
from shimengine.plots.elements import padded
from shimengine.plots.text import number, shortened
from shimengine.report.evidence import regressors_of
from shimengine.tables.cells import date_text, label_of, seconds_of

#: The edges of the drawing area, in a picture of 220 by 130.
LEFT, RIGHT, TOP, BOTTOM = 46, 212, 8, 100
_MOST_PICTURES, _MOST_CATEGORIES = 6, 6
_DASHES = ("none", "5 2", "1.5 2", "7 2 1.5 2", "9 3", "3 3")


class Series(NamedTuple):
    """One label's curve, or the prediction's. Categories and gaps are `dots`."""

    name: str
    colour: str
    dash: str
    line: str
    dots: list[tuple[float, float]]


class Picture(NamedTuple):
    column: str
    series: list[Series]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    note: str


def effect_pictures(model: Model, ranked: list[str]) -> list[Picture]:
    """The partial dependence on the first few columns, all on one vertical scale."""
    models = regressors_of(model)
    if len(models) > len(PALETTE) or not ranked:
        return []
    curves = {
        name: pd.DataFrame(model.partial_dependence(name)).iloc[:, -len(models) :]
        for name in ranked[:_MOST_PICTURES]
    }
    values = np.concatenate([curve.to_numpy().ravel() for curve in curves.values()])
    span, scale, encoder = (values.min(), values.max()), models[0].units_.scale, models[0].encoder_
    if not span[0] < span[1]:
        return []
    marks, span = scale.round_values(padded(values, 0.05), 5), padded(values, 0.1)
    heights = np.interp(scale.forward(marks), span, (BOTTOM, TOP)).round(1).tolist()
    y_ticks = [(y, number(mark, 12)) for y, mark in zip(heights, marks, strict=True)]
    return [
        _picture(name, curve, encoder.seen_in(name).keys is None, span, y_ticks)
        for name, curve in curves.items()
    ]


def _picture(name: str, curve: pd.DataFrame, is_ordered: bool, span: Any, y_ticks: Any) -> Picture:
    known, gap, note = curve[curve.index.notna()], curve[curve.index.isna()], ""
    right = RIGHT - 34 * len(gap)
    if is_line := is_ordered and len(known) > 2:
        is_date = isinstance(known.index, pd.DatetimeIndex)
        known = known.sort_index()
        values = seconds_of(known.index) if is_date else known.index.to_numpy(float)
        places = np.interp(values, values[[0, -1]], (LEFT, right))
        texts = [date_text(x)[:10] if is_date else number(x, 4) for x in values[[0, -1]]]
        x_ticks = list(zip((float(LEFT), float(right)), texts, strict=True))
    else:
        if len(known) > _MOST_CATEGORIES:
            note = f"the {_MOST_CATEGORIES} categories that stand out most"
            distance = (known - known.median()).abs().max(axis=1).to_numpy()
            known = known.iloc[np.argsort(-distance, kind="stable")[:_MOST_CATEGORIES]]
        places = np.linspace(LEFT, right, 2 * len(known) + 1)[1::2]
        texts = [shortened(label_of(value), 54 // max(len(known), 3)) for value in known.index]
        x_ticks = list(zip(places.round(1).tolist(), texts, strict=True))
    places = np.append(places, [RIGHT - 10.0] * len(gap)).round(1)
    x_ticks += [(RIGHT - 10.0, "gap")] * len(gap)
    series, n_joined = [], len(known) * is_line
    for k, (label, column) in enumerate(pd.concat([known, gap]).items()):
        heights = np.interp(column, span, (BOTTOM, TOP)).round(1)
        points = list(zip(places.tolist(), heights.tolist(), strict=True))
        line = " ".join(f"{x},{y}" for x, y in points[:n_joined])
        aside = 4 * k - 2 * (curve.shape[1] - 1)  # so that equal dots do not hide each other
        dots = [(x + aside, y) for x, y in points[n_joined:]]
        series.append(Series(label_of(label), PALETTE[k], _DASHES[k], line, dots))
    return Picture(name, series, x_ticks, y_ticks, note)
