"""Values that outlive page changes, and the controls that edit them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import streamlit as st


@dataclass(frozen=True)
class Memory:
    """A named part of the visitor's state. Each table has its own, so each keeps its settings."""

    scope: str

    def key(self, name: str) -> str:
        """The key of `name` in `st.session_state`."""
        return f"{self.scope}/{name}"

    def within(self, name: str) -> "Memory":
        """A part of this memory."""
        return Memory(self.key(name))

    def get(self, name: str, default: Any = None) -> Any:
        return st.session_state.get(self.key(name), default)

    def set(self, name: str, value: Any) -> None:
        """Store a value. If a control edits it, call this in a callback or before the control."""
        st.session_state[self.key(name)] = value

    def clear(self) -> None:
        """Forget everything in this memory."""
        for key in list(st.session_state):
            if str(key).startswith(self.key("")):
                del st.session_state[key]

    def changed(self, name: str, context: Hashable) -> bool:
        """Whether `context` differs from that of the previous call with this name."""
        previous = self.get(f"{name}/context", context)
        self.set(f"{name}/context", context)
        return bool(previous != context)

    def control(
        self,
        widget: Callable[..., Any],
        label: str,
        name: str,
        default: Any,
        *,
        help: str,
        **options: Any,
    ) -> Any:
        """Draw a widget such as `st.slider`, whose value is kept under `name`.

        A kept value that is not among `options`, or is past `min_value` or `max_value`, gives way
        to `default`.
        """
        key = self.key(name)
        if key not in st.session_state or not _allowed(st.session_state[key], options):
            st.session_state[key] = default
        return widget(label, key=key, help=help, persist_state="session", **options)


def _allowed(value: Any, options: dict[str, Any]) -> bool:
    if value is None:
        return options.get("value", 0) is None or options.get("index", 0) is None
    if "options" in options:
        chosen = value if isinstance(value, list) else [value]
        return options.get("accept_new_options") or all(v in options["options"] for v in chosen)
    return bool(options.get("min_value", value) <= value <= options.get("max_value", value))


#: For what does not depend on the table, such as α.
VISITOR = Memory("visitor")
