"""Released names still import, and take their arguments as they did."""

import dataclasses
import inspect
import pkgutil

import pytest

import shimengine
from tests.release.pinned import released

#: Beyond `shimengine.__all__`: what the manual imports, or names with its module.
MANUAL = {
    "dashboard.controls": "bound",
    "dashboard.links": "PARSERS",
    "dashboard.memory": "Memory",
    "dashboard.page": "open_page",
    "dashboard.settings": "Settings",
    "dashboard.text": "plain",
    "dashboard.view": "View",
    "dashboard.widgets": "chart download guarantee lazy_tabs",
    "dashboard.work": "contained run",
    "evaluation.pruning": "compare_bounds pruning_table search_size",
    "evaluation.sweep": "swept_rows values_to_sweep",
    "mining.budget": "BASE_WORK MAX_DEPTH MAX_RULES SEARCH_SHARE WORK_PER_CELL",
    "plots.approximate": "bracket_figure p_value_figure steps_figure",
    "plots.check": "level_figure order_figure rule_figure",
    "plots.colours": "RuleStyles",
    "plots.ranks": "rank_figure",
    "plots.significance": "forest_figure truncation_figure",
    "plots.sweep": "sweep_figure",
    "plots.tau_path": "tau_path_figure",
    "plots.text": "literal",
    "tables.columns": "profile_columns",
    "tables.reading": "MAX_CELLS MAX_COLUMNS MAX_FILE_BYTES MAX_ROWS MAX_UNPACKED_BYTES "
    "read_new_rows",
    "tables.samples": "load_sample",
    "tables.target": "split_target",
}
#: Programs receive these and never build them, so their constructors are free to change.
RESULTS = {"IntervalCheck", "RuleTests", "StepPath", "TauPath", "Truncation", "View"}


def arguments(function):
    """The arguments by position and by keyword only, as "name" or "name=default"."""
    found = {"positional": [], "keyword": []}
    for p in inspect.signature(function).parameters.values():
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind)
        default = "<function>" if inspect.isfunction(p.default) else repr(p.default)
        text = stars or (p.name if p.default is p.empty else f"{p.name}={default}")
        is_keyword = p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD)
        found["keyword" if is_keyword else "positional"].append(text)
    return found


def members(cls):
    """The public names that our own classes give `cls`."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("shimengine")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return sorted(n for n in names if not n.startswith("_") and not n.endswith("_request"))


def observe():
    paths = [f"shimengine:{name}" for name in shimengine.__all__]
    paths += [f"shimengine.{m}:{name}" for m, names in MANUAL.items() for name in names.split()]
    found = {}
    for path in paths:
        thing = pkgutil.resolve_name(path)
        found[path] = arguments(thing) if inspect.isfunction(thing) else {}
        if inspect.isclass(thing):
            if inspect.isfunction(thing.__init__) and thing.__name__ not in RESULTS:
                found[path] = arguments(thing)
            found[path]["members"] = members(thing)
            for name in members(thing):
                if inspect.isroutine(method := getattr(thing, name, None)) and callable(method):
                    found[f"{path}.{name}"] = arguments(method)
    return found


def pytest_generate_tests(metafunc):
    if "path" in metafunc.fixturenames:
        metafunc.parametrize("path", released("interface"))


def test_a_released_name_is_used_as_before(path):
    thing, before = pkgutil.resolve_name(path), released("interface")[path]
    module, name = path.split(":")
    if module == "shimengine":
        assert name.split(".")[0] in shimengine.__all__
    if "members" in before:
        assert set(before["members"]) <= {*members(thing), *dir(thing)}
    if "positional" in before:
        now = arguments(thing)
        assert now["positional"][: len(before["positional"])] == before["positional"]
        old, new = ({*each["positional"], *each["keyword"]} for each in (before, now))
        assert old <= new
        assert all("=" in added or "*" in added for added in new - old), "needs a default"


@pytest.mark.parametrize(
    ("name", "base"),
    [
        ("ShimError", ValueError),
        ("InputError", shimengine.ShimError),
        ("AmbiguousFileError", shimengine.ShimError),
        ("LimitError", shimengine.ShimError),
        ("SolverError", shimengine.ShimError),
        ("ShimWarning", Warning),
    ],
)
def test_errors_are_caught_as_before(name, base):
    assert issubclass(getattr(shimengine, name), base)
