"""Small fitted models of every kind, on a table with every kind of column."""

import functools
import io
import warnings

import numpy as np
import pandas as pd
from scipy import sparse

from shimengine import (
    OMPRegressor,
    RuleClassifier,
    RuleRegressor,
    ScreeningRegressor,
    ShimRegressor,
    ShimWarning,
    StepwiseRegressor,
)


def table(n_rows=150, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "size": rng.uniform(1, 9, n_rows).round(2),
            "rooms": rng.integers(1, 5, n_rows),
            "=wood": rng.choice(["ash", "oak", "NA", "=1+1"], n_rows),
            "sold": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 700, n_rows), "D"),
            "lift": rng.random(n_rows) < 0.4,
        }
    )
    level = 0.25 * X["size"] * (1 + X["lift"]) + 0.8 * (X["=wood"] == "NA")
    y = np.exp(level + 0.5 * (X["sold"].dt.day_of_week > 4) + rng.normal(0, 0.2, n_rows))
    X.loc[rng.random(n_rows) < 0.1, "size"] = np.nan
    return X, y.round(2).rename("price")


X, Y = table()
NEW = table(4, seed=1)[0]
BITS = (np.random.default_rng(2).random((len(Y), 6)) < 0.4) * 1.0
BITS_Y = 3 * BITS[:, 0] * BITS[:, 1] - BITS[:, 2] + np.log(Y.to_numpy()) / 3
BANDS = pd.cut(Y, [0, 4, 12, np.inf], labels=["-low", "mid", "high"]).astype(str)
GROUPS = np.arange(len(Y)) // 2


def shim(**settings):
    return ShimRegressor(**{"lam": 30, "max_order": 2, "encoding": "scale"} | settings).fit(X, Y)


def on_bits(model, layout=np.asarray):
    return model.fit(layout(BITS), BITS_Y)


MAKERS = {
    "paper": lambda: ShimRegressor(max_order=1).fit(X, Y),
    "ramp": lambda: shim(encoding="ramp", roles={"rooms": "category", "sold": "ignore"}),
    "threshold": lambda: shim(encoding="threshold", max_order=None, fit_intercept=False),
    "elastic net": lambda: shim(l2=np.float32(2), bounds=(0, np.inf), max_order=np.int64(2)),
    "ridge": lambda: shim(lam=0, l2=3.0, max_order=1),
    "logcosh": lambda: shim(loss="logcosh", lam="cv", max_order=1),
    "linex": lambda: shim(loss="linex", lam=0.2, loss_scale=-0.02, max_order=1),
    "power": lambda: shim(loss="power", power=1.7, max_order=1),
    "epsilon": lambda: shim(epsilon=5.0, max_order=1),
    "max rules": lambda: shim(lam=1, max_rules=4, guarantee="exact"),
    "two values": lambda: ShimRegressor(lam=2, max_order=1).fit(X, np.where(Y > 8, "dear", "ok")),
    "array": lambda: on_bits(ShimRegressor(lam=3, max_order=3, encoding="none")),
    "sparse": lambda: on_bits(ShimRegressor(), sparse.csr_matrix),
    "sparse encoded": lambda: on_bits(RuleRegressor(max_order=2), sparse.csr_array),
    "automatic": lambda: RuleRegressor(max_order=2, spread="rules").fit(X, Y),
    "root": lambda: RuleRegressor(max_order=1, target_scale="sqrt", spread="prediction").fit(X, Y),
    "groups": lambda: RuleRegressor(max_order=1).fit(X, Y, GROUPS),
    "cover by": lambda: RuleRegressor(max_order=1, cover_by="lift").fit(X, Y),
    "max rows": lambda: RuleRegressor(max_order=1, max_rows=125).fit(X, Y),
    "short": lambda: fitted("automatic").shorten(3),
    "crisp": lambda: fitted("automatic").shorten(4, crisp=True),
    "refit": lambda: fitted("crisp").refit([0, 2]),
    "refit of given settings": lambda: fitted("ramp").refit([0, 1]),
    "labels": lambda: RuleClassifier(max_order=1).fit(X, BANDS),
    "short labels": lambda: fitted("labels").shorten(2, crisp=True),
    "two labels": lambda: RuleClassifier(max_order=1, coverage="overall").fit(X, Y > 8, GROUPS),
    "one label": lambda: fitted("two labels").model_for(False),
    "screening": lambda: ScreeningRegressor(3, encoding="scale").fit(X, Y),
    "pursuit": lambda: on_bits(OMPRegressor(3), sparse.csr_array),
    "stepwise": lambda: on_bits(StepwiseRegressor(2, sigma=np.diag(1 + BITS[:, 0]))),
    "stepwise cv": lambda: on_bits(StepwiseRegressor("cv", max_rules=3, encoding="none")),
    "stepwise aic": lambda: on_bits(StepwiseRegressor("aic", max_order=1, encoding="none")),
}


@functools.cache
def fitted(name):
    with warnings.catch_warnings(action="ignore", category=ShimWarning):
        return MAKERS[name]()


def new_rows(model):
    return NEW if hasattr(model, "feature_names_in_") else BITS[:4]


def saved(model, **more):
    model.save(file := io.BytesIO(), **more)
    return file.getvalue()
