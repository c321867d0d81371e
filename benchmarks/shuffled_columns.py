"""How often the tests on the reference rows pass a column, or a rule, that is pure noise."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Options, print_table
from benchmarks.tables import real_tables
from shimengine import RuleRegressor

ALPHA, N_ROWS = 0.05, 200
_MARK = "shuffled "


def run(options: Options) -> None:
    """Samples of each table get a shuffled copy of every column, beside the real ones."""
    rows = []
    for name, X, y in real_tables(options, ("insurance", "abalone")):
        draws = [_p_values(X, y, seed) for seed in range(5 if options.quick else 50)]
        columns, rules = (pd.concat(each) for each in zip(*draws, strict=True))
        used = columns[columns["note"] == ""]
        for kind, tests in {"columns": columns, "columns in use": used, "rules": rules}.items():
            rows.append({"table": name, "shuffled": kind} | _share_passed(tests["p_value"]))
    print_table(f"False positives at α = {ALPHA}, with {N_ROWS} rows", rows)


def _p_values(X: pd.DataFrame, y: pd.Series, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests of the shuffled columns, and of the short list's rules that read nothing else."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(y))[:N_ROWS]
    noise = {_MARK + name: rng.choice(X[name].to_numpy(), N_ROWS, replace=False) for name in X}
    with warnings.catch_warnings(action="ignore"):
        model = RuleRegressor(max_order=2).fit(X.iloc[rows].assign(**noise), y.iloc[rows])
        short = model.shorten()
        columns, rules = model.test_columns(), short.test_rules()
    is_noise = np.array([each.column in noise for each in short.encoder_.conditions])
    of_noise = [is_noise[list(pattern)].all() for pattern in short.patterns_]
    return columns[columns["column"].isin(noise)], rules[of_noise].dropna(subset="p_value")


def _share_passed(p_values: pd.Series) -> dict[str, Any]:
    n_passed = int((p_values <= ALPHA).sum())
    return {"tests": len(p_values), "passed": n_passed, "share": n_passed / max(len(p_values), 1)}
