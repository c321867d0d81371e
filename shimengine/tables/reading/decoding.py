"""Turn a text file's bytes into characters."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import IO

from charset_normalizer import from_bytes

from shimengine.errors import InputError

from .notes import Notes, listing, quote
from .options import AmbiguousFileError, Options
from .source import SAVE_AS

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LONGEST_LINE = 10_000_000
_WESTERN = "cp1252"
# The accented letters of each language that a Latin code page serves.
_ALPHABETS = {
    _WESTERN: "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúü áàâãçéêíóôõú àèéìòù æøåäöé äöõüšž",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű ăâîşţ čćđšž",
    "cp1254": "çğıi̇öşüâîû",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}
_OTHER_PAGES = "mac_roman cp850 cp1251 cp1253 cp1255 cp1256 cp874 cp932 gbk cp949 cp950"
_CODE_PAGES = [*_ALPHABETS, *_OTHER_PAGES.split()]
_NON_ASCII_FIELD = re.compile(rb"[^\x00-\x1f,;\"\x80-\xff]{0,30}[\x80-\xff][^\x00-\x1f,;\"]*")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
_ODD_RUN = re.compile(
    r"[¡-ɏ]{4}|[a-z][„“‘]|[A-Za-z][³«¥£€©§¿¡±][a-z]|[A-Z][¥£¡][A-Z]|\b[³£¥][a-z]{2}"
)
_SIGNS_BESIDE_LETTERS = "’‘“”„«»–—…°²³ºªµ·´®™©€£¥§×±¿¡\xa0"


def decode(data: bytes, options: Options, notes: Notes) -> str:
    encoding = options.encoding or _detect_encoding(data, notes)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise _not_valid(f"Line {line}", encoding) from error
    options.encoding = encoding
    text = _without_marks(text)
    _refuse_binary(text[:8192])
    return text


def open_text(file: IO[bytes], options: Options, notes: Notes) -> Iterator[str]:
    """As `decode`, for a file that is too long to hold: its lines, from the start."""
    if not options.encoding:
        file.seek(0)
        start = file.read(8192)
        if (encoding := _marked_form(start)) is None:
            _refuse_binary(start.decode("latin-1"))
            accented = (line for line in _lines(file, "latin-1") if not line.isascii())
            encoding = _detect_encoding("".join(islice(accented, 2000)).encode("latin-1"), notes)
        options.encoding = encoding
    return map(_without_marks, _lines(file, options.encoding))


def _lines(file: IO[bytes], encoding: str) -> Iterator[str]:
    file.seek(0)
    text, count = io.TextIOWrapper(file, encoding), 0
    try:
        while line := text.readline(_LONGEST_LINE):
            count += 1
            if len(line) == _LONGEST_LINE:
                raise InputError(f"Line {count} has over {_LONGEST_LINE:,} characters. {SAVE_AS}")
            yield line
    except UnicodeError as error:
        raise _not_valid(f"Line {count + 1} or one soon after it", encoding) from error
    finally:
        if not file.closed:
            text.detach()  # or it would close the file


def _not_valid(place: str, encoding: str) -> InputError:
    return InputError(
        f"{place} is not valid {encoding} text. Choose another encoding, "
        "or save the file again as UTF-8."
    )


def _without_marks(text: str) -> str:
    """Joined files carry marks in the middle; DOS ends a file with Ctrl-Z."""
    return text.replace("\ufeff", "").rstrip("\x1a\x00")


def _detect_encoding(data: bytes, notes: Notes) -> str:
    if (encoding := _marked_form(data)) or _decodes(data, "utf-8"):
        return encoding or "utf-8"
    _refuse_binary(data[:8192].decode("latin-1"))
    return _code_page(data, notes)


def _refuse_binary(start: str) -> None:
    if len(_CONTROL.findall(start)) > len(start) / 50:
        raise InputError(f"The file holds binary data, not a table. {SAVE_AS}")


def _marked_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 20, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes, notes: Notes) -> str:
    """Guess from the fields that have accents; the digits around them would drown the signal."""
    lines = (line for line in data.splitlines() if not line.isascii())
    fields = (field for line in islice(lines, 2000) for field in _NON_ASCII_FIELD.findall(line))
    sample = b"\n".join(list(dict.fromkeys(fields))[:300])
    _refuse_mixed_encodings(sample)
    readings = {page: sample.decode(page) for page in _CODE_PAGES if _decodes(sample, page)}
    pages = _plausible_pages(sample, readings)
    if len(pages) > 1:
        shown = _first_difference({page: readings[page] for page in pages})
        raise AmbiguousFileError(
            f"The file does not say its encoding, and its text could be read as {shown}. "
            "Choose the encoding, or save the file as UTF-8.",
            "encoding",
            pages,
        )
    example = readings[pages[0]].split("\n")[0]
    notes.add(
        f"The file does not say its encoding, so it was read as {pages[0]}. "
        f"If {quote(example)} looks wrong, choose another encoding."
    )
    return pages[0]


def _refuse_mixed_encodings(sample: bytes) -> None:
    fields = sample.split(b"\n")
    valid = [field for field in fields if _decodes(field, "utf-8")]
    if 2 * len(valid) >= len(fields):
        broken = next((field for field in fields if field not in valid), b"")
        raise InputError(
            "The file mixes UTF-8 with another encoding, as in "
            f"{quote(broken.decode('utf-8', 'replace'))}. Mend that text and save it as UTF-8."
        )


def _plausible_pages(sample: bytes, readings: dict[str, str]) -> list[str]:
    oddness = {page: _oddness(text) for page, text in readings.items()}
    tolerated = min(oddness.values()) + sample.count(b"\n") // 20
    pages = [page for page in readings if oddness[page] <= tolerated]
    fitting = [page for page in pages if _fits_one_language(readings[page], page)]
    if _WESTERN in fitting:
        return [_WESTERN]
    if _WESTERN in pages:
        # Names from several Western languages fit no single alphabet.
        pages = [*fitting, _WESTERN]
    elif fitting:
        pages = fitting
    else:
        pages = _most_coherent(sample, pages)
    first_with_text: dict[str, str] = {}
    for page in pages:
        first_with_text.setdefault(readings[page], page)
    return list(first_with_text.values())


def _most_coherent(sample: bytes, pages: list[str]) -> list[str]:
    matches = list(from_bytes(sample, cp_isolation=pages))
    if not matches:
        return pages
    best = matches[0]
    close = [
        match
        for match in matches
        if match.chaos <= best.chaos + 0.02 and match.coherence >= best.coherence - 0.1
    ]
    texts = [str(match) for match in close]
    return [page for text in texts for page in pages if sample.decode(page) == text] or pages


def _fits_one_language(text: str, page: str) -> bool:
    letters = {c for c in text.lower() if c.isalpha() and not c.isascii()} - set("µºª")
    return any(letters <= set(alphabet) for alphabet in _ALPHABETS.get(page, "").split())


def _oddness(text: str) -> int:
    """Count the pairs and runs of characters that real words do not have."""
    count = len(_ODD_RUN.findall(text))
    for left, right in pairwise(text):
        if left.isascii() and right.isascii():
            continue
        if left.isalpha() and right.isalpha():
            if not {left, right} & set("µºªß"):
                count += (left.islower() and right.isupper()) or _script(left) != _script(right)
        elif left.isalpha() or right.isalpha():
            sign = right if left.isalpha() else left
            is_mark = unicodedata.category(sign) == "Mn"
            count += not (sign.isascii() or is_mark or sign in _SIGNS_BESIDE_LETTERS)
    return count


def _script(letter: str) -> str:
    if unicodedata.east_asian_width(letter) == "W":
        return "CJK"
    return unicodedata.name(letter, "?").split()[0]


def _first_difference(readings: dict[str, str]) -> str:
    fields = zip(*(text.split("\n") for text in readings.values()), strict=True)
    differing = next(texts for texts in fields if len(set(texts)) > 1)
    shown = (f"{quote(text)} ({page})" for page, text in zip(readings, differing, strict=True))
    return listing(shown)
