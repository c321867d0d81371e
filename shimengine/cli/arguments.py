"""The commands and their flags. Nothing heavy is imported here, so that help comes at once."""

import math
import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

ENCODINGS = ("auto", "ramp", "threshold", "scale", "none", "mixed")
LOSSES = ("squared", "logcosh", "linex", "power")
ROLES = ("number", "category", "boolean", "date", "group", "ignore")
MODELS = ("paper", "auto")
SCALES = ("auto", "plain", "sqrt", "log")
SPREADS = ("auto", "constant", "prediction", "rules")
SIDES = ("both", "upper", "lower")
_FLAGS = {"fit_intercept": "no-intercept", "thresholds": "chance-above", "roles": "role"}
_SIGNED_FLAGS = ("--bounds", "--chance-above", "--loss-scale")
_USAGE = (
    "shimengine {0} MODEL{1} [options]\n       shimengine {0} DATA{1} --target COLUMN [options]"
)
#: Keyword of `read_table` -> its flag, without the dashes.
READING_FLAGS = {
    "sheet": "sheet",
    "header_row": "header-row",
    "separator": "separator",
    "decimal": "decimal",
    "encoding": "file-encoding",
    "date_order": "date-order",
}


class UsageError(Exception):
    """The words of the command cannot be understood."""


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would break scripts whenever a flag is added.
        super().__init__(allow_abbrev=False, argument_default=SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> ArgumentParser:
    """A flag that is not given stays out of the result, so the library's default applies."""
    parser = _Parser(
        prog="shimengine", description="If-then rules from a table, with conformal intervals."
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, **options: Any) -> ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, **options)

    command(
        "app",
        "Start the dashboard.",
        usage="shimengine app [STREAMLIT FLAGS]",
        epilog="Flags go to Streamlit, as in `shimengine app --server.port 8600`. "
        "`streamlit run --help` lists them.",
    )
    text = "Fit a model and save it. The file holds the training rows."
    fit = command("fit", text, usage="shimengine fit DATA --target COLUMN -o MODEL [options]")
    text = "Write the rules as CSV, or by the output's name as .xlsx or .sql."
    rules = command("rules", text, usage=_USAGE.format("rules", ""))
    text = "Write predictions and intervals as CSV, or by the output's name as .xlsx."
    predict = command("predict", text, usage=_USAGE.format("predict", " NEW"))
    report = command(
        "report", "Write a report as one HTML file.", usage=_USAGE.format("report", "")
    )
    for each in (fit, rules, predict, report):
        _add_files(each, is_fit=each is fit)
        _add_defaults(each, "auto" if each in (fit, report) else "paper")
        _add_model(each)
        _add_intervals(each)
        _add_labels(each)
        _add_loss(each)
        _add_reading(each)
    rules.add_argument(
        "--sort",
        default="model",
        choices=("model", "importance"),
        help="importance puts the most important rule first (default: model, its own order)",
    )
    text = "leave out held-out accuracy and coverage, which take up to five more fits"
    report.add_argument("--no-check", dest="check", action="store_false", default=True, help=text)
    predict.add_argument("new", metavar="NEW", help="the rows to predict, with DATA's column names")
    text = "leave out the intervals and label sets, which take most of the time"
    predict.add_argument("--points-only", action="store_true", default=False, help=text)
    _add_questions(predict)
    _add_reading(predict, new=True)
    return parser


