"""Start a dashboard, and find a browser for it."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from shimengine.paths import APP_ROOT
from tests.dashboard.visitor import PATIENCE_SECONDS


def find_chromium():
    on_path = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    return os.environ.get("SHIMENGINE_CHROMIUM") or next(on_path, None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(log, root=APP_ROOT):
    """The address of a new server for the checkout `root`, whose output goes to the file `log`."""
    port = free_port()
    command = [sys.executable, "-m", "shimengine", "app"]
    command += ["--server.port", str(port), "--server.headless", "true"]
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=root, stdout=output, stderr=subprocess.STDOUT)
    try:
        wait_until_listening(process, port, log)
        yield f"http://localhost:{port}"
    finally:
        process.kill()
        process.wait()


def wait_until_listening(process, port, log, patience=PATIENCE_SECONDS):
    deadline = time.monotonic() + patience
    while True:
        try:
            socket.create_connection(("localhost", port), timeout=1).close()
            return
        except OSError:
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
