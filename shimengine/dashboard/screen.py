"""Whether the page is as narrow as a phone's. Figures are laid out here, where CSS cannot reach."""

import streamlit as st

from shimengine.dashboard.memory import VISITOR

#: The page's width in pixels, without the sidebar, under which a rule leaves no room for its bar.
NARROW_BELOW = 720

# The browser speaks only when the server is wrong, so a wide window costs no rerun.
_WATCH = """export default function ({data, setTriggerValue}) {
    const page = document.querySelector('[data-testid="stMain"]');
    let told = data.narrow;
    const watcher = new ResizeObserver(() => {
        const narrow = page.offsetWidth < data.below;
        if (page.offsetWidth && narrow !== told) setTriggerValue("seen", {narrow: told = narrow});
    });
    watcher.observe(page);
    return () => watcher.disconnect();
}"""


def watch() -> None:
    """Have the browser rerun the page whenever it becomes narrow, or wide again."""
    watcher = st.components.v2.component("screen_width", js=_WATCH)
    data = {"narrow": is_narrow(), "below": NARROW_BELOW}
    if seen := watcher(key="screen", data=data, on_seen_change=lambda: None).seen:
        VISITOR.set("narrow", bool(seen["narrow"]))


def is_narrow() -> bool:
    """False until the browser has said otherwise."""
    return VISITOR.get("narrow", False)
