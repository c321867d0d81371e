"""Minimise Σ ℓ(rᵢ) + lam·‖β‖₁ + ½·l2·‖β‖² over a few explicit columns, down to a duality gap."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from shimengine import tolerances
from shimengine.errors import LimitError, SolverError
from shimengine.mining.budget import MAX_RULES
from shimengine.progress import current_watcher
from shimengine.solvers.losses import Loss

#: Arithmetic allowed for one fit or one row, in multiplications: about a minute.
MAX_WORK = 1e12
_CALL_COST = 2e6  # what a round of small numpy calls takes, in the same unit
_MAX_ITERATIONS = 300


class Points(NamedTuple):
    """Primal and dual solutions with a bound on their gap; several if there is a leading axis."""

    coef: np.ndarray  # the intercept, then one for each column
    residual: np.ndarray
    dual: np.ndarray
    gap: np.ndarray

    def take(self, which: int | slice) -> "Points":
        """Some of several points."""
        return Points(*(values[which] for values in self))

    def widened(self, size: int) -> "Points":
        """The same points after columns were appended, up to `size` in all."""
        zeros = np.zeros((*self.coef.shape[:-1], size - self.coef.shape[-1]))
        return self._replace(coef=np.concatenate([self.coef, zeros], axis=-1))


class Quadratic(NamedTuple):
    """The loss's last quadratic model, on the columns that were in use."""

    active: np.ndarray
    signs: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    factor: np.ndarray


class Work:
    """Counts arithmetic, so that an impossible request ends in advice, and notices a cancel."""

    def __init__(self, share: float = 1.0) -> None:
        self.left = MAX_WORK * share

    def spend(self, multiplications: float) -> None:
        """Account for one round of work."""
        current_watcher().check()
        self.left -= multiplications + _CALL_COST
        if self.left < 0:
            raise LimitError(
                "This loss needs more work here than the limit allows. Raise λ or ε (epsilon), "
                "lower the max order, or leave out some columns."
            )


