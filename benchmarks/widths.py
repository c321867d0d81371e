"""The default model's 90% intervals, beside MAPIE's CV+ around three common regressors."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from mapie.regression import CrossConformalRegressor
from sklearn.datasets import load_diabetes
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LassoCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.harness import Options, print_table
from shimengine import ShimRegressor, load_sample
from shimengine.tables.samples import SAMPLES
from shimengine.tables.target import split_target

N_TRAIN, N_TEST, FEW_RULES = 200, 140, 10
PEERS = {
    "lasso": make_pipeline(SimpleImputer(), StandardScaler(), LassoCV()),
    "forest": RandomForestRegressor(100, random_state=0),
    "boosting": HistGradientBoostingRegressor(random_state=0),
}


def run(options: Options) -> None:
    """Print mean widths over random splits. An open interval would make a mean infinite."""
    rows = [compare(name, X, y, 2 if options.quick else 8) for name, X, y in _tables(options)]
    print_table(f"Mean 90% width at {N_TRAIN} training rows", rows)
    ratio = np.exp(np.mean(np.log([row["ratio"] for row in rows])))
    coverage = np.mean([row["coverage"] for row in rows])
    print(f"\nRatio to the narrowest peer, geometric mean: {ratio:.3f}. Coverage: {coverage:.3f}.")


def compare(name: str, X: pd.DataFrame, y: np.ndarray, n_splits: int) -> dict[str, Any]:
    """One table's row of the report."""
    numeric, splits = pd.get_dummies(X).to_numpy(float), []
    for seed in range(n_splits):
        train, test = np.split(np.random.default_rng(seed).permutation(len(y)), [N_TRAIN])
        test, found = test[:N_TEST], {}
        for peer, regressor in PEERS.items():
            with warnings.catch_warnings(action="ignore"):
                mapie = CrossConformalRegressor(regressor, 0.9, random_state=0)
                mapie.fit_conformalize(numeric[train], y[train])
                found[peer] = np.ptp(mapie.predict_interval(numeric[test])[1], axis=1).mean()
        model = ShimRegressor().fit(X.iloc[train], y[train])
        low, high = model.predict_interval(X.iloc[test]).T
        found["shimengine"], found["rules"] = np.mean(high - low), len(model.coef_)
        found["coverage"] = np.mean((low <= y[test]) & (y[test] <= high))
        model = ShimRegressor(max_rules=FEW_RULES).fit(X.iloc[train], y[train])
        found[f"at most {FEW_RULES} rules"] = np.ptp(model.predict_interval(X.iloc[test]), 1).mean()
        splits.append(found)
    means = pd.DataFrame(splits).mean()
    return {"table": name, **means, "ratio": means["shimengine"] / means[list(PEERS)].min()}


def _tables(options: Options) -> Iterator[tuple[str, pd.DataFrame, np.ndarray]]:
    for key in ("concrete", "penguins", "abalone"):
        X, y, _ = split_target(load_sample(key), SAMPLES[key].target)
        yield key, X, y.to_numpy(float)
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    yield "diabetes", X, y.to_numpy()
    if (table := options.outside_table("hiv_d4t.csv")) is not None:
        y = table.pop("log10_d4t_resistance")
        yield "HIV", table, y.to_numpy()
