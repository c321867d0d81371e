import os
from pathlib import Path

import pytest


@pytest.fixture
def outside_data():
    """Look up a file that may not ship with the project, and skip the test without it."""

    def find(name):
        folder = os.environ.get("SHIMENGINE_DATA")
        if not folder or not (Path(folder) / name).is_file():
            pytest.skip(f"set SHIMENGINE_DATA to a folder that holds {name}")
        return Path(folder) / name

    return find
