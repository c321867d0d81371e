import numpy as np
import pandas as pd
import pytest

from shimengine import PredictionSet, ShimRegressor, load_sample
from shimengine.plots.bounds import bounds_figure
from shimengine.plots.colours import GREY, PALETTE, RuleStyles
from shimengine.plots.icicle import icicle_figure
from shimengine.plots.interval import interval_figure, label_figure
from shimengine.plots.outline import ROOT, Outline
from shimengine.plots.tau_path import tau_path_figure
from shimengine.plots.text import count, literal, set_text
from shimengine.plots.tree import tree_figure
from shimengine.plots.tuning import cv_figure, lambda_path_figure
from shimengine.plots.waterfall import waterfall_figure


def fitted(sample, names=None, **settings):
    table = load_sample(sample)
    X, y = table.iloc[:, :-1].rename(columns=names or {}), table.iloc[:, -1]
    model = ShimRegressor(encoding="none", **settings).fit(X, y)
    return model, X[:1], model.tau_path(X[:1]), RuleStyles(model)


@pytest.fixture(scope="module")
def toy():
    return fitted("toy", lam=10.0, max_order=4)


@pytest.fixture(scope="module")
def deep():
    return fitted("synthetic", lam=3.0, max_order=5)


def named(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def test_sets_in_words():
    assert set_text(np.array([[-np.inf, -1.0], [2.0, 3.5], [7.0, np.inf]])) == (
        "up to −1, or 2 to 3.5, or 7 and above"
    )
    assert set_text(np.array([[1000.011, 1000.032]])) == "1,000.011 to 1,000.032"
    assert count(2**1100) == "1.4 × 10³³¹"


def test_gaps_and_open_ends_are_drawn_as_such():
    found = PredictionSet(np.array([[1.0, 2.0], [4.0, np.inf]]), 1.5, 0.1)
    figure = interval_figure(found, np.arange(10.0))
    bar = named(figure, "Full conformal")
    assert bar.x == (1.0, 2.0, None, 4.0, figure.layout.xaxis.range[1], None)
    assert [symbol.startswith("triangle") for symbol in bar.marker.symbol] == [0, 0, 0, 0, 1, 0]
    assert figure.data[0].y.sum() == 10


@pytest.mark.parametrize("most", [2, 100])
def test_the_waterfall_runs_from_the_intercept_to_the_prediction(deep, most):
    model, case = deep[0], deep[1] * 0 + 1
    bars = waterfall_figure(model, case, most=most).data[1]
    assert bars.base[0] == model.intercept_
    assert bars.base[-1] + bars.x[-1] == pytest.approx(model.predict(case)[0])


def test_every_kink_is_marked_and_names_its_rule(deep):
    _, _, path, styles = deep
    figure = tau_path_figure(path, styles)
    marks = [named(figure, f"A rule {event}") for event in ("enters", "leaves")]
    hovers = {k: text for m in marks for k, text in zip(m.customdata, m.hovertext, strict=True)}
    assert sorted(hovers) == list(range(len(path.kinks))) != []
    assert all(event.rule in hovers[event.kink] for event in path.events.itertuples())
    np.testing.assert_array_equal(named(figure, "p-value").y[:-1], path.staircase.p_values)


def test_a_zoomed_path_holds_the_set_and_shows_each_kink_as_a_named_corner(deep):
    _, _, path, styles = deep
    low, high = path.prediction_set(0.1).hull
    for event in path.events[::7].itertuples():
        figure = tau_path_figure(path, styles, kink=event.kink, zoom=True)
        (left, right), (bottom, top) = figure.layout.xaxis.range, figure.layout.yaxis.range
        assert left < min(low, event.tau) and max(high, event.tau) < right
        assert right - left < 2 * (high - low) or not low < event.tau < high
        strong = [t for t in figure.data if t.yaxis is None and (t.line.width or 0) > 2]
        assert len({t.line.color for t in strong}) == len(strong) <= 5
        (line,) = (t for t in strong if t.name.split(": ")[-1] == event.rule)
        before, at, after = line.y[event.kink : event.kink + 3]
        inside, outside = (after, before) if event.event == "enters" else (before, after)
        assert at == outside == 0 != inside and bottom < 0 < top
        label = line.name.split(": ")[0] if line.showlegend else line.name
        assert f"<b>{label}</b>" in [note.text for note in figure.layout.annotations]


@pytest.mark.parametrize("settings", [{"lam": 1e6}, {"lam": 0, "l2": 1.0}, {"loss": "logcosh"}])
@pytest.mark.parametrize("alpha", [0.01, 0.5])
def test_a_path_without_rules_or_kinks_or_ends_can_be_zoomed(settings, alpha):
    _, _, path, styles = fitted("toy", **{"lam": 2.0, "max_order": 2} | settings)
    layout = tau_path_figure(path, styles, alpha, zoom=True).layout
    assert layout.xaxis.range[0] < path.prediction < layout.xaxis.range[1]
    assert layout.yaxis.range[0] < 0 < layout.yaxis.range[1]


def test_the_changes_of_all_effects_fit_on_the_axis(toy):
    _, _, path, styles = toy
    bottom, top = tau_path_figure(path, styles, kink=2, relative=True).layout.yaxis.range
    changes = path.coefficients - path.coefficients_at(path.prediction)
    assert bottom < changes.min() < 0 < changes.max() < top


def test_a_long_name_stands_in_the_legend_and_its_tag_on_the_line():
    name = "a day of the week on which nobody works"
    _, _, path, styles = fitted("toy", {"weekend": name}, lam=10.0, max_order=4)
    figure = tau_path_figure(path, styles, kink=2, zoom=True)
    assert [t.name for t in figure.data if t.showlegend] == [f"A: {name}"]
    assert [label.text for label in figure.layout.annotations] == ["<b>A</b>"]


def test_a_rule_has_one_colour_in_every_figure(toy):
    model, case, path, styles = toy
    assert [styles[model.patterns_[i]].colour for i in styles.ranking] == list(PALETTE[:3])
    for pattern in model.patterns_:
        name, colour = styles.name(pattern), styles[pattern].colour
        for figure in (
            tau_path_figure(path, RuleStyles(model, marked=model.encoder_.describe(pattern))),
            lambda_path_figure(model.lambda_path(), styles),
        ):
            lines = [t for t in figure.data if (t.hovertemplate or "").startswith(f"{name}<br>")]
            assert [line.line.color for line in lines] == [colour]
        bars = waterfall_figure(model, case * 0 + 1).data[1]
        assert bars.marker.color[[h.split("<br>")[0] for h in bars.hovertext].index(name)] == colour
    assert styles[0, 1, 2, 3].colour == GREY


def test_no_figure_passes_the_user_s_markup_on():
    markup = "<i>$%{ #000001"
    model, case, path, styles = fitted("toy", {"sunny": markup}, max_order=4)
    trace = path.trace()
    root = Outline(trace).whole()
    for figure in (
        interval_figure(path.prediction_set(), np.arange(9.0), target=markup),
        label_figure({markup: 0.5, "b": 0.01}, 0.1),
        waterfall_figure(model, case * 0 + 1),
        tau_path_figure(path, styles, target=markup),
        lambda_path_figure(model.lambda_path(), styles),
        icicle_figure(trace, styles),
        tree_figure(root, trace, styles),
        bounds_figure(root, trace, styles),
    ):
        text = str(figure.to_dict())
        assert literal(markup) in text and "<i>" not in text
        assert "#000001" not in str(figure.update(layout_template=None).to_dict())


def test_the_cv_curve_of_an_unlimited_order_is_drawn():
    columns = {"lam": [2.0, 1.0], "mse": [9.0, 4.0], "mse_se": 1.0, "n_rules": 3.0}
    figure = cv_figure(pd.DataFrame({"encoding": "ramp", "max_order": None, **columns}), 1.0)
    assert named(figure, "ramp, any order").y.tolist() == [3.0, 2.0]


def test_a_small_tree_is_drawn_whole(toy):
    path = toy[2]
    for kink in range(len(path.kinks)):
        trace = path.trace(kink)
        items = list(Outline(trace).whole().walk())[1:]
        assert len({item.pattern for item in items}) == len(items) == 15
        assert sum(item.kind == "skipped" for item in items) == 15 - trace.n_visited
        assert {t.pattern for t in items if t.kind == "entering"} == set(trace.entering)
        for cut in (item for item in items if item.kind == "pruned"):
            assert len(list(cut.walk())) - 1 == trace.nodes["skipped"][cut.node] > 0


@pytest.mark.parametrize("max_nodes", [60, 10_000])
def test_every_branch_of_a_large_tree_is_short_and_accounts_for_its_nodes(deep, max_nodes):
    trace = deep[2].trace(0, max_nodes=max_nodes)
    outline = Outline(trace)
    lineages = [outline.lineage(node) for node in range(len(trace.nodes))]
    for focus in (ROOT, *range(0, len(trace.nodes), 5)):
        items = list(outline.branch(focus).walk())[1:]
        below = sum(focus in [ROOT, *lineage[:-1]] for lineage in lineages)
        assert sum(item.hidden or item.node is not None for item in items) == below
        assert sum(not item.children for item in items) <= 24
        assert focus == ROOT or outline.find(trace.pattern(focus)) == focus
