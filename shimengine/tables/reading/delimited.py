"""Split CSV, TSV and TXT files into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from shimengine.errors import InputError

from . import limits
from .grid import Grid, build_grid
from .notes import Notes
from .options import AmbiguousFileError, Options
from .source import SAVE_AS
from .spelling import looks_like_value

# Rarest in ordinary text first, which settles a draw.
_SEPARATORS = "\t;|,"
_DECLARATION = re.compile(r'\s*"?sep=(\\t|[^\r\n])"?[,;\t ]*(?=[\r\n]|$)', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|svg|head|meta)\b", re.IGNORECASE)
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[')
_TITLE = re.compile(r".+\r?\n\r?\n")
_SAMPLE_CHARACTERS = 1_000_000
_SAMPLE_ROWS = 200


#: A row's cells, with the number of its first line.
Record = tuple[int, list[str]]


def split_text(text: str, options: Options, notes: Notes) -> Grid:
    if re.fullmatch(r"[\s,;|]*", text):
        return build_grid([])
    text, separator = _settle_separator(text, options, notes)
    if '"' not in text:
        lines = text.count("\n") - text.count("\n\n") - text.count("\n\r\n")
        limits.check_shape(lines, 1, header_rows=1)
    return build_grid(_records(_lines(text), separator))


def stream_records(lines: Iterator[str], options: Options, notes: Notes) -> Iterator[Record]:
    """What `split_text` packs, from lines that are too many to hold."""
    sample, size = [], 0
    while size < _SAMPLE_CHARACTERS and (line := next(lines, "")):
        sample.append(line)
        size += len(line)
    text, separator = _settle_separator("".join(sample), options, notes)
    return _records(chain(_lines(text), lines), separator)


def _settle_separator(text: str, options: Options, notes: Notes) -> tuple[str, str]:
    """The text without any line that declares the separator, and the separator."""
    if _MARKUP.match(text) or _JSON.match(text):
        kind = "HTML or XML" if _MARKUP.match(text) else "JSON"
        raise InputError(f"The file holds {kind}, not rows of cells. {SAVE_AS}")
    if declaration := _DECLARATION.match(text):
        options.separator = options.separator or declaration[1].replace(r"\t", "\t")
        # The line ends stay, so that rows keep the numbers that an editor shows.
        text = re.sub(r"[^\r\n]", "", declaration[0]) + text[declaration.end() :]
    options.separator = options.separator or _detect_separator(text[:_SAMPLE_CHARACTERS])
    if options.separator == " ":
        notes.add("The columns were split at spaces.")
    return text, options.separator


def _lines(text: str) -> Iterator[str]:
    # StringIO would hold four bytes per character.
    return io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")


def _tidied(lines: Iterator[str], separator: str) -> Iterator[str]:
    if separator == " ":
        # NumPy writes "# " before the header.
        return (line.replace("\t", " ").strip().removeprefix("# ") + "\n" for line in lines)
    return lines


def _records(source: Iterator[str], separator: str) -> Iterator[Record]:
    line = ""
    lines = (line := each for each in _tidied(source, separator))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    while True:
        number = reader.line_num + 1
        try:
            yield number, next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if reader.line_num == number and "expected after" in str(error):
                # Text after a closing quote does no harm while it stays on its line.
                yield number, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            elif reader.line_num == number and "field limit" in str(error):
                raise InputError(
                    f"Row {number} has a cell of more than {csv.field_size_limit():,} "
                    "characters. Check the separator, or shorten the cell."
                ) from error
            else:
                raise InputError(
                    f'Row {number} opens a quotation mark (") that is not closed. '
                    "Close or remove it."
                ) from error


def _sample(text: str, separator: str) -> list[list[str]]:
    lines = _tidied(_lines(text), separator)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(islice((row for row in reader if "".join(row).strip()), _SAMPLE_ROWS))
    except csv.Error:
        # The wrong separator can make a cell too long; the rows before it still count.
        return rows
    return [row for row in rows if not row[0].startswith("# ")] or rows


def _regularity(rows: list[list[str]]) -> float:
    """From 0 to 2: the share of rows that are split, plus the share of the commonest width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return (widths.total() + max(widths.values())) / len(rows) if widths else 0.0


def _value_share(rows: list[list[str]]) -> float:
    cells = [cell.strip() for row in rows[-20:] for cell in row[:50]]
    return sum(map(looks_like_value, cells)) / len(cells)


def _has_spaced_values(rows: list[list[str]]) -> bool:
    """Whether most rows have a cell that is several values, with only spaces between them."""

    def is_several(cell: str) -> bool:
        return sum(map(looks_like_value, cell.split())) > 1 and not looks_like_value(cell.strip())

    return 2 * sum(any(map(is_several, row[:50])) for row in rows[-20:]) > len(rows[-20:])


def _detect_separator(text: str) -> str:
    samples = {separator: _sample(text, separator) for separator in _SEPARATORS}
    scores = {separator: _regularity(rows) for separator, rows in samples.items()}
    best = max(scores.values())
    spaced = _sample(text, " ")
    tabs_suffice = scores["\t"] >= 1 and not _has_spaced_values(samples["\t"])
    if not tabs_suffice and _regularity(spaced) >= max(best, 1.5) and _value_share(spaced) > 0:
        rival = max(scores, key=scores.__getitem__)
        if best < 0.5 or (
            _value_share(spaced) > _value_share(samples[rival])
            and not any(cell.endswith(rival) or not cell for cell in spaced[-1])
        ):
            return " "
    leaders = [separator for separator in _SEPARATORS if scores[separator] == best]
    if best <= 1 and all(_is_one_column(samples[separator]) for separator in leaders):
        return _absent_separator(text)
    if leaders == [","] and _is_column_of_numbers(samples[","]) and not _TITLE.match(text):
        return _absent_separator(text)
    return leaders[0] if len(leaders) == 1 else _break_tie(leaders, samples)


def _is_one_column(rows: list[list[str]]) -> bool:
    # Many title lines above a short table also leave most rows unsplit.
    return not rows or (len(rows[0]) == 1 and min(map(len, rows[-2:])) == 1)


def _is_column_of_numbers(rows: list[list[str]]) -> bool:
    """Whether commas split only the numbers under a single heading."""
    return len(rows[0]) == 1 and all(looks_like_value(",".join(row)) for row in rows[1:])


def _absent_separator(text: str) -> str:
    return next((separator for separator in ",\t;|" if separator not in text), "\x1f")


def _break_tie(separators: list[str], samples: dict[str, list[list[str]]]) -> str:
    shares = {separator: _value_share(samples[separator]) for separator in separators}
    leaders = [separator for separator in separators if shares[separator] == max(shares.values())]
    if len(leaders) > 1:
        # Unlike the others, a tab is never punctuation.
        if leaders[0] == "\t":
            return "\t"
        raise AmbiguousFileError(
            f"The rows split equally well at {' and at '.join(map(repr, leaders))}. "
            "Choose the separator.",
            "separator",
            leaders,
        )
    return leaders[0]
