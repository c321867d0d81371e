"""What a user hands on: rules that run in Excel or a database, and the report."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from shimengine.dashboard import work
from shimengine.dashboard.memory import Memory
from shimengine.dashboard.sections.pins import pinned
from shimengine.dashboard.text import counted
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import download
from shimengine.evaluation.labels import Model
from shimengine.report.evidence import own_check

_REPORT = "report's check"


def ticks_of(view: View) -> Memory:
    """Whether each rule of the model on show is ticked, by its wording."""
    return view.fit_memory.within(f"ticked/{view.outcome}")


def all_ticked(view: View) -> list[int]:
    """Positions in the predictor's `rules_`: for a classifier, those ticked under any label."""
    rules = view.predictor.rules_
    if view.label is None:
        return [i for i, words in enumerate(rules["rule"]) if ticks_of(view).get(words)]
    texts = view.labels.texts
    ticks = [ticks_of(view.about(text)) for text in texts]
    return [
        i
        for i, (label, words) in enumerate(zip(rules["label"], rules["rule"], strict=True))
        # Two labels share one list of rules.
        if any(
            t.get(words) for t in (ticks if len(texts) == 2 else [ticks[view.labels.place(label)]])
        )
    ]


def other_formats(view: View) -> None:
    """Excel and SQL, for the whole model and for any ticked rules."""
    with st.popover("Excel or SQL", icon=":material/download:"):
        st.markdown("**The whole model**")
        runnable(view.predictor, None, "the model", "rules")
        if ticked := all_ticked(view):
            st.markdown(f"**The {counted(len(ticked), 'ticked rule')}**")
            runnable(view.predictor, ticked, "the ticked rules", "ticked_rules")
            st.caption("They are not refitted, so they predict differently from the model.")


def runnable(model: Model, selected: list[int] | None, what: str, stem: str) -> None:
    """The two downloads, side by side."""
    excel: Callable[[], bytes] = partial(model.export_excel, selected=selected)
    with st.container(horizontal=True):
        help = "The rules, and a sheet where typing a case's values gives its prediction."
        download(f"Excel for {what}", excel, f"{stem}.xlsx", help=help)
        download(
            f"SQL for {what}",
            lambda: model.export_sql(selected=selected).encode(errors="replace"),
            f"{stem}.sql",
            help="An expression, for SQLite, that gives the prediction from a table's columns.",
        )


def report(view: View) -> None:
    """A button that checks the model on held-out rows, and then one that gives the report."""
    model, memory = view.predictor, view.memory
    if memory.get(_REPORT) != view.fit_key:
        st.button(
            "Make a report",
            icon=":material/description:",
            on_click=memory.set,
            args=(_REPORT, view.fit_key),
            help="One page to print or send: accuracy, what matters, the ticked rules or else the "
            "leading ones, and your pins. It first refits the model to test it on hidden rows.",
        )
        return
    ticked, pins = (
        all_ticked(view),
        {pin.name: {"Values": pin.values, **pin.cells} for pin in pinned(view)},
    )
    notes = [f"The table is {view.source.title}."]
    if n_unlabelled := len(view.data.unlabelled):
        notes.append(f"It also has {counted(n_unlabelled, 'row')} with no target, left out here.")
    with work.contained():
        check = view.run_on_fit(_REPORT, partial(own_check, model), label="Testing for the report")
        contents: dict[str, Any] = {"selected": ticked or None, "pins": pins, "notes": notes}
        rules = counted(len(ticked), "ticked rule") if ticked else "the leading rules"
        download(
            "Download the report",
            partial(model.export_report, alpha=view.alpha, check=check, **contents),
            "report.html",
            help=f"One HTML file that opens offline, with {rules} and {counted(len(pins), 'pin')}.",
            type="primary",
        )
