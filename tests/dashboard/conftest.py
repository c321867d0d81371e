"""One dashboard server and one Chromium for all browser tests, and a quick app for the others."""

import os
import re
from unittest import mock

import pytest
from streamlit.testing.v1 import AppTest

from shimengine.dashboard.stores import SHARED
from shimengine.paths import APP_ROOT
from tests.dashboard.server import find_chromium, serving
from tests.dashboard.visitor import PATIENCE_SECONDS, Visitor

# Tabs in one process share their compiled scripts.
_ARGUMENTS = ["--process-per-site"]


@pytest.fixture(autouse=True, scope="module")
def samples_shared_within_a_file():
    """Which file ran before differs from run to run, so nothing of it may remain."""
    SHARED.clear()


@pytest.fixture(autouse=True)
def shared_only_by_the_plain_app(request):
    """A test that patches or counts the work must neither take results nor leave any."""
    is_apart = "app" not in request.fixturenames or "monkeypatch" in request.fixturenames
    if is_apart:
        SHARED.clear()
    yield
    if is_apart:
        SHARED.clear()


@pytest.fixture(autouse=True, scope="package")
def no_scan_for_components():
    """Each `AppTest` would read every installed package's metadata. The app uses none of theirs."""
    scan = "streamlit.components.v2.manifest_scanner.scan_component_manifests"
    with mock.patch(scan, return_value=[]):
        yield


@pytest.fixture
def app():
    """The app without a browser, not yet run."""
    return AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=PATIENCE_SECONDS)


@pytest.fixture(scope="session")
def chromium():
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        give_up("Playwright is not installed")
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=find_chromium(), args=_ARGUMENTS)
        except Error as error:
            reason = str(error).splitlines()[0]
            give_up(f"no Chromium: install it, or set SHIMENGINE_CHROMIUM ({reason})")
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def window(chromium):
    """One window for all tests, since its cache halves the time that a new tab takes."""
    with chromium.new_context(viewport={"width": 1280, "height": 720}) as context:
        yield context


@pytest.fixture(scope="session")
def server(window, tmp_path_factory):
    """The address of a running dashboard. Its first visit is a deep link, to a fresh server."""
    log = tmp_path_factory.mktemp("server") / "log.txt"
    with serving(log) as url:
        with window.new_page() as page:
            first = Visitor(page, url).open("/Rules?sample=toy")
            assert "sunny AND weekend" in first.text(), log.read_text()
        yield url
    assert not re.search(r"Traceback|Error\b", log.read_text()), log.read_text()


@pytest.fixture
def visit(window, server):
    """`visit(path, theme, width)` opens a new tab, 720 pixels high, and returns its `Visitor`."""

    def open_tab(path="/", theme="light", width=1280):
        page = window.new_page()
        page.set_viewport_size({"width": width, "height": 720})
        page.emulate_media(color_scheme=theme)
        return Visitor(page, server).open(path)

    yield open_tab
    for page in window.pages:
        page.close()
