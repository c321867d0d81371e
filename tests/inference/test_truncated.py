"""The truncated normal against quadrature and SciPy, and the line search's early stop."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from shimengine.inference.line_search import Event, truncation_region
from shimengine.inference.truncated import Side, Truncation, log_mass
from shimengine.solvers.upper_envelope import upper_envelope


def region(z, intervals):
    """The fully known region with these intervals, in standard errors from the estimate."""
    below = sorted((max(-high, 0.0), -low) for low, high in intervals if low < 0)
    above = [(max(low, 0.0), high) for low, high in intervals if high > 0]
    return Truncation(z, 1.0, Side(tuple(below)), Side(tuple(above)))


@pytest.mark.parametrize("gap", [-1e4, -40, -2, 0, 0.3, 40, 1e4])
def test_mass_matches_quadrature(gap):
    for first in (0.0, 1.5, 39.0):
        for width in (1e-8, 2e-5, 9e-4, 2e-3, 0.5, 3.0):
            last = first + width
            peak = min(max(-gap, first), last)
            span = 50 / (1 + abs(gap + peak))
            area = integrate.quad(
                lambda s, peak=peak: math.exp(-s * (gap + peak + s / 2)),
                *np.clip([first - peak, last - peak], -span, span),
                epsabs=0,
                epsrel=1e-12,
            )[0]
            expected = math.log(area) - peak * (gap + peak / 2)
            assert log_mass(first, last, gap) == pytest.approx(expected, abs=1e-9, rel=1e-14)


@pytest.mark.parametrize("z", [-40.0, -1.0, 0.2, 3.0, 40.0])
@pytest.mark.parametrize("ends", [(-0.5, 2.0), (-0.05, math.inf), (-math.inf, 0.01)])
def test_one_interval_matches_scipy(z, ends):
    truncation = region(z, [ends])

    def tails(mean):
        normal = stats.truncnorm(*(z + end - mean for end in ends))
        return normal.cdf(z - mean), normal.sf(z - mean)

    low, high = truncation.confidence_interval(0.1)
    assert truncation.p_value() == pytest.approx(2 * min(tails(0.0)), rel=1e-6, abs=1e-300)
    assert (tails(low)[1], tails(high)[0]) == pytest.approx((0.05, 0.05), rel=1e-6)


def test_no_truncation_is_the_naive_test():
    truncation = region(30.0, [(-math.inf, math.inf)])
    assert truncation.p_value() == pytest.approx(2 * stats.norm.sf(30), rel=1e-10, abs=0)
    assert truncation.confidence_interval(0.05) == pytest.approx(stats.norm(30).interval(0.95))


@pytest.mark.parametrize("z", [0.0, 40.0])
def test_a_sliver_is_all_but_uniform(z):
    truncation = region(z, [(-0.25e-8, 0.75e-8)])
    low, high = truncation.confidence_interval(0.05)
    assert truncation.p_value() == pytest.approx(0.5, rel=1e-6)
    assert -1e10 < low < -1e8 and 1e8 < high < 1e10
    assert (truncation.p_value(low), truncation.p_value(high)) == pytest.approx((0.05, 0.05))


class KnownEvent(Event):
    def __init__(self, intervals):
        self.y, self.intervals = np.ones(1), np.array(intervals)

    def scan(self, dy, conditioning):
        def inside(start, stop):
            clipped = np.clip(np.sort(self.intervals * dy), start, stop)
            return [(low, high) for low, high in clipped if low < high]

        return inside


def test_stopping_early_changes_nothing():
    rng, stopped_short = np.random.default_rng(0), 0
    for _ in range(200):
        edges = np.sort(10 ** rng.uniform(-3, 3, (2, 5)), axis=1)
        intervals = np.concatenate([-edges[0, ::-1], edges[1]]).reshape(-1, 2).tolist()
        z = float(rng.choice([-40, -3, 0.5, 8, 40]))
        whole = region(z, intervals)
        searched = truncation_region(KnownEvent(intervals), np.ones(1), z, 1.0, "minimal", 0.05)
        assert searched.p_value() == pytest.approx(whole.p_value(), rel=3e-8, abs=0)
        for end in searched.confidence_interval(0.05):
            assert whole.p_value(end) == pytest.approx(0.05, rel=1e-7)
        stopped_short += len(searched.intervals) < len(intervals)
    assert stopped_short > 50


def test_mass_near_the_null_counts_at_z_40():
    intervals = [(-40.5, -39.5), (-0.01, 0.02)]
    assert (
        truncation_region(
            KnownEvent(intervals[1:]), np.ones(1), 40.0, 1.0, "minimal", 0.05
        ).p_value()
        > 0.5
    )
    assert (
        truncation_region(KnownEvent(intervals), np.ones(1), 40.0, 1.0, "minimal", 0.05).p_value()
        < 1e-300
    )


@pytest.mark.parametrize("degree", [1, 2])
def test_upper_envelope_matches_a_grid(degree):
    rng = np.random.default_rng(degree)
    for _ in range(100):
        # Small whole numbers give equal curves, and crossings exactly in the middle of a gap.
        curves = rng.integers(-3, 4, (degree + 1, 8)).astype(float)
        cells = np.array(upper_envelope(curves, -4.0, 4.0))
        t = rng.uniform(-4, 4, 200)
        expected = np.polynomial.polynomial.polyval(t, curves).argmax(axis=0)
        np.testing.assert_array_equal(cells[np.searchsorted(cells[:, 1], t), 2], expected)
        np.testing.assert_array_equal(cells[1:, 0], cells[:-1, 1])
