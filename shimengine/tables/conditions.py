"""A condition turns one column into values in [0, 1]. Some conditions imply others."""

from dataclasses import asdict, dataclass
from typing import Any

from shimengine.tables.cells import composed

__all__ = ["Condition", "implies"]

RAMPS = ("rising", "falling")


@dataclass(frozen=True)
class Condition:
    """One test of the value x in `column`. A gap gives 0 for every kind but "missing".

    ============  ==========================================================
    kind          value
    ============  ==========================================================
    above         1 if x > cut
    at_most       1 if x ≤ cut
    equal         1 if x = cut
    rising        (x − low) / (high − low), clipped to [0, 1]
    falling       (high − x) / (high − low), clipped to [0, 1]
    one_of        1 if x, case-folded and with spaces tidied, is in `values`
    none_of       1 if it is not
    calendar      1 if the date's `part` is from low to high, round its cycle
    missing       1 for a gap
    present       1 unless there is a gap
    as_is         x
    ============  ==========================================================

    With `is_date`, x and the bounds are seconds since 1970-01-01 UTC. `label` is the value that
    the condition stands for, as the user spelled it. A `part` is the "hour" (0 to 23), the
    "weekday" (Monday is 1) or the "month" (1 to 12).
    """

    column: str
    kind: str
    cut: float | None = None
    low: float | None = None
    high: float | None = None
    values: tuple[str, ...] | None = None
    label: str | None = None
    is_date: bool = False
    part: str | None = None

    def __post_init__(self) -> None:
        if self.values is not None:  # a file of rules may write its accents either way
            object.__setattr__(self, "values", tuple(map(composed, self.values)))

    def to_dict(self) -> dict[str, Any]:
        """The fields in use, ready for JSON."""
        return {k: v for k, v in asdict(self).items() if v is not None and v is not False}

    @property
    def span(self) -> tuple[float, float]:
        """Where a numeric condition passes between 0 and 1; a single point for a threshold."""
        low, high = (self.low, self.high) if self.cut is None else (self.cut, self.cut)
        assert low is not None and high is not None
        return low, high


def implies(first: Condition, second: Condition) -> bool:
    """Whether `second` is 1 wherever `first` is not 0, so that their product is `first`."""
    if first.column != second.column:
        return False
    mine, theirs = set(first.values or ()), set(second.values or ())
    match first.kind, second.kind:
        case kind, "present":
            return kind != "missing"
        case ("above", "above") | ("rising", "rising"):
            return first.span[0] >= second.span[1]
        case ("at_most", "at_most") | ("falling", "falling"):
            return first.span[1] <= second.span[0]
        case "one_of", "none_of":
            return mine.isdisjoint(theirs)
        case "none_of", "none_of":
            return mine >= theirs
    return False
