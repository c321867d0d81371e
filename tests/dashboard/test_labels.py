"""Every page under a target of labels."""

import numpy as np
import pandas as pd
import pytest

from shimengine import RuleClassifier, load_sample
from shimengine.dashboard.page import pages
from shimengine.dashboard.sections.batch import results_of
from shimengine.evaluation.batch import Batch
from tests.dashboard.steps import VIEW_PAGES, assert_clean, labelled, upload, words

SPECIES = {"sample": "penguins", "target": "species", "model": "labels", "lam": "1"}
SPECIES |= {"max_order": "1"}
RELEASED_VOTE = {"sample": "vote", "lam": "5", "max_order": "1", "encoding": "ramp"}
NONSENSE = "±", "∞", "Mean width", "p-value of", "Variation explained"


def opened(app, link, page="Start"):
    app.query_params.update(link)
    return app.switch_page(pages()[page]).run()


def address(app):
    return {name: "".join(value) for name, value in app.query_params.items()}


def with_target(app, values, n_rows=150):
    x = np.random.default_rng(0).normal(size=n_rows)
    y = np.array(values)[x.argsort().argsort() * len(values) // n_rows]
    frame = pd.DataFrame({"x": x, "y": y})
    upload(app, "labels.csv", frame.to_csv(index=False).encode())
    return labelled(app.selectbox, "Column to predict").set_value("y").run()


def everything(app):
    metrics = " ".join(f"{metric.label} {metric.value}" for metric in app.metric)
    return f"{words([*app.markdown, *app.caption, *app.info, *app.success])} {metrics}"


@pytest.mark.parametrize("link", [SPECIES, RELEASED_VOTE])
@pytest.mark.parametrize(
    ("page", "tab"),
    [(page, 1) for page in VIEW_PAGES if page != "Check"]
    + [("Interval", 2), ("Rules", 2), ("Rules", 3), ("Significance", 2)],
)
def test_no_page_treats_labels_as_amounts(app, link, page, tab):
    assert_clean(opened(app, link | {"tab": str(tab)}, page))
    assert not [text for text in NONSENSE if text in everything(app)]


@pytest.mark.parametrize("link", [SPECIES, RELEASED_VOTE])
def test_the_check_is_about_labels(app, link):
    assert_clean(labelled(opened(app, link, "Check").button, "Run the check").click().run())
    assert "Always guessing the commonest label" in everything(app)
    questions = [heading.value for heading in app.subheader]
    assert questions[:2] == ["Is each label covered?", "Which labels are mixed up?"]
    assert ("Are the probabilities right?" in questions) == (link is SPECIES)
    assert not [text for text in NONSENSE if text in everything(app)]


def test_a_released_link_keeps_the_papers_model_until_another_target_has_labels(app):
    assert address(opened(app, RELEASED_VOTE, "Interval"))["model"] == "papers"
    assert "**vote** is most likely Dole" in words(app.markdown)
    labelled(app.selectbox, "Data").set_value("penguins").run()
    assert_clean(labelled(app.selectbox, "Column to predict").set_value("sex").run())
    assert address(app)["model"] == "labels"


def test_zero_and_one_are_answered_in_words(app):
    assert_clean(with_target(app, [0, 1]))
    assert app.metric[2].label == "Always guessing the commonest label"
    assert float(app.metric[1].value[:-1]) > 90 > 60 > float(app.metric[2].value[:-1])
    app.switch_page(pages()["Interval"]).run()
    labelled(app.number_input, "x").set_value(2.0).run()
    assert "**y** is most likely 1; at 90%, every other label is ruled out." in words(app.markdown)
    assert_clean(labelled(app.button, "Pin this result").click().run())
    assert app.table[0].value["Most likely"].tolist() == ["1", "1"]


def test_a_few_numbers_can_be_switched_to_labels_and_the_link_keeps_that(app):
    assert address(with_target(app, [1, 2, 3]))["model"] == "automatic"
    assert_clean(labelled(app.radio, "The column to predict holds").set_value("labels").run())
    assert address(app)["model"] == "labels" and "The labels are “1” (50 rows)" in everything(app)


def test_a_link_opens_numbers_as_labels_with_its_label_and_coverage(app):
    link = SPECIES | {"target": "year", "label": "2008", "coverage": "overall"}
    assert_clean(opened(app, link, "Rules"))
    assert address(app).items() >= link.items() and "year = 2008" in everything(app)


def test_too_many_labels_are_refused_with_the_limit(app):
    assert "20 labels" in words(with_target(app, [f"kind {i}" for i in range(21)]).error)


def test_the_chosen_label_is_shared_and_the_explained_one_follows_the_case(app):
    labelled(opened(app, SPECIES, "Rules").selectbox, "Label to look").set_value("Gentoo").run()
    assert "prediction of species = Gentoo" in everything(app)
    assert "**species = Gentoo**" in everything(app.switch_page(pages()["τ-path"]).run())
    app.switch_page(pages()["Interval"]).run()
    assert labelled(app.selectbox, "Label to explain").value == "Adelie"
    assert_clean(labelled(app.number_input, "Row").set_value(340).run())
    assert labelled(app.selectbox, "Label to explain").value == "Chinstrap"


def test_an_empty_set_is_explained(app):
    between = '{"bill length (mm)":44,"flipper length (mm)":203,"bill depth (mm)":17}'
    assert_clean(opened(app, SPECIES | {"alpha": "0.5", "edits": between}, "Interval"))
    assert "Why does no label fit?" in words(app.info)


def test_a_rare_label_is_kept_with_a_warning(app):
    opened(app, SPECIES | {"alpha": "0.04"}, "Interval")
    assert "Chinstrap cannot be ruled out" in words(app.markdown)
    assert words(app.warning).count("“Chinstrap”") == 1
    assert_clean(labelled(app.button, "Use overall coverage").click().run())
    assert address(app)["coverage"] == "overall" and "Chinstrap" not in words(app.warning)


def test_many_labels_are_counted_and_only_the_likeliest_are_swept(app):
    app.query_params.update(sample="upload", model="labels", lam="1", max_order="1", alpha="0.02")
    assert_clean(with_target(app.run(), [f"kind {i}" for i in range(8)], 80))
    assert "The 8 labels run from" in everything(app)
    app.switch_page(pages()["Interval"]).run()
    assert "7 other labels cannot be ruled out" in everything(app)  # too few rows for this α
    assert "**score**, not a probability" in everything(app)
    app.session_state["interval-tab"] = "Sweep an input"
    assert "Of 8 labels, these 6 rise highest" in everything(app.run())
    app.session_state["memory"]["visitor/narrow"] = True
    app.switch_page(pages()["Check"]).run()
    assert_clean(labelled(app.button, "Run the check").click().run())
    assert "** taken for **kind" in everything(app)


def test_many_rows_get_the_classifiers_own_answers():
    X = load_sample("penguins")
    y = X.pop("year")
    model, rows = RuleClassifier(lam=1, max_order=1).fit(X, y), X[:5]
    batch = Batch(model, rows, 0.2)
    assert results_of(batch)["prediction"].tolist() == model.predict(rows).tolist()
    results, sets = results_of(batch.fill()), model.predict_labels(rows, 0.2)["label_set"]
    assert results["label_set"].tolist() == [" or ".join(map(str, kept)) for kept in sets]
    np.testing.assert_allclose(results.filter(like="probability("), model.predict_proba(rows))


@pytest.mark.parametrize(
    ("values", "n_rows", "link"),
    [
        (["**a** $x$", "<b>=1", ":red[c]"], 90, {"short_list": "2"}),
        ([True, False], 8, {"guarantee": "approximate"}),
    ],
)
def test_awkward_labels_and_settings_leave_every_page_whole(app, values, n_rows, link):
    app.query_params.update({"sample": "upload", "model": "labels", "max_order": "1"} | link)
    assert_clean(with_target(app, values, n_rows))
    assert address(app).items() >= link.items()
    for title in list(VIEW_PAGES)[1:-1]:
        assert_clean(app.switch_page(pages()[title]).run())
        assert not any("**a**" in text.value for text in [*app.markdown, *app.caption])
