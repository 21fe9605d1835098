"""The signals that end a process at once, unless it handles them."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

TERMINATING = tuple(number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP"))


@contextlib.contextmanager
def on_termination(handler: Callable[[int], None]) -> Iterator[None]:
    """Call `handler` with the number of such a signal, unless the program has its own handler."""
    is_main = threading.current_thread() is threading.main_thread()
    unhandled = [n for n in TERMINATING if is_main and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in unhandled:
            signal.signal(number, lambda received, _: handler(received))
        yield
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)
