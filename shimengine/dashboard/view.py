"""What a page works with: the data, the settings, the fitted model and what is chosen in it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from shimengine.conformal.tau_path import TauPath
from shimengine.dashboard import reading, work
from shimengine.dashboard.memory import Memory
from shimengine.dashboard.samples import SAMPLES, typical_row
from shimengine.dashboard.settings import LABELS, Settings
from shimengine.dashboard.sources import Source
from shimengine.estimators.cautions import fit_quietly
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.evaluation.labels import Model
from shimengine.lazy import cached_property
from shimengine.plots.colours import RuleStyles
from shimengine.tables.columns import ROLES
from shimengine.tables.labels import Labels, read_labels
from shimengine.tables.target import Target, read_target, split_target

Result = TypeVar("Result")

#: In a table's memory: the `fit_key` that stands for the model in its file.
SAVED_FIT = "saved fit"


class Data(NamedTuple):
    """The table, split at its target."""

    X: pd.DataFrame
    y: pd.Series
    unlabelled: pd.DataFrame  # the rows that have no target


@dataclass(eq=False)
class View:
    """One run of one page.

    `data`, `model` and `tau_path` are computed on first use, and show their progress at that place
    in the page. They raise if they cannot be had, so a page can first draw what does not need them.
    """

    source: Source
    table: pd.DataFrame
    target: str
    settings: Settings
    alpha: float
    origin: "View | None" = None  # of a `variant`: the page's own view
    focus: str | None = None  # a label to show in place of the chosen one
    _variants: dict[Settings, "View"] = field(default_factory=dict, init=False)

    def variant(self, settings: Settings) -> "View":
        """This view under other settings than the sidebar's, such as a list not yet in use."""
        origin = self.origin or self
        if settings == origin.settings:
            return origin
        other = replace(origin, settings=settings, origin=origin)
        return origin._variants.setdefault(settings, other)

    def about(self, label: str) -> "View":
        """This view, with the model of another label on show."""
        return replace(self, focus=label, origin=self.origin or self)

    @property
    def basis(self) -> Hashable:
        """The `fit_key` of the page's own view. Work is cancelled when this changes."""
        return (self.origin or self).fit_key

    @property
    def full(self) -> "View":
        """This view without its short list."""
        return self.variant(self.settings.full)

    @property
    def memory(self) -> Memory:
        """Where pages keep their controls' values for this table."""
        return self.source.memory

    @property
    def fit_memory(self) -> Memory:
        """Where the settings are kept: λ has the target's unit, so each target has its own."""
        return self.memory.within(f"fit/{self.target}")

    @property
    def settings_memory(self) -> Memory:
        """Where the sidebar keeps the settings of the chosen model."""
        return self.fit_memory.within(self.settings.model)

    @property
    def group(self) -> str | None:
        """The column that has the role "group"."""
        return next((name for name, role in self.roles.items() if role == "group"), None)

    @cached_property
    def roles(self) -> dict[str, str]:
        """The roles that the user chose in place of the guess."""
        features = set(self.table.columns) - {self.target}
        chosen = self.memory.get("roles", {})
        return {name: role for name, role in chosen.items() if name in features and role in ROLES}

    @cached_property
    def data_key(self) -> Hashable:
        """Identifies the file's bytes, how they are read, the target and the roles."""
        return reading.table_key(self.source), self.target, tuple(sorted(self.roles.items()))

    @cached_property
    def fit_key(self) -> Hashable:
        """Identifies `predictor`."""
        return self.data_key, self.settings

    @cached_property
    def key(self) -> Hashable:
        """Identifies `model`."""
        return self.fit_key if self.label is None else (self.fit_key, self.label)

    def run(
        self, kind: str, function: Callable[[], Result], *depends_on: Hashable, label: str
    ) -> Result:
        """`work.run` for what depends on `model`, and on `depends_on` besides.

        Other data or settings cancel it, whichever page they are chosen on.
        """
        return work.run(kind, (self.key, depends_on), function, label=label, basis=self.basis)

    def run_on_fit(
        self, kind: str, function: Callable[[], Result], *depends_on: Hashable, label: str
    ) -> Result:
        """As `run`, for what depends on `predictor`, whichever label is on show."""
        return work.run(kind, (self.fit_key, depends_on), function, label=label, basis=self.basis)

    def has_run(self, kind: str, *depends_on: Hashable) -> bool:
        """Whether `run_on_fit` was called with these, for work that waits for a button."""
        return work.job_store().has(kind, (self.fit_key, depends_on))

    def has_finished(self, kind: str, *depends_on: Hashable) -> bool:
        """Whether `run` with these would return at once."""
        return work.job_store().has_finished(kind, (self.key, depends_on))

    @cached_property
    def data(self) -> Data:
        return self._read("data", lambda table: Data(*split_target(table, self.target)), self.table)

    @cached_property
    def labels(self) -> Labels:
        """The target, where it `has_labels`."""
        return self._read("target's labels", read_labels, self.data.y)

    @cached_property
    def response(self) -> Target:
        """What `model` predicts, as numbers."""
        if self.label is not None:
            return self.labels.against_rest(self.labels.place(self.label))
        return self._read("target's numbers", read_target, self.data.y)

    def _read(self, kind: str, read: Callable[[Any], Result], what: Any) -> Result:
        key = reading.table_key(self.source), self.target
        return work.run(kind, key, partial(read, what), label="Reading the target")

    @property
    def has_labels(self) -> bool:
        """Whether answers are labels: those of a classifier, or of a regressor of two values."""
        return self.settings.model == LABELS or self.response.labels is not None

    @cached_property
    def label(self) -> str | None:
        """The label whose model is on show. None unless `predictor` is a classifier."""
        if self.settings.model != LABELS:
            return None
        texts, chosen = self.labels.texts, self.focus or self.memory.get("label")
        if chosen in texts:
            return chosen
        return texts[1] if len(texts) == 2 else texts[0]

    @property
    def covers_each_label(self) -> bool:
        """Whether the promise is made for each label, and not only over all rows."""
        return self.settings.model == LABELS and self.settings.coverage == "label"

    @property
    def outcome(self) -> str:
        """The name of what `model` predicts, such as "price" or "species = Gentoo"."""
        return self.target if self.label is None else f"{self.target} = {self.label}"

    def recall(self, name: str) -> Any:
        """A choice that links keep, unless it means nothing under these settings."""
        return None if name == "label" and self.settings.model != LABELS else self.memory.get(name)

    @property
    def stored(self) -> Callable[[], Model] | None:
        """What gives `predictor` from a saved file, without tuning, if the file has it."""
        saved, key = self.source.saved, self.memory.get(SAVED_FIT)
        if saved is None or key is None:
            return None
        if self.fit_key == key:
            return lambda: saved.model
        is_full = self.fit_key == (key[0], key[1].full)
        return partial(saved.model._with, short_list=None, crisp=False) if is_full else None

    @property
    def is_fitted(self) -> bool:
        """Whether `predictor` is there without a wait."""
        return "predictor" in vars(self)

    @cached_property
    def predictor(self) -> RuleClassifier | ShimRegressor:
        """The fitted model of the whole target."""
        # A page can need a fit under each guarantee, and work of one kind would cancel the other.
        settings, guarantee = self.settings, self.settings.guarantee
        if (stored := self.stored) is not None:
            kind = "saved model" if settings.short_list is None else "saved list"
            return self.run_on_fit(kind, stored, label="Opening the saved model")
        if (n_rules := settings.short_list) is not None:
            shorten: Callable[[], Model] = partial(
                self.full.predictor.shorten, n_rules, crisp=settings.crisp, guarantee=guarantee
            )
            return self.run_on_fit(f"{guarantee} list", shorten, label="Shortening the model")
        fit: Callable[[], Model] = partial(
            fit_quietly, settings.predictor(self.roles), self.data.X, self.data.y
        )
        return self.run_on_fit(f"{guarantee} fit", fit, label="Fitting the model")

    @cached_property
    def model(self) -> ShimRegressor:
        """The rules on show: `predictor` itself, or its model of `label`."""
        model = self.predictor
        if isinstance(model, RuleClassifier):
            # As a job's result it is this visitor's own copy, to which pages may attach tests.
            model = self.run("label", partial(model.model_for, self.label), label="Opening")
        if self is (self.origin or self).full:
            fitted = model.lam_, model.target_scale_
            self.settings_memory.within(self.settings.loss).set("fitted", fitted)
        return model

    def fit(self) -> ShimRegressor:
        """`model`, for a page that wants the wait for it to be shown here."""
        return self.model

    @property
    def row(self) -> int:
        """The chosen row of the table, counted from 1."""
        row = self.memory.get("row") or 0
        return row if 1 <= row <= len(self.table) else self.typical_row or 1

    @cached_property
    def typical_row(self) -> int | None:
        """The row that a real sample opens on. A generated one's first row is a random draw."""
        sample = SAMPLES.get(self.source.sample or "")
        if sample is None or sample.synthetic:
            return None
        key, table = reading.table_key(self.source), self.table
        return work.run(
            "typical row",
            key,
            lambda: typical_row(table.drop(columns=sample.target)),
            label="Choosing a row",
        )

    @property
    def edits(self) -> dict[str, Any]:
        """Column -> the value typed over that of the chosen row; None for a gap."""
        edits = self.memory.get("edits", {})
        return {n: value for n, value in edits.items() if n in self.table and n != self.target}

    @cached_property
    def case(self) -> pd.DataFrame:
        """The chosen row with its edits, and without its target."""
        case = self.table.iloc[[self.row - 1]].drop(columns=self.target)
        for name, value in self.edits.items():
            case[name] = [float("nan") if value is None else value]
        return case

    @property
    def case_key(self) -> Hashable:
        """Identifies `case` within this table."""
        return self.row, tuple(sorted(self.edits.items()))

    @cached_property
    def tau_path(self) -> TauPath:
        """The τ-path of `case`, which serves every α."""
        model, case = self.model, self.case
        label = "Working out the interval"
        return self.run("tau path", lambda: model.tau_path(case), self.case_key, label=label)

    @property
    def kink(self) -> int | None:
        """The chosen place in `tau_path.kinks`: at first, the next above the prediction."""
        kinks, prediction = self.tau_path.kinks, self.tau_path.prediction
        if not len(kinks):
            return None
        is_new_path = self.memory.changed("kink", (self.key, self.case_key))
        if is_new_path or not 1 <= (self.memory.get("kink") or 0) <= len(kinks):
            self.memory.set("kink", min(int(kinks.searchsorted(prediction)) + 1, len(kinks)))
        return self.memory.get("kink") - 1

    @property
    def rule(self) -> str | None:
        """The wording of the chosen rule, if the model has that rule."""
        rule = self.memory.get("rule")
        return rule if rule in set(self.model.rules_["rule"]) else None

    @cached_property
    def styles(self) -> RuleStyles:
        """Each rule's number and colour, the same on every page."""
        return RuleStyles(self.model, marked=self.rule)
