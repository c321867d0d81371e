"""The selection event of the lasso and the elastic net: the same equicorrelation set E.

E holds the patterns with |xᵀr| = λ (at least λ with a ridge weight). The residual is unique, so E
depends on y alone, even where the coefficients do not.

E is selected at t exactly when the lasso *on E alone* keeps all of E at λ and its residual leaves
every other pattern below λ. So the homotopy runs on E alone, and the tree is searched only on the
few pieces that pass the first test. The kinks of all other models on the line are never visited.
"""

import math
from collections.abc import Iterator

import numpy as np

from shimengine import tolerances
from shimengine.inference.line_search import Event, Scan
from shimengine.inference.truncated import Interval
from shimengine.inference.unselected import Unselected, where_all_hold
from shimengine.mining.budget import new_meter
from shimengine.mining.tree import Pattern, sparse_columns, unpad_patterns
from shimengine.solvers.greedy import centred
from shimengine.solvers.homotopy import follow
from shimengine.solvers.lasso import LassoFit, Problem, fit_lasso
from shimengine.solvers.state import Line
from shimengine.solvers.walk import Trail

_RUNNERS_UP = 200


class LassoEvent(Event):
    """The equicorrelation set of a fit with at least one rule; for "polytope", its signs too."""

    def __init__(self, fit: LassoFit) -> None:
        problem, tree = fit.problem, fit.problem.tree
        self.problem, self.lam, self.y = problem, fit.lam, problem.y
        rules = sparse_columns(tree, fit.patterns).toarray()
        residual = centred(problem, self.y - fit.coef @ rules)

        selected = set(fit.patterns)
        pool = [p for p in unpad_patterns(fit.position.pool.patterns[1:]) if p not in selected]
        unselected, level = Unselected(tree, fit.patterns, pool), fit.lam - self.slack(0.0)
        while unselected.add_reaching(residual, level):
            pass
        scores = np.abs(unselected.columns @ residual)
        riding = np.flatnonzero((scores >= level) & (problem.l2 == 0))
        # Only an exact tie in y, which the noise model rules out, puts others on the boundary.
        riding = riding[_in_span(problem, unselected.columns[riding].toarray(), rules)]
        others = np.setdiff1d(np.argsort(-scores)[: len(riding) + _RUNNERS_UP], riding)

        self.members = [*fit.patterns, *(unselected.patterns[i] for i in riding)]
        self.runners_up = [unselected.patterns[i] for i in others]
        self.n_rules = len(rules)
        self.columns = np.vstack([rules, unselected.columns[riding].toarray()])
        self.signs = np.sign(self.columns @ residual)
        alone = Problem.build(
            self.columns.T, self.y, max_order=1, l2=problem.l2, fit_intercept=problem.fit_intercept
        )
        self.alone = fit_lasso(alone, fit.lam)

    def slack(self, distance: float) -> float:
        """How far from λ a product still counts as λ, for a response this far from y."""
        size = math.sqrt(self.y @ self.y) + distance
        noise = 100 * tolerances.ROUNDING * size * self.problem.tree.largest_norm
        return tolerances.EQUICORRELATED * self.lam + noise

    def tied_patterns(self) -> list[Pattern]:
        return self.members[self.n_rules :]

    def scan(self, dy: np.ndarray, conditioning: str) -> Scan:
        return _LassoScan(self, dy, conditioning == "polytope")


def _in_span(problem: Problem, columns: np.ndarray, rules: np.ndarray) -> np.ndarray:
    basis, columns = np.linalg.qr(centred(problem, rules).T)[0], centred(problem, columns)
    outside = np.linalg.norm(columns - columns @ basis @ basis.T, axis=1)
    return outside <= tolerances.COLLINEAR * np.linalg.norm(columns, axis=1)


class _LassoScan:
    def __init__(self, event: LassoEvent, dy: np.ndarray, same_signs: bool) -> None:
        problem = event.alone.problem
        self._event, self._same_signs, self._speed = event, same_signs, math.sqrt(dy @ dy)
        self._line = Line(problem.y, np.ascontiguousarray(dy), event.lam, 0.0, problem.l2)
        self._position, self._meter = event.alone.position, new_meter(problem.tree.n_cells)
        self._unselected = Unselected(event.problem.tree, event.members, event.runners_up)

    def __call__(self, start: float, stop: float) -> Iterator[Interval]:
        tree = self._event.alone.problem.tree
        for position, stretch in follow(tree, self._line, self._position, stop, self._meter):
            self._position = position
            yield from self._inside(stretch.trail)

    def _inside(self, trail: Trail) -> Iterator[Interval]:
        event, nonzero = self._event, trail.coef[:, 1:] != 0
        full = (nonzero[:-1] | nonzero[1:]).sum(axis=1) >= event.n_rules
        for piece in np.flatnonzero(full & (np.diff(trail.t) > 0)):
            start, stop = trail.t[piece : piece + 2]
            residuals = trail.residuals[piece : piece + 2]
            slack, products = event.slack(stop * self._speed), residuals @ event.columns.T
            signs = np.sign(products[0])
            observed = bool((signs == event.signs).all())
            if (signs * products).min() < event.lam - slack or (self._same_signs and not observed):
                continue
            if part := self._unbeaten(start, stop, residuals, slack, observed):
                yield part

    def _unbeaten(
        self, start: float, stop: float, residuals: np.ndarray, slack: float, observed: bool
    ) -> Interval | None:
        """The part of a piece on which no other pattern reaches λ."""
        lam, change = self._event.lam, residuals[1] - residuals[0]
        # With equal noise in all rows and no ridge, dy is in the span of E and r stands still.
        still = np.linalg.norm(change) * self._event.problem.tree.largest_norm <= slack / 2
        while True:
            products = (self._unselected.columns @ residuals.T).T
            margins = lam - np.hstack([products, -products])
            if not observed and (np.abs(margins) <= slack).all(axis=0).any():
                return None  # with these signs another pattern rides along, so E is larger
            part = where_all_hold(margins, start, stop, slack)
            if part is None:
                return None
            ends = [t for t in (part[:1] if still else part) if t > 0]
            vectors = (residuals[0] + (t - start) / (stop - start) * change for t in ends)
            if not any(self._unselected.add_reaching(vector, lam - slack) for vector in vectors):
                return part
