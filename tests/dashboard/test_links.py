import pytest

from shimengine.dashboard import links
from shimengine.dashboard.settings import Settings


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
    sensible = {"target", "rule"} | ({"loss_scale"} if text == "-1" else set())
    assert links.parse(dict.fromkeys(links.PARSERS, text)).keys() == sensible
