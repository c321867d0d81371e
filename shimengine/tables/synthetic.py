"""The synthetic samples. `python -m shimengine.tables.synthetic` rewrites their files."""

from pathlib import Path

import numpy as np
import pandas as pd

from shimengine.errors import InputError
from shimengine.paths import SAMPLE_DATA

__all__ = ["commute", "paper_model", "toy", "write_samples"]

_PAPER_PATTERNS = ([0], [0, 1], [0, 1, 2], [0, 2, 3, 4], [0, 1, 2, 3, 4])


def paper_model(
    n_rows: int = 200, n_columns: int = 10, sparsity: float = 0.4, seed: int = 0
) -> pd.DataFrame:
    """Binary z1 … zm, each 0 with probability `sparsity`, and the response

        y = 2 z1 + 2 z1 z2 + 2 z1 z2 z3 + 2 z1 z3 z4 z5 + 2 z1 z2 z3 z4 z5 + N(0, 1)

    of the experiments on the confidence machine by Das, Ndiaye and Takeuchi.
    """
    if n_rows < 1 or n_columns < 5 or not 0 <= sparsity <= 1:
        raise InputError(
            "The model needs at least 1 row, at least 5 columns and a sparsity from 0 to 1, but "
            f"got {n_rows}, {n_columns} and {sparsity}."
        )
    rng = np.random.default_rng(seed)
    z = (rng.random((n_rows, n_columns)) >= sparsity).astype(np.int64)
    signal = sum(2.0 * z[:, pattern].prod(axis=1) for pattern in _PAPER_PATTERNS)
    table = pd.DataFrame(z, columns=[f"z{j + 1}" for j in range(n_columns)])
    return table.assign(y=signal + rng.standard_normal(n_rows))


def toy(n_rows: int = 48, seed: int = 0) -> pd.DataFrame:
    """Days at an imaginary ice-cream stall: four 0/1 conditions, so a tree of 15 patterns.

    sales = 20 + 10 sunny + 15 sunny·weekend − 8 roadworks + N(0, 3²), rounded. Market days have no
    effect.
    """
    rng = np.random.default_rng(seed)
    shares = {"sunny": 0.55, "weekend": 0.4, "roadworks": 0.3, "market": 0.3}
    days = pd.DataFrame({name: rng.random(n_rows) < share for name, share in shares.items()})
    days = days.astype(np.int64)
    mean = 20 + 10 * days["sunny"] + 15 * days["sunny"] * days["weekend"] - 8 * days["roadworks"]
    return days.assign(sales=(mean + 3 * rng.standard_normal(n_rows)).round().astype(np.int64))


def commute(n_rows: int = 39, seed: int = 0) -> pd.DataFrame:
    """Trips to an imaginary campus: six 0/1 conditions, so a tree of 63 patterns.

    minutes = 20 + 6 rush + 10 rain·bus + N(0, 4²), to one decimal. Few rows and much noise let one
    new trip change the rules, so that kinks fall inside its interval.
    """
    rng = np.random.default_rng(seed)
    shares = {"rain": 0.45, "bus": 0.55, "rush": 0.5, "Monday": 0.3, "dark": 0.35, "fog": 0.25}
    trips = pd.DataFrame({name: rng.random(n_rows) < share for name, share in shares.items()})
    trips = trips.astype(np.int64)
    mean = 20 + 6 * trips["rush"] + 10 * trips["rain"] * trips["bus"]
    trips["minutes"] = (mean + 4 * rng.standard_normal(n_rows)).round(1)
    # The lesson follows row 1, and the two bounds tie for the first trip drawn. It goes last.
    return trips.iloc[np.roll(np.arange(n_rows), -1)].reset_index(drop=True)


def write_samples(folder: Path = SAMPLE_DATA) -> None:
    """Write synthetic.csv, toy.csv and commute.csv."""
    tables = {"synthetic": paper_model().round(4), "toy": toy(), "commute": commute()}
    for key, table in tables.items():
        table.to_csv(folder / f"{key}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_samples()
