"""Run every benchmark, or those named, on one thread each."""

import argparse
import importlib
import os
import pkgutil
from pathlib import Path

# The libraries read these when they are first imported.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

from benchmarks.harness import Options  # noqa: E402

_SHARED = ("__main__", "client", "harness", "peers", "tables")


def main() -> None:
    """Each module of this package but the shared ones has a `run(options)`."""
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in modules if module.name not in _SHARED]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="fewer repeats and smaller cases")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("SHIMENGINE_DATA"),
        help="folder with the tables that may not ship (default: $SHIMENGINE_DATA)",
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    for name in arguments.names or known:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").run(Options(arguments.quick, arguments.data))


if __name__ == "__main__":
    main()
