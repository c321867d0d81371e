"""Tests on rows that had no part in the selection, which allow the noise to differ between rows.

A coefficient's variance is MacKinnon and White's HC3. Its t-test takes Bell and McCaffrey's degrees
of freedom, which fall when the coefficient rests on a few rows.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import orth
from scipy.special import stdtr

from shimengine import tolerances
from shimengine.inference.contrasts import contrasts
from shimengine.inference.results import Outcome
from shimengine.mining.tree import Rules, pattern_matrix

UNTESTABLE = "Not tested: too few reference rows tell it from the others."
UNUSED = "The model of the tuning rows found no use for it."
_ROWS_PER_CONTROL, _MOST_CONTROLS = 15, 30


def robust_outcomes(columns: np.ndarray, y: np.ndarray, fit_intercept: bool) -> list[Outcome]:
    """The test of each column (columns × rows) in the least-squares fit of y on all of them."""
    if len(y) < 2 or not len(columns):
        return [Outcome(note=UNTESTABLE)] * len(columns)
    design = np.vstack([np.ones(len(y)), columns - columns[:, :1]]) if fit_intercept else columns
    lengths = np.linalg.norm(design, axis=1, keepdims=True)
    basis = orth((design / np.where(lengths > 0, lengths, 1.0)).T, tolerances.COLLINEAR)
    residual, free = y - basis @ (y @ basis), 1 - np.sum(basis**2, axis=1)
    # A row that the fit passes through says nothing of its own noise.
    is_fitted = free < tolerances.IDENTIFIABLE
    free[is_fitted] = np.inf
    outcomes = []
    for contrast in contrasts(columns, columns[:0], fit_intercept):
        squares = np.zeros(len(y)) if contrast is None else contrast**2
        weights = squares / free**2
        variance = float(weights @ residual**2)
        if contrast is None or squares @ is_fitted > tolerances.IDENTIFIABLE * squares.sum():
            outcomes.append(Outcome(note=UNTESTABLE))
            continue
        spread = np.where(is_fitted, 0.0, 2 * free - 1) @ weights**2
        spread += np.sum(((basis.T * weights) @ basis) ** 2)
        freedom = float(np.sum(squares / free) ** 2 / spread)
        least = tolerances.ROUNDING * np.linalg.norm(contrast) * np.linalg.norm(y)
        std_error = max(variance**0.5, float(least), np.finfo(float).tiny)
        outcomes.append(Outcome(float(contrast @ y), std_error, freedom=freedom))
    return outcomes


def column_p_values(
    model: Rules, owners: Sequence[str], conditions: np.ndarray, y: np.ndarray
) -> dict[str, float]:
    """For each column that the model reads: does its part help to predict these other rows?

    `owners` names each condition's column. A column's part is what the prediction loses when that
    column is averaged out. It competes with the rest of the prediction and with the strongest
    other columns' own effects, so that standing in for one of those is not enough.
    """
    parts: dict[str, np.ndarray] = {}
    alone: dict[str, np.ndarray] = {}
    patterns, coef, _ = model
    for pattern, weight in zip(patterns, coef, strict=True):
        for name in dict.fromkeys(owners[j] for j in pattern):
            sides = [
                tuple(j for j in pattern if (owners[j] == name) == is_own) for is_own in (1, 0)
            ]
            own, rest = pattern_matrix(conditions, sides).T
            change = weight * (own - own.mean())
            parts[name] = parts.get(name, 0.0) + change * rest
            alone[name] = alone.get(name, 0.0) + change * rest.mean()
    whole = pattern_matrix(conditions, patterns) @ coef
    strongest, p_values = sorted(alone, key=lambda name: -alone[name].std()), {}
    for name, part in parts.items():
        others = [alone[other] for other in strongest if other != name]
        controls = [whole - part, *others[: min(len(y) // _ROWS_PER_CONTROL, _MOST_CONTROLS)]]
        # With one column in the model, the rest of the prediction is constant but for rounding.
        controls = [each for each in controls if each.std() > tolerances.COLLINEAR * whole.std()]
        test = robust_outcomes(np.array([part, *controls]), y, True)[0]
        p_values[name] = float(stdtr(test.freedom, -test.estimate / test.std_error))
    return p_values
