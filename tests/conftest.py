import gc
import os
import sys
from pathlib import Path

import pytest


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all modules and tests again


@pytest.fixture(autouse=True)
def own_main_module():
    """Streamlit leaves its script as `__main__`, which each process spawned later would run."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main


@pytest.fixture
def outside_data():
    """Look up a file that may not ship with the project, and skip the test without it."""

    def find(name):
        folder = os.environ.get("SHIMENGINE_DATA")
        if not folder or not (Path(folder) / name).is_file():
            pytest.skip(f"set SHIMENGINE_DATA to a folder that holds {name}")
        return Path(folder) / name

    return find
