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


@contextmanager
def serving(log):
    """The address of a new server, whose output goes to the file `log`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "streamlit", "run", str(APP_ROOT / "app.py")]
    command += ["--server.port", str(port), "--server.headless", "true"]
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=APP_ROOT, stdout=output, stderr=subprocess.STDOUT)
    try:
        _wait_until_listening(process, port, log)
        yield f"http://localhost:{port}"
    finally:
        process.kill()
        process.wait()


def _wait_until_listening(process, port, log):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            socket.create_connection(("localhost", port), timeout=1).close()
            return
        except OSError:
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
