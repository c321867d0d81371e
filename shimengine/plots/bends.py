"""The top panel of a τ-path: a few rules that enter or leave, strong and named over the rest."""

from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from shimengine.conformal.tau_path import TauPath
from shimengine.mining.tree import Pattern
from shimengine.plots.coefficients import coefficient_lines, effect_hover
from shimengine.plots.colours import PALETTE, RuleStyles, translucent
from shimengine.plots.elements import padded
from shimengine.plots.text import literal
from shimengine.solvers.path import interpolate

#: The triangle of each event.
SYMBOLS = {"enters": "triangle-up", "leaves": "triangle-down"}
_SHORT_NAME = 24  # characters; a longer name stands in the legend, and its tag on the line
# More names than these do not fit on a phone, and their lines hide each other.
_MAX_SHORT_NAMES, _MAX_LONG_NAMES = 5, 3
_HEADROOM = 1.15  # the axis is at most this many times what the chosen kink's rule needs
_LABEL_ROOM = 0.4, 0.16  # the share of the panel's width and height that a label keeps clear


class Bends(NamedTuple):
    """What the panel holds, with τ on the model's scale."""

    traces: list[go.Scatter]
    labels: list[dict[str, Any]]
    limits: tuple[float, float]  # of the effects on show
    colours: dict[Pattern, str]  # of the named rules


def effect_bends(
    path: TauPath, styles: RuleStyles, window: np.ndarray, kink: int | None, *, relative: bool
) -> Bends:
    """A named rule is also drawn where its effect is 0, so that its kink shows as a corner.

    One case moves a large effect very little, so the axis fits the named rules. With `relative`
    it fits every rule's change.
    """
    knots = path.units.scale.forward(path.taus)
    origin = path.coefficients_at(path.prediction) * relative
    left, right = window
    grid = np.union1d(knots[(left < knots) & (knots < right)], np.linspace(left, right, 200))
    in_window = interpolate(knots, path.coefficients, grid)
    column = {pattern: j for j, pattern in enumerate(path.patterns)}
    events = path.events.assign(x=knots[path.events["kink"].to_numpy(int) + 1])
    chosen = [column[p] for p in styles.in_order(events["pattern"][events["kink"] == kink])]
    changing = {column[p] for p in events["pattern"][events["x"].between(left, right)]}
    marked = [j for pattern, j in column.items() if styles[pattern].is_marked]
    peaks = np.abs(in_window).max(axis=0)
    by_peak = sorted(changing or column.values(), key=lambda j: (-peaks[j], j))
    named = list(dict.fromkeys([*marked[:1], *chosen, *by_peak]))[:_MAX_SHORT_NAMES]
    if any(len(styles.name(path.patterns[j])) > _SHORT_NAME for j in named):
        named = named[:_MAX_LONG_NAMES]

    shown = in_window - origin
    needed = [j for j in named if j in chosen + marked] or named
    reach = _HEADROOM * np.abs(shown[:, needed]).max(initial=0.0) or np.inf
    limits = padded(np.append(shown if relative else shown[:, named].clip(-reach, reach), 0), 0.12)

    rest = [j for j in column.values() if j not in named]
    patterns = [path.patterns[j] for j in rest]
    traces = coefficient_lines(
        knots, path.coefficients[:, rest], patterns, styles, origin=origin[rest], muted=True
    )
    colours = _colours([path.patterns[j] for j in named], styles)
    letters, labels = iter(ascii_uppercase), list[dict[str, Any]]()
    strong: list[go.Scatter] = []
    for place, j in enumerate(named):
        pattern, effects = path.patterns[j], path.coefficients[:, j] - origin[j]
        colour, name, tag = colours[pattern], styles.name(pattern), styles[pattern].tag
        is_long = len(name) > _SHORT_NAME
        if is_long and not tag:
            tag = next(letters)
            name = f"{tag}: {name}"
        line = go.Scatter(x=knots, y=effects, mode="lines", showlegend=is_long, legendrank=place)
        line.update(
            line={"color": colour, "width": 5 if j in needed else 3},
            name=literal(name, width=48, lines=3),
            hovertemplate=effect_hover(pattern, styles),
        )
        own = events[[p == pattern for p in events["pattern"]]] if len(events) else events
        corners = go.Scatter(x=own["x"], y=[-origin[j]] * len(own), mode="markers")
        corners.update(hoverinfo="skip", showlegend=False, unselected={"marker": {"opacity": 1}})
        corners.marker = {"symbol": [SYMBOLS[e] for e in own["event"]], "size": 15, "color": colour}
        strong = [line, corners, *strong]  # the first named lies on top
        spot = _free_spot(grid, shown[:, j], limits, labels)
        labels.append(_label(tag if is_long else name, colour, spot, window))
    return Bends(traces + strong, labels, limits, colours)


def _colours(patterns: list[Pattern], styles: RuleStyles) -> dict[Pattern, str]:
    """A rule keeps its colour, unless it has none or another named rule has the same."""
    colours: dict[Pattern, str] = {}
    for pattern in styles.in_order(patterns):
        free = [colour for colour in PALETTE if colour not in colours.values()]
        colours[pattern] = styles[pattern].colour if styles[pattern].colour in free else free[-1]
    return colours


def _free_spot(
    x: np.ndarray, y: np.ndarray, limits: tuple[float, float], taken: list[dict[str, Any]]
) -> tuple[float, float]:
    """The point of a line that is farthest from 0, among those on show and clear of labels."""
    wide, high = np.multiply(_LABEL_ROOM, [np.ptp(x), np.ptp(limits)])
    low, top = limits[0] + high / 2, limits[1] - high / 2

    def is_clear(spot: tuple[float, float]) -> bool:
        return all(abs(t["x"] - spot[0]) > wide or abs(t["y"] - spot[1]) > high for t in taken)

    order = np.lexsort((-np.abs(y), (y < low) | (y > top)))
    spots = list(zip(x[order].tolist(), y[order].clip(low, top).tolist(), strict=True))
    # Where the whole line is crowded, the label moves off it.
    spots += [(spots[0][0], level) for level in np.linspace(top, low, 12).tolist()]
    return next(filter(is_clear, spots), spots[0])


def _label(text: str, colour: str, spot: tuple[float, float], window: np.ndarray) -> dict[str, Any]:
    return {
        "text": f"<b>{literal(text)}</b>",
        "x": spot[0],
        "y": spot[1],
        "xanchor": "right" if spot[0] > window.mean() else "left",
        "showarrow": False,
        "font": {"size": 14, "color": "#000"},  # on its own light ground, in either theme
        "bgcolor": translucent("#FFFFFF", 0.92),
        "bordercolor": colour,
        "borderwidth": 2,
        "borderpad": 1,
    }
