"""What is tested: each rule's least-squares coefficient, given the other rules."""

import numpy as np

from shimengine import tolerances


def contrasts(rules: np.ndarray, tied: np.ndarray, fit_intercept: bool) -> list[np.ndarray | None]:
    """For each rule, the η with coefficient ηᵀy; None if the other columns can stand in for it.

    Both arrays are patterns × rows. A `tied` column counts as one of the others, unless it only
    restates one rule, as a complement does. The result therefore depends on the set of all these
    columns, not on which of them the solver made rules.
    """
    unit, lengths = _unit(rules, fit_intercept)
    others = _unit(tied, fit_intercept)[0]
    if len(others):
        cosines = others @ unit.T
        nearest = np.abs(cosines).argmax(axis=1)
        along = cosines[np.arange(len(others)), nearest, None] * unit[nearest]
        others = others[np.linalg.norm(others - along, axis=1) > tolerances.COLLINEAR]
    left, values, right = np.linalg.svd(np.vstack([unit, others]), full_matrices=False)
    rank = int((values > tolerances.COLLINEAR).sum())
    left = left[: len(rules), :rank]
    inverse = (left / values[:rank]) @ right[:rank]
    separate = (left * left).sum(axis=1) > 1 - tolerances.IDENTIFIABLE
    return [inverse[j] / lengths[j] if separate[j] else None for j in range(len(rules))]


def first_independent(columns: np.ndarray, fit_intercept: bool) -> list[int]:
    """The places of the columns (patterns × rows) that are no combination of earlier ones."""
    rest, kept = _unit(columns, fit_intercept)[0], []
    for j, column in enumerate(rest):
        length = np.linalg.norm(column)
        if length > 10 * tolerances.COLLINEAR:
            kept.append(j)
            rest[j + 1 :] -= np.outer(rest[j + 1 :] @ column / length**2, column)
    return kept


def least_squares(
    rules: np.ndarray, y: np.ndarray, fit_intercept: bool
) -> tuple[np.ndarray, float]:
    """Coefficients and intercept. Rules that depend on each other share their weight."""
    unit, lengths = _unit(rules, fit_intercept)
    mean = float(y.mean()) if fit_intercept else 0.0
    coef = np.linalg.lstsq(unit.T, y - mean, rcond=tolerances.LEAST_SQUARES_RANK)[0] / lengths
    return coef, mean - float(coef @ rules.mean(axis=1)) if fit_intercept else 0.0


def _unit(columns: np.ndarray, fit_intercept: bool) -> tuple[np.ndarray, np.ndarray]:
    """Centred columns of length 1, and their former lengths. A constant one becomes zero."""
    if fit_intercept:
        columns = columns - columns[:, :1]
        columns = columns - columns.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(columns, axis=1)
    lengths[lengths == 0] = 1.0
    return columns / lengths[:, None], lengths
