"""What a page works with: the data, the settings, the fitted model and what is chosen in it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from shimengine.conformal.tau_path import TauPath
from shimengine.dashboard import reading, work
from shimengine.dashboard.memory import Memory
from shimengine.dashboard.settings import Settings
from shimengine.dashboard.sources import Source
from shimengine.estimators.shim import ShimRegressor
from shimengine.plots.colours import RuleStyles
from shimengine.tables.columns import ROLES
from shimengine.tables.target import Target, read_target, split_target

Result = TypeVar("Result")


class Data(NamedTuple):
    """The table, split at its target."""

    X: pd.DataFrame
    y: pd.Series
    unlabelled: pd.DataFrame  # the rows that have no target
    target: Target  # y as numbers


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
    _variants: dict[Settings, "View"] = field(default_factory=dict, init=False)

    def variant(self, settings: Settings) -> "View":
        """This view under other settings than the sidebar's, such as a list not yet in use."""
        origin = self.origin or self
        if settings == origin.settings:
            return origin
        other = replace(origin, settings=settings, origin=origin)
        return origin._variants.setdefault(settings, other)

    @property
    def basis(self) -> Hashable:
        """The `key` of the page's own view. Work is cancelled when this changes."""
        return (self.origin or self).key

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
    def key(self) -> Hashable:
        """Identifies the fit."""
        return self.data_key, self.settings

    def run(
        self, kind: str, function: Callable[[], Result], *depends_on: Hashable, label: str
    ) -> Result:
        """`work.run` for what depends on this fit, and on `depends_on` besides.

        Other data or settings cancel it, whichever page they are chosen on.
        """
        return work.run(kind, (self.key, depends_on), function, label=label, basis=self.basis)

    def has_run(self, kind: str, *depends_on: Hashable) -> bool:
        """Whether `run` was called with these, for work that waits for a button."""
        return work.job_store().has(kind, (self.key, depends_on))

    def has_finished(self, kind: str, *depends_on: Hashable) -> bool:
        """Whether `run` with these would return at once."""
        return work.job_store().has_finished(kind, (self.key, depends_on))

    @cached_property
    def data(self) -> Data:
        table, name = self.table, self.target

        def split() -> Data:
            X, y, unlabelled = split_target(table, name)
            return Data(X, y, unlabelled, read_target(y))

        key = reading.table_key(self.source), name
        return work.run("data", key, split, label="Reading the target")

    @cached_property
    def model(self) -> ShimRegressor:
        # A page can need a fit under each guarantee, and work of one kind would cancel the other.
        settings, guarantee = self.settings, self.settings.guarantee
        if (n_rules := settings.short_list) is not None:
            shorten = partial(
                self.full.model.shorten, n_rules, crisp=settings.crisp, guarantee=guarantee
            )
            return self.run(f"{guarantee} list", shorten, label="Shortening the model")
        fit = partial(settings.estimator(self.roles).fit, self.data.X, self.data.y)
        model = self.run(f"{guarantee} fit", fit, label="Fitting the model")
        if self is (self.origin or self).full:
            fitted = model.lam_, model.target_scale_
            self.settings_memory.within(settings.loss).set("fitted", fitted)
        return model

    def fit(self) -> ShimRegressor:
        """`model`, for a page that wants the wait for it to be shown here."""
        return self.model

    @property
    def row(self) -> int:
        """The chosen row of the table, counted from 1."""
        row = self.memory.get("row") or 1
        return row if 1 <= row <= len(self.table) else 1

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
