"""Where the new row's score ranks among the reference rows', as τ moves."""

from typing import NamedTuple

import numpy as np

from shimengine.conformal.tau_path import TauPath

__all__ = ["Ranking", "ranking_at", "span_around_set", "taus_around_set"]


class Ranking(NamedTuple):
    """The m reference rows and the new row at one τ, the largest score first."""

    tau: float
    rows: np.ndarray  # counted from 0; the new row is m
    sizes: np.ndarray  # their scores; infinite for a row outside the target's bounds
    rank: int  # the new row's place, from 1. It comes after the rows that it ties with.

    @property
    def p_value(self) -> float:
        """The conformal p-value of `tau`."""
        return self.rank / len(self.rows)


def ranking_at(path: TauPath, tau: float) -> Ranking:
    """Rank the scores of the model that was refitted with τ as the new row's response."""
    n_beyond = path.staircase.n_rows - len(path.reference_rows)
    sizes = np.append(np.full(n_beyond, np.inf), path.scores_at(tau))
    if not path.units.bounds.low <= tau <= path.units.bounds.high:
        sizes[-1] = np.inf
    # The path has already settled ties, so the rank is read from it.
    rank = round(float(path.p_value(tau)) * len(sizes))
    rows = np.insert(np.argsort(-sizes[:-1], kind="stable"), rank - 1, len(sizes) - 1)
    return Ranking(tau, rows, sizes[rows], rank)


def span_around_set(path: TauPath, alpha: float, share: float) -> np.ndarray:
    """The set and `share` of its width beyond each end, within the path, on the model's scale."""
    scale = path.units.scale
    first, last = scale.forward(path.taus[[0, -1]])
    low, high = np.clip(scale.forward(np.array(path.prediction_set(alpha).hull)), first, last)
    room = (high - low) * share or (last - first)
    return np.array([max(low - room, first), min(high + room, last)])


def taus_around_set(path: TauPath, alpha: float) -> np.ndarray:
    """Up to 125 round values of τ: across the set, and half of its width beyond each end."""
    scale, (low, high) = path.units.scale, span_around_set(path, alpha, 0.5)
    if scale.name != "plain":
        return scale.round_values((low, high), 100)
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10((high - low) / 125))
    step = steps[steps >= (high - low) / 125][0]
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
