"""Where a table comes from: a sample, or an upload whose bytes are kept."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from shimengine.dashboard import links
from shimengine.dashboard.memory import VISITOR, Memory
from shimengine.dashboard.samples import SAMPLES
from shimengine.dashboard.saved_work import SavedWork
from shimengine.dashboard.settings import OPENING_SAMPLE
from shimengine.saving import file_kind

#: A visitor's last few uploads stay on offer, so that a bad file costs nothing.
MAX_UPLOADS = 3
#: In `VISITOR`: an uploaded file of shimengine's own, which has not replaced the current table.
ARRIVAL = "arrival"


@dataclass(frozen=True)
class Source:
    """`key` is a sample's key, or a digest of all the bytes of an upload."""

    key: str
    title: str
    data: bytes | None = field(default=None, repr=False, compare=False)
    saved: SavedWork | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of_file(cls, name: str, data: bytes) -> "Source":
        return cls(hashlib.sha256(data).hexdigest(), name, data)

    @property
    def sample(self) -> str | None:
        """The key in `SAMPLES`, or None for an upload."""
        return self.key if self.data is None else None

    @property
    def memory(self) -> Memory:
        """The settings and choices that belong to this table."""
        return Memory(self.key[:16])


def uploader(label: str, name: str, keep: Callable[[Source], None], *, help: str) -> None:
    """A file control that hands each file to `keep` and empties itself: it cannot be refilled."""
    turn = VISITOR.get(f"{name}/turn", 0)
    key = VISITOR.key(f"{name}/{turn}")

    def receive() -> None:
        file = st.session_state.get(key)
        if not isinstance(file, UploadedFile):  # the browser can report a file again after removal
            return
        keep(Source.of_file(file.name, file.getvalue()))
        VISITOR.set(f"{name}/turn", turn + 1)
        # Streamlit would hold every file until the tab closes.
        context = get_script_run_ctx()
        if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
            remove(context.session_id, file.file_id)

    st.file_uploader(label, key=key, help=help, on_change=receive)


def _take_in(source: Source) -> None:
    if file_kind(source.data or b"") == "data":
        keep_upload(source)
    else:
        source.memory.set("new rows", None)
        VISITOR.set(ARRIVAL, source)


def keep_upload(source: Source) -> None:
    """Make this file the current table."""
    uploads: dict[str, Source] = dict(VISITOR.get("uploads", {}))
    uploads.pop(source.key, None)
    while len(uploads) >= MAX_UPLOADS:
        uploads.pop(next(iter(uploads))).memory.clear()
    taken = {other.title for other in uploads.values()} | {s.title for s in SAMPLES.values()}
    titles = [source.title, *(f"{source.title} ({n})" for n in range(2, MAX_UPLOADS + 2))]
    uploads[source.key] = replace(source, title=next(t for t in titles if t not in taken))
    VISITOR.set("uploads", uploads)
    VISITOR.set("source", source.key)
    VISITOR.set(ARRIVAL, None)
    if awaits_upload():
        VISITOR.set("linked source", source.key)


def awaits_upload() -> bool:
    """Whether the visitor came by a link made with an upload, and has uploaded nothing yet."""
    return links.opened().get("sample") == links.UPLOAD and not VISITOR.get("linked source")


def linked_source() -> str:
    """The key of the table that the opening link's settings are meant for."""
    return VISITOR.get("linked source") or links.opened().get("sample", OPENING_SAMPLE)


def choose_source() -> Source:
    """Draw the choice of table and the uploader."""
    sources = dict(reversed(VISITOR.get("uploads", {}).items()))
    sources |= {key: Source(key, sample.title) for key, sample in SAMPLES.items()}
    key = VISITOR.control(
        st.selectbox,
        "Data",
        "source",
        linked_source() if linked_source() in sources else OPENING_SAMPLE,
        options=list(sources),
        format_func=lambda key: sources[key].title if key in sources else key,
        on_change=lambda: VISITOR.set(ARRIVAL, None),
        help="A sample, or one of your latest uploads. Each keeps its own settings.",
    )
    uploader(
        "Or upload a table or saved work",
        "table",
        _take_in,
        help="CSV, TSV, TXT, Excel, ods or Parquet, with one case in each row; or a file from "
        "Save my work; or a rules CSV. Nobody else sees it.",
    )
    return sources[key]
