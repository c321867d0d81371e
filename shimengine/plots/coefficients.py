"""Piecewise linear coefficient paths as lines, one colour for each rule."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from shimengine.mining.tree import Pattern
from shimengine.plots.colours import GREY, RuleStyle, RuleStyles, translucent
from shimengine.plots.text import literal, number

_MAX_NAMED = 80  # further lines share traces, and have no hover text
_MAX_POINTS = 60_000  # in one figure; a browser is slow beyond this
_MUTED = RuleStyle("", translucent(GREY, 0.7), "solid", is_marked=False)


def coefficient_lines(
    knots: np.ndarray,
    coef: np.ndarray,
    patterns: Sequence[Pattern],
    styles: RuleStyles,
    *,
    origin: np.ndarray | None = None,
    muted: bool = False,
) -> list[go.Scatter]:
    """Lines for `coef` (knot × pattern) less `origin`, each only where its rule is in the model.

    `muted` lines are a grey background for others.
    """
    origin = np.zeros(len(patterns)) if origin is None else origin
    stands_out = np.array([styles[p].is_marked for p in patterns], bool)
    size = np.where(stands_out, np.inf, np.abs(coef - origin).max(axis=0, initial=0.0))
    stride = 1 + int(np.count_nonzero(coef)) // _MAX_POINTS
    is_dim = muted or styles.has_mark
    named, unnamed = [], defaultdict(list)
    for rank, j in enumerate(np.argsort(-size, kind="stable").tolist()):
        points = _points(knots, coef[:, j], stride) - [0.0, origin[j]]
        style = _MUTED if muted else styles[patterns[j]]
        if rank < _MAX_NAMED:
            line = _line(points, style, stands_out[j], is_dim)
            named.append(line.update(hovertemplate=effect_hover(patterns[j], styles)))
        else:
            unnamed[style._replace(tag="")].append(points)
    shared = [
        _line(np.vstack(parts), style, False, is_dim).update(hoverinfo="skip")
        for style, parts in unnamed.items()
    ]
    return shared + named[::-1]


def effect_hover(pattern: Pattern, styles: RuleStyles) -> str:
    """Lines are drawn at their coefficients, which compare; a slope's words count smaller steps."""
    steps = styles.encoder.steps_of([pattern])[0]
    whole = f" in all, which is {number(steps, 3)} times its rate" * bool(steps != 1)
    return f"{literal(styles.name(pattern), width=60)}<br>%{{y:,.4r}}{whole}<extra></extra>"


def _points(knots: np.ndarray, values: np.ndarray, stride: int) -> np.ndarray:
    """(x, y) rows, with NaN after each stretch in the model. Thinning keeps its two ends."""
    nonzero = values != 0
    on_piece = np.concatenate([[False], nonzero[:-1] | nonzero[1:], [False]])
    parts = [np.empty((0, 2))]
    for first, last in np.flatnonzero(np.diff(on_piece)).reshape(-1, 2).tolist():
        kept = np.append(np.arange(first, last, stride), last)
        parts += [np.column_stack([knots[kept], values[kept]]), np.full((1, 2), np.nan)]
    return np.vstack(parts)


def _line(points: np.ndarray, style: RuleStyle, stands_out: bool, is_dim: bool) -> go.Scatter:
    return go.Scatter(
        x=points[:, 0],
        y=points[:, 1],
        mode="lines",
        line={"color": style.colour, "dash": style.dash, "width": 4 if stands_out else 1.5},
        opacity=0.3 if is_dim and not stands_out else 1.0,
        showlegend=False,
    )
