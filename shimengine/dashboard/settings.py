"""The settings of a fit. α is not among them, so that changing it never refits."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from shimengine.dashboard.samples import SAMPLES
from shimengine.estimators.automatic import RuleRegressor
from shimengine.estimators.classifier import RuleClassifier
from shimengine.estimators.shim import ShimRegressor
from shimengine.tables.labels import could_be_labels, reads_as_labels
from shimengine.tables.target import target_cells

OPENING_SAMPLE = "concrete"
DEFAULT_ALPHA = 0.1
ALPHA_RANGE = 0.01, 0.5
POWER_RANGE = 1.05, 2.0
USUAL_LIST, LONGEST_LIST = 10, 25
AUTOMATIC, PAPERS, LABELS = "automatic", "papers", "labels"
MODELS = {AUTOMATIC: RuleRegressor, PAPERS: ShimRegressor, LABELS: RuleClassifier}


@dataclass(frozen=True)
class Settings:
    """One of `MODELS`, and its arguments under the same names."""

    lam: float | str = "cv"
    max_order: int | str | None = "auto"
    encoding: str = "auto"
    l2: float = 0.0
    max_rules: int | None = None
    loss: str = "squared"
    loss_scale: float | None = None
    power: float = 1.5
    epsilon: float | None = None
    model: str = PAPERS
    target_scale: str = "plain"
    spread: str = "constant"
    bounds: tuple[float | None, float | None] | str | None = None
    guarantee: str = "approximate"
    cover_by: str | None = None
    short_list: int | None = None
    crisp: bool = False
    coverage: str = "label"

    @classmethod
    def of_model(cls, model: str) -> "Settings":
        """The defaults of one of `MODELS`."""
        defaults = MODELS[model]().get_params()
        return cls(model=model, **{n: defaults[n] for n in asdict(cls()) if n in defaults})

    @property
    def is_lasso(self) -> bool:
        """Whether the model has an exact λ-path, and selective p-values for its rules."""
        return self.loss == "squared" and self.lam != 0 and self.short_list is None

    @property
    def full(self) -> "Settings":
        """Those of the model from which a short list is picked."""
        return replace(self, short_list=None, crisp=False)

    def estimator(self, roles: Mapping[str, str]) -> ShimRegressor:
        """An unfitted model of a number, or of one label against the rest."""
        return self._build(PAPERS if self.model == PAPERS else AUTOMATIC, roles)

    def predictor(self, roles: Mapping[str, str]) -> RuleClassifier | ShimRegressor:
        """An unfitted model of the whole target."""
        return self._build(self.model, roles)

    def _build(self, model: str, roles: Mapping[str, str]) -> Any:
        unset = MODELS[model](roles=dict(roles) or None)
        names = unset.get_params()
        return unset.set_params(**{n: v for n, v in asdict(self).items() if n in names})


# These open with little or no cross-validation to wait for, and with fewer rules to read.
_OPENING: dict[tuple[str, str], dict[str, Any]] = {
    ("concrete", AUTOMATIC): {"max_order": 2},
    ("concrete", PAPERS): {"lam": 300.0, "max_order": 2, "encoding": "ramp"},
    ("toy", PAPERS): {"lam": 10.0},
}


def suggested_model(sample: str | None) -> str:
    """The generated samples teach the papers' model. Real tables start with the automatic one."""
    return PAPERS if sample is not None and SAMPLES[sample].synthetic else AUTOMATIC


def possible_models(sample: str | None, y: pd.Series) -> tuple[str, ...]:
    """Those of `MODELS` that can predict this target, the suggested one first."""
    if reads_as_labels(y):
        return (LABELS, PAPERS) if len(target_cells(y).levels.keys) == 2 else (LABELS,)
    numbers = dict.fromkeys([suggested_model(sample), AUTOMATIC, PAPERS])
    return (
        (*numbers, LABELS) if could_be_labels(y) and 2 * y.nunique() <= y.count() else (*numbers,)
    )


def suggested_settings(sample: str | None, model: str) -> Settings:
    """What a sample opens with; for an upload, everything is left to cross-validation."""
    if sample is None:
        return Settings.of_model(model)
    suggested = SAMPLES[sample].settings if model == PAPERS else {}
    return replace(Settings.of_model(model), **suggested | _OPENING.get((sample, model), {}))
