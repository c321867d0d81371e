"""A few rules that say most of what a long model says, picked from the tuning rows alone.

Each fold picks lists of its own from its own long model, which gives honest held-out errors.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from shimengine.inference.contrasts import least_squares
from shimengine.mining.tree import Pattern, Rules, pattern_matrix, pattern_order, predict_rules
from shimengine.progress import current_watcher
from shimengine.solvers.best_subset import growing_subsets
from shimengine.solvers.candidates import Candidates
from shimengine.tables.design import Design
from shimengine.tuning.choice import Choice
from shimengine.tuning.objectives import Trial
from shimengine.tuning.plan import Plan, spread_for

#: A rule's gain is multiplied by this for each condition past its first.
_MERIT = 0.8
#: The list is picked to fit this blend of the long model and the target, which has less noise.
_TRUST = 0.5
_MOST_ROWS, _MOST_CANDIDATES, _MOST_PARTS = 5000, 3000, 4


def listed_choice(long: Choice, design: Design, rules: list[Pattern], trial: Trial) -> Choice:
    """The long model's choice, with these rules in place of a λ."""
    order, rules = max(map(len, rules), default=1), sorted(rules, key=pattern_order)
    return replace(long, design=design, max_order=order, lam=0.0, trial=trial, rules=rules)


@dataclass(frozen=True, eq=False)
class Shortener:
    """The long model's plan, and its tuning rows."""

    plan: Plan
    design: Design
    y: np.ndarray  # on the model's scale
    #: For crisp rules: the thresholds that can take each ramp's place.
    stand_ins: Mapping[int, list[int]] = field(default_factory=dict)

    @property
    def long(self) -> Trial:
        """The folds of the long model."""
        assert self.plan.choice.trial is not None
        return self.plan.choice.trial

    def trials(self, most: int) -> list[Trial]:
        """The folds' lists and their held-out errors, for 1 rule and up to `most`."""
        lists = []
        for i, ((train, _), long) in enumerate(zip(self.plan.folds, self.long.models, strict=True)):
            current_watcher().report("Picking a short list", i / len(self.plan.folds))
            lists.append([[], *itertools.islice(self._lists(train, long), most)])
        sizes = range(1, max(map(len, lists)))
        return [self.trial([own[min(k, len(own) - 1)] for own in lists]) for k in sizes]

    def trial(self, lists: list[list[Pattern]]) -> Trial:
        """Each fold's list, fitted on its rows and tried on those that it holds out."""
        folds = self.plan.folds
        models = [self._refit(train, own) for (train, _), own in zip(folds, lists, strict=True)]
        errors = np.concatenate(
            [
                self.y[rows] - predict_rules(model, self.design.conditions[rows])
                for (_, rows), model in zip(folds, models, strict=True)
            ]
        )
        return Trial(0.0, errors, float(np.mean(errors**2)), models)

    def plan_of(self, wanted: int | list[Pattern]) -> Plan:
        """The plan for a list of so many rules, or for given ones."""
        rules, n_folds = wanted if isinstance(wanted, list) else [], len(self.plan.folds)
        trials = []
        if not isinstance(wanted, list):
            lists = self._lists(np.arange(len(self.y)), self.long.mean_model())
            *_, rules = [], *itertools.islice(lists, wanted)
            trials = self.trials(wanted)
        trial = trials[-1] if trials else self.trial([rules] * n_folds)
        choice = listed_choice(self.plan.choice, self.design, rules, trial)
        spread = spread_for(self.plan.wishes.spread, choice, self.y, self.plan.folds)
        return self.plan._replace(choice=choice, spread=spread)

    def _lists(self, rows: np.ndarray, long: Rules) -> Iterator[list[Pattern]]:
        rows = rows[:: -(-len(rows) // _MOST_ROWS)]
        conditions, patterns = self.design.conditions[rows], self._candidates(long)
        aim = _TRUST * predict_rules(long, conditions) + (1 - _TRUST) * self.y[rows]
        candidates = Candidates(pattern_matrix(conditions, patterns).T, self._has_intercept)
        merits = _MERIT ** np.array([len(pattern) - 1 for pattern in patterns])
        for subset in growing_subsets(candidates, aim, merits):
            yield [patterns[j] for j in subset]

    def _candidates(self, long: Rules) -> list[Pattern]:
        """The long model's rules and their parts, strongest first, and then every condition."""
        (patterns, coef, _), encoder = long, self.design.encoder
        strongest = np.argsort(-np.abs(coef * encoder.heights_of(patterns)), kind="stable")
        parts = (
            part
            for pattern in (patterns[j] for j in strongest)
            for size in (range(len(pattern)) if len(pattern) <= _MOST_PARTS else (0, 1))
            for part in itertools.combinations(pattern, len(pattern) - size)
        )
        singles = ((j,) for j in range(len(encoder.conditions)))
        found: dict[Pattern, None] = {}
        for group in (parts, singles):
            forms = (
                encoder.simplify(sorted(set(form)))
                for pattern in dict.fromkeys(group)
                for form in itertools.product(*(self.stand_ins.get(j, [j]) for j in pattern))
            )
            found |= dict.fromkeys(itertools.islice(forms, _MOST_CANDIDATES))
        return sorted(found, key=pattern_order)

    def _refit(self, rows: np.ndarray, patterns: list[Pattern]) -> Rules:
        columns = pattern_matrix(self.design.conditions[rows], patterns).T
        return patterns, *least_squares(columns, self.y[rows], self._has_intercept)

    @property
    def _has_intercept(self) -> bool:
        return self.plan.objective.request.fit_intercept