@dataclass(frozen=True, eq=False)
class Newton:
    """Proximal Newton steps. `columns` has a row for each coefficient; the first is all ones."""

    columns: np.ndarray
    loss: Loss
    lam: float
    l2: float
    fit_intercept: bool
    work: Work

    @np.errstate(all="ignore")  # a trial step may overflow; its gap is then not accepted
    def solve(
        self, y: np.ndarray, coef: np.ndarray, dual: np.ndarray, aim: float, enough: float
    ) -> tuple[Points, Quadratic]:
        """From a guess to a gap of `aim`, or of `enough` if rounding stops the progress."""
        best: tuple[Points, Quadratic] | None = None
        least, idle = math.inf, 0
        for _ in range(_MAX_ITERATIONS):
            residual = y - coef @ self.columns
            slope = self.loss.slope(residual)
            weights = self._weights(residual, slope, dual)
            target, dual, model = self._minimise_model(coef, slope, weights)
            change = (target - coef) @ self.columns
            point = self._certify(target, residual - change, dual, weights)
            idle = 0 if point.gap < least / 2 else idle + 1
            if point.gap < least:
                best, least = (point, model), float(point.gap)
            if least <= aim or (least <= enough and idle >= (3 if least < 1e3 * aim else 20)):
                break
            share = self._step_share(coef, target - coef, residual, change)
            coef = target if share == 1 else coef + share * (target - coef)
        if best is None or least > enough:
            raise unproved()
        return best

    @np.errstate(all="ignore")
    def solve_many(self, y: np.ndarray, guess: np.ndarray, model: Quadratic, aim: float) -> Points:
        """Several nearby responses at once, all on one Hessian. The gaps tell which succeeded."""
        active, columns = model.active, model.columns
        coef, ridge, pull = guess[:, active], self.l2 * (active > 0), self.lam * model.signs
        for _ in range(6):
            self.work.spend(y.size * (4 * len(active) + 200))
            residual = y - coef @ columns
            slope = self.loss.slope(residual)
            gradient = slope @ columns.T - ridge * coef - pull
            step = _back_solve(model.factor, gradient.T).T
            coef = coef + step
            if not (step * gradient).sum(axis=1).max() > 10 * aim:
                break
        change, full = step @ columns, np.zeros_like(guess)
        full[:, active] = coef
        return self._certify(full, residual - change, slope - model.weights * change, model.weights)

    def _weights(self, residual: np.ndarray, slope: np.ndarray, dual: np.ndarray) -> np.ndarray:
        """The secant of ℓ′ from each residual to where the last dual says it is heading.

        Plain ℓ″ overshoots where the loss is almost linear and oscillates around |r|^q's cusp.
        """
        dual = dual.clip(*self.loss.slope_range)
        distance = residual - self.loss.residual_for(dual)
        apart = np.abs(distance) > tolerances.SHORTEST_SECANT * np.abs(residual)
        weights = np.where(apart, (slope - dual) / distance, self.loss.curvature(residual))
        weights = np.fmax(weights, tolerances.LEAST_CURVATURE * slope / residual)
        return np.where(weights > 0, weights, self.loss.curvature(residual))

    def _minimise_model(
        self, coef: np.ndarray, dual: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Quadratic]:
        """The weighted elastic net by an active-set method: its solution, dual and Hessian."""
        coef = coef.copy()
        in_use = (coef != 0) | (self.lam == 0)
        in_use[0] = self.fit_intercept
        active = np.flatnonzero(in_use)
        signs, columns = np.sign(coef[active]) * (active > 0), self.columns[active]
        rooted = columns * np.sqrt(weights)
        gram, moved = rooted @ rooted.T, True
        self.work.spend(columns.size * len(active) / 2 + 4 * self.columns.size + 2 * _CALL_COST)
        while True:
            self.work.spend(len(active) ** 3 / 3 + 100 * len(active) ** 2 + 20 * columns.size)
            ridge, now = self.l2 * (active > 0), coef[active]
            factor = _factorise(gram, ridge)
            step = _back_solve(factor, columns @ dual - ridge * now - self.lam * signs)
            crossing = np.flatnonzero((now + step) * signs * self.lam < 0)
            shares = -now[crossing] / step[crossing]
            share = shares.min(initial=1.0)
            coef[active] = now + share * step
            dual = dual - share * weights * (step @ columns)
            if len(crossing):
                keep = np.ones(len(active), bool)
                keep[crossing[shares <= share]] = False
                coef[active[~keep]] = 0.0
                active, signs, columns = active[keep], signs[keep], columns[keep]
                gram, moved = gram[keep][:, keep], moved or share > 0
                continue
            # If all newcomers were turned away at once, their excess was rounding noise.
            progress = moved or bool((now[active > 0] == 0).any())
            entering, their_signs = self._entering(dual, active)
            if not len(entering) or not progress:
                return coef, dual, Quadratic(active, signs, columns, weights, factor)
            active, signs = np.append(active, entering), np.append(signs, their_signs)
            old, columns, moved = len(gram), self.columns[active], False
            border = (columns[old:] * weights) @ columns.T
            gram = np.vstack([np.hstack([gram, border[:, :old].T]), border])

    def _entering(self, dual: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The few idle columns that exceed λ the most, and the signs they would take."""
        scores = self.columns @ dual
        scores[active], scores[0] = 0.0, 0.0
        over = np.flatnonzero(np.abs(scores) > self.lam * (1 + tolerances.VIOLATION))
        if len(over) and len(active) > MAX_RULES:
            raise LimitError(
                f"The model would hold more than {MAX_RULES:,} rules, which is the limit. "
                "Raise λ, lower the max order, or set the ridge weight (l2) to 0."
            )
        # Without a ridge term, one at a time keeps copies of the columns in use out of the model.
        count = 4 + len(active) // 4 if self.l2 else 1
        rounded = np.round(np.abs(scores[over]) / self.lam, tolerances.ENTRY_DIGITS)
        over = over[np.argsort(-rounded, kind="stable")[:count]]
        return over, np.sign(scores[over])

    def _step_share(
        self, coef: np.ndarray, step: np.ndarray, residual: np.ndarray, change: np.ndarray
    ) -> float:
        """A share of the step that lowers the objective.

        It is judged by derivatives alone, since one huge residual would drown the values.
        """

        def derivative(share: float) -> float:
            at, along = coef[1:] + share * step[1:], step[1:]
            signs = np.where(at == 0, -np.sign(along), np.sign(at))
            penalty = (self.lam * signs + self.l2 * at) @ along
            return float(penalty - self.loss.slope(residual - share * change) @ change)

        share, at_end = 1.0, derivative(1.0)
        while not at_end <= 0 and share > tolerances.SHORTEST_STEP:
            halfway = derivative(share / 2)
            if halfway + at_end <= 0:
                break
            share, at_end = share / 2, halfway
        return share

    def _certify(
        self, coef: np.ndarray, residual: np.ndarray, dual: np.ndarray, weights: np.ndarray
    ) -> Points:
        """Make the duals feasible for these columns, and bound the gaps."""
        limits, beta, balanced = self.loss.slope_range, coef[..., 1:], np.True_
        dual = dual.clip(*limits)
        if self.fit_intercept:  # its dual constraint is Σθ = 0
            dual = (dual - dual.sum(-1, keepdims=True) * (weights / weights.sum())).clip(*limits)
            noise = 10 * tolerances.ROUNDING * np.abs(dual).sum(-1)
            balanced = np.abs(dual.sum(-1)) <= noise
        scores = dual @ self.columns[1:].T
        if self.l2:
            within = scores.clip(-self.lam, self.lam)
            penalty = (self.l2 * beta - (scores - within)) ** 2 / (2 * self.l2)
        else:
            excess = np.abs(scores).max(-1, keepdims=True, initial=0.0) / self.lam
            shrink = np.where(excess > 1 + tolerances.BOUNDARY, 1 / excess, 1.0)
            dual, within, penalty = dual * shrink, scores * shrink, 0.0
        penalty = penalty + np.abs(self.lam * np.abs(beta) - beta * within)
        gap = self.loss.gap(residual, dual).sum(-1) + penalty.sum(-1)
        return Points(coef, residual, dual, np.where(balanced & (gap >= 0), gap, np.inf))


def unproved() -> SolverError:
    """The error for a duality gap that does not close."""
    return SolverError(
        "The solver could not prove its answer to within ε, so none is given. Raise ε (epsilon) "
        "or λ, or make the loss milder: a larger loss_scale for log-cosh, one nearer 0 for linex, "
        "a power nearer 2."
    )


def _factorise(gram: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    if not len(gram):
        return gram
    for damping in tolerances.DAMPINGS:
        hessian = gram.copy()
        hessian.flat[:: len(gram) + 1] += ridge + damping * gram.diagonal()
        factor, failed = dpotrf(hessian.T, overwrite_a=True, clean=False)
        if not failed:
            return factor
    raise unproved()


def _back_solve(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    return dpotrs(factor, right)[0] if len(factor) else right
