"""The settings of a fit. α is not among them, so that changing it never refits."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from shimengine.dashboard.samples import SAMPLES
from shimengine.estimators.shim import ShimRegressor

OPENING_SAMPLE = "concrete"
DEFAULT_ALPHA = 0.1
ALPHA_RANGE = 0.01, 0.5
POWER_RANGE = 1.05, 2.0


@dataclass(frozen=True)
class Settings:
    """Arguments of `ShimRegressor`, under the same names."""

    lam: float | str = "cv"
    max_order: int | str | None = "auto"
    encoding: str = "auto"
    l2: float = 0.0
    max_rules: int | None = None
    loss: str = "squared"
    loss_scale: float | None = None
    power: float = 1.5
    epsilon: float | None = None

    @property
    def is_lasso(self) -> bool:
        """Whether the model has an exact λ-path, and p-values for its rules."""
        return self.loss == "squared" and self.lam != 0

    def estimator(self, roles: Mapping[str, str]) -> ShimRegressor:
        """An unfitted model."""
        return ShimRegressor(**asdict(self), roles=dict(roles) or None)


# These samples open on a given λ: there is no cross-validation to wait for, and few rules to read.
_OPENING: dict[str, dict[str, Any]] = {
    "concrete": {"lam": 300.0, "max_order": 2, "encoding": "ramp"},
    "toy": {"lam": 10.0},
}


def suggested_settings(sample: str | None) -> Settings:
    """What a sample opens with; for an upload, everything is left to cross-validation."""
    if sample is None:
        return Settings()
    return Settings(**{**SAMPLES[sample].settings, **_OPENING.get(sample, {})})
