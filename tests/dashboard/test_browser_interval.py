"""A new user explores one interval, in Chromium."""

import re

import numpy as np
import pytest

from shimengine.plots.text import number, set_text
from tests.dashboard.layout import layout_faults
from tests.dashboard.tables import fitted_toy

pytestmark = pytest.mark.browser


def test_dragging_tau_moves_the_rank_until_the_p_value_crosses_alpha(visit):
    model, X = fitted_toy()
    path, visitor = model.tau_path(X[:1]), visit("/Tau_path?sample=toy")
    visitor.tab("Drag τ")
    headline, mouse = visitor.main.locator(".annotation-text"), visitor.page.mouse

    def shown():
        tau, rank = re.search(r"τ = (\S+) the case ranks (\d+)", headline.text_content()).groups()
        assert int(rank) == round(49 * float(path.p_value(float(tau))))
        return int(rank), visitor.page.evaluate(
            "[...document.querySelectorAll('.bars .point path')].map(bar => bar.style.fill)"
        )

    rank, shades = shown()
    assert "accepted" in headline.text_content()
    visitor.main.locator(".slider-grip-rect").hover()
    rail = visitor.main.locator(".slider-rail-rect").bounding_box()
    mouse.down()
    mouse.move(rail["x"] + rail["width"], rail["y"])
    last = visitor.figure("ranks")["layout"]["sliders"][0]["steps"][-1]["label"]
    headline.filter(has_text=f"τ = {last} ").wait_for()  # while the button is still held
    mouse.up()
    new_rank, new_shades = shown()
    assert "rejected" in headline.text_content() and new_rank <= 4 < rank
    assert new_shades != shades and sorted(new_shades) == sorted(shades)


def test_a_clicked_kink_opens_its_search(visit):
    model, X = fitted_toy()
    tau, visitor = number(model.tau_path(X[:1]).kinks[3]), visit("/Tau_path?sample=toy&kink=1")
    assert visitor.figure("tau-path")["layout"]["xaxis"]["range"][1] < float(tau)
    visitor.switch("Show the whole path")
    visitor.click_mark(visitor.main.locator(".subplot.xy2 .trace").first.locator(".point").last)
    assert f"As τ rises past {tau}" in visitor.text()
    visitor.click("Open its search", role="link", exact=False)
    assert f"rises to {tau}" in visitor.text()


def test_a_rule_picked_anywhere_is_marked_everywhere(visit):
    def banded(name):
        layout = visitor.figure(name)["layout"]
        (band,) = (shape for shape in layout["shapes"] if shape.get("name") == "Marked rule")
        return layout["yaxis"]["ticktext"][round(band["y0"] + 0.5)]

    visitor = visit("/Rules?sample=toy")
    visitor.choose("Mark a rule", "roadworks")
    assert "roadworks" in visitor.main.locator(".rule.marked").inner_text()
    for title, name in (("Interval", "waterfall"), ("Significance", "forest")):
        visitor.go(title)
        assert banded(name) == "R3: roadworks"
    visitor.choose("Rule to explain", "R2: sunny")
    assert banded("forest") == "R2: sunny"
    visitor.go("Pattern tree")
    bounds = visitor.figure("bounds")
    (band,) = bounds["layout"]["shapes"]
    (label,) = (t for t in bounds["data"] if "text" in t and band["y0"] < t["y"][0] < band["y1"])
    assert label["text"][0].split()[0] == "sunny" and "R2" in label["text"][0]
    visitor.go("τ-path")
    lines = visitor.figure("tau-path")["data"]
    (line,) = (line for line in lines if line.get("hovertemplate", "").startswith("R2"))
    assert line["line"]["width"] == 5 and any(other.get("opacity") == 0.3 for other in lines)


def test_sweep_an_input_and_pin_a_result(visit):
    model, X = fitted_toy()
    visitor = visit("/Interval?sample=toy")
    visitor.click("Pin this result")
    visitor.type("Penalty on rules, λ", 40)
    other = fitted_toy(lam=40.0)[0]
    pinned, now = visitor.main.get_by_test_id("stTable").locator("tbody tr").all_inner_texts()
    assert "λ = 10" in pinned and set_text(model.predict_interval(X[:1])) in pinned
    assert "λ = 40" in now and set_text(other.predict_interval(X[:1])) in now
    assert "Pin 1" in visitor.figure("interval")["layout"]["yaxis2"]["ticktext"]
    assert layout_faults(visitor) == []

    visitor.tab("Sweep an input")
    visitor.choose("Input to sweep", "roadworks")
    bars = [bar for bar in visitor.figure("sweep")["data"] if bar.get("name") == "Exact 90% set"]
    wanted = other.predict_interval(X.iloc[[0, 0]].assign(roadworks=[0, 1]))
    np.testing.assert_allclose([bar["y"][:2] for bar in bars], wanted)
    visitor.tab("One case")
    visitor.click("Remove pins")
    assert "Pin 1" not in visitor.text()


def test_another_loss_is_approximate_and_pure_ridge_is_exact(visit):
    model, X = fitted_toy(lam="cv", loss="logcosh", loss_scale=8.0, epsilon=0.01)
    found, visitor = model.predict_set(X[:1])[0], visit("/Interval?sample=toy")
    visitor.more_settings()
    visitor.choose("Loss", "Log-cosh")
    visitor.type("Scale of the loss, γ", 8)
    visitor.type("Tolerance, ε", 0.01)
    assert visitor.metric("interval, approximate") == set_text(found.intervals)
    visitor.page.wait_for_url("**loss=logcosh&loss_scale=8&epsilon=0.01*")
    assert "Inner: surely in" in visitor.figure("interval")["layout"]["yaxis2"]["ticktext"]
    assert layout_faults(visitor) == []
    visitor.go("τ-path")
    visitor.tab("Steps and bracket")
    assert f"the outer set ({set_text(found.outer)})" in visitor.text()
    assert visitor.figure("steps") and layout_faults(visitor) == []

    visitor.go("Interval")
    visitor.more_settings()
    visitor.choose("Loss", "Squared")
    visitor.type("Ridge weight", 2)
    visitor.type("Penalty on rules, λ", 0)
    ridge = fitted_toy(lam=0.0, l2=2.0)[0]
    assert visitor.metric("90% interval") == set_text(ridge.predict_interval(X[:1]))
    assert "approximate" not in visitor.text() and not visitor.errors()
