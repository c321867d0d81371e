"""Mean size and per-label coverage of 90% label sets, beside crepes' class-conditional sets."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from crepes import WrapClassifier
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegressionCV
from sklearn.model_selection import train_test_split

from benchmarks.harness import Options, print_table
from benchmarks.peers import LEVEL, as_numbers
from benchmarks.tables import r_table
from shimengine import RuleClassifier, load_sample

ALPHA, OURS, PEERS = round(1 - LEVEL, 9), "rules", ["forest", "logistic"]
_MOST_TRAINING, _MOST_TEST, _N_SPLITS = 1000, 300, 3


def label_tables() -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    """Each table's name, columns and labels."""
    tables = {
        "penguins": (load_sample("penguins"), "species"),
        "vote": (load_sample("vote"), "vote"),
        "wine": (load_wine(as_frame=True).frame, "target"),
        "breast cancer": (load_breast_cancer(as_frame=True).frame, "target"),
        "attrition": (r_table("modeldata", "attrition"), "Attrition"),
        "mlc_churn": (r_table("modeldata", "mlc_churn"), "churn"),
        "hpc_data": (r_table("modeldata", "hpc_data"), "class"),
    }
    for name, (table, target) in tables.items():
        yield name, table.drop(columns=target), table[target]


def split(n_rows: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Training rows and test rows, at random."""
    order, n_train = np.random.default_rng(seed).permutation(n_rows), round(0.7 * n_rows)
    return order[: min(n_train, _MOST_TRAINING)], order[n_train:][:_MOST_TEST]


def run(options: Options) -> None:
    """Print each method's mean set size and the least coverage of any label, for every table."""
    sizes, coverages = {}, {}
    for name, X, y in label_tables():
        codes = np.unique(y, return_inverse=True)[1]
        n_splits = 1 if options.quick else _N_SPLITS
        splits = [split(len(y), seed) for seed in range(n_splits)]
        found = [_sets(X, codes, *rows) for rows in splits]
        truth = codes[np.concatenate([test for _, test in splits])]
        sets = {method: np.vstack([each[method] for each in found]) for method in found[0]}
        sizes[name] = {method: kept.sum(axis=1).mean() for method, kept in sets.items()}
        coverages[name] = {
            method: " ".join(f"{kept[truth == k, k].mean():.2f}" for k in np.unique(codes))
            for method, kept in sets.items()
        }
    table = pd.DataFrame(sizes).T
    table["rules / better peer"] = table[OURS] / table[PEERS].min(axis=1)
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    for title, each in ("Mean set size", table), ("Coverage by label", pd.DataFrame(coverages).T):
        print_table(title, each.rename_axis("table").reset_index().to_dict("records"))
    print("\nThe target is a geometric mean no larger than the better peer's.")


def _sets(
    X: pd.DataFrame, codes: np.ndarray, train: np.ndarray, test: np.ndarray
) -> dict[str, np.ndarray]:
    """For each method, test row × label: whether the set holds it."""
    with warnings.catch_warnings(action="ignore"):
        model, numbers = RuleClassifier().fit(X.iloc[train], codes[train]), as_numbers(X, train)
        ours = model.predict_labels(X.iloc[test], ALPHA)["label_set"]
        peers = peer_sets(numbers[train], codes[train], numbers[test])
    return {OURS: np.array([np.isin(model.classes_, kept) for kept in ours]), **peers}


def peer_sets(X: np.ndarray, y: np.ndarray, new: np.ndarray) -> dict[str, np.ndarray]:
    """The forest is calibrated out of bag, so every row trains it and calibrates it.

    Smoothing draws a random number for each p-value, so the same row can get another set.
    """
    forest = WrapClassifier(RandomForestClassifier(300, oob_score=True, random_state=0))
    forest.fit(X, y)
    forest.calibrate(X, y, oob=True, class_cond=True)
    X_fit, X_rest, y_fit, y_rest = train_test_split(X, y, test_size=0.3, stratify=y, random_state=0)
    logistic = WrapClassifier(LogisticRegressionCV(scoring="neg_log_loss", max_iter=500))
    logistic.fit(X_fit, y_fit)
    logistic.calibrate(X_rest, y_rest, class_cond=True)
    return {
        name + ", smoothed" * smoothing: peer.predict_p(new, smoothing=smoothing, seed=0) > ALPHA
        for smoothing in (False, True)
        for name, peer in zip(PEERS, (forest, logistic), strict=True)
    }