def parse(words: Sequence[str]) -> Namespace:
    """Read a command. By itself, argparse would take a value such as -5,5 or -1e3 for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _SIGNED_FLAGS and re.match(r"-([\d.]|inf)", word, re.I):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    arguments = build_parser().parse_args(joined)
    model, flags = given(arguments, "model"), [word.partition("=")[0] for word in joined]
    arguments.has_alpha = "--alpha" in flags
    arguments.fit_flags = {name: flag_of(name) for name in model}
    arguments.fit_flags |= {flag: flag for flag in ("--model", "--target-kind") if flag in flags}
    if "--points-only" in flags and (arguments.has_alpha or given(arguments, "answer")):
        raise UsageError("--points-only gives no intervals. Drop it, or the flags that shape them.")
    if model.get("crisp") and not model.get("short_list"):
        raise UsageError("--crisp shapes a short list. Add --short-list N, as in --short-list 10.")
    if model.get("short_list") and model.get("loss", "squared") != "squared":
        raise UsageError("A short list is fitted by least squares. Drop --loss or --short-list.")
    return arguments


def flag_of(keyword: str) -> str:
    """The flag that sets a keyword of the library."""
    return f"--{_FLAGS.get(keyword, keyword.replace('_', '-'))}"


def given(arguments: Namespace, group: str) -> dict[str, Any]:
    """The flags of one group (such as "model" or "data") that were given, by library keyword."""
    pairs = ((name.partition("."), value) for name, value in vars(arguments).items())
    return {keyword: value for (head, _, keyword), value in pairs if head == group and keyword}


def _add_files(parser: ArgumentParser, *, is_fit: bool) -> None:
    add, text = parser.add_argument, "the table to learn from: CSV, TSV, TXT, Excel, ods or Parquet"
    add("data", metavar="DATA", help=text if is_fit else f"{text}; or a MODEL that `fit` saved")
    add("--target", required=is_fit, default=None, metavar="COLUMN", help="the column to predict")
    text = "write here, as in prices.shim" if is_fit else "write here (default: stdout)"
    add("-o", "--output", required=is_fit, default=None, metavar="FILE", help=text)


def _group(parser: ArgumentParser, title: str, name: str, prefix: str = "") -> Callable[..., None]:
    group = parser.add_argument_group(title)

    def add(keyword: str, text: str, *, flag: str | None = None, **options: Any) -> None:
        flag = flag or keyword.replace("_", "-")
        group.add_argument(f"--{prefix}{flag}", dest=f"{name}.{keyword}", help=text, **options)

    return add


def _add_defaults(parser: ArgumentParser, model: str) -> None:
    parser.add_argument(
        "--alpha",
        default=[0.1],
        type=_alphas,
        metavar="A",
        help="the share of intervals that may miss, or several, as in 0.1,0.05; rules do not "
        "depend on it (default: 0.1)",
    )
    parser.add_argument(
        "--model",
        dest="defaults",
        default=model,
        choices=MODELS,
        help="paper has the defaults of the other flags. auto starts from --encoding mixed "
        f"--target-scale auto --spread auto --bounds auto --guarantee exact (default: {model})",
    )


def _add_model(parser: ArgumentParser) -> None:
    add = _group(parser, "model", "model")
    lam = _number(float, "a number from 0 up", lambda x: x >= 0, {"cv": "cv"})
    add("lam", "the L1 weight, or cv (default); 0 with --l2 is pure ridge", type=lam, metavar="X")
    order = _count({"auto": "auto", "none": None})
    add("max_order", "most conditions in a rule, auto (default) or none", type=order, metavar="N")
    add("encoding", "how numbers become conditions (default: auto)", choices=ENCODINGS)
    weight = _number(float, "a number from 0 up", lambda x: x >= 0)
    add("l2", "the ridge weight (default: 0)", type=weight, metavar="X")
    add("max_rules", "keep at most this many rules", type=_count({"none": None}), metavar="N")
    text = "of a longer table, fit a sample of this many rows (auto and labels: 40000)"
    add("max_rows", text, type=_count({"none": None}), metavar="N")
    text = "pick this many of the model's rules, and refit them by least squares"
    add("short_list", text, type=_count({"none": None}), metavar="N")
    add("crisp", "with --short-list: round thresholds in place of slopes", action="store_true")
    add("fit_intercept", "fit without an intercept", flag="no-intercept", action="store_false")
    roles = f"one of {', '.join(ROLES)}, in place of the guess; may be repeated"
    add("roles", roles, flag="role", type=_role, action="append", metavar="COLUMN=ROLE")
    jobs = _number(int, "a number of workers, or -1 for all cores", lambda n: n != 0)
    add("n_jobs", "workers, or -1 for all cores (default: 1)", type=jobs, metavar="N")


def _add_intervals(parser: ArgumentParser) -> None:
    add = _group(parser, "scale and intervals", "model")
    add("target_scale", "the scale on which rules add up (default: plain)", choices=SCALES)
    add("spread", "what the width follows (default: constant)", choices=SPREADS)
    text = "the target's possible values, as in 0,100 or 0,inf; auto; or none (default)"
    add("bounds", text, type=_bounds, metavar="LOW,HIGH")
    text = "exact keeps some rows out of all tuning (default: approximate)"
    add("guarantee", text, choices=("exact", "approximate"))
    add("cover_by", "promise coverage within each category of this column", metavar="COLUMN")
    add("groups", "the column that names a repeated person or site", metavar="COLUMN")


def _add_labels(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--target-kind",
        default="auto",
        choices=("auto", "labels", "number"),
        help="auto (default) takes 3 to 20 words as labels, and with --model auto two values too",
    )
    text = "label (default) covers the rows of each label; overall covers all rows together"
    _group(parser, "labels", "model")("coverage", text, choices=("label", "overall"))


def _add_questions(parser: ArgumentParser) -> None:
    add = _group(parser, "answers", "answer")
    add("side", "upper or lower gives a one-sided bound (default: both)", choices=SIDES)
    add(
        "thresholds",
        "add the chance that the target exceeds X; may be repeated",
        flag="chance-above",
        type=_number(float, "a number", lambda _: True),
        action="append",
        metavar="X",
    )


def _add_loss(parser: ArgumentParser) -> None:
    add = _group(parser, "loss", "model")
    add("loss", "intervals are approximate for all but squared (the default)", choices=LOSSES)
    scale = _number(float, "a number other than 0", lambda x: x != 0)
    add("loss_scale", "the scale of logcosh and linex", type=scale, metavar="X")
    power = _number(float, "a number above 1 and at most 2", lambda x: 1 < x <= 2)
    add("power", "the exponent of the power loss", type=power, metavar="Q")
    gap = _number(float, "a number above 0", lambda x: x > 0)
    add("epsilon", "the duality gap that an approximate set allows", type=gap, metavar="X")


def _add_reading(parser: ArgumentParser, *, new: bool = False) -> None:
    if new:
        add = _group(parser, "reading NEW, where it differs from DATA", "new", "new-")
    else:
        add = _group(parser, "reading (detected unless given)", "data")
    row = _count({"auto": "auto", "none": None})
    add("sheet", "a sheet's name, or its position from 1", metavar="SHEET")
    add("header_row", "the header's row number from 1, or none", type=row, metavar="N")
    add("separator", "one character, or tab", metavar="CHAR")
    add("decimal", "the decimal mark: . or ,", choices=(".", ","), metavar="MARK")
    add("encoding", "such as utf-8 or cp1252", flag=READING_FLAGS["encoding"], metavar="NAME")
    add("date_order", "how to read 01/02/03", choices=("dmy", "mdy", "ymd"))


def _number(
    convert: Callable[[str], float],
    wanted: str,
    is_valid: Callable[[float], bool],
    words: Mapping[str, Any] | None = None,
) -> Callable[[str], Any]:
    """A reader of a flag's value, which may also be one of `words`."""

    def read(text: str) -> Any:
        if words and text.lower() in words:
            return words[text.lower()]
        try:
            value = convert(text)
            if math.isfinite(value) and is_valid(value):
                return value
        except (ValueError, OverflowError):
            pass
        raise ArgumentTypeError(f"found {text!r}, expected {' or '.join([wanted, *(words or ())])}")

    return read


