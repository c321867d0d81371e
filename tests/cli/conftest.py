import numpy as np
import pandas as pd
import pytest

from shimengine.cli import main


@pytest.fixture
def table(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    zone, size = rng.choice(["01", "10", "NA"], 60), rng.integers(10, 99, 60) / 10
    price = (size + 9 * (zone == "10") - 7 * (zone == "NA") + rng.normal(size=60)).round(2)
    table = pd.DataFrame({"id": range(100, 160), "zone": zone, "size": size, "price": price})
    monkeypatch.chdir(tmp_path)
    table.to_csv("data.csv", index=False)
    return table


@pytest.fixture
def run(table, capfd):
    def run(*words):
        return main(words), *capfd.readouterr()

    return run
