"""Which of many lines or parabolas in t is the highest, and where."""

import numpy as np

from shimengine.tolerances import ENVELOPE_GRAIN, SCORE_TIE


def upper_envelope(curves: np.ndarray, start: float, stop: float) -> list[tuple[float, float, int]]:
    """Cut [start, stop] into ascending (from, to, index of the highest curve).

    Column j of `curves` holds the coefficients of 1, t and, optionally, t². Among curves that are
    equal throughout, the first leads. The highest curve in the middle of each gap is followed both
    ways, so there is no step size that could jump over a short lead.
    """
    curves = curves / (np.abs(curves).max() or 1.0)
    shortest = ENVELOPE_GRAIN * max(abs(start), abs(stop))
    cells, gaps = [], [(start, stop)]
    while gaps:
        low, high = gaps.pop()
        middle, half = (low + high) / 2, (high - low) / 2
        highest, behind, ahead = _lead_around(curves, middle, half)
        first = middle - behind if behind < half - shortest else low
        last = middle + ahead if ahead < half - shortest else high
        if first < last:
            cells.append((first, last, highest))
        gaps += [gap for gap in ((low, first), (last, high)) if gap[0] < gap[1]]
    return sorted(cells)


def _lead_around(curves: np.ndarray, middle: float, half: float) -> tuple[int, float, float]:
    """The highest curve at `middle`, and how far back and forward its lead holds."""
    value, slope = curves[0] + middle * curves[1], curves[1]
    bend = curves[2] if len(curves) == 3 else None
    if bend is not None:
        value, slope = value + middle * middle * bend, slope + 2 * middle * bend
    best = int(value.argmax())
    lead, closing = value[best] - value, slope - slope[best]
    swing, size = np.abs(closing) * half, abs(value[best]) + abs(slope[best]) * half
    if bend is not None:
        size += abs(bend[best]) * half * half
        bend = bend - bend[best]
        swing += np.abs(bend) * half * half
    tied = lead + swing <= SCORE_TIE * size
    near = np.flatnonzero((lead < swing) & ~tied)
    highest = int(tied.argmax())
    if not len(near):
        return highest, half, half
    lead, closing, bend = lead[near], closing[near], None if bend is None else bend[near]
    return highest, _first_catch(lead, -closing, bend), _first_catch(lead, closing, bend)


def _first_catch(lead: np.ndarray, closing: np.ndarray, bend: np.ndarray | None) -> float:
    """The least s ≥ 0 beyond which some closing·s + bend·s² exceeds its lead."""
    rising = closing > 0
    if bend is None:
        return float((lead[rising] / closing[rising]).min(initial=np.inf))
    square = closing * closing + 4 * bend * lead
    root = np.sqrt(np.maximum(square, 0.0))
    # Each case takes the form of the quadratic formula that does not cancel.
    at_once, later = rising & (square >= 0), ~rising & (bend > 0)
    return float(
        min(
            (2 * lead[at_once] / (closing + root)[at_once]).min(initial=np.inf),
            ((root - closing)[later] / (2 * bend[later])).min(initial=np.inf),
        )
    )
