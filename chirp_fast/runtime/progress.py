"""A progress bar for fits that take long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

#: Seconds before the bar appears; most fits are over by then.
_DELAY = 1.0


@contextmanager
def progress_bar(
    enabled: bool, cycles: Callable[[], float]
) -> Iterator[Callable[[float], None] | None]:
    """Yields a function to report work to, or None. `cycles` gives the cost of a full search.

    The number of searches is not known beforehand, so the bar starts again for each.
    """
    if not enabled:
        yield None
        return
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with fork_safe_bar(total=cycles(), desc="Searching", delay=_DELAY, bar_format=layout) as bar:

        def advance(work: float) -> None:
            bar.update((bar.n + work) % bar.total - bar.n)

        yield advance


def fork_safe_bar(items: Any = None, *, leave: bool = False, **options: Any) -> Any:
    """A tqdm bar with no monitor thread, which would outlive it and be caught by a fork."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    return Bar(items, leave=leave, miniters=0, **options)


@contextmanager
def samples_bar(enabled: bool, samples: int) -> Iterator[Callable[[float], object]]:
    """Yields a function that is told how many more of so many samples are done."""
    if not enabled:
        yield lambda _: None
        return
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with fork_safe_bar(total=samples, desc="Locating", delay=_DELAY, bar_format=layout) as bar:
        yield lambda done: bar.update(min(done, samples - bar.n))
