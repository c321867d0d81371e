import pandas as pd
import pytest

from shimengine.dashboard import links
from shimengine.dashboard.page import pages
from shimengine.dashboard.samples import load_sample, typical_row
from shimengine.dashboard.settings import Settings
from tests.dashboard.steps import assert_clean, labelled, words


@pytest.mark.parametrize(
    "settings",
    [
        Settings(),
        Settings(0.1 + 0.2, None, "scale", 2.5, 7),
        Settings(0.0, l2=1.0, loss="linex", loss_scale=-0.5, epsilon=1e-4),
        Settings(loss="power", power=1.2),
    ],
)
def test_an_address_gives_back_the_view(settings):
    chosen = {"target": "a b", "row": 3, "edits": {"é&": None, "x": 1.5}, "roles": {"x": "ignore"}}
    values = links.parse(links.address("penguins", settings, 0.05, chosen.get))
    assert links.with_link(Settings(lam=9.0, max_order=2), values) == settings
    assert values.items() >= {"sample": "penguins", "alpha": 0.05, **chosen}.items()


def test_an_upload_leaves_only_settings_in_the_address():
    address = links.address(None, Settings(), 0.1, lambda name: "secret")
    assert address["sample"] == "upload"
    assert "secret" not in address.values()


@pytest.mark.parametrize("text", ["", "-1", "nan", "inf", "[1]", '{"a": [1]}', "1e999", "ten"])
def test_nonsense_in_an_address_is_dropped(text):
    sensible = {"target", "rule", "bound", "selector", "conditioning", "cover_by", "label"}
    sensible |= {"loss_scale", "exceeds"} if text == "-1" else set()
    assert links.parse(dict.fromkeys(links.PARSERS, text)).keys() == sensible


def test_a_page_turns_away_values_that_it_does_not_offer(app):
    odd = {"selector": "**x**", "conditioning": "history", "n_rules": "999", "tab": "9"}
    app.query_params.update({"sample": "toy", **odd})
    assert_clean(app.switch_page(pages()["Significance"]).run())
    assert labelled(app.selectbox, "Selector").value == "lasso"
    assert labelled(app.selectbox, "Conditioning").value == "minimal"
    assert app.query_params.keys().isdisjoint(odd)
    assert_clean(app.switch_page(pages()["Pattern tree"]).run())
    assert "tab" not in app.query_params


def test_the_typical_row_is_near_the_middle_of_every_column():
    table = pd.DataFrame({"size": [900, 5, 5, None, 6, 1], "kind": list("abaaaa"), "same": 1})
    assert typical_row(table) == 3
    assert typical_row(table.drop(index=2)) == 4


@pytest.mark.parametrize(("link", "is_typical"), [({"model": "papers"}, True), ({}, False)])
def test_a_sample_opens_on_its_typical_row_unless_the_link_is_older(app, link, is_typical):
    app.query_params.update({"sample": "penguins", "lam": "9000", "max_order": "1", **link})
    assert_clean(app.switch_page(pages()["Interval"]).run())
    typical = typical_row(load_sample("penguins").iloc[:, :-1])
    row = labelled(app.number_input, "Row").value
    assert row == (typical if is_typical else 1) and typical != 1
    assert "".join(app.query_params["row"]) == str(row)
    assert ("most typical row" in words(app.caption)) == is_typical


def reopened(visitor, visit, last_parameter):
    visitor.page.wait_for_url(f"**{last_parameter}*")
    return visit(visitor.page.url.removeprefix(visitor.server))


def test_a_link_reopens_the_same_tests(visit):
    first = visit("/Significance?sample=toy")
    first.choose("Selector", "Matching pursuit")
    first.type("Rules", 3)
    first.choose("Conditioning", "Polytope")
    first.switch("Shuffle the target")
    first.click("Shuffle again", exact=False)
    second = reopened(first, visit, "shuffle=2")
    assert second.figure("forest")["data"] == first.figure("forest")["data"]
    assert second.page.url == first.page.url
    second.go("Rules")
    assert "selector" not in second.page.url


def test_a_link_reopens_the_same_tab_and_sliders(visit):
    first = visit("/Pattern_tree?sample=toy")
    first.tab("Sparsity and λ")
    first.nudge("Sparsity")
    second = reopened(first, visit, "sparsity=0.75")
    assert second.page.get_by_role("tab", selected=True).inner_text() == "Sparsity and λ"
    assert "At sparsity 0.75" in second.text()
    second.tab("Compare bounds")
    second.pick("Lemma 1")
    third = reopened(second, visit, "bound=lemma1")
    assert third.main.get_by_role("radio", name="Lemma 1").is_checked()
