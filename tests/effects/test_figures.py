"""The figures show the model's own numbers, for every kind of column."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from shimengine import ShimRegressor
from shimengine.plots.colours import LOWERS, RAISES
from shimengine.plots.effects import effect_figures, pair_figure
from shimengine.plots.text import literal
from shimengine.plots.waterfall import explanation_figure
from tests.effects.test_models import FITS, X, y


@pytest.fixture(scope="module")
def model():
    return FITS["log"]()


def test_a_curve_lies_over_every_row_and_shares_its_scale(model):
    figures = dict(zip(X, effect_figures(model, X, X.columns), strict=True))
    for name, figure in figures.items():
        bars, *curves = figure.data
        assert bars.y.sum() == len(X)
        drawn = np.concatenate([curve.y for curve in curves])
        np.testing.assert_allclose(np.sort(drawn), np.sort(model.partial_dependence(name)))
        assert ("(gap)" in figure.layout.xaxis.ticktext) == X[name].hasnans
    assert len({figure.layout.yaxis.range for figure in figures.values()}) == 1
    shop = figures["shop"]
    counts = dict(zip(shop.layout.xaxis.ticktext, shop.data[0].y, strict=True))
    assert counts == X["shop"].fillna("(gap)").value_counts().to_dict()
    assert shop.layout.xaxis.ticktext[-1] == "web"


def test_a_pair_is_a_map_unless_one_column_has_few_values(model):
    for pair in combinations(["size", "shop", "day", "rush"], 2):
        traces, table = pair_figure(model, X, *pair).data, model.pair_dependence(*pair)
        is_map = traces[0].type == "heatmap"
        assert is_map == (pair == ("size", "day"))
        drawn = traces[0].z if is_map else np.concatenate([trace.y for trace in traces])
        np.testing.assert_allclose(np.sort(drawn, None), np.sort(table, None))


@pytest.mark.parametrize("most", [1, 12])
def test_a_case_adds_up_and_is_coloured_by_sign(model, most):
    case = X[X["size"].isna()][:1]
    figure = explanation_figure(model, case, most=most)
    bars = figure.data[1]
    assert bars.base[0] == model.baseline_
    assert np.exp(bars.base[-1] + bars.x[-1]) == pytest.approx(model.predict(case)[0])
    assert bars.marker.color[:most] == tuple(RAISES if x > 0 else LOWERS for x in bars.x[:most])
    assert figure.layout.yaxis.ticktext[1] == "size = (gap)"


def test_many_categories_are_cut_to_those_that_matter_and_markup_stays_text():
    markup = "<i>$%{"
    table = pd.DataFrame({markup: [f"{markup}{i % 15}" for i in range(len(X))], "z": X["rush"]})
    target = 50.0 * (table[markup] == f"{markup}9") + y / 100
    model = ShimRegressor(lam=5, max_order=1, encoding="ramp").fit(table, target)
    (effect,) = effect_figures(model, table, [markup])
    assert effect.layout.xaxis.title.text == "10 of 15 categories"
    assert effect.layout.xaxis.ticktext[-1] == literal(f"{markup}9")
    pair = pair_figure(model, table, markup, "z")
    for figure in (effect, pair, explanation_figure(model, table[:1])):
        text = str(figure.to_dict())
        assert literal(markup) in text and "<i>" not in text


def test_years_have_no_thousands_separator():
    table = pd.DataFrame({"built": 1900 + np.arange(100), "area": 4000 + np.arange(100) * 37 % 100})
    model = ShimRegressor(lam=1, max_order=1, encoding="ramp").fit(table, table.sum(axis=1))
    assert effect_figures(model, table, ["built"])[0].layout.xaxis.ticktext == ("1900", "1950")
    names = explanation_figure(model, table[:1]).layout.yaxis.ticktext
    assert {"built = 1900", "area = 4,000"} <= set(names)
