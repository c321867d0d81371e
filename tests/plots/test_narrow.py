"""Figures laid out for a phone."""

import html
import json

import pytest

from shimengine import ShimRegressor, load_sample
from shimengine.plots.colours import RuleStyles
from shimengine.plots.interval import probability_figure
from shimengine.plots.narrow import narrowed
from shimengine.plots.text import distinct_labels, literal
from shimengine.plots.waterfall import waterfall_figure


def words(markup):
    return html.unescape(markup.replace("<br>", " "))


def test_long_labels_move_above_their_rows_and_lose_nothing():
    X = load_sample("concrete").rename(columns={"age": "<b>age</b> & #000001"})
    y = X.pop("strength")
    model = ShimRegressor(lam=300, max_order=2, encoding="ramp").fit(X, y)
    wide = waterfall_figure(model, X[:1], RuleStyles(model, marked=model.rules_["rule"][0]))
    before = json.loads(wide.to_json())
    layout = narrowed(wide).layout
    assert json.loads(wide.to_json()) == before  # a wide window may be shown it next
    lifted = [note.text for note in layout.annotations]
    assert list(map(words, lifted)) == list(map(words, wide.layout.yaxis.ticktext))
    assert max(len(words(line)) for text in lifted for line in text.split("<br>")) <= 50
    assert "&lt;b&gt;age" in "".join(lifted) and "#000001" not in "".join(lifted)
    assert [note.y for note in layout.annotations] == list(range(len(lifted)))
    assert layout.yaxis.showticklabels is False and layout.yaxis.range == layout.yaxis2.range
    (band,) = layout.shapes
    assert band.y0 < 1 < band.y1 == pytest.approx(band.y0 + 1)


def test_short_labels_stay_beside_their_rows():
    layout = narrowed(probability_figure({"yes": 0.7, "no": 0.3}, ["yes"])).layout
    assert not layout.annotations and layout.yaxis.showticklabels is None


def test_shortened_labels_can_be_told_apart():
    zones = [f"Residential_{kind}_Density" for kind in ("Low", "Medium", "High")]
    assert len({literal(zone, width=16, lines=1) for zone in zones}) == 1
    labels = distinct_labels(zones, 16)
    assert len(set(labels)) == 3 and max(map(len, labels)) < len(zones[0])
