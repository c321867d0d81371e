"""Give every column a name of its own."""

import unicodedata

from .notes import Notes, listing, quote, quoted_listing


def unique_names(headings: list[str], notes: Notes) -> list[str]:
    cleaned = [unicodedata.normalize("NFC", " ".join(heading.split())) for heading in headings]
    reserved = set(cleaned)
    copies: dict[str, int] = {}
    names, unnamed, renamed = [], [], []
    for position, heading in enumerate(cleaned, 1):
        name = stem = heading or f"column_{position}"
        if not heading or heading in copies:
            while name in reserved:
                copies[stem] = copies.get(stem, 1) + 1
                name = f"{stem}_{copies[stem]}"
            if heading:
                renamed.append(f"{quote(heading)} to {quote(name)}")
            else:
                unnamed.append(name)
        copies.setdefault(heading, 1)
        reserved.add(name)
        names.append(name)
    if unnamed:
        notes.add(f"Columns without a heading were named {quoted_listing(unnamed)}.")
    if renamed:
        notes.add(f"Renamed repeated headings: {listing(renamed)}.")
    return names
