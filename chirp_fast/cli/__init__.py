"""The ``chirp-fast`` command. NumPy and Numba load only once the arguments are understood."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .parser import build_parser
from .terminal import UsageError, describe, insisting_on_interrupts, say

__all__ = ["main"]

#: What a shell reports for a process ended by SIGINT or SIGPIPE: 128 plus the signal's number.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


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
        with insisting_on_interrupts():
            status = _run(argv)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        say("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more on exit, which would fail aloud.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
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
