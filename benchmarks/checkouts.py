"""Other commits of the project, to measure beside this one."""

import subprocess
from pathlib import Path

RELEASE = "5897a8b"
_REPOSITORY = Path(__file__).parents[1]
HAS_HISTORY = (_REPOSITORY / ".git").exists()


def check_out(commit: str, folder: Path) -> Path:
    """A fresh clone inside `folder`."""
    clone = folder / "clone"
    subprocess.run(["git", "clone", "-q", _REPOSITORY, clone], check=True)
    subprocess.run(["git", "-C", clone, "checkout", "-q", commit], check=True)
    return clone
