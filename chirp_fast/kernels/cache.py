"""Keep compiled kernels on disk, and carry on when that fails."""

import re
import sys
import traceback
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

_SIBLING_IMPORT = re.compile(rb"^from \.(\w+) import", re.MULTILINE)


@cache
def _checksum(path: Path) -> int:
    """Of a file and the siblings that it imports from; Numba itself watches only the first."""
    try:
        source = path.read_bytes()
    except OSError:  # Frozen or zipped, and then replaced only as a whole.
        return 0
    names = _SIBLING_IMPORT.findall(source)
    siblings = [_checksum(path.with_name(f"{name.decode()}.py")) for name in names]
    return zlib.crc32(source + repr(siblings).encode())


@cache
def _say_once(message: str) -> None:
    with suppress(OSError, ValueError):  # A closed stream must not cost the fit.
        print(f"chirp-fast: {message}", file=sys.stderr, flush=True)


class _Announcer(event.Listener):
    """Says so when a kernel is compiled, which takes seconds, rather than read from the cache."""

    def __init__(self) -> None:
        self.outlook = "they are cached for later runs"
        self.announced = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith(f"{__package__}."):
            self.announced = True
            _say_once(f"compiling kernels on their first use; {self.outlook}")

    def on_end(self, event: Any) -> None:
        """Only the start is of interest."""


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def _arose_in_cache(error: Exception) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals is vars(caching) for frame, _ in frames)


class Kernel:
    """A compiled function that outlives a damaged or unwritable cache.

    `compiled` is Numba's dispatcher, or the plain function under ``NUMBA_DISABLE_JIT``.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        function.__qualname__ += f"_{_checksum(Path(function.__code__.co_filename)):08x}"
        options = {**options, "nopython": True}
        self._function, self._options = function, options
        self.compiled: Any
        try:
            self.compiled = numba.jit(cache=True, **options)(function)
        except RuntimeError:
            self.compiled = numba.jit(**options)(function)
            _announcer.outlook = "no folder can be written to keep them, so set NUMBA_CACHE_DIR"

    def __call__(self, *args: Any) -> Any:
        try:
            return self.compiled(*args)
        except Exception as error:
            if not _arose_in_cache(error):
                raise
            if isinstance(error, OSError):
                self._name_cache()
        self.load(args)
        return self.compiled(*args)

    def load(self, args: tuple[Any, ...]) -> Any:
        """Numba's compile result for such arguments, from the cache if that can be made to work."""
        kinds = tuple(map(numba.typeof, args))
        for remedy in (self._clear_cache, self._leave_cache):
            try:
                self.compiled.compile(kinds)
                break
            except Exception as error:
                if not _arose_in_cache(error):
                    raise
                if isinstance(error, OSError):
                    self._name_cache()
                remedy()
        self.compiled.compile(kinds)
        return self.compiled.overloads[kinds]

    def _clear_cache(self) -> None:
        with suppress(OSError):
            folder = Path(self.compiled.stats.cache_path)
            for path in folder.glob(f"*.{self._function.__qualname__}-*"):
                path.unlink()

    def _name_cache(self) -> None:
        _say_once(
            f"Numba's cache in {self.compiled.stats.cache_path} cannot be used, so every run "
            "compiles again; delete it, or set NUMBA_CACHE_DIR"
        )

    def _leave_cache(self) -> None:
        self._name_cache()
        self.compiled = numba.jit(**self._options)(self._function)
