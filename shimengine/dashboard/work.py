"""Long work as a page sees it: progress, a Stop button, and plain messages when it fails."""

import logging
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import streamlit as st

from shimengine.dashboard.jobs import is_compiling
from shimengine.dashboard.stores import Claim, JobStore
from shimengine.dashboard.text import plain
from shimengine.errors import Cancelled, ShimError

Result = TypeVar("Result")

_QUIET_SECONDS = 0.5  # quicker work shows no progress bar
_POLL_SECONDS = 0.1
_LOG = logging.getLogger(__name__)
_COMPILING = "Compiling the solver for this computer. This happens once and can take a minute"


def job_store() -> JobStore:
    """This visitor's jobs."""
    if "jobs" not in st.session_state:
        st.session_state["jobs"] = JobStore()
    return st.session_state["jobs"]


def run(
    kind: str,
    key: Hashable,
    function: Callable[[], Result],
    *,
    label: str,
    basis: Hashable = None,
    meanwhile: Callable[[], None] = lambda: None,
) -> Result:
    """`function()`, computed in the background once for each `key`. It must not call Streamlit.

    Visitors share the work if `key` holds the `table_key` of a sample, and of no upload.
    A new key cancels unfinished work of the same `kind`. The function's warnings are shown here and
    its error is raised here; after Stop, `Cancelled` is raised. `contained` handles both.
    `meanwhile` is called again and again during the wait, to draw what is ready.
    """
    claim = job_store().claim(kind, key, function, basis)
    job, slot = claim.job, st.empty()
    if not claim.stopped and not job.done.wait(_QUIET_SECONDS):
        with slot.container(border=True, horizontal=True, vertical_alignment="center"):
            _wait(claim, kind, label, meanwhile)
        slot.empty()
    if claim.stopped:
        with slot.container(horizontal=True, vertical_alignment="center"):
            st.info(f"{label} was stopped. Change a setting, or run it again.")
            again = "Take this work up again."
            st.button(
                "Run again",
                key=f"again/{kind}",
                help=again,
                on_click=job_store().forget,
                args=(kind, key),
            )
        raise Cancelled
    if job.error is not None:
        raise job.error.with_traceback(None)
    if job.warnings:
        slot.warning("\n\n".join(map(plain, job.warnings)), icon=":material/warning:")
    return claim.result


def _wait(claim: Claim, kind: str, label: str, meanwhile: Callable[[], None]) -> None:
    job, bar, started = claim.job, st.progress(0.0, f"{label}…"), time.monotonic()
    st.button("Stop", key=f"stop/{kind}", help="Give up this work.", on_click=claim.stop)
    while not claim.stopped and not job.done.wait(_POLL_SECONDS):
        meanwhile()
        stage, fraction = job.progress
        doing = f"{label}: {stage[0].lower()}{stage[1:]}" if stage else label
        # Each update is also where Streamlit can end this run in favour of a newer one.
        seconds = time.monotonic() - started
        bar.progress(fraction, f"{_COMPILING if is_compiling() else doing}… {seconds:.0f} s")


@contextmanager
def contained() -> Iterator[None]:
    """End the block with a plain message if it fails or is stopped, and let the page go on."""
    try:
        yield
    except Cancelled:
        pass
    except Exception as error:
        show_error(error)


def show_error(error: Exception) -> None:
    """Say what went wrong and what to do, without a traceback."""
    if isinstance(error, ShimError):
        message = plain(error)
    elif isinstance(error, MemoryError):
        message = "The computer ran out of memory. Use fewer rows or columns, or a lower max order."
    else:
        _LOG.error("A page failed", exc_info=error)
        message = (
            "Something went wrong inside shimengine. Your data and settings are kept: try other "
            "settings. The details are in the terminal that runs the dashboard."
        )
    st.error(message, icon=":material/error:")
