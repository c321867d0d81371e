"""Start the dashboard."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from shimengine.errors import InputError
from shimengine.paths import APP_ROOT

_SERVER = Path(__file__).parents[1] / "dashboard" / "server.py"
# Streamlit ranks the environment above its configuration files, and flags above both.
_DEFAULTS = {
    "STREAMLIT_SERVER_ADDRESS": "localhost",
    "STREAMLIT_SERVER_SHOW_EMAIL_PROMPT": "false",
    "STREAMLIT_BROWSER_GATHER_USAGE_STATS": "false",
}


def start_dashboard(flags: Sequence[str]) -> int:
    """Hand over to Streamlit, which reads `.streamlit/config.toml` beside the script.

    The working directory stays the user's, so relative paths in `flags` keep their meaning.
    """
    script = APP_ROOT / "app.py"
    if not script.is_file():
        raise InputError(f"The dashboard's script {script} is missing. Install shimengine again.")
    # -P: a numpy.py among the user's files must not stand in for the library.
    command = [sys.executable, "-P", str(_SERVER), "run", str(script), *flags]
    environment = _DEFAULTS | dict(os.environ)
    if os.name == "nt":  # there, exec would return to the prompt while the server runs
        return subprocess.call(command, env=environment)
    os.execve(sys.executable, command, environment)
