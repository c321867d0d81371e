"""Run one command, and turn each way of failing into one line and a status."""

import os
import sys
from argparse import Namespace
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

from shimengine.cli.app import start_dashboard
from shimengine.cli.arguments import UsageError, parse
from shimengine.cli.console import Console
from shimengine.cli.output import check_destination, write_result
from shimengine.errors import ShimError

FAILED, BAD_USAGE, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv` and return its exit status."""
    words, console = list(sys.argv[1:] if argv is None else argv), Console(sys.stderr)
    try:
        if words[:1] == ["app"] and words[1:] not in (["-h"], ["--help"]):
            return start_dashboard(words[1:])
        arguments = parse(words)
        inputs = arguments.data, getattr(arguments, "new", None)
        check_destination(arguments.command, arguments.output, inputs)
        with closing(_compute(arguments, console)) as pieces:
            write_result(pieces, arguments.output)
    except UsageError as error:
        console.say("error", error)
        return BAD_USAGE
    except ShimError as error:
        console.say("error", error)
        return FAILED
    except MemoryError:
        console.say("error", "Out of memory. Use fewer rows or columns, or a lower --max-order.")
        return FAILED
    except BrokenPipeError:
        console.say("error", "The pipe was closed before all of the output was written.")
        return PIPE_CLOSED
    except KeyboardInterrupt:
        console.say("error", "Interrupted.")
        os._exit(INTERRUPTED)  # an orderly exit would wait for the compiler or a running kernel
    return 0


def _compute(arguments: Namespace, console: Console) -> Generator[bytes, None, None]:
    """Work in a second thread, because compiled code does not notice Ctrl-C."""

    def work() -> Generator[bytes, None, None]:
        from shimengine.cli import commands  # loads the numerical libraries

        yield from commands.run(arguments, console)

    pool, pieces = ThreadPoolExecutor(1), work()
    try:
        while True:
            step = pool.submit(next, pieces, None)
            while not wait([step], timeout=0.2).done:  # Windows cannot interrupt an endless wait
                pass
            console.clear()
            if (piece := step.result()) is None:
                return
            yield piece
    finally:
        pool.submit(pieces.close)  # its settings belong to that thread
        pool.shutdown(wait=step.done())
