"""The library functions behind the teaching views, against slow and obvious twins."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from shimengine import InputError, ShimRegressor
from shimengine.conformal.sets import PredictionSet
from shimengine.evaluation import pruning
from shimengine.evaluation.ranks import ranking_at, taus_around_set
from shimengine.evaluation.sweep import swept_rows, values_to_sweep
from shimengine.plots.outline import Outline
from shimengine.plots.ranks import MAX_BARS, rank_figure
from shimengine.plots.replay import snapshot
from shimengine.plots.sweep import sweep_figure
from shimengine.plots.tuning import cv_figure
from shimengine.tables.synthetic import paper_model


def small(seed, n_rows=30, **settings):
    table = paper_model(n_rows + 1, 5, 0.5, seed)
    X, y = table.drop(columns="y").to_numpy(float), table["y"].to_numpy()
    model = ShimRegressor(**{"lam": 1.5, "max_order": 5, "encoding": "none", **settings})
    return model, X, y[:-1], model.fit(X[:-1], y[:-1]).tau_path(X[-1:])


@pytest.mark.parametrize("seed", range(4))
def test_the_three_bounds_give_one_answer(seed):
    *_, path = small(seed)
    for kink in [None, *range(len(path.kinks))]:
        ours, paper, none = map(pruning.compare_bounds(path, kink).get, ("tight", "lemma1", "none"))
        assert ours.found == paper.found == none.found
        assert ours.n_visited <= paper.n_visited <= none.n_visited == 31


def test_a_search_that_is_not_run_has_no_result(monkeypatch):
    monkeypatch.setattr(pruning, "MAX_UNPRUNED", 30)
    results = pruning.compare_bounds(small(0, loss="logcosh")[-1], 0)
    assert results.keys() == {"tight", "none"} and results["none"] == (31, None, None)


def test_sparser_data_and_a_higher_lambda_prune_more():
    dense, sparse, strict = (pruning.search_size(*at, 4) for at in ((0.4, 1), (0.9, 1), (0.4, 10)))
    assert dense.n_patterns == 31_930
    assert max(sparse.share, strict.share) < dense.share < 1


@pytest.mark.parametrize("seed", range(4))
def test_a_replay_rules_out_as_many_patterns_as_each_step_says(seed):
    trace = small(seed)[-1].trace(0)
    outline, skipped = Outline(trace), trace.nodes["skipped"].cumsum()
    for node in range(len(trace.nodes)):
        kinds = Counter(item.kind for item in snapshot(outline, node).walk())
        assert kinds["skipped"] == skipped[node]
        assert kinds["waiting"] == 31 - skipped[node] - (node + 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_at_another_lambda_is_that_of_a_refit(seed):
    model, X, y, _ = small(seed)
    lams = pruning.lams_to_try(model)
    traces = [pruning.search_at(model, lam) for lam in lams]
    assert lams[0] < model.lam_ and model.lam_ in lams
    assert traces[0].n_visited > traces[-1].n_visited == 5 and not traces[-1].active
    for lam, trace in zip(lams, traces, strict=True):
        assert list(trace.active) == model.set_params(lam=lam).fit(X[:-1], y).patterns_
        scores = (y - model.predict(X[:-1])) @ X[:-1]
        singles = trace.nodes[:5]
        np.testing.assert_allclose(singles["score"], scores[singles["condition"]], atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_a_ranking_is_that_of_a_refit(seed):
    model, X, y, path = small(seed)
    taus = taus_around_set(path, 0.2)
    assert 50 <= len(taus) <= 126 and path.taus[0] <= taus[0] < taus[-1] <= path.taus[-1]
    for tau in taus[::12]:
        response = np.append(y, tau)
        sizes = np.abs(response - model.fit(X, response).predict(X))
        ranking = ranking_at(path, tau)
        np.testing.assert_allclose(ranking.sizes, sizes[ranking.rows], atol=1e-8)
        np.testing.assert_allclose(ranking.sizes, np.sort(sizes)[::-1], atol=1e-8)
        assert ranking.rank == np.sum(sizes >= sizes[-1] - 1e-8)


def test_each_frame_accepts_what_the_set_holds():
    *_, path = small(0, n_rows=400)
    found = path.prediction_set(0.1)
    for frame in rank_figure(path, 0.1).frames:
        assert ("accepted" in frame.layout.annotations[0].text) == (frame.data[3].x[0] in found)
        assert len(frame.data[0].x) <= MAX_BARS


def test_values_to_sweep_suit_the_column():
    numbers = pd.Series([0.5, np.nan, 2.0, 9.5, 4.0])
    assert values_to_sweep(numbers, "number").tolist() == [0.5, 2.0, 4.0, 9.5]
    assert values_to_sweep(numbers, "number", 3).tolist() == [0.5, 5.0, 9.5]
    assert values_to_sweep(pd.Series(list("ccabb")), "category", 2).tolist() == ["b", "c"]
    days = pd.Series(pd.date_range("2024-01-01", periods=5))
    assert values_to_sweep(days, "date", 3).tolist() == days[::2].tolist()
    case = pd.DataFrame({"a": [1], "b": ["x"]})
    assert swept_rows(case, "a", pd.Index([2.5, 3.5])).to_numpy().tolist() == [
        [2.5, "x"],
        [3.5, "x"],
    ]
    with pytest.raises(InputError, match="one row that has the column"):
        swept_rows(case, "c", pd.Index([1]))


def test_a_sweep_draws_gaps_and_open_ends_and_keeps_text_as_text():
    found = PredictionSet(np.array([[0.0, 1.0], [2.0, np.inf]]), 0.5, 0.1)
    figure = sweep_figure(pd.Index(["<b>"], dtype=object, name="<i>"), [found], target="<u>")
    assert figure.data[0].y[:4] == (0.0, 1.0, None, 2.0)
    assert figure.data[0].marker.symbol[4] == "triangle-up"
    assert not [tag for tag in ("<b>", "<i>", "<u>") if tag in str(figure.to_dict())]


def test_the_cv_curve_of_another_loss_shows_that_loss():
    model, *_ = small(0, lam="cv", loss="logcosh")
    curve = cv_figure(model.cv_results_, model.lam_).data[1]
    np.testing.assert_array_equal(curve.y, model.cv_results_["loss"])