def _count(words: Mapping[str, Any]) -> Callable[[str], Any]:
    return _number(int, "a whole number from 1 up", lambda n: n >= 1, words)


def _alphas(text: str) -> list[float]:
    read = _number(float, "a number between 0 and 1", lambda x: 0 < x < 1)
    try:
        return list(dict.fromkeys(map(read, text.split(","))))
    except ArgumentTypeError:
        wanted = "a number between 0 and 1, or several, as in 0.1,0.05"
        raise ArgumentTypeError(f"found {text!r}, expected {wanted}") from None


def _bounds(text: str) -> tuple[float, float] | str | None:
    if text.lower() in ("auto", "none"):
        return "auto" if text.lower() == "auto" else None
    try:
        low, high = (
            far if end.strip().lower() in ("", "none") else float(end)
            for end, far in zip(text.split(","), (-math.inf, math.inf), strict=True)
        )
        if low < high:
            return low, high
    except ValueError:
        pass
    raise ArgumentTypeError(
        f"found {text!r}, expected a low and a higher end (as in 0,100 or 0,inf), auto or none"
    )


def _role(text: str) -> tuple[str, str]:
    name, _, role = text.rpartition("=")
    if not name or role not in ROLES:
        raise ArgumentTypeError(f"found {text!r}, expected COLUMN= and one of {', '.join(ROLES)}")
    return name, role
