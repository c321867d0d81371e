"""What only a process of its own can show: signals, pipes, and the handover to Streamlit."""

import os
import signal
import subprocess
import sys

import pytest

from shimengine.cli import main
from shimengine.paths import APP_ROOT, SAMPLE_DATA

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and exec")


def start(*words):
    command = [sys.executable, "-m", "shimengine", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=APP_ROOT, encoding="utf-8", **pipes)


def test_ctrl_c_keeps_the_earlier_output(tmp_path, request):
    # A shell's background job ignores the signal, and would hand that on to the command.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    source, output = tmp_path / "slow.csv", tmp_path / "out.csv"
    output.write_text("an earlier result")
    os.mkfifo(source)
    # Opening a named pipe waits for its reader, so the command is at work when the signal comes.
    with start("rules", source, "--target", "y", "-o", output) as process, source.open("w"):
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "error: Interrupted.\n")
    assert process.returncode == 130
    assert output.read_text() == "an earlier result"


def test_a_closed_pipe_ends_in_one_line():
    with start("rules", SAMPLE_DATA / "toy.csv", "--target", "sales", "--lam", 9) as process:
        process.stdout.close()
        lines = [line for line in process.stderr if not line.startswith("note: ")]
    assert lines == ["error: The pipe was closed before all of the output was written.\n"]
    assert process.returncode == 141


def test_app_is_private_by_default_and_the_user_has_the_last_word(monkeypatch):
    def execve(program, command, environment):
        raise SystemExit((command, environment))

    monkeypatch.setattr(os, "execve", execve)
    monkeypatch.setattr(os, "environ", {"STREAMLIT_SERVER_SHOW_EMAIL_PROMPT": "true"})
    with pytest.raises(SystemExit) as handover:
        main(["app", "--server.port", "8600"])
    command, environment = handover.value.code
    assert command[-4:] == ["run", str(APP_ROOT / "app.py"), "--server.port", "8600"]
    assert environment == {
        "STREAMLIT_SERVER_ADDRESS": "localhost",
        "STREAMLIT_SERVER_SHOW_EMAIL_PROMPT": "true",
        "STREAMLIT_BROWSER_GATHER_USAGE_STATS": "false",
    }
