"""Any figure, with type that can be read from the back of a room."""

from typing import Any

import plotly.graph_objects as go

#: How many times larger the type is. The dashboard's style sheet does about the same to the page.
ENLARGEMENT = 1.4
_USUAL_SIZE = 12
# Lengths in pixels that hold text or keep clear of it.
_ROOM = {"height", "minsize", "xshift", "yshift", "standoff"}


def enlarged(figure: go.Figure) -> go.Figure:
    """A copy with larger type, and the height and margins that it needs."""
    figure, usual = go.Figure(figure), {"size": _USUAL_SIZE}
    layout = figure.layout
    # The dashboard's theme gives each of these a size of its own, so `layout.font` is not enough.
    fonts = [layout.font, layout.legend.font, layout.legend.title.font, layout.hoverlabel.font]
    for axis in (layout.xaxis, layout.yaxis, *figure.select_xaxes(), *figure.select_yaxes()):
        fonts += [axis.tickfont, axis.title.font]
    for font in fonts:
        font.update(usual if font.size is None else {})
    return go.Figure(_scaled(figure.to_dict()))


def _scaled(part: Any, name: str = "", within: str = "") -> Any:
    if isinstance(part, dict) and name != "template":
        return {key: _scaled(value, key, name) for key, value in part.items()}
    if isinstance(part, list) and name in ("data", "frames", "annotations", "sliders"):
        return [_scaled(each) for each in part]
    is_type = name == "size" and within.endswith("font")
    if isinstance(part, int | float) and (is_type or name in _ROOM or within in ("margin", "pad")):
        return round(part * ENLARGEMENT)
    return part
