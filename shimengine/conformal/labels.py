"""Full conformal p-values of labels, from one model for each label against the rest.

To try a label, the new row joins that label's fit with the response 1 and every other fit with 0.
A row then scores the log odds against its own label. Those fits treat the reference rows and the
new row alike, so the score may read all of them and still be exact.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import logsumexp

from shimengine.conformal.sets import rows_needed
from shimengine.conformal.walk import TauWalk

#: Log odds this close are tied. A walk's rounding is magnified by the calibration's slopes.
_TIE = 1e-6


def residuals_at(walk: TauWalk, responses: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """These rows' residuals at the end of a walk to each response."""
    found = np.tile(walk.residual[rows], (len(responses), 1))
    for i, step in enumerate((responses - walk.prediction).tolist()):
        for pieces in walk.pieces(np.sign(step), partial(abs, step)):
            found[i] = pieces.residuals[-1, rows]
    return found


def label_p_values(
    values: np.ndarray,
    codes: np.ndarray,
    logits: Callable[[np.ndarray], np.ndarray],
    by_label: bool,
) -> np.ndarray:
    """The p-value of each label for each new row.

    `values` is new row × its response (0, 1) × ranked row × label's model. The ranked rows are the
    reference rows, whose labels are `codes`, and then the new row.
    """
    n_labels = values.shape[-1]
    p_values = np.empty((len(values), n_labels))
    for label, is_own in enumerate(np.eye(n_labels, dtype=bool)):
        own = np.append(codes, label)
        rows = np.flatnonzero((own == label) | (not by_label))
        refitted = logits(np.where(is_own, values[:, 1, rows], values[:, 0, rows]))
        is_true = own[rows, None] == np.arange(n_labels)
        scores = logsumexp(np.where(is_true, -np.inf, refitted), axis=-1) - refitted[:, is_true]
        p_values[:, label] = np.mean(scores >= scores[:, -1:] - _TIE, axis=1)
    return p_values


def least_p_value(alpha: float, n_rows: int) -> float:
    """The least p-value above α that a rank among so many reference rows can give."""
    return (rows_needed(alpha, n_rows) + 1) / (n_rows + 1)
