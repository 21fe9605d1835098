"""The ``chirp-fast`` command. NumPy and Numba load only once the arguments are understood."""

import contextlib
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from ..runtime.signals import on_termination
from .parser import build_parser
from .terminal import (
    UsageError,
    describe,
    insisting_on_interrupts,
    say,
    show,
    signal_number,
    terminate,
)

__all__ = ["main"]

#: A shell reports 128 plus the number of the signal that ended a process; SIGPIPE is 13.
_SIGNALLED, _PIPE_CLOSED = 128, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        0 on success, 1 if an input could not be fitted or an output written, 2 for wrong usage.

    Examples
    --------
    >>> main(["--version"])  # doctest: +ELLIPSIS
    chirp-fast ...
    0
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with on_termination(terminate), insisting_on_interrupts():
            status = _run(argv)
        show("", end="")
        return status
    except KeyboardInterrupt as interrupt:
        with contextlib.suppress(OSError):  # After SIGHUP there is no terminal.
            say("interrupted")
        return _SIGNALLED + signal_number(interrupt)
    except BrokenPipeError:
        return _PIPE_CLOSED
    except UsageError as error:
        say(f"error: {error}")
        return 2
    except (ValueError, OSError, ImportError, MemoryError) as error:
        say(f"error: {describe(error)}")
        return 1


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    try:
        args = parser.parse_args(argv)
    except SystemExit as finished:
        return int(finished.code or 0)
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2
    return import_module(f".{args.command}", __name__).run(args)
