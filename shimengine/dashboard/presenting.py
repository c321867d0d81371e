"""The presentation switch: larger type and no sidebar, on every page and in every link."""

from pathlib import Path

from streamlit.delta_generator import DeltaGenerator

from shimengine.dashboard import links
from shimengine.dashboard.memory import VISITOR

_STYLE = Path(__file__).with_name("presenting.css")


def is_on() -> bool:
    """At first, whether the opening link asked for it."""
    return VISITOR.get("present", links.opened().get("present", False))


def style() -> str:
    """The style rules to add to the usual ones.

    Sending them always, behind `html:has(...)`, would restyle the page for each label of a chart.
    """
    return _STYLE.read_text(encoding="utf-8") if is_on() else ""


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
