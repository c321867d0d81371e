"""How long a visitor waits, in headless Chromium on the server's own machine."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from benchmarks.client import visit
from benchmarks.harness import Options, best_time, duration, print_table
from tests import warm_up
from tests.dashboard.server import find_chromium, serving
from tests.dashboard.visitor import Visitor

CLASS_SIZE = 30


def run(options: Options) -> None:
    """One visitor's actions, then a class that arrives all at once."""
    warm_up.main()
    one_visitor(options)
    a_class(options)


def a_class(options: Options) -> None:
    """Each wait lasts until the server has sent the whole page. No browser draws it."""
    rows = []
    for sample in ("concrete",) if options.quick else ("concrete", "penguins", "abalone"):
        for page in ("", "Interval"):
            alone, together = (_slowest(n, page, sample) for n in (1, CLASS_SIZE))
            waits = {"alone": duration(alone), f"slowest of {CLASS_SIZE}": duration(together)}
            ratio = f"{together / alone:.1f}×"
            rows.append({"sample": sample, "page": page or "Start", **waits, "ratio": ratio})
    print_table("A class opens a tuned sample that the server has not yet fitted", rows)


def _slowest(n_visitors: int, page: str, sample: str) -> float:
    with TemporaryDirectory() as folder, serving(Path(folder) / "log.txt") as url:
        visit(url, page, "sample=toy")  # imports and kernels are not what is compared
        query, start = f"sample={sample}&model=automatic", time.perf_counter()
        with ThreadPoolExecutor(n_visitors) as pool:
            visits = [pool.submit(visit, url, page, query) for _ in range(n_visitors)]
        return max(each.result().finished for each in visits) - start


def one_visitor(options: Options) -> None:
    """Each wait runs from the action until every chart is drawn."""
    if (executable := find_chromium()) is None:
        print("Skipped: install Chromium, or set SHIMENGINE_CHROMIUM.")
        return
    repeats = 3 if options.quick else 9
    with (
        TemporaryDirectory() as folder,
        serving(Path(folder) / "log.txt") as url,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=executable)
        window = browser.new_context(viewport={"width": 1280, "height": 720})

        def arrive() -> Visitor:
            return Visitor(window.new_page(), url).open("/")

        first, visitor = best_time(arrive, 1)
        waits = {"Opening sample, first visit to a new server": first}
        waits["Opening sample, later visits"] = _median([arrive] * 3)
        visitor.page.bring_to_front()
        visitor.go("Interval")
        waits["A new α"] = _median([partial(visitor.nudge, "α")] * repeats)
        waits["A new row"] = _median([partial(visitor.type, "Row", 2 + i) for i in range(repeats)])
    rows = [{"action": action, "wait": duration(seconds)} for action, seconds in waits.items()]
    print_table("The concrete sample, with the kernels cached", rows)


def _median(actions: list[Callable[[], object]]) -> float:
    return statistics.median(best_time(action, 1)[0] for action in actions)
