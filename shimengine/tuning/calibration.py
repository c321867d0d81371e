"""From the values of one-against-the-rest models to the chances of their labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

#: asinh(f / 2s) is log f above s, and goes on falling where a least-squares value f is below 0.
_SOFTNESS = 0.02
#: The slopes on a label's own value and soft log that leave values as they are.
_PLAIN_SLOPES = np.array([0.0, 1.0])
#: How firmly these are held to plain: those two slopes, offsets, and further weights on each.
_SLOPE_PULL, _OFFSET_PULL, _WEIGHT_PULLS = 0.02, 0.5, (0.5, 8.0)
#: Own slopes stay above 0, so that different rows do not tie.
_LEAST_SLOPE = 1e-3


@dataclass(frozen=True, eq=False)
class Calibration:
    """The chances are the softmax of offsets + [values, their soft logs] · weights."""

    weights: np.ndarray
    offsets: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, codes: np.ndarray) -> "Calibration":
        """By penalised likelihood, from held-out values (rows × labels) and the true labels.

        All labels share two slopes on their own value. Among three or more, a label also reads
        the others' values, since least squares can mask a label that lies between two others.
        """
        n_labels = values.shape[1]
        features, truth = _features(values), np.eye(n_labels)[codes]
        own = np.kron(np.eye(2)[:, :, None], np.eye(n_labels))  # each slope's place in the weights
        n_free = own[0].size * (n_labels > 2)
        start = np.append(_PLAIN_SLOPES, np.zeros(n_labels + n_free))
        pulls = [_SLOPE_PULL, _OFFSET_PULL, *_WEIGHT_PULLS]
        pull = np.repeat(pulls, [2, n_labels, n_free // 2, n_free // 2])

        def at(point: np.ndarray) -> Calibration:
            slopes, offsets, free = np.split(point, [2, 2 + n_labels])
            weights = np.tensordot(slopes, own, 1)
            return cls(weights + free.reshape(weights.shape) if n_free else weights, offsets)

        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            trial, moved = at(point), point - start
            logs = log_softmax(features @ trial.weights + trial.offsets, axis=1)
            errors = np.exp(logs) - truth
            by_weight = features.T @ errors
            parts = np.tensordot(own, by_weight), errors.sum(axis=0), by_weight.ravel()[:n_free]
            return pull @ moved**2 / 2 - np.sum(truth * logs), np.concatenate(parts) + pull * moved

        bounds = [(_LEAST_SLOPE, None)] * 2 + [(None, None)] * (n_labels + n_free)
        return at(minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x)

    def logits(self, values: np.ndarray) -> np.ndarray:
        """The log chances up to a constant, with the labels on the last axis."""
        return _features(values) @ self.weights + self.offsets

    def chances(self, values: np.ndarray) -> np.ndarray:
        return softmax(self.logits(values), axis=-1)

    def details(self) -> dict[str, Any]:
        """All that an export needs to give the chances."""
        return {"weights": self.weights.tolist(), "offsets": self.offsets.tolist(), "s": _SOFTNESS}

    def log_loss(self, values: np.ndarray, codes: np.ndarray) -> float:
        """Summed over the rows, in nats."""
        return -float(log_softmax(self.logits(values), axis=1)[np.arange(len(codes)), codes].sum())


def _features(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values, np.arcsinh(values / (2 * _SOFTNESS))], axis=-1)
