"""Messages and the progress line, on stderr."""

import contextlib
import shutil
import unicodedata
from typing import TextIO


class Console:
    """Writes each message as one line. Progress appears only on a terminal."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self._is_terminal = stream is not None and stream.isatty()
        self._shown = ""
        self.prefix = ""  # of the progress line
        self._said: set[str] = set()

    def say(self, kind: str, message: object) -> None:
        """Print "kind: message", unless that very line was printed before."""
        # A file's cells can hold line breaks and terminal escape codes.
        text = "".join(" " if unicodedata.category(c) == "Cc" else c for c in str(message))
        line = f"{kind}: {text}\n"
        if line not in self._said:
            self._said.add(line)
            self.clear()
            self._write(line)

    def progress(self, stage: str, fraction: float | None = None) -> None:
        """Redraw the progress line."""
        if self._is_terminal:
            line = stage if fraction is None else f"{fraction:4.0%} {stage}"
            line = (self.prefix + line)[: shutil.get_terminal_size().columns - 1]
            if line != self._shown:
                self._write(f"\r{line.ljust(len(self._shown))}")
                self._shown = line

    def clear(self) -> None:
        """Remove the progress line."""
        if self._shown:
            self._write(f"\r{' ' * len(self._shown)}\r")
            self._shown = ""

    def _write(self, text: str) -> None:
        if self._stream is not None:
            with contextlib.suppress(OSError):  # a closed stderr must not cost the result
                self._stream.write(text)
                self._stream.flush()
