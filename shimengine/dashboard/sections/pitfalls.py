"""Warnings of a misleading fit, each with its remedy, and the remedies that are in force."""

from functools import partial

import streamlit as st

from shimengine.dashboard import remedies, work
from shimengine.dashboard.page import pages
from shimengine.dashboard.remedies import Remedy
from shimengine.dashboard.sections.roles import profiles_of
from shimengine.dashboard.text import plain
from shimengine.dashboard.view import View
from shimengine.estimators.cautions import MOST_OF_A_KIND, pitfalls_of, table_pitfalls
from shimengine.pitfalls.pitfall import Pitfall
from shimengine.pitfalls.survey import Survey
from shimengine.tables.cells import label_of
from shimengine.tables.reading.notes import listing, quoted_listing


def in_the_table(view: View) -> None:
    """What shows without a fit, so that nobody has to wait for a useless one."""
    X, y = view.data.X, view.response if view.label is None else view.labels
    profiles, has_groups = profiles_of(view), view.group is not None
    key = view.data_key, view.label is None, view.settings.encoding == "mixed"
    found = work.run(
        "pitfalls",
        key,
        lambda: table_pitfalls(Survey(X, y, profiles), has_groups),
        label="Checking the table",
    )
    if codes := [each for each in found if each.kind == "code"]:
        _codes(view, codes)
    for place, pitfall in enumerate(each for each in found if each.kind == "leak"):
        if place < MOST_OF_A_KIND:
            them, are = ("them", "they are") if pitfall.columns[1:] else ("it", "it is")
            advice = f"Keep {them} only if {are} known before the target is."
            help = "Fit without. This can be undone."
            remedy = Remedy("ignore", pitfall.columns)
            _warn(view, [f"{pitfall.problem} {advice}"], f"Set {them} aside", help, remedy)
    for pitfall in (each for each in found if each.kind == "groups"):
        help = "Keep each group's rows together, and make the promise for a new group."
        _warn(view, [pitfall.problem], "Treat as groups", help, Remedy("group", pitfall.columns))


def _codes(view: View, codes: list[Pitfall]) -> None:
    """One warning for each code, however many columns have it."""
    help = "Empty these cells, here and in new rows. A row with no target is left out of the fit."
    for code in dict.fromkeys(each.code for each in codes):
        alike = [each for each in codes if each.code == code]
        lines = [alike[0].problem]
        if more := [each.columns[0] for each in alike[1:]]:
            lines.append(f"The same goes for {quoted_listing(more)}.")
        gaps = [Remedy("gap", each.columns, code) for each in alike]
        _warn(view, lines, f"Read {label_of(code)} as missing", help, *gaps)


def in_the_errors(view: View) -> None:
    """Drift, which no setting cures. Check can measure what it costs."""
    find = partial(pitfalls_of, view.predictor)
    found = view.run_on_fit("drift", find, label="Checking the errors")
    for pitfall in (each for each in found if each.kind == "drift"):
        help = "Open Check, set to learn from the earlier rows and predict the latest."
        remedy = Remedy("latest", pitfall.columns)
        if _warn(view, [pitfall.problem], "Test on the latest rows", help, remedy):
            st.switch_page(pages()["Check"])


def _warn(view: View, sentences: list[str], label: str, help: str, *cures: Remedy) -> bool:
    message, action = st.columns([7, 2], vertical_alignment="center")  # stacked on a phone
    message.warning(plain(" ".join(sentences)), icon=":material/warning:")
    return action.button(
        plain(label),
        key=f"remedy/{cures[0]}",
        help=help,
        on_click=remedies.apply,
        args=(view.memory, *cures),
        width="stretch",
    )


def in_force(view: View) -> None:
    """A line for each remedy, with its Undo."""
    lines: dict[object, list[Remedy]] = {}
    for each in remedies.chosen(view.memory):
        lines.setdefault(each.code if each.action == "gap" else each, []).append(each)
    for place, alike in enumerate(lines.values()):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f":material/check: {plain(_done(alike))}", width="content")
            st.button(
                "Undo",
                key=f"undo/{place}",
                help="Go back to how it was before this remedy.",
                on_click=remedies.undo,
                args=(view.memory, *alike),
                type="tertiary",
                icon=":material/undo:",
            )


def _done(alike: list[Remedy]) -> str:
    names = listing(f"“{name}”" for each in alike for name in each.columns)
    return {
        "gap": f"{label_of(alike[0].code)} is read as missing in {names}.",
        "ignore": f"Set aside, so as not to give the target away: {names}.",
        "group": f"{names} names the groups.",
        "latest": f"Check hides the latest rows{f' by {names}' if names else ''}.",
    }[alike[0].action]
