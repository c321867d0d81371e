"""`streamlit`, in a process that starts to compile the kernels at once.

numba compiles under one lock, so a visitor who arrives meanwhile shares that work.
"""

import runpy
import sys
from pathlib import Path


def main() -> None:
    """Takes Streamlit's own command line."""
    sys.path.insert(0, str(Path(__file__).parents[2]))  # a checkout need not be installed
    # Imported here and not in the job: another thread could meet a half-imported library.
    import streamlit  # noqa: F401

    from shimengine.cli.warm_up import first_interval
    from shimengine.dashboard.jobs import Job

    Job(first_interval())
    runpy.run_module("streamlit", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
