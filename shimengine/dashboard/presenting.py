"""The presentation switch: larger type and no sidebar, on every page and in every link."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from shimengine.dashboard import links
from shimengine.dashboard.memory import VISITOR


def is_on() -> bool:
    """At first, whether the opening link asked for it."""
    return VISITOR.get("present", links.opened().get("present", False))


def mark_page() -> None:
    """Leave the hidden element on which the style sheet's rules for a presentation depend."""
    st.html(f'<span class="vacant{" presenting" * is_on()}"></span>')


def parameters() -> dict[str, str]:
    """What an address holds so that it reopens as a presentation."""
    return links.as_text({"present": True} if is_on() else {})


def switch(place: DeltaGenerator) -> None:
    """One button, in the same place for both ways."""
    is_presenting = is_on()
    place.button(
        "Stop presenting" if is_presenting else "Present",
        icon=":material/close:" if is_presenting else ":material/present_to_all:",
        type="primary" if is_presenting else "tertiary",
        key="stop-presenting" if is_presenting else "present",
        on_click=VISITOR.set,
        args=("present", not is_presenting),
        help="Bring back the sidebar and the usual type."
        if is_presenting
        else "Larger type and no sidebar, for a projector.",
    )
