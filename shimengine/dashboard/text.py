"""Users' text made safe for Markdown, which Streamlit reads in messages, labels and help."""

import re
from collections.abc import Iterable

from shimengine.plots.text import counted as counted
from shimengine.plots.text import level as level
from shimengine.tables.reading.notes import listing

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds links, emoji codes and arrows after escapes are undone, so they are broken up.
_LIVE = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])", re.IGNORECASE)
_WORD_JOINER = "\u2060"
_SETTINGS = {
    "sigma": "σ",
    "lam": "λ",
    "max_order": "the max order",
    "encoding": "the encoding",
    "loss_scale": "the scale of the loss",
    "target_scale": "the target's scale",
    "spread": "what the width follows",
    "bounds": "the bounds",
    "short_list": "the short list",
}


def plain(text: object) -> str:
    """Markdown that shows `text` as it is, on one line."""
    broken_up = _LIVE.sub(_WORD_JOINER, " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", broken_up)


def settings_in_words(names: Iterable[str]) -> str:
    """Such as "σ, λ and the max order"; empty for none."""
    return listing([_SETTINGS.get(name, name) for name in names])
