"""The normal distribution on a union of intervals: p-values and confidence intervals.

Everything is measured in standard errors from the observed estimate. If the mean lies `gap` below
it, the density at t is proportional to exp(−gap·t − t²/2). Masses are logarithms of integrals of
that, which keep their digits far out in a tail and on very short intervals.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfcx, expit

from shimengine.tolerances import NARROW_INTERVAL, ROOT_ABSOLUTE, ROOT_RELATIVE

Interval = tuple[float, float]

_ROOT_HALF = math.sqrt(0.5)
_LOG_SCALE = 0.5 * math.log(math.pi / 2)


@dataclass(frozen=True)
class Side:
    """The part of a truncation region on one side of the estimate, as distances from it."""

    intervals: tuple[Interval, ...]
    reach: float = math.inf  # nothing is known of the region beyond this

    def log_mass(self, gap: float, *, with_unknown: bool = False) -> float:
        """The side's mass if the mean lies `gap` behind the estimate."""
        unknown = [(self.reach, math.inf)] if with_unknown and self.reach < math.inf else []
        return _log_sum(log_mass(*part, gap) for part in (*self.intervals, *unknown))

    def reach_needed(self, gap: float, tolerance: float) -> float:
        """Beyond this, all mass is below `tolerance` times the side's, at `gap` or any larger."""
        # For x = t + gap ≥ 1, the mass beyond t is at most exp((gap² − x²) / 2).
        square = gap * gap - 2 * (self.log_mass(gap) + math.log(tolerance))
        return math.sqrt(max(square, 1.0)) - gap


@dataclass(frozen=True)
class Truncation:
    """The values that a rule's estimate could take, with the selection staying as it is.

    Attributes
    ----------
    estimate, std_error
        The rule's least-squares coefficient, and its standard error if nothing had been selected.
    below, above
        The region on each side of the estimate, in standard errors from it.

    Examples
    --------
    An estimate of 2 is no surprise if only those above 1.9 are ever selected:

    >>> region = Truncation(2.0, 1.0, below=Side(((0.0, 0.1),)), above=Side(((0.0, math.inf),)))
    >>> round(region.p_value(), 3), round(region.naive_p_value, 3)
    (0.416, 0.046)
    """

    estimate: float
    std_error: float
    below: Side
    above: Side

    @property
    def z(self) -> float:
        """The estimate in standard errors."""
        return self.estimate / self.std_error

    @property
    def intervals(self) -> np.ndarray:
        """The region in the units of the estimate, shape (k, 2), as far as it was explored."""
        below = [(-last, -first) for first, last in reversed(self.below.intervals)]
        above = list(self.above.intervals)
        if below[-1][1] == above[0][0]:
            above[0] = below.pop()[0], above[0][1]
        return self.estimate + self.std_error * np.array(below + above)

    @property
    def explored(self) -> Interval:
        """The range in which the region is known. Outside it lies too little mass to matter."""
        return (
            self.estimate - self.std_error * self.below.reach,
            self.estimate + self.std_error * self.above.reach,
        )

    @property
    def naive_p_value(self) -> float:
        """The two-sided p-value that ignores selection."""
        return math.erfc(abs(self.z) * _ROOT_HALF)

    def p_value(self, null: float = 0.0) -> float:
        """Twice the smaller tail, if the true coefficient is `null`.

        Parameters
        ----------
        null
            The coefficient under the null hypothesis.

        Returns
        -------
        float
            The two-sided selective p-value.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> region = model.selective_tests(sigma=3).truncations[0]
        >>> region.p_value() < 0.001, region.p_value(null=region.estimate) > 0.5
        (True, True)
        """
        gap = (self.estimate - null) / self.std_error
        return float(2 * expit(-abs(self.above.log_mass(gap) - self.below.log_mass(-gap))))

    def margins(self, alpha: float) -> Interval:
        """How many standard errors the confidence interval extends below and above the estimate.

        Parameters
        ----------
        alpha
            The confidence interval has level 1 − α.

        Returns
        -------
        tuple of float
            The margin below, and the margin above.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> region = model.selective_tests(sigma=3).truncations[0]
        >>> [round(margin, 1) for margin in region.margins(0.05)]
        [2.0, 2.0]
        """
        return _margin(self.above, self.below, alpha), _margin(self.below, self.above, alpha)

    def confidence_interval(self, alpha: float) -> Interval:
        """The coefficients with a p-value above α. Unexplored mass can only widen it.

        Parameters
        ----------
        alpha
            The confidence interval has level 1 − α.

        Returns
        -------
        tuple of float
            The low and the high end, in the units of the estimate.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> region = model.selective_tests(sigma=3).truncations[0]
        >>> [round(end, 1) for end in region.confidence_interval(0.05)]
        [7.1, 10.9]
        """
        down, up = self.margins(alpha)
        return self.estimate - self.std_error * down, self.estimate + self.std_error * up


def _margin(ahead: Side, behind: Side, alpha: float) -> float:
    """The gap at which the side ahead holds α/2 of the mass."""
    target = math.log(alpha) - math.log(2 - alpha)

    def excess(gap: float) -> float:
        return ahead.log_mass(gap, with_unknown=True) - behind.log_mass(-gap) - target

    low, high = -1.0, 4.0
    while excess(high) > 0:
        low, high = high, 4 * high
    while excess(low) < 0:
        low, high = 4 * low, low
    return float(brentq(excess, low, high, xtol=ROOT_ABSOLUTE, rtol=ROOT_RELATIVE, maxiter=500))


def log_mass(first: float, last: float, gap: float) -> float:
    """log ∫ exp(−gap·t − t²/2) dt from `first`, which is finite, to `last`."""
    width, low, high = last - first, first + gap, last + gap
    if width * (1 + abs(low)) < NARROW_INTERVAL:
        middle = first + width / 2
        curvature = ((middle + gap) ** 2 - 1) * width * width / 24
        return math.log(width) - middle * (gap + middle / 2) + math.log1p(curvature)
    if low < 0 < high:
        share = math.erf(high * _ROOT_HALF) - math.erf(low * _ROOT_HALF)
        return _LOG_SCALE + gap * gap / 2 + math.log(share)
    peak, near, far = (first, low, high) if low >= 0 else (last, -high, -low)
    fall = math.exp(-width * (near + far) / 2)
    share = erfcx(near * _ROOT_HALF) - fall * erfcx(far * _ROOT_HALF)
    return _LOG_SCALE - peak * (gap + peak / 2) + math.log(share)


def _log_sum(terms: Iterable[float]) -> float:
    logs = list(terms)
    top = max(logs)
    return top + math.log(sum(math.exp(term - top) for term in logs))
