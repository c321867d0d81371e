"""Text and numbers for figures. Plotly reads HTML, TeX and templates in text, so it is escaped."""

import math
import re
import textwrap
from collections.abc import Sequence

import numpy as np

from shimengine.tables.wording import grouped, number_text

_NUMBER = re.compile(r"(?<!\w)-?\d+(?:[.,]\d+)*")
# Streamlit swaps "#000001" and the like for theme colours, wherever in a figure they stand.
_ENTITIES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "%": "&#37;", "#": "&#35;"}
)


def literal(text: object, *, width: int | None = None, lines: int | None = None) -> str:
    """Plotly markup that shows `text` as it is, wrapped to `width` and cut short after `lines`."""
    flat = " ".join(str(text).split())
    if width is None:
        return flat.translate(_ENTITIES)
    if lines == 1:
        return shortened(flat, width).translate(_ENTITIES)
    wrapped = textwrap.wrap(flat, width, max_lines=lines, placeholder="…")
    return "<br>".join(line.translate(_ENTITIES) for line in wrapped)


def distinct_labels(texts: Sequence[str], width: int) -> list[str]:
    """Each on one line of `width`, or of up to twice that where two would otherwise read alike."""
    for tried in range(width, 2 * width + 1):
        labels = [literal(text, width=tried, lines=1) for text in texts]
        if len(set(labels)) == len(labels):
            return labels
    return [literal(text, width=width, lines=1) for text in texts]


def rule_label(rule: str, width: int, lines: int | None = 2) -> str:
    """As `literal`, but a long rule breaks between its conditions where that fits."""
    first, joint, rest = rule.partition(" AND ")
    if len(rule) > width and joint and max(len(first), len(rest) + 4) <= width:
        return f"{literal(first)}<br>AND {literal(rest)}"
    return literal(rule, width=width, lines=lines)


def shortened(text: str, width: int) -> str:
    """At most `width` characters. The middle goes, since a label often ends in its bounds."""
    if len(text) <= width:
        return text
    start, end = width // 2, len(text) - (width - 1) // 2
    for found in _NUMBER.finditer(text):  # a part of a number would read as another number
        start = found.start() if found.start() < start < found.end() else start
        end = found.end() if found.start() < end < found.end() else end
    return f"{text[:start]}…{text[end:]}"


def wrapped_to_fit(text: str, room: float) -> list[str]:
    """Lines about as wide as `room` small letters, at most. They break only at plain spaces."""

    def width(line: str) -> float:
        return sum(2.2 if c >= "\u2e80" else 1.3 if c.isupper() or c in "mw" else 1 for c in line)

    lines: list[str] = []
    for word in filter(None, re.split(r"[ \t\r\n]", text)):
        if width(word) > room:
            word = shortened(word, int(len(word) * room / width(word)))
        if lines and width(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def number(value: float, digits: int = 4, *, signed: bool = False) -> str:
    """A number for reading, with a true minus sign and thousands separators."""
    size = "∞" if math.isinf(value) else grouped(number_text(abs(float(value)), digits))
    return ("−" if value < 0 else "+" * signed) + size


def percent(chance: float) -> str:
    """A probability, which is never rounded to a certainty."""
    return "under 1%" if chance < 0.005 else "over 99%" if chance >= 0.995 else f"{chance:.0%}"


def count(value: float) -> str:
    """A count, in scientific notation once it has too many digits to read."""
    if value < 10**12:
        return f"{value:,.0f}"
    exponent = math.floor(math.log10(value))
    power = str(exponent).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{int(value) / 10**exponent:.1f} × 10{power}"


def counted(number: int, noun: str) -> str:
    """Such as "1 rule" or "1,200 rules"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def level(alpha: float) -> str:
    """The coverage that goes with α, such as "90%"."""
    return f"{100 * (1 - alpha):.4g}%"


def digits_for(intervals: np.ndarray) -> int:
    """Enough significant digits to tell the ends of the intervals apart."""
    ends = np.unique(intervals[np.isfinite(intervals)])
    if len(ends) < 2:
        return 4
    return int(np.clip(math.ceil(math.log10(np.abs(ends).max() / np.diff(ends).min())) + 2, 3, 15))


def set_text(intervals: np.ndarray, *, for_file: bool = False) -> str:
    """A union of intervals in words, such as "1.5 to 3, or 7 and above".

    The numbers in a file have no thousands separators.
    """
    digits, parts = digits_for(intervals), []
    for low, high in intervals.tolist():
        start, end = number(low, digits), number(high, digits)
        if for_file:
            start, end = start.replace(",", ""), end.replace(",", "")
        if math.isinf(low):
            parts.append("any value" if math.isinf(high) else f"up to {end}")
        else:
            parts.append(f"{start} and above" if math.isinf(high) else f"{start} to {end}")
    return ", or ".join(parts) or "no value"
