"""What a person does in the dashboard, as Playwright steps that wait for their own outcome."""

from contextlib import contextmanager
from pathlib import Path

#: Long enough for the first compilation on a busy machine.
PATIENCE_SECONDS = 300

# Streamlit's own "running" state is never drawn if a run ends while the browser is busy.
_COUNT_RUNS = """
window.finishedRuns = () =>
    Math.max(0, ...[...document.querySelectorAll(".run-stamp")].map(stamp => +stamp.textContent));
"""
_SETTLED = """runs => window.finishedRuns() > runs
    && document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]')
    && [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
        .every(chart => chart.querySelector(".main-svg"))
"""


class Visitor:
    """One browser tab. `page` is Playwright's own."""

    def __init__(self, page, server):
        self.page, self.server = page, server
        self.main, self.sidebar = page.get_by_test_id("stMain"), page.get_by_test_id("stSidebar")
        page.set_default_timeout(PATIENCE_SECONDS * 1000)
        page.add_init_script(_COUNT_RUNS)

    def open(self, path):
        self.page.goto(self.server + path)
        self.page.wait_for_function(_SETTLED, arg=0, polling=100)
        return self

    @contextmanager
    def rerun(self, wait=True):
        """Wait for the run that the block sets off, and for its charts."""
        self._runs = self.page.evaluate("window.finishedRuns()")
        yield
        if wait:
            self.wait_for_the_end()

    def wait_for_the_end(self):
        """Of the run that the last action set off."""
        try:
            self.page.wait_for_function(_SETTLED, arg=self._runs, polling=100)
        except Exception as error:
            finished = self.page.evaluate("window.finishedRuns()") - self._runs
            raise AssertionError(f"After {finished} runs the page says:\n{self.text()}") from error

    def text(self):
        return self.main.inner_text()

    def metric(self, label):
        metric = self.page.get_by_test_id("stMetric").filter(has_text=label).first
        return metric.get_by_test_id("stMetricValue").inner_text()

    def go(self, title, wait=True):
        with self.rerun(wait):
            self.page.locator(".st-key-navigation").get_by_role("link", name=title).click()

    def errors(self):
        return self.page.locator(
            '[data-testid="stException"], [data-testid="stAlertContentError"]'
        ).all_inner_texts()

    def figure(self, name):
        """The data and the layout of the chart whose key begins with `name`."""
        chart = self.main.locator(f'.stElementContainer[class*="st-key-{name}"] .js-plotly-plot')
        return chart.evaluate("c => JSON.parse(JSON.stringify({data: c.data, layout: c.layout}))")

    def click(self, name, role="button", wait=True, exact=True):
        with self.rerun(wait):
            self.page.get_by_role(role, name=name, exact=exact).click()

    def tab(self, name):
        self.click(name, role="tab")

    def pick(self, option):
        """Choose among radio buttons."""
        with self.rerun():
            self.main.get_by_role("radiogroup").get_by_text(option).click()

    def click_mark(self, mark):
        """Click in a chart. Plotly takes a click to be on the point whose hover label is up."""
        mark.hover(force=True)
        self.main.locator(".hovertext").wait_for()
        with self.rerun():
            self.page.mouse.down()
            self.page.mouse.up()

    def more_settings(self):
        if not self.sidebar.locator("details[open]").count():
            self.sidebar.get_by_text("More settings").click()

    def switch(self, label, wait=True):
        """Flip a toggle or a checkbox."""
        box = self.page.locator(f'input[type="checkbox"][aria-label="{label}"]')
        with self.rerun(wait):
            box.press("Space")

    def choose(self, label, option, wait=True):
        from playwright.sync_api import TimeoutError

        box = self.page.get_by_role("combobox", name=label).first
        with self.rerun(wait):
            # The list closes if the page moves under it, as while an expander unfolds.
            for tries_left in reversed(range(5)):
                box.click()
                box.fill(option)
                try:
                    self.page.get_by_role("option", name=option).first.click(timeout=5000)
                    break
                except TimeoutError:
                    if not tries_left:
                        raise
                    box.blur()

    def type(self, label, value, wait=True):
        box = self.page.locator(f'input[aria-label="{label}"]')
        box.fill(str(value))
        with self.rerun(wait):
            box.press("Enter")

    def nudge(self, label, key="ArrowRight"):
        """Move a slider by one step."""
        with self.rerun():
            self.page.get_by_role("slider", name=label).press(key)

    def upload(self, name, data, within=None, wait=True):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        with self.rerun(wait):
            (within or self.sidebar).locator('input[type="file"]').set_input_files(file)

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name).click()
        return Path(started.value.path()).read_bytes()
