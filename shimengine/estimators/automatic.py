"""The same model as `ShimRegressor`, with defaults that choose everything."""

from collections.abc import Mapping
from typing import Any

from shimengine.estimators.shim import ShimRegressor
from shimengine.estimators.short_lists import ShortList


class RuleRegressor(ShimRegressor):
    """If-then rules, with intervals that follow the case and keep their coverage after tuning.

    Some of the rows are reference rows. The others choose the cut points, the target's scale, λ,
    the order, the spread and the bounds. The lasso is then fitted on all rows, and a new row's full
    conformal set ranks it among the reference rows alone, which makes its coverage exact.

    Parameters
    ----------
    lam, max_order, l2, fit_intercept, loss, loss_scale, n_jobs, power, epsilon, max_rules, roles
        As for `ShimRegressor`, whose attributes and methods this model has too.
    encoding
        "mixed" gives slopes, ramps, recurring values and calendar parts together.
    target_scale
        "plain", "sqrt", "log", or "auto" to choose. With a number for `lam`, "auto" is plain.
    spread
        What the width follows: "constant", "prediction", "rules", or "auto" to choose.
    bounds
        (low, high) of the target, with None for an open end; "auto" to find them; or None.
    guarantee
        "exact", or "approximate" to tune and rank on all rows, as a very short table may need.
    cover_by
        A column, within each of whose categories the coverage should hold.
    max_rows
        Of a longer table, fit a random sample of this many rows; None for all of them.
    short_list, crisp
        Fit a short list in place of the long model. `shorten` and `refit` set these.

    Examples
    --------
    >>> from shimengine import RuleRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = RuleRegressor().fit(X, y)
    >>> model.guarantee_, len(model.reference_rows_)
    ('exact', 19)
    >>> model.predict_interval(X[:3], alpha=[0.1, 0.2]).shape
    (3, 2, 2)
    """

    def __init__(
        self,
        lam: float | str = "cv",
        max_order: int | str | None = "auto",
        l2: float = 0.0,
        encoding: str = "mixed",
        fit_intercept: bool = True,
        loss: str = "squared",
        loss_scale: float | None = None,
        n_jobs: int | None = None,
        *,
        power: float = 1.5,
        epsilon: float | None = None,
        max_rules: int | None = None,
        roles: Mapping[Any, str] | None = None,
        target_scale: str = "auto",
        spread: str = "auto",
        bounds: tuple[float | None, float | None] | str | None = "auto",
        guarantee: str = "exact",
        cover_by: Any = None,
        max_rows: int | None = 40_000,
        short_list: ShortList | None = None,
        crisp: bool = False,
    ) -> None:
        super().__init__(
            lam,
            max_order,
            l2,
            encoding,
            fit_intercept,
            loss,
            loss_scale,
            n_jobs,
            power=power,
            epsilon=epsilon,
            max_rules=max_rules,
            roles=roles,
            target_scale=target_scale,
            spread=spread,
            bounds=bounds,
            guarantee=guarantee,
            cover_by=cover_by,
            max_rows=max_rows,
            short_list=short_list,
            crisp=crisp,
        )

    def __str__(self) -> str:
        """Once fitted, what was chosen, and then `notes_`."""
        if not hasattr(self, "notes_"):
            return repr(self)
        summary = (
            f"{len(self.coef_):,} rule(s) of max order {self.max_order_}, on the "
            f"{self.target_scale_} scale. Coverage is {self.guarantee_}, from "
            f"{len(self.reference_rows_):,} reference row(s)."
        )
        return "\n".join([repr(self), summary, *self.notes_])
