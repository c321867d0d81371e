"""Runs the checks of `pitfalls` on a table and on its fitted model, and warns of what they find."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from shimengine.conformal.reference import one_row_each
from shimengine.errors import ShimWarning
from shimengine.mining.tree import pattern_matrix
from shimengine.pitfalls.codes import missing_codes
from shimengine.pitfalls.drift import drift
from shimengine.pitfalls.groups import repeated_groups
from shimengine.pitfalls.leaks import leaks
from shimengine.pitfalls.pitfall import Pitfall
from shimengine.pitfalls.survey import Survey, sample
from shimengine.tables.cells import label_of
from shimengine.tables.design import take_rows
from shimengine.tables.reading.notes import quoted_listing

Model = TypeVar("Model")

#: More of one kind are only counted, since a code for "missing" can fill hundreds of columns.
MOST_OF_A_KIND = 5
_IS_QUIET: ContextVar[bool] = ContextVar("shimengine_fits_quietly", default=False)


def fit_quietly(model: Model, *data: Any) -> Model:
    """`model.fit(*data)` without the checks: for a refit, or where the caller runs them itself."""
    token = _IS_QUIET.set(True)
    try:
        return model.fit(*data)  # type: ignore[attr-defined]
    finally:
        _IS_QUIET.reset(token)


def table_pitfalls(survey: Survey, has_groups: bool) -> list[Pitfall]:
    """Those that show without a fit."""
    groups = [] if has_groups else list(repeated_groups(survey))
    # A target that hardly varies within a group makes the groups' column look like its copy.
    named = [each.columns for each in groups]
    given_away = (each for each in leaks(survey) if each.columns not in named)
    return [*missing_codes(survey), *given_away, *groups]


def pitfalls_of(model: Any) -> list[Pitfall]:
    """All pitfalls of a fitted regressor or classifier."""
    models = getattr(model, "_own_models", [model])
    first = models[0]
    survey = Survey(first._table, getattr(model, "_labels", first._target), first.encoder_.profiles)
    found = table_pitfalls(survey, first._groups is not None)
    if any(each.kind == "code" and each.columns == (survey.target.name,) for each in found):
        return found  # the errors of a spoilt fit say nothing about drift
    places = np.arange(len(first._fitted_rows))
    if first._groups is not None:  # the errors of one group are alike without any drift
        places = np.sort(one_row_each(first._groups[first._fitted_rows]))
    places = sample(places)
    by_row = all(each.kind != "groups" for each in found)

    def errors(without: str | None) -> list[np.ndarray]:
        return [_errors(each, places, without) for each in models]

    return [*found, *drift(survey, first._fitted_rows[places], errors, by_row)]


def _errors(model: Any, places: np.ndarray, without: str | None) -> np.ndarray:
    """At these places among the fitted rows. What is only rounding counts as no error."""
    encoder, patterns, y = model.encoder_, model.patterns_, model._response[places]
    weights = model.coef_ / encoder.heights_of(patterns)
    if without is not None:
        weights *= [all(encoder.conditions[j].column != without for j in p) for p in patterns]
    errors = y - pattern_matrix(take_rows(model._design.conditions, places), patterns) @ weights
    return errors if np.ptp(errors) > 1e-6 * np.ptp(y) > 0 else np.zeros(len(y))


def warn_of_pitfalls(model: Model) -> Model:
    """The last step of a public `fit`, so that nothing found can sway the model."""
    if not _IS_QUIET.get():
        for message in messages(pitfalls_of(model), _remedy):
            warnings.warn(message, ShimWarning, stacklevel=3)
    return model


def messages(pitfalls: Sequence[Pitfall], remedy: Callable[[Pitfall], str]) -> Iterator[str]:
    """Each problem with its remedy."""
    for kind in dict.fromkeys(each.kind for each in pitfalls):
        alike = [each for each in pitfalls if each.kind == kind]
        said = [f"{each.problem} {remedy(each)}" for each in alike[:MOST_OF_A_KIND]]
        if more := [name for each in alike[MOST_OF_A_KIND:] for name in each.columns]:
            said[-1] += f" The same goes for {quoted_listing(list(dict.fromkeys(more)))}."
        yield from said


def _remedy(pitfall: Pitfall) -> str:
    if pitfall.kind == "code":
        return (
            f"If it is one, make it a gap with .replace({label_of(pitfall.code)}, numpy.nan), and "
            "leave out any row that then has no target."
        )
    if pitfall.kind == "leak":
        roles = dict.fromkeys(pitfall.columns, "ignore")
        return f"Unless that is known before the target is, pass roles={roles}."
    if pitfall.kind == "groups":
        roles = dict.fromkeys(pitfall.columns, "group")
        return f"To predict for new groups, fit a RuleRegressor or RuleClassifier with {roles=}."
    order = "sort the rows by date and " * bool(pitfall.columns)
    check = 'run check_intervals or check_labels with hold_out="last"'
    return f"To see what that costs, {order}{check}."
