"""The guided lesson, its sample, and the presentation switch."""

import json
import re
from itertools import combinations

import numpy as np
import pytest

from shimengine.dashboard.page import pages
from shimengine.dashboard.sections.lesson_steps import STEPS, prepare
from shimengine.evaluation.pruning import compare_bounds, search_at
from shimengine.plots.large import ENLARGEMENT, enlarged
from shimengine.plots.ranks import rank_figure
from shimengine.plots.text import number, set_text
from tests.dashboard.steps import assert_clean, labelled, words


@pytest.fixture(scope="module")
def lesson():
    return prepare()


def opened(app, page="Lesson", **link):
    app.query_params.update(link)
    assert_clean(app.switch_page(pages()[page]).run())
    return app


def picture(app):
    (chart,) = app.get("plotly_chart")
    return json.loads(chart.proto.spec)


def address(app):
    return {name: "".join(value) for name, value in app.query_params.items()}


def test_kinks_fall_inside_the_sample_s_interval_and_the_bounds_differ_there(lesson):
    path = lesson.path
    low, high = path.prediction_set(0.1).hull
    inside = np.flatnonzero((low < path.kinks) & (path.kinks < high)).tolist()
    assert len(inside) >= 2 and inside == list(lesson.visits)
    assert set(path.events["event"][path.events["kink"].isin(inside)]) == {"enters", "leaves"}
    for kink in inside:
        ours, paper, unpruned = map(compare_bounds(path, kink).get, ("tight", "lemma1", "none"))
        assert ours.n_visited < paper.n_visited < unpruned.n_visited == 63
        assert ours.found == paper.found == unpruned.found


def test_next_and_back_go_through_steps_whose_controls_change_the_picture(app, lesson):
    found = lesson.path.prediction_set(0.3)
    n_visited = search_at(lesson.model, 30.0).n_visited
    last_kink = max(lesson.visits)
    tries = [
        ("slider", 30, "**1,073,741,823** patterns"),
        ("pills", ["rain", "fog"], "nothing built on it can be a rule"),
        ("select_slider", 30.0, f"visits **{n_visited}** of 63"),
        ("slider", 12, f"off by **{number(abs(lesson.path.residuals_at(12)[-1]), 2)}**"),
        ("radio", last_kink, "*bus AND Monday* leaves"),
        ("radio", "none", "visits **63** of 63"),
        (None, None, "**4** largest of all 40"),  # its slider is part of the picture
        ("slider", 0.3, f"**{set_text(found.intervals)}** minutes"),
    ]
    assert labelled(opened(app).button, "Back").disabled
    for step, (question, (kind, value, said)) in enumerate(zip(STEPS, tries, strict=True), 1):
        assert (app.title[0].value, address(app)) == (question, {"step": str(step)})
        before = picture(app)
        if kind is None:
            assert len(before["frames"]) == len(before["layout"]["sliders"][0]["steps"]) > 1
        else:
            (control,) = getattr(app, kind)
            assert_clean(control.set_value(value).run())
            assert picture(app) != before
        assert said in words(app.markdown)
        if step < len(STEPS):
            assert_clean(labelled(app.button, "Next").click().run())
    assert labelled(app.button, "Next").disabled
    assert labelled(app.button, "Back").click().run().title[0].value == list(STEPS)[-2]


def test_the_bound_on_show_is_the_search_s_own(app, lesson):
    trace, names = search_at(lesson.model, lesson.model.lam_), list(lesson.X.columns)
    bounds = {trace.pattern(node): bound for node, bound in trace.nodes["bound"].items()}
    opened(app, step="2")
    for pattern in [(0,), *combinations(range(3), 2)]:
        app.pills[0].set_value([names[j] for j in pattern]).run()
        assert re.search(r"at most \*\*(\S+)\*\*", words(app.markdown))[1] == number(
            bounds[pattern], 3
        )
    for awkward in ([], names):
        assert_clean(app.pills[0].set_value(awkward).run())


def test_the_lesson_leaves_the_visitor_s_table_alone_until_asked(app):
    opened(app, "τ-path", sample="toy", lam="12")
    assert not opened(app).sidebar.selectbox
    assert address(opened(app, "τ-path")).items() >= {"sample": "toy", "lam": "12"}.items()
    assert_clean(labelled(opened(app).button, "Explore this sample").click().run())
    assert address(app).items() >= {"sample": "commute", "lam": "15", "row": "1"}.items()


def test_a_presentation_is_kept_across_pages_and_in_the_address_until_it_is_stopped(app):
    large = picture(opened(app, step="99", present="true"))["layout"]
    assert address(app) == {"step": str(len(STEPS)), "present": "true"}
    assert not opened(app, "Check").exception
    # Neither parameter makes the link one of the first format, which means the papers' model.
    assert address(app).items() >= {"present": "true", "model": "automatic"}.items()
    labelled(app.button, "Stop presenting").click().run()
    assert "present" not in address(app)
    usual = picture(opened(app))["layout"]
    assert large["height"] == round(ENLARGEMENT * usual["height"])
    assert address(labelled(app.button, "Present").click().run())["present"] == "true"


def test_an_enlarged_figure_is_a_copy_with_larger_type_in_every_frame(lesson):
    figure = rank_figure(lesson.path)
    before, large = figure.to_json(), enlarged(figure)
    assert figure.to_json() == before
    axes = [*large.select_xaxes(), *large.select_yaxes()]
    assert {font.size for axis in axes for font in (axis.tickfont, axis.title.font)} == {17}
    assert {frame.layout.annotations[0].font.size for frame in large.frames} == {22}
    assert json.loads(large.to_json())["data"] == json.loads(before)["data"]
