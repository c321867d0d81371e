"""A random table with every kind of column, and a slow, obvious reading of exported conditions."""

import numpy as np
import pandas as pd


def messy_table(n_rows, seed, spread=1.0):
    rng = np.random.default_rng(seed)
    colours = ["red", "Red ", "grün", "blue", "None", "=1+1", "a AND b"]
    table = pd.DataFrame(
        {
            "âge": rng.normal(50, 10 * spread, n_rows),
            "tiny": 1 + 1e-9 * spread * rng.random(n_rows),
            "visits": rng.poisson(2 * spread, n_rows),
            "-debt": rng.exponential(1e6, n_rows) * (rng.random(n_rows) < 0.1 * spread),
            "dose": rng.choice([3, 7], n_rows),
            "colour": [
                f"odd {rng.integers(1000)}" if rng.random() < 0.2 else rng.choice(colours)
                for _ in range(n_rows)
            ],
            "smoker": rng.choice(["yes", "No"], n_rows),
            "member": rng.random(n_rows) < 0.4,
            "joined": pd.Timestamp("2020-01-01")
            + pd.to_timedelta(rng.normal(0, 300 * spread, n_rows).round(), unit="D"),
        }
    )
    for name in ("âge", "colour", "joined", "dose"):
        table[name] = table[name].mask(rng.random(n_rows) < 0.2)
    return table


def slow_value(condition, cell):
    kind = condition["kind"]
    if pd.isna(cell):
        return float(kind == "missing")
    if kind in ("missing", "present"):
        return float(kind == "present")
    if kind in ("one_of", "none_of"):
        is_listed = " ".join(str(cell).split()).casefold() in condition["values"]
        return float(is_listed == (kind == "one_of"))
    x = cell.timestamp() if condition.get("is_date") else float(cell)
    if kind == "as_is":
        return x
    if kind in ("above", "at_most"):
        return float((x > condition["cut"]) == (kind == "above"))
    height = min(1, max(0, (x - condition["low"]) / (condition["high"] - condition["low"])))
    return {"rising": height, "falling": 1 - height}[kind]
