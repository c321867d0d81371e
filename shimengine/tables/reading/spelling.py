"""How numbers, dates, truth values and gaps are written. The patterns suit both re and RE2."""

import re

SPREADSHEET_ERRORS = frozenset(
    [
        "#n/a",
        "#div/0!",
        "#value!",
        "#ref!",
        "#name?",
        "#num!",
        "#null!",
        "#nv",
        "#wert!",
        "#zahl!",
        "#valeur!",
        "#n/d",
    ]
)
GAP_MARKERS = SPREADSHEET_ERRORS | {
    *[
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "nil",
        "missing",
        "<na>",
        "#na",
        "(null)",
        "(blank)",
    ],
    *["?", ":", ".", "..", "...", "-", "--", "---", "–", "—", "\\n", "$-", "€-"],
}
TRUTH_VALUES = {
    **dict.fromkeys(["true", "wahr", "vrai", "verdadero"], True),
    **dict.fromkeys(["false", "falsch", "faux", "falso"], False),
}

SPACES = " \xa0\u2009\u202f"
UNIT = (
    r"(?:(?:US|AU|CA|NZ|HK|[ACRS])?\$|[€£¥₹₩₽₺₪฿₫₴¢%‰]"
    r"|USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|CNY|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč)"
)
INFINITY = r"(?i:[-+]?inf(?:inity)?)"
# Leading zeros mark a code, and a float holds only 15 digits for certain.
CODE = r"0[0-9]+|[-+]?[0-9]{16,}"


def number_pattern(decimal: str) -> str:
    """Match a number with this decimal mark, and any sign, unit and thousands separators."""
    mark = re.escape(decimal)
    group = f"[{',' if decimal == '.' else '.'}'’{SPACES}]"
    indian = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+{indian})"
    digits = f"(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][-+−]?[0-9]+)?"
    before, after = f"(?:{UNIT}[{SPACES}]*)?", f"(?:[{SPACES}]*{UNIT})?"
    sign = f"(?:[-+−–][{SPACES}]?)?"
    return (
        f"{sign}{before}{digits}{after}|{before}{sign}{digits}|{before}{digits}-{after}"
        rf"|{before}\({before}{digits}{after}\){after}|{INFINITY}"
    )


_TIME = (
    r"(?:(?:T|,? +)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[AaPp][Mm])?"
    r"(?: ?(?:Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?))?)?"
)
_MONTH = (
    r"(?i:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)
_YEAR = r"(?:[12][0-9]{3}|[0-9]{2})"
YEAR_FIRST_DATE = r"[12][0-9]{3}[-/.][0-9]{1,2}[-/.][0-9]{1,2}" + _TIME
NAMED_MONTH_DATE = (
    rf"(?:[0-9]{{1,2}}[- ]{_MONTH}[- ]{_YEAR}|{_MONTH} [0-9]{{1,2}},? [12][0-9]{{3}}){_TIME}"
)
# Short forms such as 1.2.10 and 1-2-10 are more often versions and codes than dates.
YEAR_LAST_DATE = (
    rf"(?:[0-9]{{1,2}}/[0-9]{{1,2}}/{_YEAR}|[0-9]{{1,2}}[-.][0-9]{{1,2}}[-.][12][0-9]{{3}}"
    rf"|[0-9]{{2}}[-.][0-9]{{2}}[-.][0-9]{{2}}){_TIME}"
)
DATE = f"{YEAR_FIRST_DATE}|{NAMED_MONTH_DATE}|{YEAR_LAST_DATE}"

_VALUE = re.compile(f"{number_pattern('.')}|{number_pattern(',')}|{DATE}")


def looks_like_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a truth value."""
    return bool(_VALUE.fullmatch(cell)) or cell.lower() in TRUTH_VALUES


def looks_like_word(cell: str) -> bool:
    """Whether a cell holds anything but a value or a gap."""
    return bool(cell) and cell.lower() not in GAP_MARKERS and not looks_like_value(cell)
