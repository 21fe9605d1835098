"""Results on standard output, messages on standard error, and interruptions."""

import _thread
import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from ..runtime.atomic import naming

#: Seconds until a swallowed Ctrl-C is raised again: enough to leave the callback that lost it.
_RETRY_SECONDS = 0.005


class UsageError(Exception):
    """The arguments are wrong, whatever the input files hold."""


class Terminated(KeyboardInterrupt):
    """A signal, whose number is the argument, asks the command to end as Ctrl-C would."""


def terminate(number: int) -> None:
    raise Terminated(number)


def signal_number(interrupt: KeyboardInterrupt) -> signal.Signals:
    return signal.Signals(interrupt.args[0] if isinstance(interrupt, Terminated) else signal.SIGINT)


@contextlib.contextmanager
def checking_usage() -> Iterator[None]:
    """Treat the library's complaints about an argument as wrong usage."""
    try:
        yield
    except (ValueError, TypeError) as error:
        raise UsageError(str(error)) from None


@contextlib.contextmanager
def insisting_on_interrupts() -> Iterator[None]:
    """Repeat a Ctrl-C that lands where Python can only ignore it, as in LLVM's callbacks."""
    previous = sys.unraisablehook
    retries = []

    def retry(has_started: threading.Event, number: signal.Signals) -> None:
        has_started.wait()  # Starting a thread blocks, and the hook itself would lose an interrupt.
        time.sleep(_RETRY_SECONDS)
        _thread.interrupt_main(number)

    def hook(unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            has_started = threading.Event()
            arguments = has_started, signal_number(unraisable.exc_value)
            retries.append(threading.Thread(target=retry, args=arguments, daemon=True))
            retries[-1].start()
            has_started.set()
        else:
            previous(unraisable)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = previous
        for thread in retries:
            thread.join()


def printable(text: str) -> str:
    """`text` on one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def show(text: str, end: str = "\n") -> None:
    """Print results on standard output."""
    try:
        with naming("standard output"):
            print(text, end=end, flush=True)
    except OSError:
        # Python flushes standard output once more on exit, which would fail aloud.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def say(message: str) -> None:
    """Print one line on standard error, after the command's name."""
    print(f"chirp-fast: {printable(message)}", file=sys.stderr, flush=True)


def describe(error: BaseException) -> str:
    """One line on what went wrong."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    text = " ".join(str(error).splitlines())
    if isinstance(error, MemoryError):
        return f"out of memory. {text}".strip()
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return text
    return f"{type(error).__name__}: {text}"


def shows_progress(flag: bool | None) -> bool:
    return sys.stderr.isatty() if flag is None else flag
