"""Saving and loading beside fitting again, and the memory of `predict` on ever longer files."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Options, best_time, duration
from shimengine import RuleRegressor, load_model, load_sample

_COMMAND = """
import sys
from benchmarks.harness import peak_memory
from shimengine.cli import main
status = main(sys.argv[1:])
print(peak_memory())
sys.exit(status)
"""


def _peak_memory(*words: object) -> str:
    command = [sys.executable, "-c", _COMMAND, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def run(options: Options) -> None:
    X = load_sample("concrete")
    y = X.pop("strength")
    with tempfile.TemporaryDirectory() as folder:
        path, new, out = (Path(folder, name) for name in ("m.shim", "new.csv", "out.csv"))
        model = RuleRegressor().fit(X, y)
        steps = {"fit": lambda: model.fit(X, y), "save": lambda: model.save(path)}
        for name, work in (steps | {"load": lambda: load_model(path)}).items():
            print(f"Concrete, {name}: {duration(best_time(work)[0])}", flush=True)
        print(f"The file: {path.stat().st_size / 1e3:.0f} kB")

        model.shorten(10).save(path)
        header, body = X.to_csv(index=False).split("\n", 1)
        cases = [(50, "--points-only"), (12, "--alpha=0.1")]
        longer = [] if options.quick else [(2500, "--points-only"), (50, "--alpha=0.1")]
        for copies, flag in cases + longer:
            with new.open("w") as file:
                file.writelines([header, "\n", *[body] * copies])
            start = time.perf_counter()
            peak = _peak_memory("predict", path, new, flag, "-o", out)
            size = f"{copies * len(X):,} rows ({new.stat().st_size / 1e6:.0f} MB)"
            print(f"{size}, {flag}: {peak}, {time.perf_counter() - start:.0f} s", flush=True)
