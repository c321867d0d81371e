"""From a tuned model to a short list of rules, and what each length costs in accuracy."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from shimengine.conformal.reference import Partition
from shimengine.errors import InputError
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.inputs import check_count
from shimengine.estimators.intervals import ConformalModel
from shimengine.tables.conditions import Condition
from shimengine.tables.crisp import stand_ins
from shimengine.tables.design import Design, as_dense, take_rows
from shimengine.tables.export import selected_positions
from shimengine.tuning.objectives import Trial
from shimengine.tuning.plan import Plan, with_errors
from shimengine.tuning.short_list import Shortener

#: A number of rules to pick, or the rules themselves.
ShortList = int | Sequence[Sequence[Condition]]


class ShorteningModel(ConformalModel):
    """Keeps the long model's plan, so that a short list needs no new tuning."""

    _plan: Plan  # without the tuning rows' conditions
    _plan_in_use: Plan  # the same, or the short list's
    _rows: Partition
    _trial: Trial | None  # the folds of the model in use, long or short

    def _solve(self, design: Design, short: Plan | None = None) -> Self:
        """Fit the plan, or a `short` list's, given the conditions of the whole training table."""
        raise NotImplementedError

    def shorten(self, n_rules: int = 10, *, crisp: bool = False, guarantee: str = "exact") -> Self:
        """A model of a few rules that say most of what this one says, refitted by least squares.

        The tuning rows alone pick the list, so the reference rows give it exact intervals, and
        valid p-values through `test_rules`. This model is left unchanged.

        Parameters
        ----------
        n_rules
            The most rules. There are fewer if no further rule helps.
        crisp
            Use thresholds at round numbers in place of ramps, so that each rule is true or false.
        guarantee
            As the setting. If this model was fitted with the other one, it is tuned again.

        Returns
        -------
        A fitted model of the same class
            Its `short_list` is `n_rules`, and its `lam_` is 0.

        Examples
        --------
        >>> from shimengine import RuleRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> short = RuleRegressor().fit(X, y).shorten(n_rules=2)
        >>> len(short.rules_), short.guarantee_
        (2, 'exact')
        """
        n_rules = check_count("n_rules", n_rules, "")
        return self._with(short_list=n_rules, crisp=crisp, guarantee=guarantee)

    def refit(self, selected: Iterable[int]) -> Self:
        """A model of the selected rules alone, refitted by least squares.

        You chose them after seeing every row, so its guarantee is approximate.

        Parameters
        ----------
        selected
            Positions in `rules_`, or one True or False for each rule.

        Returns
        -------
        A fitted model of the same class
            Compare its `held_out_predictions` with this model's for the cost in accuracy.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.refit([0, 1]).rules_["rule"].tolist()
        ['sunny', 'roadworks']
        """
        check_is_fitted(self)
        chosen = (self.patterns_[i] for i in selected_positions(selected, len(self.patterns_)))
        rules = tuple(tuple(self.encoder_.conditions[j] for j in pattern) for pattern in chosen)
        return self._with(short_list=rules, crisp=False)

    def _with(self, **changes: Any) -> Self:
        check_is_fitted(self)
        settings: dict[str, Any] = self._fitted_params | {"n_jobs": self.n_jobs} | changes
        if settings["guarantee"] != self._fitted_params["guarantee"]:
            groups = None if "group" in (settings["roles"] or {}).values() else self._groups
            return fit_quietly(
                clone(self).set_params(**settings), self._table, self._target, groups
            )
        short = copy.copy(self).set_params(**settings)
        vars(short).pop("rule_tests_", None)
        short._fitted_params = settings
        return short._solve(self._whole_design())

    def short_list_errors(self, most_rules: int = 20, *, crisp: bool = False) -> pd.DataFrame:
        """The held-out error of a short list of each length.

        Each fold of the tuning rows picks its own lists, so the errors are honest, and choosing a
        length by them leaves the guarantee exact.

        Parameters
        ----------
        most_rules
            The longest list to try.
        crisp
            As for `shorten`.

        Returns
        -------
        DataFrame
            "n_rules"; "rmse", in the target's units; and "relative", that over the long model's.

        Examples
        --------
        >>> from shimengine import RuleRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> RuleRegressor().fit(X, y).short_list_errors(3)["n_rules"].tolist()
        [1, 2, 3]
        """
        check_is_fitted(self)
        most_rules = check_count("most_rules", most_rules, "")
        shortener = self._shortener(self._whole_design(), crisp)[0]
        long, *short = (
            float(np.sqrt(np.mean(self._held_out(trial).diff(axis=1)["predicted"] ** 2)))
            for trial in (shortener.long, *shortener.trials(most_rules))
        )
        table = pd.DataFrame({"n_rules": np.arange(1, len(short) + 1), "rmse": np.array(short)})
        return table.assign(relative=table["rmse"] / (long or np.nan))

    def held_out_predictions(self) -> pd.DataFrame:
        """Predictions for rows that the predicting model had not seen, from cross-validation.

        The folds learn from fewer rows than this model, which tends to make them less accurate.
        Settings or rules that were chosen on these rows tend to make them look better.

        Returns
        -------
        DataFrame
            "actual" and "predicted" in the target's units, indexed by position in the table.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> model.held_out_predictions().shape
        (48, 2)
        """
        check_is_fitted(self)
        return self._held_out(self._folds_in_use())

    def _folds_in_use(self) -> Trial:
        trial = self._trial or self._cross_validated().choice.trial
        assert trial is not None
        return trial

    def _held_out(self, trial: Trial) -> pd.DataFrame:
        rows = self._rows.tuning[np.concatenate([rows for _, rows in self._plan.folds])]
        actual = self._target.values[rows]
        predicted = self._units.predictions(self._units.scale.forward(actual) - trial.errors)
        return pd.DataFrame({"actual": actual, "predicted": predicted}, rows).sort_index()

    def _whole_design(self) -> Design:
        """The long model's conditions on every row that is tuned on or fitted."""
        encoder = self._plan.choice.design.encoder
        if self._design.encoder is encoder and len(self._rows.fitted) == len(self._target.values):
            return self._design
        return Design.apply(encoder, self._table, self._rows.used)

    def _cross_validated(self, design: Design | None = None) -> Plan:
        """The long model's plan with held-out errors, which settings that were all given lack."""
        if not self._plan.folds:
            raise InputError(
                f"{len(self._rows.tuning)} tuning row(s) are too few to hold any out. Add rows."
            )
        if self._plan.choice.trial is None:
            tuning = (design or self._whole_design()).take(self._rows.tuning)
            y = self._units.scale.forward(self._target.values[self._rows.tuning])
            self._plan = with_errors(self._plan, tuning, y)
        return self._plan

    def _shortener(
        self, design: Design, crisp: bool, given: Iterable[Condition] = ()
    ) -> tuple[Shortener, Design]:
        """What picks from the tuning rows, and the design with any conditions that it adds."""
        if (loss := self._fitted_params["loss"]) != "squared":
            raise InputError(
                f"A short list is fitted by least squares, but the loss is {loss!r}. "
                'Fit again with loss="squared".'
            )
        plan, tuning, encoder = self._cross_validated(design), self._rows.tuning, design.encoder
        if crisp and encoder.encoding == "none" and encoder.is_graded(range(len(encoder.heights))):
            raise InputError('Crisp rules need cut points. Choose an encoding other than "none".')
        is_cut = crisp and encoder.encoding != "none"
        cuts = stand_ins(encoder, as_dense(take_rows(self._table, tuning))) if is_cut else {}
        wider = encoder.extended([*given, *(cut for own in cuts.values() for cut in own)])
        design = design if wider is encoder else Design.apply(wider, self._table, design.rows)
        place = {condition: j for j, condition in enumerate(wider.conditions)}
        places = {place[ramp]: [place[cut] for cut in own] for ramp, own in cuts.items()}
        y = self._units.scale.forward(self._target.values[tuning])
        return Shortener(plan, design.take(tuning), y, places), design

    def _short_plan(self, design: Design, wanted: ShortList, crisp: bool) -> tuple[Plan, Design]:
        if not isinstance(wanted, Sequence):
            shortener, design = self._shortener(design, crisp)
            return shortener.plan_of(int(wanted)), design
        shortener, design = self._shortener(design, False, (c for rule in wanted for c in rule))
        place = design.encoder.conditions.index
        patterns = dict.fromkeys(design.encoder.simplify(list(map(place, rule))) for rule in wanted)
        return shortener.plan_of(list(patterns)), design


def check_short_list(wanted: Any) -> None:
    """Refuse what is neither None, nor a number of rules, nor rules."""
    is_rules = isinstance(wanted, list | tuple) and all(
        isinstance(rule, list | tuple) and rule and all(isinstance(c, Condition) for c in rule)
        for rule in wanted
    )
    if wanted is not None and not is_rules:
        check_count("short_list", wanted, ", or None for the long model")
