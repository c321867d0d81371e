"""The manual's examples run, and its links lead somewhere."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re
import shutil
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import shimengine
from docs.make_reference import members, pages, sections
from shimengine.paths import APP_ROOT
from tests.dashboard.steps import assert_clean, labelled, words
from tests.dashboard.visitor import PATIENCE_SECONDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    assert len(names) > 1


@pytest.mark.parametrize("script", sorted(ROOT.glob("benchmarks/*.py")), ids=lambda path: path.name)
def test_a_benchmark_finds_what_it_imports_from_the_project(script):
    """Read, not run: the peers need not be installed."""
    for node in ast.walk(ast.parse(script.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("shimengine", "tests")):
            for name in node.names:
                assert pkgutil.resolve_name(f"{node.module}.{name.name}") is not None


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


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
    (tmp_path / "pages/8_Average.py").write_text(script, "utf-8")
    app = AppTest.from_file(str(tmp_path / "app.py"), default_timeout=PATIENCE_SECONDS)
    app.query_params["sample"] = "toy"
    assert_clean(app.switch_page("pages/8_Average.py").run())
    before = words(app.main.markdown)
    assert_clean(labelled(app.main.slider, "Rows").set_value(30).run())
    assert "sales: " in before
    assert words(app.main.markdown) != before


def test_the_reference_is_current():
    for path, page in pages().items():
        assert path.read_text("utf-8") == page, "run `make docs`"


def public_objects():
    found = {name: getattr(shimengine, name) for name in shimengine.__all__}
    return found | {key: own for each in found.values() for key, own in members(each).items()}


def names_in(section):
    heads = re.findall(r"^(\S[^:\n]*)", section, re.MULTILINE)
    return {name.strip(" *") for head in heads for name in head.split(",")}


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_documented(name):
    public = PUBLIC[name]
    assert public.__doc__
    if not callable(public):  # a property needs only its sentence
        return
    found = sections(public.__doc__)
    assert ">>>" in found.get("Examples", "")
    function = public.__init__ if inspect.isclass(public) else public
    if not inspect.isroutine(function) or inspect.ismethoddescriptor(function):
        return  # an error with Python's own constructor
    signature = inspect.signature(function)
    wanted = {key for key in signature.parameters if key != "self" and not key.startswith("_")}
    if dataclasses.is_dataclass(public):  # a result, which users read and do not build
        assert wanted <= names_in(found.get("Attributes", "") + found.get("Parameters", ""))
    else:
        assert wanted == names_in(found.get("Parameters", ""))
    if signature.return_annotation not in (None, "None"):
        assert found.get("Returns", "").strip()


def test_the_map_of_the_papers_names_real_functions():
    text = (ROOT / "docs/developers/papers.md").read_text("utf-8")
    rows = [
        row for row in re.findall(r"^\| .*", text, re.MULTILINE) if row != "| Step | Function |"
    ]
    assert len(rows) > 30
    for row in rows:
        names = re.findall(r"`(\w+(?:\.\w+)+)`", row)
        assert names, row
        for name in names:
            found = pkgutil.resolve_name(f"shimengine.{name}")
            assert callable(found) or isinstance(found, property), name
