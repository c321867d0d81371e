"""From the values of one-against-the-rest models to the chances of their labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

#: asinh(f / 2s) is log f above s, and goes on falling where a least-squares value f is below 0.
_SOFTNESS = 0.02
#: The slopes that leave values as they are, and how firmly slopes and offsets are held to that.
_PLAIN_SLOPES, _SLOPE_PULL, _OFFSET_PULL = np.array([0.0, 1.0]), 0.02, 0.5
#: A label's chance always rises with its value, so that no two different rows tie.
_LEAST_SLOPE = 1e-3


@dataclass(frozen=True, eq=False)
class Calibration:
    """The chances are a softmax of offsetₖ + slopes · (fₖ, soft log fₖ), over the labels k."""

    slopes: np.ndarray
    offsets: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, codes: np.ndarray) -> "Calibration":
        """By penalised likelihood, from held-out values (rows × labels) and the true labels."""
        n_labels, n_slopes = values.shape[1], len(_PLAIN_SLOPES)
        features, truth = _features(values), np.eye(n_labels)[codes]
        start = np.append(_PLAIN_SLOPES, np.zeros(n_labels))
        pull = np.repeat([_SLOPE_PULL, _OFFSET_PULL], [n_slopes, n_labels])

        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            logs = log_softmax(features @ point[:n_slopes] + point[n_slopes:], axis=1)
            errors, moved = np.exp(logs) - truth, point - start
            gradient = np.append(np.einsum("ik,iks->s", errors, features), errors.sum(axis=0))
            return pull @ moved**2 / 2 - np.sum(truth * logs), gradient + pull * moved

        bounds = [(_LEAST_SLOPE, None)] * n_slopes + [(None, None)] * n_labels
        best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
        return cls(best[:n_slopes], best[n_slopes:])

    def logits(self, values: np.ndarray) -> np.ndarray:
        """The log chances up to a constant, with the labels on the last axis."""
        return _features(values) @ self.slopes + self.offsets

    def chances(self, values: np.ndarray) -> np.ndarray:
        return softmax(self.logits(values), axis=-1)

    def details(self) -> dict[str, Any]:
        """All that an export needs to give the chances."""
        return {"slopes": self.slopes.tolist(), "offsets": self.offsets.tolist(), "s": _SOFTNESS}

    def log_loss(self, values: np.ndarray, codes: np.ndarray) -> float:
        """Summed over the rows, in nats."""
        return -float(log_softmax(self.logits(values), axis=1)[np.arange(len(codes)), codes].sum())


def _features(values: np.ndarray) -> np.ndarray:
    return np.stack([values, np.arcsinh(values / (2 * _SOFTNESS))], axis=-1)
