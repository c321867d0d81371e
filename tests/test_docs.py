"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import re
import shutil
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from shimengine.paths import APP_ROOT
from tests.dashboard.steps import assert_clean, labelled, words
from tests.dashboard.visitor import PATIENCE_SECONDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    assert len(names) > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "path",
    [path for path in (ROOT / "shimengine").rglob("*.py") if ">>>" in path.read_text("utf-8")],
    ids=lambda path: path.name,
)
def test_docstring_examples(path):
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    assert doctest.testmod(module).failed == 0


def test_the_worked_page_runs(tmp_path):
    text = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    (script,) = re.findall(r"^```py\n(.*?open_page.*?)^```", text, re.MULTILINE | re.DOTALL)
    shutil.copy(APP_ROOT / "app.py", tmp_path)
    shutil.copytree(APP_ROOT / "pages", tmp_path / "pages")
    (tmp_path / "pages/7_Average.py").write_text(script, "utf-8")
    app = AppTest.from_file(str(tmp_path / "app.py"), default_timeout=PATIENCE_SECONDS)
    app.query_params["sample"] = "toy"
    assert_clean(app.switch_page("pages/7_Average.py").run())
    before = words(app.main.markdown)
    assert_clean(labelled(app.main.slider, "Rows").set_value(30).run())
    assert "sales: " in before
    assert words(app.main.markdown) != before
