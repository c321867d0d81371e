from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from shimengine import InputError, RuleRegressor, ShimRegressor, check_intervals, load_sample
from shimengine.plots.text import set_text
from shimengine.report.evidence import own_check
from tests.exports.models import NOTE, awkward_table, classifier, with_every_condition


class Page(HTMLParser):
    """A report's words, and every tag and attribute in it."""

    def __init__(self, data):
        super().__init__()
        self.parts, self.names = [], set()
        self.feed(data.decode())
        self.text = " ".join("".join(self.parts).split())

    def handle_starttag(self, tag, attrs):
        self.names |= {tag, *dict(attrs)}

    def handle_data(self, data):
        self.parts.append(data)


@pytest.fixture(scope="module")
def toy():
    X = load_sample("toy")
    return X, X.pop("sales")


@pytest.fixture(scope="module")
def model(toy):
    return RuleRegressor(lam=5, max_order=2).fit(*toy)


def test_the_figures_are_those_of_a_check_on_hidden_rows(model, toy, tmp_path):
    data = model.export_report(tmp_path / "report.html", alpha=0.2, cases=toy[0][:1])
    assert (tmp_path / "report.html").read_bytes() == data
    check = check_intervals(*toy, model, alpha=0.2, n_splits=None, baselines=(), orders=())
    ours, text = check.summary.iloc[0], Page(data).text
    assert f"Coverage{ours['coverage']:.1%}of the 80% intervals" in text
    assert f"Variation explained{ours['r2']:.0%}" in text
    assert f"at 80%, {set_text(model.predict_set(toy[0][:1], 0.2)[0].intervals)}" in text
    assert "This is exact: a case is ranked among 19 reference rows" in text
    assert all(words in text for words in model.rules_["rule"])


def test_selected_rules_are_listed_alone_and_said_to_be_a_part(model):
    text = Page(model.export_report(selected=[model.rules_["rank"].argmax()], check=False)).text
    assert f"1 chosen from the model's {len(model.rules_)}" in text
    assert "R1" not in text and f"R{len(model.rules_)}" in text
    assert "This was not measured" in text


def test_hand_picked_rules_promise_nothing_exactly(model):
    text = Page(model.refit([0]).export_report()).text
    assert "Nothing exactly" in text and "This is exact" not in text


def test_coverage_that_falls_short_is_said(toy):
    X = pd.DataFrame({"x": np.random.default_rng(0).random(200)})
    y = X["x"] + np.arange(200) ** 3 / 1e5  # it drifts
    model = ShimRegressor(lam=1, max_order=1, encoding="none").fit(X, y)
    check = check_intervals(X, y, model, hold_out="last", baselines=(), orders=())
    assert "Coverage fell short of 90%" in Page(model.export_report(check=check)).text


@pytest.mark.parametrize("n_labels", [0, 2, 3])
def test_users_text_stays_text_and_nothing_is_fetched(n_labels):
    model = classifier(n_labels) if n_labels else with_every_condition("mixed", 0)
    cases = awkward_table(2, 1, is_new=True).set_axis(["<s>one</s>", "two"])
    pins = {"<s>pin</s>": {"<s>heading</s>": "<s>cell</s>"}}
    data = model.export_report(cases=cases, pins=pins, notes=["<s>note</s>"], check=False)
    page = Page(data)
    assert page.names.isdisjoint({"s", "u", "i", "script", "link", "img", "src", "href"})
    for words in "one", "pin", "heading", "cell", "note":
        assert f"<s>{words}</s>" in page.text
    assert " ".join(NOTE.split()) in page.text
    assert len(data) < 100_000


@pytest.mark.parametrize("is_classifier", [True, False])
def test_labels_are_checked_one_by_one(toy, is_classifier):
    words = (toy[1] > 25).map({True: "busy", False: "quiet"})
    model = classifier(3) if is_classifier else ShimRegressor(1, 1).fit(toy[0], words)
    check = own_check(model)
    text = Page(model.export_report(alpha=0.2, check=check)).text
    for row in check.at(0.2).by_label.itertuples():
        assert f"{row.label}{row.n_test}{row.coverage:.1%}" in text


def test_columns_set_aside_and_a_copy_of_the_target_are_named(toy):
    X = toy[0].assign(id=np.arange(48) + 500, takings=toy[1] * 2)
    text = Page(ShimRegressor(1, 1).fit(X, toy[1]).export_report(check=False)).text
    assert "and 1 set aside" in text
    assert "takings: This column all but copies the target" in text


def test_groups_are_hidden_whole(toy):
    model = ShimRegressor(5, 1).fit(*toy, groups=np.arange(48) // 2)
    text = Page(model.export_report()).text
    assert "Whole groups were held out" in text and "from a new group" in text


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_tiny_unnamed_table_without_rules(toy, form):
    X = form(toy[0][:6].to_numpy(float))
    model = ShimRegressor(1e9, 1, encoding="none").fit(X, toy[1][:6].to_numpy())
    with pytest.warns(match="whole line"):
        text = Page(model.export_report(cases=X[:1])).text
    for words in "has no rules", "was not measured", "nothing can be ruled out", "any value":
        assert words in text


@pytest.mark.parametrize("bad", [{"alpha": 2}, {"selected": [99]}, {"check": "yes"}])
def test_bad_arguments_are_refused_and_write_nothing(model, bad, tmp_path):
    with pytest.raises(InputError):
        model.export_report(tmp_path / "report.html", **bad)
    assert not list(tmp_path.iterdir())
