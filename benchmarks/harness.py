"""What the benchmarks share: options, timing and printing."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

Result = TypeVar("Result")


@dataclass(frozen=True)
class Options:
    """The command line's choices."""

    quick: bool
    data: Path | None

    def outside_table(self, name: str) -> pd.DataFrame | None:
        """A table that does not ship with the project; None, with a remark, if it is absent."""
        if self.data is None or not (self.data / name).is_file():
            print(f"Skipped: pass --data with a folder that holds {name}.")
            return None
        return pd.read_csv(self.data / name)


def best_time(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The shortest of several runs in seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def duration(seconds: float) -> str:
    """A time in a handy unit."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def peak_memory() -> str:
    """The most that this process has held so far."""
    status = Path("/proc/self/status")
    if not status.exists():
        return "not measured"
    line = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
    return f"{int(line.split()[1]) / 1024:.0f} MB"


def print_table(title: str, rows: Sequence[dict[str, Any]]) -> None:
    """Print rows as a Markdown table."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, ["---"] * len(names)]
    for row in rows:
        cells = (row.get(name, "") for name in names)
        lines.append([f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells])
    print(f"\n{title}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)
