"""Full conformal prediction: the one walk along τ, for every fit and every score."""

from collections.abc import Callable, Sequence

import numpy as np

from shimengine import tolerances
from shimengine.conformal.approximate import SmoothTauWalk
from shimengine.conformal.crossings import Crossings, count_as_high
from shimengine.conformal.early_stop import distance_to_walk
from shimengine.conformal.scores import Score
from shimengine.conformal.sets import PredictionSet, Staircase, rows_needed
from shimengine.conformal.walk import Pieces, TauWalk
from shimengine.progress import current_watcher
from shimengine.tables.units import Units

#: Adds a row of conditions to a fit.
WalkMaker = Callable[[np.ndarray], TauWalk]


def full_sets(
    walk: TauWalk,
    score: Score,
    alphas: Sequence[float],
    units: Units | None = None,
    *,
    early_stop: bool = True,
) -> list[PredictionSet]:
    """At each α, all τ that would not stand out as the new row's response."""
    wanted = [rows_needed(alpha, score.n_ranked) - score.n_above for alpha in alphas]
    needed = min((count for count in wanted if count > 0), default=0)
    limits = walk.limits if needed else (np.inf, -np.inf)  # if all is accepted, go nowhere
    stop_below = needed if early_stop and walk.exact else 0
    stairs = rank_along_tau(walk, score, limits, stop_below, wanted)
    return [read_set(stairs, walk, score, alpha, units or Units()) for alpha in alphas]


def full_set(
    walk: TauWalk, score: Score, alpha: float, *, early_stop: bool = True
) -> PredictionSet:
    """The set at one α, on the scale of the fit."""
    return full_sets(walk, score, [alpha], early_stop=early_stop)[0]


def read_set(
    stairs: Sequence[Staircase], walk: TauWalk, score: Score, alpha: float, units: Units
) -> PredictionSet:
    """The set in the target's units, from its staircase and then those of any bracket."""
    prediction, units = float(units.predictions(walk.prediction)), units_at(units, score, alpha)
    intervals, *bracket = (staircase.intervals(alpha) for staircase in stairs)
    if bracket:  # a staircase always holds its prediction, which the inner set need not
        inner = bracket[0][bracket[0][:, 0] < bracket[0][:, 1]]
        inner = units.bounds.cut(units.scale.inverse(inner))
        bracket = [inner, units.intervals(bracket[1], walk.prediction)]
    intervals = units.intervals(intervals, walk.prediction)
    return PredictionSet(intervals, prediction, alpha, walk.exact, *bracket)


def units_at(units: Units, score: Score, alpha: float) -> Units:
    """Bounds found in the data lapse where even an infinite score would be accepted."""
    is_too_common = rows_needed(alpha, score.n_ranked) <= score.n_beyond
    return Units(units.scale, units.bounds.without_evidence()) if is_too_common else units


def candidate_p_values(walk: TauWalk, score: Score, candidates: np.ndarray) -> np.ndarray:
    """The conformal p-value of each candidate response, such as the two labels of a target."""
    if isinstance(walk, SmoothTauWalk):  # a few solves cost less than the steps between them
        start = walk.start, walk.fit.working, walk.accuracy.aim
        residuals = (walk.solve_at(tau, *start).residual for tau in candidates)
        counts = np.array([count_as_high(score, each, walk.tie) for each in residuals])
        return (counts + 1) / (score.n_ranked + 1)
    # Walk just past the candidates, so that a tie exactly at one of them is seen whole.
    margin = tolerances.PAST_TIE * walk.tie
    limits = float(candidates.min() - margin), float(candidates.max() + margin)
    return rank_along_tau(walk, score, limits)[0].p_value(candidates)


def rank_along_tau(
    walk: TauWalk,
    score: Score,
    limits: tuple[float, float],
    needed: int = 0,
    wanted: Sequence[int] = (),
) -> list[Staircase]:
    """The new row's rank over `limits`, and then the inner and outer ranks of any bracket.

    With `needed` above 0, the counts are right only where they can reach that many. With `wanted`,
    they tell only which of those they reach. Neither includes the rows that always rank above.
    """
    watcher, prediction = current_watcher(), walk.prediction
    # On the open side of a one-sided score, no row ever falls below the new one.
    reaches = [
        max(side * (limit - prediction), 0.0) if score.own_spread(side) < np.inf else 0.0
        for side, limit in zip((-1.0, 1.0), limits, strict=True)
    ]
    sides, enough = [], max(wanted, default=0)
    for side, reach, done in ((-1.0, reaches[0], 0.0), (1.0, reaches[1], reaches[0])):
        if walk.recorder is not None:
            walk.recorder.mirror()
        front = _Front(walk, score, side, reach, needed)
        sides.append([Crossings(score, side, each, enough) for each in (walk.tie, *walk.bracket)])
        for pieces in walk.pieces(side, front.goal):
            front.move(pieces)
            sides[-1][0].add(pieces.t, pieces.residuals)
            for crossings in sides[-1][1:]:
                assert pieces.duals is not None
                crossings.add(pieces.t, pieces.duals)
            watcher.report("Walking the τ-path", (done + front.t) / sum(reaches))
    stairs = (
        Staircase.from_crossings(prediction, below.found, above.found, limits, score.n_ranked)
        for below, above in zip(*sides, strict=True)
    )
    return [_fenced(staircase, walk, score, min(wanted, default=0)) for staircase in stairs]


def _fenced(staircase: Staircase, walk: TauWalk, score: Score, least: int) -> Staircase:
    """Stretch or cut the steps to the fence, and go on past it by one step for each stray."""
    edges, counts = staircase.edges, staircase.counts
    if score.fence is None or max(counts[0], counts[-1], score.n_above) < least + score.n_above:
        return staircase
    for side in (-1, 1):
        if (spread := score.own_spread(side)) < np.inf:
            posts = side * score.fence.posts(walk.prediction, side, spread) + walk.tie
            outward = side * edges[::side][:-1]
            inside = outward < posts[0]
            last = posts[-1] + spread * score.fence.levels[0] / 10
            edges = side * np.concatenate([outward[inside], posts, [last]])[::side]
            passed = score.n_above - np.arange(len(posts))
            counts = np.append(counts[::side][inside], passed)[::side]
    wide = (edges[1:] > edges[:-1]) | (edges[1:] == walk.prediction)
    return Staircase(np.append(edges[:-1][wide], edges[-1]), counts[wide], staircase.n_rows)


class _Front:
    """Where one side's walk has got to, and how far it should go next."""

    def __init__(self, walk: TauWalk, score: Score, side: float, reach: float, needed: int) -> None:
        self._score, self._spread, self._tie = score, score.own_spread(side), walk.tie
        self._reach, self._needed = float(reach), min(needed, len(score.rows))
        self.t, self._residuals, self._slope = 0.0, walk.residual, walk.slope

    def move(self, pieces: Pieces) -> None:
        t, residuals = float(pieces.t[-1]), pieces.residuals[-1]
        if t > self.t:
            self._slope = 0.9 * (abs(residuals[-1]) - abs(self._residuals[-1])) / (t - self.t)
        self.t, self._residuals = t, residuals

    def goal(self) -> float:
        left, own = self._reach - self.t, abs(self._residuals[-1]) - self._tie
        if not self._needed or left <= 0:
            return self._reach
        distance = distance_to_walk(
            self._residuals, *self._score[:3], own, self._spread, self._needed, left, self._slope
        )
        is_lost_in_rounding = distance > 0 and self.t + distance == self.t
        return self._reach if is_lost_in_rounding else min(self._reach, self.t + distance)
