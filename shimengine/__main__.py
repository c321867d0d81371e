"""`python -m shimengine` is the same as the `shimengine` command."""

import sys

from shimengine.cli import main

if __name__ == "__main__":
    sys.exit(main())
