"""A visitor without a browser, since thirty browsers would take the server's cores."""

import time
from typing import NamedTuple

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.dashboard.visitor import PATIENCE_SECONDS


class Visit(NamedTuple):
    """Moments on the clock of `time.perf_counter`."""

    figures: dict[str, float]  # when each headline number came, by its label
    finished: float


def visit(url: str, page: str = "", query: str = "") -> Visit:
    """Open a page as a new visitor, and read it to its end. An error on the page is raised."""
    request, figures = BackMsg(), {}
    request.rerun_script.page_name, request.rerun_script.query_string = page, query
    address = f"ws{url.removeprefix('http')}/_stcore/stream"
    patient = {"open_timeout": PATIENCE_SECONDS, "ping_interval": None, "max_size": None}
    with connect(address, subprotocols=["streamlit"], proxy=None, **patient) as server:
        server.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(server.recv(PATIENCE_SECONDS))
            element = message.delta.new_element
            if element.HasField("exception") or element.alert.format == Alert.ERROR:
                raise RuntimeError(f"The page failed: {element}")
            if element.HasField("metric"):
                figures.setdefault(element.metric.label, time.perf_counter())
            is_end = message.WhichOneof("type") == "script_finished"
            if is_end and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                return Visit(figures, time.perf_counter())
