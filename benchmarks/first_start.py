"""From a fresh clone to the dashboard's first interval, beside the release."""

import os
import signal
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.checkouts import HAS_HISTORY, RELEASE, check_out
from benchmarks.client import visit
from benchmarks.harness import Options, duration, print_table
from tests.dashboard.server import free_port, wait_until_listening


def run(options: Options) -> None:
    """Each commit gets an empty environment and kernel cache. pip's own cache is left alone."""
    if options.quick or not HAS_HISTORY:
        print("Skipped: it needs a git checkout, and is too slow for --quick.")
        return
    rows = [first_start(commit) for commit in (RELEASE, "HEAD")]
    print_table("`make run` in a fresh clone", rows)


def first_start(commit: str) -> dict[str, Any]:
    """The visitor opens Interval as soon as the server listens."""
    with TemporaryDirectory() as name:
        folder, port = Path(name), free_port()
        clone, log = check_out(commit, folder), folder / "log.txt"
        ours = ("PYTHONPATH", "MAKEFLAGS")
        environment = {name: value for name, value in os.environ.items() if name not in ours}
        start = time.perf_counter()
        with log.open("w") as output:
            make = subprocess.Popen(
                ["make", "run", f"ARGS=--server.port {port} --server.headless true"],
                cwd=clone,
                env=environment | {"NUMBA_CACHE_DIR": str(folder / "kernels")},
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        try:
            wait_until_listening(make, port, log, patience=1800)
            listening = time.perf_counter()
            interval = visit(f"http://localhost:{port}", "Interval").figures["90% interval"]
        finally:
            if make.poll() is None:
                os.killpg(make.pid, signal.SIGKILL)
            make.wait()
        files = (path for path in (clone / ".venv").rglob("*") if not path.is_symlink())
        return {
            "commit": commit,
            "server listens": duration(listening - start),
            "first interval": duration(interval - start),
            ".venv": f"{sum(path.stat().st_size for path in files) / 1e9:.2f} GB",
        }
