"""Each question that a fitted model answers about one new row, in the target's own units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from shimengine import tolerances
from shimengine.conformal.full import WalkMaker, candidate_p_values, full_sets, rank_along_tau
from shimengine.conformal.labels import residuals_at
from shimengine.conformal.ranking import Case, ReferenceRows
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import PredictionSet
from shimengine.conformal.tau_path import TauPath, walk_tau_path
from shimengine.conformal.walk import TauWalk
from shimengine.lazy import cached_property
from shimengine.tables.encoder import ConditionEncoder
from shimengine.tables.units import Units


@dataclass(frozen=True, eq=False)
class Predictor:
    """A fit and its reference rows. It is all that a worker needs."""

    walk: WalkMaker
    reference: ReferenceRows
    units: Units
    has_spreads: bool

    def _walk(self, case: Case) -> TauWalk:
        row = case.conditions
        return self.walk((row.toarray() if sparse.issparse(row) else row)[0])

    def start(self, case: Case, side: str = "both") -> tuple[TauWalk, Score]:
        """Add the case to the fit, and settle the range to search."""
        walk = self._walk(case)
        score, (low, high) = self.reference.score(case, side), walk.limits
        if self.has_spreads:
            walk.bracket = ()  # duals rank the rows as their scores do only under equal spreads
        if score.fence is not None:
            low = score.fence.posts(walk.prediction, -1, case.down)[0] - walk.tie
            high = score.fence.posts(walk.prediction, 1, case.up)[0] + walk.tie
        walk.limits = float(max(low, self._bounds[0])), float(min(high, self._bounds[1]))
        return walk, score

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        bounds, scale = self.units.bounds, self.units.scale
        return scale.forward(bounds.low), scale.forward(bounds.high)

    def sets(self, case: Case, alphas: Sequence[float], side: str) -> list[PredictionSet]:
        """The full conformal set at each α, from one walk."""
        return full_sets(*self.start(case, side), alphas, self.units)

    def p_values(self, case: Case, candidates: np.ndarray) -> np.ndarray:
        """The conformal p-value of each candidate response."""
        return candidate_p_values(*self.start(case), self.units.scale.forward(candidates))

    def residuals(self, case: Case, responses: np.ndarray) -> np.ndarray:
        """Those of the reference rows and then of the case, refitted with each of its responses."""
        return residuals_at(self._walk(case), responses, np.append(self.reference.rows, -1))

    def path(self, case: Case, encoder: ConditionEncoder) -> TauPath:
        """The whole τ-path."""
        return walk_tau_path(*self.start(case), encoder, self.units)

    def cdf(self, case: Case, values: np.ndarray) -> np.ndarray:
        """P(y ≤ v): the share of reference rows that v would pass, by the one-sided scores."""
        bounds, (walk, upper) = self.units.bounds, self.start(case, "upper")
        # A whole number stands for all that rounds to it.
        taus = self.units.scale.forward(np.floor(values) + 0.5 if bounds.whole else values)
        taus = taus + tolerances.PAST_TIE * walk.tie
        walked = taus.clip(*walk.limits)
        limits = walked.min(initial=np.inf) - walk.tie, walked.max(initial=-np.inf) + walk.tie
        lower, tails = self.reference.score(case, "lower"), []
        for score, outward in ((lower, -1), (upper, 1)):
            stairs = rank_along_tau(walk, score._replace(n_beyond=0), limits)[0]
            counts = np.minimum.accumulate(stairs.counts[::outward])[::outward]
            steps = np.searchsorted(stairs.edges, taus, "right").clip(1, len(counts)) - 1
            tails.append((counts[steps] + 0.5) / (stairs.n_rows + 1))
        # Rows that sit exactly on their predictions count in neither tail.
        chances = np.where(taus < walk.prediction, tails[0], 1 - tails[1])
        return np.where(values < bounds.low, 0.0, np.where(values >= bounds.high, 1.0, chances))
