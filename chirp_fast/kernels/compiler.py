"""The decorators that make kernels, and the options that they are compiled with."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numba

from .cache import Kernel

JIT_ENABLED = not numba.config.DISABLE_JIT  # type: ignore[attr-defined]

_ARITHMETIC: dict[str, Any] = {
    # Everything in fastmath but the promises that there is no NaN or infinity.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
#: What every ``njit`` here is given.
OPTIONS: dict[str, Any] = {"nogil": True, **_ARITHMETIC}


class Twins(NamedTuple):
    """One ``prange`` loop, compiled with threads and without."""

    parallel: Kernel
    serial: Kernel

    def __call__(self, *args: Any) -> Any:
        """Only `dispatch` may enter the thread pool, so a direct call is serial."""
        return self.serial(*args)


def kernel(function: Callable[..., Any]) -> Kernel:
    """A serial function that Python calls."""
    return Kernel(function, OPTIONS)


def cached(compiled: Any) -> Kernel:
    """Make a kernel of a function that has its own ``@njit``."""
    return Kernel(getattr(compiled, "py_func", compiled), getattr(compiled, "targetoptions", {}))


def with_serial_twin(compiled: Any) -> Twins:
    """Pair an ``@njit(parallel=True)`` function with the twin that `dispatch.run` needs."""
    function = getattr(compiled, "py_func", compiled)
    # Numba's cache tells functions apart by name, not by their options.
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ += "_serial"
    return Twins(cached(compiled), kernel(twin))


def helper(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It may not allocate, and so counts no references."""
    return numba.extending.register_jitable(_nrt=False, **_ARITHMETIC)(function)
