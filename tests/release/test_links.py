"""Released addresses open the same views."""

import json

import pytest

from shimengine.dashboard.links import PARSERS
from shimengine.paths import APP_ROOT
from tests.release.test_exports import opened

PAGES = "Interval", "Rules", "Tau_path", "Pattern_tree", "Significance", "Check"
#: Parameter -> text in an address -> its meaning. A list stands for words that mean themselves.
VALUES = {
    "sample": ["concrete", "penguins", "abalone", "vote", "synthetic", "toy", "billion", "upload"],
    "target": ["body mass (g)"],
    "alpha": {"0.01": 0.01, "0.5": 0.5},
    "lam": {"cv": "cv", "0": 0, "2.5": 2.5},
    "max_order": {"auto": "auto", "none": None, "25": 25},
    "encoding": ["auto", "ramp", "threshold", "scale", "none"],
    "l2": {"0.5": 0.5},
    "max_rules": {"none": None, "7": 7},
    "loss": ["squared", "logcosh", "linex", "power"],
    "loss_scale": {"-0.5": -0.5},
    "power": {"1.05": 1.05, "2": 2},
    "epsilon": {"1e-4": 1e-4},
    "roles": {'{"x":"ignore"}': {"x": "ignore"}},
    "row": {"12": 12},
    "edits": {'{"x":1.5,"z":null}': {"x": 1.5, "z": None}},
    "kink": {"2": 2},
    "rule": ["sunny AND weekend"],
    "tab": {"2": 2},
    "bound": ["none", "lemma1", "tight"],
    "sparsity": {"0.75": 0.75},
    "threshold": {"1": 1},
    "order": {"5": 5},
    "selector": ["lasso", "screening", "omp", "forward", "cv", "aic"],
    "n_rules": {"3": 3},
    "conditioning": ["minimal", "signs", "history", "polytope", "split"],
    "sigma": {"3": 3},
    "shuffle": {"2": 2},
}
TOY = {"sample": "toy", "alpha": "0.2", "lam": "12", "max_order": "2", "encoding": "none"}
CASE = {"target": "sales", "row": "3", "edits": json.dumps({"sunny": 1}, separators=(",", ":"))}
LINKS = [
    ("Interval", CASE | {"l2": "0.5", "max_rules": "3", "roles": '{"market":"ignore"}'}),
    ("Interval", {"loss": "linex", "loss_scale": "-0.1", "epsilon": "0.01"}),
    ("Rules", {"loss": "power", "power": "1.8"}),
    ("Tau_path", {"row": "2", "kink": "1"}),
    ("Pattern_tree", {"tab": "3", "bound": "lemma1"}),
    ("Pattern_tree", {"tab": "4", "sparsity": "0.9", "threshold": "2", "order": "3"}),
    ("Significance", {"selector": "omp", "n_rules": "2", "conditioning": "signs", "sigma": "3"}),
    ("Significance", {"selector": "screening", "conditioning": "split", "shuffle": "2"}),
    ("Check", {}),
]


def test_pages_keep_their_addresses():
    assert (APP_ROOT / "app.py").is_file()
    assert set(PAGES) <= {page.stem.split("_", 1)[1] for page in APP_ROOT.glob("pages/[0-9]*.py")}


@pytest.mark.parametrize("name", VALUES)
def test_a_parameter_keeps_its_values(name):
    values = VALUES[name]
    meanings = values if isinstance(values, dict) else {word: word for word in values}
    assert {text: PARSERS[name](text) for text in meanings} == meanings


@pytest.mark.parametrize(("page", "link"), LINKS)
def test_a_page_takes_up_its_link(page, link):
    """A page rewrites its address from what it shows, so a parameter that it ignored is lost."""
    app = opened(page, **TOY, **link).run()
    assert not app.exception and not app.error
    address = {name: "".join(value) for name, value in app.query_params.items()}
    assert address.items() >= (TOY | link).items()
