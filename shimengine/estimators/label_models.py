"""One rule model for each label against the rest, kept together as one fitted model."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from shimengine.estimators.automatic import RuleRegressor
from shimengine.estimators.base import TableModel
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.inputs import check_count, check_labels
from shimengine.progress import current_watcher, watching
from shimengine.tables.target import Target
from shimengine.tuning.calibration import Calibration
from shimengine.tuning.objectives import LabelObjective, Objective, Request

#: A response of 0 or 1 needs no scale, spread or bounds.
_PLAIN = {"target_scale": "plain", "spread": "constant", "bounds": None}


class OneLabelModel(RuleRegressor):
    """A label against the rest. It is tuned for the chances that it gives."""

    def _objective_maker(self) -> Callable[[np.ndarray, Request], Objective]:
        squared = super()._objective_maker()
        return lambda y, request: LabelObjective(request) if request.lam else squared(y, request)


class LabelModels(TableModel):
    """Fits the labels' models, and calibrates their values."""

    n_jobs: int | None
    short_list: int | None
    _models: list[RuleRegressor]
    _own_models: list[RuleRegressor]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def _fit_labels(self, X: Any, y: Any, groups: Any) -> Self:
        if self.short_list is not None:
            check_count("short_list", self.short_list, ", or None for the long models")
        X = self._read_table(X, y)
        self._labels = labels = check_labels(y, X.shape[0])
        places = range(len(labels.texts)) if len(labels.texts) > 2 else [1]
        table = X.copy()

        def fit(place: int) -> RuleRegressor:
            model = fit_quietly(self._model_of_one_label(), X, labels.against_rest(place), groups)
            model._table = table  # one copy serves all
            return model

        return self._set_models(in_turn(fit, places))

    def _model_of_one_label(self) -> RuleRegressor:
        settings = self.get_params(deep=False) | _PLAIN
        del settings["coverage"]
        return OneLabelModel(**settings)

    def _set_models(self, models: list[RuleRegressor]) -> Self:
        mirror = [] if models[1:] else [_mirrored(models[0], self._labels.against_rest(0))]
        return self._keep_models([*mirror, *models])

    def _keep_models(self, every: list[Any], calibration: Calibration | None = None) -> Self:
        """Given a model for each label. Of two, the first only mirrors the second."""
        labels, models = self._labels, every if every[2:] else every[1:]
        self._own_models, self._models = models, every
        if calibration is None:
            rows, values = self._held_out_values()
            calibration = Calibration.fit(values, labels.codes[rows])
        self._calibration, self.reference_rows_ = calibration, models[0].reference_rows_
        counts = np.bincount(labels.codes[self.reference_rows_], minlength=len(labels.texts))
        self.reference_counts_ = pd.Series(counts, pd.Index(labels.classes, name="label"))
        is_exact = all(model.guarantee_ == model.guarantee == "exact" for model in models)
        self.guarantee_ = "exact" if is_exact else "approximate"
        rules = pd.concat([model.rules_ for model in models], ignore_index=True)
        lengths = [len(model.rules_) for model in models]
        rules.insert(0, "label", np.repeat(labels.classes[-len(models) :], lengths))
        self.rules_, self.classes_ = rules, labels.classes
        return self

    def _held_out_values(self) -> tuple[np.ndarray, np.ndarray]:
        """Tuning rows, and each label's value for them in the fold that held them out."""
        first = self._own_models[0]
        if not first._plan.folds:
            return np.arange(0), np.empty((0, len(self._models)))
        values = self._by_label(lambda model: model.held_out_predictions()["predicted"])
        return first.held_out_predictions().index.to_numpy(), values

    def _by_label(self, values_of: Callable[[RuleRegressor], Any]) -> np.ndarray:
        """Each label's values, along a new last axis. Those of two labels add up to 1."""
        found = in_turn(values_of, self._own_models)
        return np.stack(found if found[1:] else [1 - found[0], found[0]], axis=-1)

    def _chances(self, X: Any) -> np.ndarray:
        X = self._new_rows(X)
        return self._calibration.chances(self._by_label(lambda model: model.predict(X)))

    def model_for(self, label: Any) -> RuleRegressor:
        """One label's model, whose target is 1 for that label's rows and 0 for the rest.

        Parameters
        ----------
        label
            One of `classes_`, or its text.

        Returns
        -------
        RuleRegressor
            Fitted. It gives that label's pairs of columns, τ-path and tests.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> model.model_for(True).predict(X[:2]).round().astype(int).tolist()
        [0, 1]
        """
        check_is_fitted(self)
        return self._models[self._labels.place(label)]

    def flags(self, X: Any) -> list[str]:
        """For each row, what training did not prepare for, such as a value out of range.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        list of str
            One text for each row, empty if there is nothing to say.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> RuleClassifier().fit(X, X.pop("sales") > 25).flags(X[:1])
        ['']
        """
        check_is_fitted(self)
        return self._models[0].flags(X)

    def shorten(self, n_rules: int = 10, *, crisp: bool = False, guarantee: str = "exact") -> Self:
        """A model of a few rules for each label, with its own chances and exact sets.

        Parameters
        ----------
        n_rules
            The most rules for each label.
        crisp, guarantee
            As for `RuleRegressor.shorten`.

        Returns
        -------
        RuleClassifier
            Fitted. This model is left unchanged.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> len(RuleClassifier().fit(X, X.pop("sales") > 25).shorten(n_rules=1).rules_)
        1
        """
        n_rules = check_count("n_rules", n_rules, "")
        return self._with(short_list=n_rules, crisp=crisp, guarantee=guarantee)

    def _with(self, **changes: Any) -> Self:
        check_is_fitted(self)
        models = in_turn(lambda model: model._with(**changes), self._own_models)
        return copy.copy(self).set_params(**changes)._set_models(models)


def in_turn(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The work on each item, whose own progress counts as an equal share of the whole."""
    whole, found = current_watcher(), list[Any]()
    part = whole.muted()
    part.on_progress = lambda stage, done: whole.report(stage, (len(found) + done) / len(items))
    with watching(part):
        for item in items:
            found.append(work(item))
    return found


def _mirrored(model: RuleRegressor, target: Target) -> RuleRegressor:
    """The model of 1 − y. It needs no tuning of its own, since only signs change."""
    mirror, choice = copy.copy(model), model._plan.choice
    if (trial := choice.trial) is not None:
        folds = [(patterns, -coef, 1 - intercept) for patterns, coef, intercept in trial.models]
        trial = trial._replace(errors=-trial.errors, models=folds)
    mirror._plan = model._plan._replace(choice=replace(choice, trial=trial))
    mirror._target, mirror.labels_ = target, target.labels
    return mirror._solve(mirror._whole_design())
