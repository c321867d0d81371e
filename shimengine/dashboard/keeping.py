"""Save my work, and take it up again from the file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from shimengine.dashboard import links, reading, remedies, saved_work, sources, work
from shimengine.dashboard.memory import VISITOR
from shimengine.dashboard.saved_work import SavedPin, SavedWork, State
from shimengine.dashboard.sections.exports import ticks_of
from shimengine.dashboard.sections.pins import MAX_PINS, Pin, pinned
from shimengine.dashboard.sidebar import settle_target
from shimengine.dashboard.sources import Source
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import SAVED_FIT, View
from shimengine.dashboard.widgets import download
from shimengine.plots.text import shortened
from shimengine.saving import HOLDS_ROWS, SUFFIX
from shimengine.saving.checks import MAX_EXTRA_BYTES

#: The kind of job that reads a saved file.
OPENING = "saved work"


def offer(view: View) -> None:
    """The download, once the page has its model."""
    if not view.is_fitted:
        st.markdown("This page has no fitted model yet. Open Start, and let the fit finish.")
        return
    st.markdown(
        "One file with the model, roles, remedies, settings, ticks and pins. To go on later, or on "
        "another computer, upload it in the sidebar."
    )
    st.warning(HOLDS_ROWS, icon=":material/lock:")
    stem = view.source.sample or view.source.title.rpartition(".")[0] or view.source.title
    help = "Python's load_model and the command line read it too."
    download("Download my work", _file(view), stem + SUFFIX, help=help, type="primary")


def _file(view: View) -> Callable[[], bytes]:
    """What builds the file on a click, when the visitor's memory is out of reach."""
    chosen = {name: view.recall(name) for name in saved_work.CHOICES} | {"alpha": view.alpha}
    views = [view] if view.label is None else list(map(view.about, view.labels.texts))
    state = State(
        choices=links.as_text({name: value for name, value in chosen.items() if value}),
        ticks={v.outcome: [rule for rule, is_on in ticks_of(v).items() if is_on] for v in views},
        pins=list(map(_saved_pin, pinned(view))),
    )
    if len(rows := view.data.unlabelled):
        pack = partial(saved_work.pack_unlabelled, rows)
        packed = view.run_on_fit("unlabelled rows", pack, label="Packing the rows with no target")
        # As JSON, bytes grow by a third and a place takes up to 8. The rest is left for ticks.
        if len(packed.cells) * 4 / 3 + 8 * len(rows) < 0.8 * MAX_EXTRA_BYTES:
            state.unlabelled = packed
            st.caption(f"It also holds the {counted(len(rows), 'row')} with no target.")
        else:
            state.choices.pop("row", None)
            st.caption(f"The {counted(len(rows), 'row')} with no target are too many to go in.")
    if chosen_remedies := remedies.chosen(view.memory):
        table = reading.as_written(view.source)
        kept = table.drop(index=rows.index) if state.unlabelled is None else table
        state.remedies = remedies.packed(chosen_remedies, kept)
    position = list(view.table.columns).index(view.target)
    return partial(saved_work.work_bytes, view.predictor, state, position)


def _saved_pin(pin: Pin) -> SavedPin:
    ends = pin.intervals
    finite = None if ends is None else np.where(np.isfinite(ends), ends, np.array(None)).tolist()
    return SavedPin(int(pin.name.split()[-1]), pin.cells, finite, pin.values)


def _pin(saved: SavedPin) -> Pin:
    pin = Pin(f"Pin {saved.number}", saved.cells, None, saved.values)
    if saved.intervals is None:
        return pin
    ends = np.array(saved.intervals, float).reshape(-1, 2)
    return replace(pin, intervals=np.where(np.isnan(ends), [-np.inf, np.inf], ends))


def restore(source: Source, saved: SavedWork) -> None:
    """Make the file the current table, just as it was saved."""
    source.memory.clear()
    sources.keep_upload(replace(source, saved=saved))
    target = saved.link["target"]
    settle_target(source.memory, target)
    remedies.restore(source.memory, saved.state.remedies)
    if "alpha" in saved.link:
        VISITOR.set("alpha", saved.link["alpha"])
    memory, pins = source.memory.within(f"fit/{target}"), saved.state.pins[-MAX_PINS:]
    memory.set("pins", list(map(_pin, pins)))
    memory.set("pins made", max((pin.number for pin in pins), default=0))
    for outcome, rules in saved.state.ticks.items():
        for rule in rules:
            memory.within(f"ticked/{outcome}").set(rule, True)


def notice(view: View) -> None:
    """Tie a file's model to the sidebar as it first shows, and say where the two differ."""
    if (saved := view.source.saved) is None:
        return
    # The job that opened the file is found again, and shows any warnings that it gave.
    work.run(OPENING, view.source.key, lambda: saved, label="Opening the file")
    if "model" not in saved.link:
        st.warning(
            f"The file's model, {type(saved.model).__name__}, is not one that the sidebar offers. "
            "These pages show a **new model** of its rows. Use the saved one from Python."
        )
        return
    if view.memory.get(SAVED_FIT) is None:
        view.memory.set(SAVED_FIT, view.fit_key)
        view.memory.set("unshown", saved_work.unshown(saved.model, view.settings, view.roles))
    is_stored = view.full.stored is not None
    if unshown := view.memory.get("unshown"):
        named = plain(", ".join(shortened(f"{n} = {value!r}", 60) for n, value in unshown.items()))
        st.warning(
            f"The saved model has {named}, which the sidebar cannot show. "
            + (
                "It is in use as saved. Changing a setting or a role fits a new model without that."
                if is_stored
                else "This is a **new model** without that. To go back, upload the file again."
            )
        )
    elif is_stored:
        st.caption(f"Reopened from {plain(view.source.title)}, with its model as saved.")
