"""What a check finds."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Pitfall:
    """`problem` names the cells or columns. Each interface words the remedy in its own terms."""

    kind: Literal["code", "leak", "groups", "drift"]
    problem: str
    columns: tuple[str, ...] = ()  # of a drift: the date, or none for the order of the rows
    code: float | None = None
