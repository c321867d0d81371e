"""Sentences that tell the user what was decided or skipped."""

from collections.abc import Iterable

_MAX_LISTED = 5
_MAX_QUOTED_LENGTH = 60
# pandas copies `attrs` in most operations, so a wide table must not get a note per column.
_MAX_COLUMN_NOTES = 40


def quote(text: str) -> str:
    text = " ".join(text.split())
    if len(text) > _MAX_QUOTED_LENGTH:
        text = text[: _MAX_QUOTED_LENGTH - 1] + "…"
    return f"“{text}”"


def listing(items: Iterable[object]) -> str:
    """Join items as "a, b and c", cutting a long list short."""
    words = [str(item) for item in items]
    if len(words) > _MAX_LISTED:
        words = [*words[:_MAX_LISTED], f"{len(words) - _MAX_LISTED:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted_listing(texts: Iterable[str]) -> str:
    return listing(quote(text) for text in texts)


def row_listing(numbers: Iterable[int]) -> str:
    numbers = list(numbers)
    return f"{'row' if len(numbers) == 1 else 'rows'} {listing(numbers)}"


class Notes:
    """Collects notes, and merges those that say the same of several columns."""

    def __init__(self) -> None:
        self._general: list[str] = []
        self._columns: dict[str, list[str]] = {}

    def add(self, sentence: str) -> None:
        self._general.append(sentence)

    def about(self, column: str, clause: str) -> None:
        self._columns.setdefault(clause, []).append(column)

    def sentences(self) -> list[str]:
        merged = list(self._columns.items())
        sentences = self._general + [
            f"In {quoted_listing(columns)}, {clause}."
            for clause, columns in merged[:_MAX_COLUMN_NOTES]
        ]
        rest = dict.fromkeys(name for _, names in merged[_MAX_COLUMN_NOTES:] for name in names)
        if rest:
            sentences.append(f"Cells also needed interpreting in {quoted_listing(rest)}.")
        return sentences
