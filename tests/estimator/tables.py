"""Small tables for the tests of `RuleRegressor`."""

import numpy as np
import pandas as pd


def bills(n_rows, seed=0):
    """A positive, skewed target without ties, whose noise grows with `smoker`."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": rng.uniform(18, 80, n_rows),
            "smoker": rng.integers(0, 2, n_rows),
            "region": rng.choice(["north", "south"], n_rows),
        }
    )
    noise = (0.1 + 0.4 * X["smoker"]) * rng.normal(size=n_rows)
    return X, np.exp(4 + X["age"] / 40 + X["smoker"] + noise).to_numpy()


def visits(n_people, n_each, seed=0):
    """Each person's rows are nearly copies, so a model can learn them by heart."""
    rng, person = np.random.default_rng(seed), np.repeat(np.arange(n_people), n_each)
    X = rng.random((n_people, 4))
    y = X[:, 0] + rng.normal(size=n_people)
    return X[person], y[person] + 0.05 * rng.normal(size=len(person)), person
