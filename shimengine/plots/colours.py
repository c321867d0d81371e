"""Colours that read on light and dark backgrounds, and with colour-blindness."""

from collections.abc import Iterable
from typing import NamedTuple

from shimengine.estimators.base import RuleModel
from shimengine.lazy import cached_property
from shimengine.mining.tree import Pattern
from shimengine.tables.rules import by_importance

# Okabe and Ito's palette, without the yellow and the black that each vanish on one background.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, PINK, SKY = "#E69F00", "#CC79A7", "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY)
GREY = "#848D97"
#: The sign of an effect.
RAISES, LOWERS = VERMILION, BLUE
#: Behind the marked rule, wherever it is not a line.
MARK = SKY
#: A pattern's fate in a search. `SKIPPED` is a tint of `CUT`, on whose account it is skipped.
VISITED, CHOSEN, CUT, SKIPPED = GREY, BLUE, VERMILION, "#F6C9A4"
_DASHES = ("solid", "dash", "dot", "dashdot")


def translucent(colour: str, opacity: float) -> str:
    """A "#RRGGBB" colour that lets the background through."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


class RuleStyle(NamedTuple):
    """How one rule is drawn. A pattern that is not in the model is grey, and has no `tag`."""

    tag: str
    colour: str
    dash: str
    is_marked: bool


class RuleStyles:
    """Gives a fitted model's rules their tags (R1, R2, …) and colours, by falling importance.

    Few colours can be told apart, so they repeat, each time with another dash. `marked` is the
    wording of a rule to draw with emphasis.
    """

    def __init__(self, model: RuleModel, marked: str | None = None) -> None:
        self.encoder, self.has_mark = model.encoder_, marked is not None
        #: Positions in `model.rules_`, the most important first.
        self.ranking = by_importance(model.rules_)
        wordings = model.rules_["rule"].tolist()
        self._styles = {
            model.patterns_[position]: RuleStyle(
                f"R{rank + 1}",
                PALETTE[rank % len(PALETTE)],
                _DASHES[rank // len(PALETTE) % len(_DASHES)],
                wordings[position] == marked,
            )
            for rank, position in enumerate(self.ranking)
        }

    @cached_property
    def marked(self) -> Pattern | None:
        """The pattern of the marked rule."""
        return next((pattern for pattern, style in self._styles.items() if style.is_marked), None)

    def __getitem__(self, pattern: Pattern) -> RuleStyle:
        style = self._styles.get(pattern) or self._styles.get(self.encoder.simplify(pattern))
        return style or RuleStyle("", GREY, "solid", False)

    def name(self, pattern: Pattern) -> str:
        """The tag and the full wording, not yet escaped."""
        return ": ".join(filter(None, [self[pattern].tag, self.encoder.describe(pattern)]))

    def short_name(self, pattern: Pattern) -> str:
        """As `name`, but with every condition of a pattern in the tree, needed or not."""
        each = " AND ".join(map(self.encoder.describe_short, pattern))
        return ": ".join(filter(None, [self[pattern].tag, each]))

    def in_order(self, patterns: Iterable[Pattern]) -> list[Pattern]:
        """The most important first, and those that are not in the model last."""
        return sorted(patterns, key=lambda pattern: float(self[pattern].tag[1:] or "inf"))
