"""Check a model of labels on held-out rows of a table."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from shimengine.conformal.sets import rows_needed
from shimengine.errors import InputError
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.inputs import check_labels as checked_labels
from shimengine.estimators.inputs import check_table
from shimengine.evaluation.held_out import plan_check, run_splits
from shimengine.evaluation.label_results import LabelCheck, LabelTrial
from shimengine.evaluation.labels import Model, label_answers
from shimengine.evaluation.splits import Split, renumber
from shimengine.progress import current_watcher, watching
from shimengine.tables.design import take_rows
from shimengine.tables.labels import Labels

#: p-values do not depend on α, and at this one the model seldom warns of a rare label.
_ANY_ALPHA = 0.99


class _Task(NamedTuple):
    X: Any
    y: np.ndarray
    labels: Labels
    groups: np.ndarray | None
    model: Model


def check_labels(
    X: Any,
    y: Any,
    model: Model | None = None,
    *,
    alpha: float = 0.1,
    n_splits: int | None = 5,
    train_size: int | None = None,
    test_size: int | None = None,
    random_state: int = 0,
    n_jobs: int | None = None,
    groups: Any = None,
    hold_out: str = "random",
) -> LabelCheck:
    """Measure accuracy, coverage for each label, set sizes and calibration on held-out rows.

    The model is encoded, tuned and fitted afresh inside each split.

    Parameters
    ----------
    X, y
        The table and its labels, as for `RuleClassifier.fit`.
    model
        The settings to check; by default `RuleClassifier()`. It is left unchanged. For two labels
        it may also be a `ShimRegressor`, which has no probabilities to check.
    alpha
        The share of misses allowed. `LabelCheck.at` reads the same run at another.
    n_splits, train_size, test_size, random_state, n_jobs, groups, hold_out
        As for `check_intervals`.

    Returns
    -------
    LabelCheck
        The figures, overall and by label, and the confusion table.

    Examples
    --------
    >>> from shimengine import RuleClassifier, check_labels, load_sample
    >>> X = load_sample("penguins")
    >>> y = X.pop("species")
    >>> check = check_labels(X, y, RuleClassifier(lam=1, max_order=1), n_splits=1)
    >>> check.confusion.shape, check.test_size
    ((3, 3), 68)
    """
    model = RuleClassifier() if model is None else model
    if not isinstance(model, Model):
        raise InputError(f"model is a {type(model).__name__}. Give a RuleClassifier or None.")
    X = check_table(X)
    labels, is_classifier = checked_labels(y, X.shape[0]), isinstance(model, RuleClassifier)
    if not is_classifier and len(labels.texts) > 2:
        raise InputError(
            f"“{labels.name}” has {len(labels.texts)} labels, and a regressor can tell only two "
            "apart. Give a RuleClassifier."
        )
    rows_needed(alpha, X.shape[0])  # refuses a bad α before the work
    plan = plan_check(X, model, (n_splits, train_size, test_size), groups, hold_out, random_state)
    task = _Task(X, labels.classes[labels.codes], labels, plan.groups, plan.settings)
    trials = run_splits(_run_split, task, plan, model.n_jobs if n_jobs is None else n_jobs)
    notes = list(plan.notes("sets"))
    learnt = [np.isin(labels.codes[s.test], labels.codes[s.train]) for s in plan.splits]
    if n_unseen := int(np.sum(~np.concatenate(learnt))):
        notes.append(
            f"{n_unseen:,} held-out row(s) had a label that no training row had. They are misses."
        )
    return LabelCheck(
        float(alpha),
        len(plan.splits),
        plan.n_train,
        plan.n_test,
        tuple(notes),
        labels.texts,
        getattr(model, "coverage", None) == "label",
        labels.codes,
        plan.units,
        LabelTrial(*map(np.concatenate, zip(*trials, strict=True))),
    )


def _run_split(task: _Task, split: Split) -> LabelTrial:
    (X, y, labels, groups, settings), (train, test) = task, split
    counts = np.bincount(labels.codes[train])
    if np.count_nonzero(counts) < 2:
        raise InputError(
            f"All the training rows of one split have the label “{labels.texts[counts.argmax()]}”. "
            "Train on more rows, hold out rows at random, or add rows with other labels."
        )
    with watching(current_watcher().muted()):
        model = fit_quietly(clone(settings), take_rows(X, train), y[train], renumber(groups, train))
        answers = label_answers(model, take_rows(X, test), _ANY_ALPHA)
    places = np.array([labels.place(text) for text in answers.labels])
    # A label that no training row has gets neither a p-value nor a probability above 0.
    p_values, probabilities = np.zeros((2, len(test), len(labels.texts)))
    p_values[:, places] = answers.p_values
    probabilities[:, places] = np.nan if answers.probabilities is None else answers.probabilities
    commonest, reference = np.full(len(test), counts.argmax()), train[model.reference_rows_]
    return LabelTrial(test, reference, places[answers.best], commonest, p_values, probabilities)
