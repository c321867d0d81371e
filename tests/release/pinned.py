"""The table that the release was run on, its answers, and how today's are compared with them."""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FOLDER = Path(__file__).parent
TRAIN, NEW = FOLDER / "train.csv", FOLDER / "new.csv"


@cache
def released(name):
    return json.loads((FOLDER / f"expected/{name}.json").read_text())


def plain(value):
    """`value` as JSON holds it: a frame by columns, and floats to ten digits."""
    if isinstance(value, pd.DataFrame | dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else str(value)
    return value


def assert_same(found, expected, rel=1e-6, where=""):
    """Numbers agree to `rel`, and all else exactly. A dict may have gained keys at its end."""
    if isinstance(expected, dict):
        assert list(found)[: len(expected)] == list(expected), where
        for key, item in expected.items():
            assert_same(found[key], item, rel, f"{where}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for i, item in enumerate(expected):
            assert_same(found[i], item, rel, f"{where}/{i}")
    elif isinstance(expected, float):
        floor = 0.0 if "/p_" in where else 1e-12  # a tiny p-value still has its digits
        assert found == pytest.approx(expected, rel=rel, abs=floor), where
    else:
        assert found == expected, where
