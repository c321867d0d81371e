"""Models of an awkward table, whose rules hold every kind of condition."""

import copy
from functools import cache

import numpy as np
import pandas as pd

from shimengine import RuleClassifier, ShimRegressor
from tests.tables.messy import messy_table

SHOP, NOTE = 'the "shop"\'s; name', "=1+1 --\n<b>note</b>"
SHOPS = ["O'Hare", 'say "hi"', "a*", "a?c", "abc", "~x", "Straße", "ÉCOLE", "new  york", "007", "7"]
UNSEEN = ["ab", "axc", "o'hare ", "STRASSE", "école", " New \t York", "", " ", None, "%", "7.0"]
LABELS = np.array(["it's low", "=MID()", '<i>"high"</i>'])


def awkward_table(n_rows, seed, is_new=False):
    rng, table = np.random.default_rng([seed, 1]), messy_table(n_rows, seed, 1.0 + is_new)
    table[SHOP] = rng.choice(np.array(SHOPS + UNSEEN * is_new, object), n_rows)
    table[NOTE] = rng.integers(-3, 9, n_rows)
    table["code"] = rng.choice([1, 2, 30, np.nan], n_rows)
    hours = pd.to_timedelta(rng.integers(0, 24 * 900, n_rows), unit="h")
    table["seen at"] = pd.Timestamp("1969-01-01") + hours
    return table.mask(rng.random(table.shape) < 0.1) if is_new else table


def target_of(X, seed):
    noise = np.random.default_rng([seed, 2]).normal(0, 0.3, len(X))
    return np.exp(X["member"] + X["âge"].fillna(30) / 40 + (X[SHOP] == "a*") + noise)


def with_every_condition(encoding, seed, **settings):
    """A fitted model whose rules are replaced: each condition alone, and some products."""
    X, rng = awkward_table(200, seed), np.random.default_rng(seed)
    y, roles = target_of(X, seed), {"code": "category"}
    if encoding == "none":
        X, roles = X[["visits", "-debt", "member", NOTE]], None
    y = y.where(y > y.quantile(0.1), 0) if seed % 2 else y  # zeros shift a logarithm
    model = ShimRegressor(1e12, 1, encoding=encoding, roles=roles, **settings).fit(X, y)
    n = len(model.encoder_.conditions)
    products = [tuple(sorted(rng.choice(n, 3, replace=False).tolist())) for _ in range(20)]
    patterns = [(i,) for i in range(n)] + products * (encoding != "none")
    coef = rng.normal(0, 3 / np.sqrt(n), len(patterns))
    model._set_rules(model._design, patterns, coef, 0.5)
    return model


@cache
def classifier(n_labels):
    X = awkward_table(200, 0)
    y = LABELS[pd.qcut(target_of(X, 0), n_labels, labels=False)]
    return RuleClassifier(lam=1.0, max_order=1).fit(X, pd.Series(y, name="<u>size</u>"))


def with_only(model, positions):
    """The model with every other rule's coefficient at 0."""
    part = copy.copy(model)
    part.coef_ = model.coef_ * np.isin(np.arange(len(model.coef_)), positions)
    return part
