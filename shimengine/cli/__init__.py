"""The `shimengine` command."""

from shimengine.cli.entry import main

__all__ = ["main"]
