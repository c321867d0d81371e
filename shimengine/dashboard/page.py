"""The one call with which every page sets itself up.

`st.navigation` is not used: a deep link into a freshly started server would skip it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from shimengine.dashboard import (
    controls,
    keeping,
    links,
    list_in_use,
    own_files,
    presenting,
    reading,
    screen,
    sidebar,
    sources,
    work,
)
from shimengine.dashboard.memory import VISITOR
from shimengine.dashboard.samples import SAMPLES
from shimengine.dashboard.settings import (
    LABELS,
    Settings,
    possible_models,
    suggested_model,
    suggested_settings,
)
from shimengine.dashboard.sources import Source
from shimengine.dashboard.view import View
from shimengine.errors import Cancelled
from shimengine.paths import APP_ROOT

_STYLE = Path(__file__).with_name("style.css")
_TITLES = {"Tau path": "τ-path"}  # addresses stay ASCII


@contextmanager
def open_page(title: str, question: str) -> Iterator[View]:
    """Draw the navigation, the heading and the sidebar, and give the page its `View`.

    An error inside the block ends the page with a plain message.
    """
    navigation = _begin(title)
    heading = st.empty()
    heading.title(question, anchor=False)
    with st.sidebar:
        source = sources.choose_source()
    with st.container() if VISITOR.get(sources.ARRIVAL) else st.empty():
        if own_files.receive():
            heading.title("What do these rules predict?", anchor=False)
            controls.end_run()
            st.stop()
    turn = _turn_of(source)
    body, settings = _fresh_place(st.container(), turn), _fresh_place(st.sidebar, turn)
    try:
        with body:
            view = _set_up(source, settings)
    except Exception as error:
        work.job_store().rebase(source.key)
        address = {"sample": source.sample or links.UPLOAD, "model": _first_model(source)}
        address |= presenting.parameters()
        _navigation(navigation, title, address)
        links.publish(address)
        if not isinstance(error, Cancelled):
            with body:
                reading.show_failure(source, error)
        controls.end_run()
        st.stop()
    work.job_store().rebase(view.basis)
    _navigation(navigation, title, _address(view))
    saving = navigation.popover("Save my work", icon=":material/save:", type="tertiary").empty()
    saving.markdown("The file will be ready when this page has finished its work.")
    with body, work.contained():
        yield view
    with saving.container(), work.contained():
        keeping.offer(view)
    links.publish(_address(view))
    controls.end_run()


@contextmanager
def open_bare_page(title: str) -> Iterator[None]:
    """As `open_page`, for a page that has no use for the visitor's table, and so no sidebar."""
    _navigation(_begin(title), title, presenting.parameters())
    with work.contained():
        yield
    links.publish(presenting.parameters())
    controls.end_run()


def _begin(title: str) -> DeltaGenerator:
    """Start a run, and give the place of the navigation."""
    st.set_page_config(f"{title} · shimengine", layout="wide", initial_sidebar_state=320)
    st.html(f"<style>{_STYLE.read_text(encoding='utf-8')}{presenting.style()}</style>")
    screen.watch()
    controls.begin_run(title)
    links.of_page().clear()
    return st.container(horizontal=True, gap="xxsmall", key="navigation")


def pages() -> dict[str, str]:
    """Title -> script, for Start and for each script in pages/."""
    found = {"Start": "app.py"}
    for script in sorted((APP_ROOT / "pages").glob("[0-9]*.py")):
        name = re.sub(r"^\d+_", "", script.stem).replace("_", " ")
        found[_TITLES.get(name, name)] = f"pages/{script.name}"
    return found


def page_link(view: View, title: str, label: str) -> None:
    """A link to another page, with the view's settings in its address."""
    st.page_link(
        pages()[title],
        label=label,
        icon=":material/arrow_forward:",
        icon_position="right",
        help=f"Go to the {title} page, keeping everything that is chosen here.",
        query_params=_address(view),
    )


def _turn_of(source: Source) -> int:
    """0 and 1 by turns, with each change of table."""
    if VISITOR.changed("table on show", source.key):
        VISITOR.set("turn", 1 - VISITOR.get("turn", 0))
    return VISITOR.get("turn", 0)


def _fresh_place(parent: DeltaGenerator, turn: int) -> DeltaGenerator:
    """A container that holds nothing from the previous turn.

    Streamlit shows old elements until a run ends, unless another element takes their container's
    place. So there are two places, and a hidden element fills the one that is not in use.
    """
    places = [
        parent.container() if place == turn else parent.html('<span class="vacant"></span>')
        for place in (0, 1)
    ]
    return places[turn]


def _link_for(source: Source) -> dict[str, Any]:
    if source.saved is not None:
        return source.saved.link
    return links.opened() if source.key == sources.linked_source() else {}


def _first_model(source: Source) -> str:
    return _link_for(source).get("model", suggested_model(source.sample))


def _set_up(source: Source, place: DeltaGenerator) -> View:
    memory, link = source.memory, _link_for(source)
    if (source.sample or source.saved) and not memory.get("opened"):
        memory.set("opened", True)
        for name in link.keys() & links.REMEMBERED:
            memory.set(name, link[name])
    if sources.awaits_upload():
        st.info("This link was made with an upload, which links never hold. Upload the file again.")
    table = reading.read(source)
    own_files.halt_at_predictions(source, table)
    with place:
        target = sidebar.choose_target(
            source, table, reading.table_key(source), _first_model(source)
        )
        view = View(source, table, target, Settings(), sidebar.choose_alpha())
        memory.set("row", view.row)  # so that links and saved work always name it
        usual_target = SAMPLES[source.sample].target if source.sample else target
        key, y = (reading.table_key(source), target), table[target]
        find = partial(possible_models, source.sample, y)
        models = work.run("models", key, find, label="Reading the target")
        is_linked = target == link.get("target", usual_target)
        first_model = link.get("model", models[0])
        if source.saved is not None and is_linked:  # Python allows more than is suggested here
            models = tuple(dict.fromkeys([*models, first_model]))
        # A link's choice between numbers and labels is about its own target.
        if first_model not in models or (not is_linked and LABELS in (first_model, models[0])):
            first_model, is_linked = models[0], False

        def start_of(model: str) -> Settings:
            start = suggested_settings(source.sample if target == usual_target else None, model)
            return links.with_link(start, link) if is_linked and model == first_model else start

        columns = [name for name in table.columns if name != target]
        view.settings = sidebar.choose_settings(
            view.fit_memory, models, first_model, start_of, columns
        )
    keeping.notice(view)
    list_in_use.notice(view)
    return view


def _address(view: View) -> dict[str, str]:
    address = links.address(view.source.sample, view.settings, view.alpha, view.recall)
    return address | presenting.parameters()


def _navigation(bar: DeltaGenerator, current: str, address: dict[str, str]) -> None:
    for title, script in pages().items():
        tab = bar.container(width="content", key="current-page" if title == current else None)
        tab.page_link(script, label=title, query_params=address)
    bar.space("stretch")
    presenting.switch(bar)
