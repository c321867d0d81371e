"""How long a visitor waits, in headless Chromium on the server's own machine."""

import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from playwright.sync_api import sync_playwright

from benchmarks.checkouts import HAS_HISTORY, RELEASE, check_out
from benchmarks.client import visit
from benchmarks.harness import Options, best_time, duration, print_table
from benchmarks.tables import real_tables
from shimengine.paths import APP_ROOT
from tests import warm_up
from tests.dashboard.server import find_chromium, serving
from tests.dashboard.visitor import Visitor

CLASS_SIZE = 30
#: The release takes long on Ames, so its file of new rows is cut to so many.
_FEW = 60


def run(options: Options) -> None:
    """A class that arrives all at once, then one visitor's actions."""
    warm_up.main()
    a_class(options)
    if find_chromium() is None:
        print("Skipped the rest: install Chromium, or set SHIMENGINE_CHROMIUM.")
        return
    one_visitor(options)
    a_wide_table(options)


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
    repeats = 3 if options.quick else 9
    with new_server() as arrive:
        first, visitor = best_time(arrive, 1)
        waits = {"Opening sample, first visit to a new server": first}
        waits["Opening sample, later visits"] = _median([arrive] * 3)
        visitor.page.bring_to_front()
        visitor.go("Interval")
        waits["A new α"] = _median([partial(visitor.nudge, "α")] * repeats)
        waits["A new row"] = _median([partial(visitor.type, "Row", 2 + i) for i in range(repeats)])
    rows = [{"action": action, "wait": duration(seconds)} for action, seconds in waits.items()]
    print_table("The concrete sample, with the kernels cached", rows)


def a_wide_table(options: Options) -> None:
    """Half of Ames is uploaded, and the other half is the file of new rows."""
    _, X, y = next(real_tables(options, ("ames",)))
    shuffled = X.assign(Sale_Price=y).sample(frac=1, random_state=0)
    known, new = shuffled[:1460], shuffled[-1459:]
    waits = {"now": _ames_waits(APP_ROOT, known, new)}
    if HAS_HISTORY and not options.quick:
        with TemporaryDirectory() as folder:
            waits[RELEASE] = _ames_waits(check_out(RELEASE, Path(folder)), known, new[:_FEW])
    rows = [
        {"action": action} | {name: each.get(action, "") for name, each in waits.items()}
        for action in dict.fromkeys(action for each in waits.values() for action in each)
    ]
    print_table("Ames: 1,460 rows and 73 columns", rows)


def _ames_waits(root: Path, known: pd.DataFrame, new: pd.DataFrame) -> dict[str, str]:
    training, asked = (rows.to_csv(index=False).encode() for rows in (known, new))
    with new_server(root) as arrive:
        arrive("/Interval")  # compiling is not what is compared
        visitor = arrive()
        upload_new = partial(visitor.upload, "new.csv", asked, within=visitor.main)
        actions: dict[str, Callable[[], object]] = {
            "Upload and fit": partial(visitor.upload, "ames.csv", training),
            "Open Interval, until the interval shows": partial(_interval_shows, visitor),
            "The rest of that page": visitor.wait_for_the_end,
            "A new row": partial(visitor.type, "Row", 7),
            "Open Many rows": partial(visitor.tab, "Many rows"),
            f"{len(new):,} new rows": upload_new,
        }
        if root == APP_ROOT:  # the release's Check trains on 200 rows, so it is not comparable
            actions["Open Check"] = partial(visitor.go, "Check")
            actions["Run the check"] = partial(visitor.click, "Run the check")
        return {name: duration(best_time(action, 1)[0]) for name, action in actions.items()}


def _interval_shows(visitor: Visitor) -> None:
    visitor.go("Interval", wait=False)
    visitor.metric("90% interval")


@contextmanager
def new_server(root: Path = APP_ROOT) -> Iterator[Callable[..., Visitor]]:
    """Gives a function that opens Start, or another address, in a new tab."""
    with (
        TemporaryDirectory() as folder,
        serving(Path(folder) / "log.txt", root) as url,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=find_chromium())
        window = browser.new_context(viewport={"width": 1366, "height": 768})
        yield lambda address="/": Visitor(window.new_page(), url).open(address)


def _median(actions: list[Callable[[], object]]) -> float:
    return statistics.median(best_time(action, 1)[0] for action in actions)
