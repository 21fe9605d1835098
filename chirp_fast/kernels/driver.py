"""One ``prange`` loop that spreads the tasks of any serial kernel over threads.

The plain form, as in `gram`, is a ``prange`` in the kernel itself. Numba then optimises all of the
kernel's code three more times, beside the serial twin that forks and small work need. For the
kernels that every fit waits for, that doubles the cold start. So they share this loop, which is
compiled once and reaches each one's serial code through a pointer. It leans on Numba's internals,
so `spreading` falls back on the plain form if it fails.
"""

from operator import attrgetter
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from .cache import Kernel
from .compiler import OPTIONS, cached, kernel

_WORD = ir.IntType(64)
#: ``failed = closure(arguments, first, last)``
_CLOSURE = ir.FunctionType(ir.IntType(1), [_WORD] * 3)

_addresses: dict[tuple[Any, ...], int] = {}
_layout = attrgetter("flags.c_contiguous", "flags.writeable")


def _emit_call(context: Any, builder: Any, address: Any, kinds: Any, values: Any) -> Any:
    """Call a compiled function that returns nothing; the result says whether it raised."""
    shape = context.call_conv.get_function_type(types.none, kinds)
    function = builder.inttoptr(address, shape.as_pointer())
    return context.call_conv.call_function(builder, function, types.none, kinds, values)[0].is_error


@intrinsic
def _call_closure(_: Any, closure: Any, arguments: Any, first: Any, last: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.inttoptr(values[0], _CLOSURE.as_pointer()), values[1:])

    return types.boolean(*[types.int64] * 4), emit


@cached
@njit(parallel=True, **OPTIONS)
def _spread(first: int, last: int, closure: int, arguments: int, failed: np.ndarray) -> None:
    parts = len(failed)
    for part in prange(parts):
        index = np.int64(part)  # prange counts in unsigned integers.
        low = first + (last - first) * index // parts
        high = first + (last - first) * (index + 1) // parts
        failed[part] = _call_closure(closure, arguments, low, high)  # type: ignore[call-arg]


@intrinsic
def _spread_closure(_: Any, spread: Any, first: Any, last: Any, call: Any, failed: Any) -> Any:
    """Wrap `call`, a block's address and its arguments, in a closure, and pass it to `_spread`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = cgutils.alloca_once_value(builder, values[3])
        closure = ir.Function(builder.module, _CLOSURE, builder.module.get_unique_name("closure"))
        closure.linkage = "internal"
        inner = ir.IRBuilder(closure.append_basic_block())
        packed = inner.load(inner.inttoptr(closure.args[0], stored.type))
        block, *arguments = cgutils.unpack_tuple(inner, packed, len(call))
        kinds = (types.int64, types.int64, *call[1:])
        inner.ret(_emit_call(context, inner, block, kinds, [*closure.args[1:], *arguments]))
        words = [*values[1:3], builder.ptrtoint(closure, _WORD), builder.ptrtoint(stored, _WORD)]
        return _emit_call(context, builder, values[0], _SPREAD_KINDS, [*words, values[4]])

    return types.boolean(types.int64, types.int64, types.int64, call, failed), emit


_SPREAD_KINDS = (*[types.int64] * 4, types.boolean[::1])


@kernel
def _launch(spread: int, first: int, last: int, call: tuple[Any, ...], failed: np.ndarray) -> bool:
    return _spread_closure(spread, first, last, call, failed)  # type: ignore[call-arg]


def _address(function: Kernel, args: tuple[Any, ...]) -> int:
    """Where the code of `function` for such arguments is; `numba.typeof` is too slow for a key."""
    key = (
        function,
        *((a.dtype, a.ndim, _layout(a)) if type(a) is np.ndarray else type(a) for a in args),
    )
    if key not in _addresses:
        compiled = function.load(args)
        name = compiled.fndesc.llvm_func_name
        _addresses[key] = compiled.library.get_pointer_to_function(name)
    return _addresses[key]


def run_shared(block: Kernel, parts: int, first: int, last: int, args: tuple[Any, ...]) -> bool:
    """Run ``block(low, high, *args)`` on `parts` equal shares of the tasks; False if one raised.

    Whatever this raises itself, it raises while compiling, before any task has run.
    """
    address = _address(block, (first, last, *args))
    failed = np.zeros(parts, bool)
    spread = _address(_spread, (first, last, address, address, failed))
    return not (_launch(spread, first, last, (address, *args), failed) or failed.any())
