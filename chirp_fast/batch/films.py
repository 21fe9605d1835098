"""The frames of a film, each fitted from the one before."""

from collections.abc import Callable
from typing import Any

from ..result.continuation import as_first, interrupted
from ..result.fit import Fit


class Follower:
    """Holds the last fit, and no other."""

    def __init__(self, start: Fit | None = None) -> None:
        self._start = start

    def next(self, fit: Callable[..., Fit], *arguments: Any) -> Fit:
        """The result of ``fit(*arguments, start=...)``. If it raises, the count is broken there."""
        start = self._start
        self._start = start and interrupted(start)
        self._start = as_first(fit(*arguments, start=start))
        return self._start
