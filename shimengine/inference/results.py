"""From a selection event to a table of p-values and confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from shimengine import tolerances
from shimengine.errors import InputError
from shimengine.inference.line_search import Event, truncation_region
from shimengine.inference.noise import Noise
from shimengine.inference.truncated import Side, Truncation
from shimengine.mining.tree import Pattern
from shimengine.parallel import map_items

DEPENDENT = "Not tested: a linear combination of other rules that were selected or fit as well."
ON_EDGE = "Not tested: an exact tie in the target's values decided which rules were selected."


@dataclass(frozen=True)
class Outcome:
    """One rule's test. With no truncation and no degrees of freedom, the note says why not."""

    estimate: float = math.nan
    std_error: float = math.nan
    truncation: Truncation | None = None
    note: str = ""
    freedom: float = math.nan  # of a t-test on rows that had no part in the selection


@dataclass(frozen=True, eq=False)
class RuleTests:
    """Tests of selected rules, with what they rest on.

    Attributes
    ----------
    table
        A row for each rule: rule, estimate, p_value, p_adjusted, p_naive, ci_low, ci_high,
        naive_low, naive_high, std_error and note.
    patterns, truncations
        Each row's pattern, and its `Truncation`, or None if it was not tested.
    alpha, conditioning
        As asked for. The conditioning of `split_tests` is "split".
    sigma
        The noise's standard deviation; for a covariance matrix, the root of the mean variance.
        NaN if it was not given and there was no rule to estimate it for.
    from_same_data
        The settings that were taken from the tested rows and not conditioned on, such as "sigma"
        and "lam". The tests are exact only if there are none.

    Examples
    --------
    >>> from shimengine import ShimRegressor, load_sample
    >>> X = load_sample("toy")
    >>> y = X.pop("sales")
    >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
    >>> tests = model.selective_tests(sigma=3)
    >>> tests.sigma, tests.conditioning, tests.from_same_data
    (3.0, 'minimal', ())
    """

    table: pd.DataFrame
    patterns: list[Pattern]
    truncations: list[Truncation | None]
    alpha: float
    conditioning: str
    sigma: float
    from_same_data: tuple[str, ...]


def selective_outcomes(
    event: Event,
    contrasts: Sequence[np.ndarray | None],
    noise: Noise,
    conditioning: str,
    alpha: float,
    n_jobs: int | None,
) -> list[Outcome]:
    """Search the line of each contrast."""
    size = float(np.linalg.norm(event.y))
    if not tolerances.LEAST_NOISE * size <= noise.sigma <= tolerances.MOST_NOISE * size:
        source = "estimated as" if noise.estimated else "given as"
        raise InputError(
            f"σ (sigma) is {source} {noise.sigma:.3g}, out of all proportion to the target's "
            f"spread of {size / math.sqrt(len(event.y)):.3g}. Give the noise's standard deviation, "
            "in the target's unit. A target without noise needs no test."
        )
    shared = event, noise, conditioning, alpha
    return map_items(_selective, shared, contrasts, n_jobs=n_jobs, stage="Testing rules")


def _selective(shared: tuple[Event, Noise, str, float], contrast: np.ndarray | None) -> Outcome:
    event, noise, conditioning, alpha = shared
    if contrast is None:
        return Outcome(note=DEPENDENT)
    estimate, (std_error, dy) = float(contrast @ event.y), noise.line(contrast)
    truncation = truncation_region(event, dy, estimate, std_error, conditioning, alpha)
    return Outcome(estimate, std_error, truncation, "" if truncation else ON_EDGE)


def plain_outcome(contrast: np.ndarray | None, y: np.ndarray, noise: Noise) -> Outcome:
    """The test on rows that had no part in the selection."""
    if contrast is None:
        return Outcome(note="Not tested: a linear combination of other rules on the testing half.")
    estimate, std_error = float(contrast @ y), noise.line(contrast)[0]
    everywhere = Side(((0.0, math.inf),))
    return Outcome(estimate, std_error, Truncation(estimate, std_error, everywhere, everywhere))


def outcome_table(rules: Sequence[str], outcomes: Sequence[Outcome], alpha: float) -> pd.DataFrame:
    """The table of `RuleTests`. Bonferroni's factor is the number of rules with an estimate."""
    estimate = np.array([outcome.estimate for outcome in outcomes])
    std_error = np.array([outcome.std_error for outcome in outcomes])
    selective = np.full((len(outcomes), 3), np.nan)
    for row, outcome in zip(selective, outcomes, strict=True):
        if outcome.truncation is not None:
            row[:] = outcome.truncation.p_value(), *outcome.truncation.confidence_interval(alpha)
        elif outcome.freedom > 0:
            centre, error, freedom = outcome.estimate, outcome.std_error, outcome.freedom
            reach = -stdtrit(freedom, alpha / 2) * error
            row[:] = 2 * stdtr(freedom, -abs(centre) / error), centre - reach, centre + reach
    margin = -ndtri(alpha / 2) * std_error
    return pd.DataFrame(
        {
            "rule": pd.Series(list(rules), dtype=str),
            "estimate": estimate,
            "p_value": selective[:, 0],
            "p_adjusted": np.minimum(selective[:, 0] * np.isfinite(estimate).sum(), 1.0),
            "p_naive": 2 * ndtr(-np.abs(estimate / std_error)),
            "ci_low": selective[:, 1],
            "ci_high": selective[:, 2],
            "naive_low": estimate - margin,
            "naive_high": estimate + margin,
            "std_error": std_error,
            "note": pd.Series([outcome.note for outcome in outcomes], dtype=str),
        }
    )
