"""Answers about labels in one form, from a classifier or from a regressor of two values."""

from typing import Any, NamedTuple

import numpy as np

from shimengine import tolerances
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.tables.labels import answer_in_words

Model = RuleClassifier | ShimRegressor


class LabelAnswers(NamedTuple):
    """A line for each row, and in the matrices a column for each of `labels`."""

    labels: tuple[str, ...]
    best: np.ndarray  # the position of the most likely label
    probabilities: np.ndarray | None  # only a classifier has them
    p_values: np.ndarray
    alpha: float

    @property
    def kept(self) -> np.ndarray:
        """Which labels are in each row's set."""
        return passes(self.p_values, self.alpha)

    def label_set(self, row: int) -> list[str]:
        return [self.labels[k] for k in np.flatnonzero(self.kept[row])]

    def in_words(self, row: int) -> str:
        """Such as "most likely Gentoo; at 90%, Chinstrap cannot be ruled out"."""
        return answer_in_words(self.labels[self.best[row]], self.label_set(row), self.alpha)


def gives_labels(model: Model) -> bool:
    """Whether a fitted model has `predict_labels` to offer."""
    return isinstance(model, RuleClassifier) or model.labels_ is not None


def passes(p_values: np.ndarray, alpha: float) -> np.ndarray:
    """Whether each conformal p-value exceeds α by more than rounding."""
    return (p_values > alpha) & ~np.isclose(p_values, alpha, rtol=tolerances.WHOLE_RANK, atol=0)


def label_answers(model: Model, X: Any, alpha: float) -> LabelAnswers:
    """Each row's most likely label, probabilities and conformal p-values."""
    p_values = model.predict_labels(X, alpha).drop(columns="label_set").to_numpy(float)
    if isinstance(model, RuleClassifier):
        chances = model.predict_proba(X)
        return LabelAnswers(model._labels.texts, chances.argmax(axis=1), chances, p_values, alpha)
    best = _nearer_label(model, model.predict(X))
    return LabelAnswers(model.labels_ or (), best, None, p_values, alpha)


def held_out_labels(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The actual and the predicted label, as positions, of rows that cross-validation held out."""
    if isinstance(model, RuleClassifier):
        model.model_for(model.classes_[-1]).held_out_predictions()  # refuses too few rows
        rows, values = model._held_out_values()
        return model._labels.codes[rows], model._calibration.chances(values).argmax(axis=1)
    found = model.held_out_predictions()
    return _nearer_label(model, found["actual"]), _nearer_label(model, found["predicted"])


def _nearer_label(model: ShimRegressor, values: Any) -> np.ndarray:
    return (np.asarray(values) > np.mean(model._target.label_values or ())).astype(int)
