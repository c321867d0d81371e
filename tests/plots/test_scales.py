"""Figures of a model whose effects add up on a root or a log scale."""

import numpy as np
import pytest

from shimengine import RuleRegressor
from shimengine.evaluation.ranks import ranking_at, taus_around_set
from shimengine.plots.colours import RuleStyles
from shimengine.plots.ranks import rank_figure
from shimengine.plots.tau_path import tau_path_figure
from shimengine.plots.text import number
from shimengine.plots.waterfall import waterfall_figure
from tests.dashboard.tables import bills

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the given bounds")
X = bills()
Y = X.pop("y")


@pytest.fixture(scope="module", params=["plain", "sqrt", "log"])
def model(request):
    settings = {"spread": "rules", "bounds": (0, 500), "cover_by": "kind"}
    return RuleRegressor(max_order=1, target_scale=request.param, **settings).fit(X, Y)


def test_the_waterfall_ends_at_the_prediction_also_at_a_bound(model):
    for row in (0, Y.argmin(), Y.argmax()):
        figure, prediction = waterfall_figure(model, X.iloc[[row]]), model.predict(X)[row]
        bars = figure.data[1]
        assert model.units_.scale.inverse(bars.base[-1] + bars.x[-1]) == pytest.approx(prediction)
        amounts = figure.layout.yaxis2.ticktext
        assert amounts[-1] == f"<b>{number(prediction)}</b>"
        assert amounts[1].endswith("%") == (model.target_scale_ == "log")


def test_the_scores_that_are_drawn_give_the_p_value(model):
    for row in (0, Y.argmax()):
        path = model.tau_path(X.iloc[[row]])
        n_alike = (X["kind"].iloc[model.reference_rows_] == X["kind"][row]).sum()
        for tau in taus_around_set(path, 0.2):
            ranking = ranking_at(path, tau)
            assert len(ranking.sizes) == n_alike + 1
            assert (ranking.sizes[:-1] >= ranking.sizes[1:] - 1e-6).all()
            assert ranking.p_value == pytest.approx(path.p_value(tau))
        assert all(np.isfinite(frame.data[0].y).all() for frame in rank_figure(path, 0.2).frames)


def test_the_tau_axis_is_on_the_scale_and_labelled_in_the_target_s_units(model):
    path, scale = model.tau_path(X[:1]), model.units_.scale
    figure = tau_path_figure(path, RuleStyles(model), 0.2)
    (curve,) = figure.select_traces({"name": "p-value"})
    np.testing.assert_allclose(scale.inverse(np.array(curve.x)), path.staircase.edges, atol=1e-9)
    if scale.name != "plain":
        axis = figure.layout.xaxis
        assert len(axis.tickvals) >= 5
        np.testing.assert_allclose(scale.forward(np.array(axis.ticktext, float)), axis.tickvals)
