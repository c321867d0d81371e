"""The held-out error of ten rules over that of `ShimRegressor()`, beside RuleFit and FIGS."""

import warnings
from itertools import islice

import numpy as np
import pandas as pd
from imodels import FIGSRegressor, RuleFitRegressor

from benchmarks.harness import Options, print_table
from benchmarks.intervals import LARGE, SMALL, splits
from benchmarks.peers import as_numbers
from benchmarks.tables import real_tables
from shimengine import RuleRegressor, ShimRegressor

N_RULES = 10
_N_SPLITS = {SMALL: 3, LARGE: 1}
_TARGETS = {SMALL: 1.10, LARGE: 1.20}
_BASE = "ShimRegressor()"


def run(options: Options) -> None:
    """Print each method's RMSE over the base model's, for every table and over all of them."""
    for size, n_splits in _N_SPLITS.items():
        ratios = {}
        for name, X, y in real_tables(options):
            rows = islice(splits(len(y), size, options.quick), n_splits)
            if errors := [_mean_squared_errors(X, y, train, test) for train, test in rows]:
                rmse = np.sqrt(pd.DataFrame(errors).mean())
                ratios[name] = rmse.drop(_BASE) / rmse[_BASE]
        table = pd.DataFrame(ratios).T
        table.loc["geometric mean"] = np.exp(np.log(table).mean())
        title = f"RMSE over that of {_BASE}, {'up to ' * (size == LARGE)}{size:,} training rows"
        print_table(title, table.rename_axis("table").reset_index().to_dict("records"))
        print(f"\nThe target for the geometric mean of shorten is {_TARGETS[size]:.2f} or less.")


def _mean_squared_errors(
    X: pd.DataFrame, y: pd.Series, train: np.ndarray, test: np.ndarray
) -> dict[str, float]:
    known, numbers = (X.iloc[train], y.iloc[train]), as_numbers(X, train)
    with warnings.catch_warnings(action="ignore"):
        base, automatic = ShimRegressor().fit(*known), RuleRegressor().fit(*known)
        ours = {
            _BASE: base,
            "shorten": automatic.shorten(N_RULES),
            "shorten, crisp": automatic.shorten(N_RULES, crisp=True),
            "shorten, papers' model": base.shorten(N_RULES, guarantee="approximate"),
            "max_rules": ShimRegressor(max_rules=N_RULES).fit(*known),
        }
        found = {name: model.predict(X.iloc[test]) for name, model in ours.items()}
        peers = {
            "RuleFit": RuleFitRegressor(max_rules=N_RULES, random_state=0),
            "FIGS": FIGSRegressor(max_rules=N_RULES, random_state=0),
        }
        for name, peer in peers.items():
            peer.fit(numbers[train], known[1].to_numpy())
            found[name] = np.ravel(peer.predict(numbers[test]))
    return {name: float(np.mean((y.iloc[test] - each) ** 2)) for name, each in found.items()}
