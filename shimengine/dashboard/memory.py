"""Values that outlive page changes, and the controls that edit them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from shimengine.dashboard import links
from shimengine.dashboard.controls import bound


@dataclass(frozen=True)
class Memory:
    """A named part of the visitor's state. Each table has its own, so each keeps its settings."""

    scope: str

    def key(self, name: str) -> str:
        """A key for `name` that no other memory uses."""
        return f"{self.scope}/{name}"

    def within(self, name: str) -> "Memory":
        """A part of this memory."""
        return Memory(self.key(name))

    def get(self, name: str, default: Any = None) -> Any:
        return _values().get(self.key(name), default)

    def set(self, name: str, value: Any) -> None:
        """Store a value. A control that edits it will show it when it is next drawn."""
        _values()[self.key(name)] = value

    def items(self) -> list[tuple[str, Any]]:
        """Every name in this memory, with its value."""
        start = self.key("")
        return [(key[len(start) :], v) for key, v in [*_values().items()] if key.startswith(start)]

    def clear(self) -> None:
        """Forget everything in this memory."""
        for name, _ in self.items():
            del _values()[self.key(name)]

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
        on_change: Callable[[], None] = lambda: None,
        link: str | None = None,
        **options: Any,
    ) -> Any:
        """Draw a widget such as `st.slider`, whose value is kept under `name`.

        A kept value that is not among `options`, or is past `min_value` or `max_value`, gives way
        to `default`. `link` names the parameter that holds it in this page's address. `options`
        may be a dict from each value to its wording.
        """

        def keep(value: Any) -> None:
            self.set(name, value)
            on_change()

        if isinstance(wordings := options.get("options"), dict):
            options = {"format_func": wordings.get, **options, "options": list(wordings)}
        value = self.get(name, default)
        value = links.take(link, value) if link else value
        self.set(name, value if _allowed(value, options) else default)
        if link and self.get(name) != default:
            links.of_page()[link] = self.get(name)
        return bound(widget, label, self.key(name), self.get(name), keep, help=help, **options)


def _values() -> dict[str, Any]:
    return st.session_state.setdefault("memory", {})


def _allowed(value: Any, options: dict[str, Any]) -> bool:
    if value is None:
        return options.get("value", 0) is None or options.get("index", 0) is None
    if "options" in options:
        chosen = value if isinstance(value, list) else [value]
        return options.get("accept_new_options") or all(v in options["options"] for v in chosen)
    return bool(options.get("min_value", value) <= value <= options.get("max_value", value))


#: For what does not depend on the table, such as α.
VISITOR = Memory("visitor")
