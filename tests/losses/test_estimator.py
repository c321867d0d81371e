"""The estimator's interface under the other losses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from shimengine import (
    Cancelled,
    InputError,
    LimitError,
    ShimRegressor,
    ShimWarning,
    SolverError,
    Watcher,
    watching,
)
from shimengine.plots.approximate import bracket_figure, p_value_figure, steps_figure
from shimengine.solvers import newton
from tests.losses.twins import Twin, make_data, make_model

X, Y, CASE = make_data(0, 40, 4)


@pytest.fixture(scope="module")
def model():
    return make_model(loss="logcosh", lam=0.3, max_order=3).fit(X, Y)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"loss": "huber"}, "logcosh"),
        ({"loss": "logcosh", "loss_scale": -1}, "above 0"),
        ({"loss": "logcosh", "loss_scale": 1e-200}, "proportion"),
        ({"loss": "linex", "loss_scale": 0}, "too low"),
        ({"loss": "power", "power": 1}, "above 1"),
        ({"loss": "power", "power": 2.5}, "at most 2"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": np.nan}, "epsilon"),
        ({"lam": 0}, "pure ridge"),
        ({"lam": 0, "l2": 1, "max_rules": 3}, "max_rules"),
    ],
    ids=str,
)
def test_bad_settings(settings, words):
    with pytest.raises(InputError, match=words):
        make_model(**settings).fit(X, Y)


def test_limits_end_in_advice(monkeypatch):
    with pytest.raises(LimitError, match="2,500"):
        make_model(lam=0, l2=1, max_order=None).fit(*make_data(0, 20, 40)[:2])
    tiny = make_model(loss="logcosh", epsilon=1e-30).fit(X, Y)
    with pytest.raises(LimitError, match="Use an ε"):
        tiny.predict_set(CASE)
    with pytest.raises(SolverError, match="linex"):
        make_model(loss="linex", loss_scale=1, fit_intercept=False).fit(0 * X, Y + 1000)
    monkeypatch.setattr(newton, "MAX_WORK", 1e7)
    with pytest.raises(LimitError, match="more work"):
        make_model(loss="power").fit(X, Y)


def test_what_needs_squared_loss_says_so(model):
    with pytest.raises(InputError, match="squared loss"):
        model.lambda_path()
    assert "epsilon_" in dir(model) and "logcosh" in model._repr_html_()
    assert make_model(epsilon=0.1).fit(X, Y).lambda_path().knots[-1] == pytest.approx(0.5)


def test_the_path_serves_every_alpha(model):
    path = model.tau_path(CASE)
    assert not path.exact and path.epsilon == model.epsilon_
    assert path.coefficients.shape == (len(path.kinks) + 2, len(path.rules))
    assert len(path.gaps) == len(path.taus) - 1 and (np.diff(path.taus) > 0).all()
    assert path.prediction == pytest.approx(model.predict(CASE)[0])
    np.testing.assert_allclose(path.residuals_at(path.prediction)[:-1], Y - model.predict(X))
    for alpha in (0.1, 0.4):
        found = model.predict_set(CASE, alpha)[0]
        np.testing.assert_array_equal(path.prediction_set(alpha).intervals, found.intervals)
    with pytest.warns(ShimWarning, match="whole line"):
        assert model.predict_interval(CASE, 0.01).tolist() == [[-np.inf, np.inf]]


def test_the_trace_is_the_search_for_the_dual(model):
    path, twin = model.tau_path(CASE), Twin(model, np.vstack([X, CASE]))
    event = path.events.iloc[0]
    changing = path.trace(event.kink)
    assert event.pattern in changing.entering + changing.leaving
    for kink in (None, 0, event.kink):
        tau = path.prediction if kink is None else path.kinks[kink]
        scores = twin.loss(twin.refit(np.append(Y, tau))[0])[1] @ twin.design
        whole, pruned = path.trace(kink, "none"), path.trace(kink)
        assert whole.found == pruned.found == path.trace(kink, "lemma1").found
        assert pruned.found == [twin.patterns[j] for j in np.flatnonzero(abs(scores) > 0.3 - 1e-5)]
        for node, score in whole.nodes["score"].items():
            assert score == pytest.approx(
                scores[twin.patterns.index(whole.pattern(node))], abs=1e-5
            )
    with pytest.raises(InputError, match="steps"):
        path.trace(len(path.kinks))


def test_pure_ridge_visits_the_whole_tree():
    trace = make_model(lam=0, l2=1).fit(X, Y).tau_path(CASE).trace()
    assert trace.n_visited == trace.n_patterns == 10


@pytest.mark.parametrize("settings", [{"loss": "logcosh"}, {"lam": 0, "l2": 1}], ids=str)
def test_label_p_values_match_refitting(settings):
    high = np.median(Y) < Y
    model = make_model(**settings).fit(X, np.where(high, "yes", "no"))
    table, twin = model.predict_labels(CASE), Twin(model, np.vstack([X, CASE]))
    for value, label in enumerate(["no", "yes"]):
        sizes = np.abs(twin.refit(np.append(high, float(value)))[0])
        assert table[f"p({label})"][0] == pytest.approx(np.mean(sizes >= sizes[-1]))


def test_workers_pickles_and_sparse_input_change_nothing(model):
    expected = model.predict_interval(X[:3])
    copy = pickle.loads(pickle.dumps(model)).set_params(n_jobs=2)
    np.testing.assert_array_equal(copy.predict_interval(X[:3]), expected)
    copy.fit(sparse.csr_array(X), Y)
    np.testing.assert_allclose(copy.predict_interval(sparse.csr_array(X[:3])), expected, atol=1e-4)
    path = pickle.loads(pickle.dumps(model.tau_path(X[:1])))
    assert path.prediction_set().hull == tuple(expected[0]) and path.trace(0).found


def test_real_valued_columns_may_be_far_from_zero():
    near, far = (make_model(loss="linex", max_order=1).fit(9 * X + at, Y) for at in (0, 1e6))
    expected = near.predict_interval(9 * CASE)
    np.testing.assert_allclose(far.predict_interval(9 * CASE + 1e6), expected, atol=1e-4)


def test_split_intervals_use_the_loss():
    wild = np.where(np.arange(40) % 13 == 0, 1e4, Y)
    robust, plain = (make_model(loss=loss).fit(X, wild) for loss in ("logcosh", "squared"))
    assert np.ptp(robust.predict_interval(CASE, 0.3, "split")) < 6
    assert np.ptp(plain.predict_interval(CASE, 0.3, "split")) > 600


def test_progress_and_cancelling(model):
    heard = []
    with watching(Watcher(lambda _, done: heard.append(done))):
        model.tau_path(CASE)
    assert heard == sorted(heard) and heard[-1] == pytest.approx(1)
    tuned = make_model(loss="linex", lam="cv")
    for work in (lambda: model.tau_path(CASE), lambda: tuned.fit(X, Y)):
        watcher = Watcher()
        watcher.on_progress = lambda *_, watcher=watcher: watcher.cancel()
        with watching(watcher), pytest.raises(Cancelled):
            work()


def test_automatic_settings_survive_outliers():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"a": rng.uniform(0, 50, 150), "b": rng.choice(["u", "v"], 150)})
    truth = (table["a"] / 10 * (table["b"] == "u")).to_numpy()
    y = truth + 0.2 * rng.normal(size=150)
    y[::25] += 1e4
    model = ShimRegressor(loss="logcosh", n_jobs=2).fit(table, y)
    assert set(model.tuned_) == {"lam", "max_order", "encoding", "loss_scale"}
    assert model.max_order_ > 1 and np.abs(model.predict(table) - truth).mean() < 0.25
    assert model.lam_ == model.cv_results_["lam"][model.cv_results_["loss"].idxmin()]


def test_pure_ridge_chooses_among_the_orders_within_its_limit():
    wide, y, _ = make_data(0, 40, 25, "binary")
    model = make_model(lam=0, l2=1, max_order="auto").fit(wide, y)
    assert model.cv_results_["max_order"].tolist() == [1, 2] and model.tuned_ == ("max_order",)


@pytest.mark.parametrize("lam", [0.01, "cv"])
def test_max_rules(lam):
    assert len(make_model(loss="power", lam=lam).fit(X, Y).rules_) > 2
    assert len(make_model(loss="power", lam=lam, max_rules=2).fit(X, Y).rules_) == 2


def test_linex_leans_away_from_the_costly_side():
    above, below = (make_model(loss="linex", loss_scale=g).fit(X, Y).predict(X) for g in (2, -2))
    assert below.mean() < Y.mean() < above.mean()


@pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")
@pytest.mark.parametrize("loss", ["logcosh", "linex", "power"])
def test_degenerate_tables(loss):
    constant = make_model(loss=loss, lam="cv").fit(X, np.full(40, 7.0))
    assert not constant.patterns_ and constant.predict_interval(CASE)[0] == pytest.approx(7, 1e-3)
    for rows in (1, 2):
        model = ShimRegressor(loss=loss).fit(X[:rows], Y[:rows])
        assert model.predict_interval(CASE).tolist() == [[-np.inf, np.inf]]


def test_figures_draw_the_steps_and_the_bracket(model):
    path = model.tau_path(CASE)
    steps = steps_figure(path, "<b>y")
    np.testing.assert_array_equal(steps.data[0].y, path.gaps)
    assert "Approximate" in steps.layout.title.text and "<b>" not in steps.layout.xaxis.title.text
    assert len(p_value_figure(path).data) == 3
    found = path.prediction_set()
    bars = [list(bar.x[:2]) for bar in bracket_figure(found).data]
    assert bars == [sets[0].tolist() for sets in (found.inner, found.intervals, found.outer)]
    assert bracket_figure(path.prediction_set(0.01)).data[1].marker.symbol[0] == "triangle-left"
    assert bracket_figure(path.prediction_set(0.99)).data[0].x == (None,)


def test_figures_without_a_bracket():
    path = make_model(loss="linex", epsilon=1e-6).fit(X, Y).tau_path(CASE)
    assert len(steps_figure(path).data[0].x) <= 1500 < len(path.gaps)
    assert len(p_value_figure(path).data) == len(bracket_figure(path.prediction_set()).data) == 1
    ridge = make_model(lam=0, l2=1).fit(X, Y).tau_path(CASE)
    assert "Exact" in steps_figure(ridge).layout.title.text


@pytest.mark.parametrize("loss", ["logcosh", "linex", "power"])
def test_a_huge_offset_only_shifts_the_interval(loss):
    rng = np.random.default_rng(0)
    X = rng.random((40, 3))
    y = 4 * X[:, 0] + rng.normal(size=40)
    model = ShimRegressor(lam=0.5, max_order=1, encoding="none", loss=loss)
    expected = model.fit(X, y).predict_interval(X[:1], 0.2)
    assert np.isfinite(expected).all()
    shifted = model.fit(X, y + 1e10).predict_interval(X[:1], 0.2)
    np.testing.assert_allclose(shifted - 1e10, expected, atol=1e-2)
