"""A 64-byte vector type for Numba: 16 float32 or 8 float64 lanes.

LLVM's loop vectoriser gives up on butterflies and register tiles, so those loops name their
vectors. LLVM maps each onto whatever registers the processor has. Offsets count elements of a
contiguous array as if it were flat, and are not bounds-checked.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiler import JIT_ENABLED

_BYTES = 64
SINGLES = _BYTES // 4
DOUBLES = _BYTES // 8
_INDEX = ir.IntType(32)
#: For annotations: the type exists only inside compiled code.
Vector = Any


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 8 * _BYTES // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    vector = context.get_value_type(_Lanes(signature.args[0].dtype))
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


def _broadcast(builder: Any, value: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    return _pick(builder, builder.insert_element(empty, value, _INDEX(0)), [0] * count)


@intrinsic
def _load(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _Lanes(array.dtype)(array, types.intp), emit


@intrinsic
def _store(_: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, _Lanes(array.dtype)), emit


@intrinsic
def _splat(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[0], signature.return_type.count)

    return _Lanes(value)(value), emit


@intrinsic
def _total(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while (half := vector.type.count // 2) > 0:
            low, high = list(range(half)), list(range(half, 2 * half))
            vector = builder.fadd(_pick(builder, vector, low), _pick(builder, vector, high))
        return builder.extract_element(vector, _INDEX(0))

    return value.dtype(value), emit


@intrinsic
def _exceeds(_: Any, value: Any, bound: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.fcmp_ordered(">", args[0], _broadcast(builder, args[1], value.count))
        bits = builder.bitcast(above, ir.IntType(value.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value, value.dtype), emit


@intrinsic
def _gather(_: Any, pairs: Any, start: Any, step: Any, shift: Any, flip: Any) -> Any:
    """Real and imaginary lanes of the complex64 at 32-bit positions ``start + lane·step``.

    A position's lower 31 bits, shifted right by `shift`, are the index. Its top bit negates the
    value if that bit is set in `flip`. Single loads are quicker than the gather instruction.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, integers = ir.IntType(64), ir.VectorType(_INDEX, SINGLES)
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        data = builder.bitcast(data, word.as_pointer())
        start, step, shift, flip = (builder.trunc(value, _INDEX) for value in args[1:])
        position, stride = builder.add(start, start), builder.add(step, step)
        shift, values = builder.add(shift, _INDEX(1)), ir.VectorType(word, SINGLES)(ir.Undefined)
        for lane in range(SINGLES):
            place = builder.gep(data, [builder.zext(builder.lshr(position, shift), word)])
            values = builder.insert_element(values, builder.load(place, align=4), _INDEX(lane))
            position = builder.add(position, stride)
        start, step, flip = (_broadcast(builder, each, SINGLES) for each in (start, step, flip))
        signs = builder.add(start, builder.mul(step, integers(list(range(SINGLES)))))
        signs = builder.and_(signs, flip)
        values = builder.bitcast(values, ir.VectorType(_INDEX, 2 * SINGLES))
        parts = [
            builder.bitcast(
                builder.xor(_pick(builder, values, list(range(part, 2 * SINGLES, 2))), signs),
                ir.VectorType(ir.FloatType(), SINGLES),
            )
            for part in (0, 1)
        ]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_Lanes(types.float32), 2)(pairs, *[types.int64] * 4), emit


@intrinsic
def _borrowed(_: Any, array: Any) -> Any:
    """The same array without a reference count, which must not outlive it.

    Numba counts every view of an array with an atomic operation, on which threads wait for each
    other. In a loop over short rows that costs as much as the arithmetic.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), emit


def _define(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def result_type(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Lanes) and left == right else None

    @lower_builtin(symbol, _Lanes, _Lanes)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

load: Any = _load
store: Any = _store
splat: Any = _splat
total: Any = _total
exceeds: Any = _exceeds
gather: Any = _gather
borrowed: Any = _borrowed

if not JIT_ENABLED:  # The same operations in NumPy, for debuggers and coverage.

    def _window(array: np.ndarray, offset: int) -> np.ndarray:
        return array.reshape(-1)[offset : offset + _BYTES // array.itemsize]

    def _gather_plainly(pairs: np.ndarray, start: int, step: int, shift: int, flip: int) -> Any:
        positions = start + step * np.arange(SINGLES)
        values = pairs.reshape(-1, 2)[positions % (1 << 31) >> shift].T
        return np.where(positions & flip, -values, values)

    gather = _gather_plainly
    load = lambda array, offset: _window(array, offset).copy()  # noqa: E731
    store = lambda array, offset, value: np.copyto(_window(array, offset), value)  # noqa: E731
    splat = lambda value: np.full(_BYTES // np.asarray(value).itemsize, value)  # noqa: E731
    total, borrowed = np.sum, np.asarray
    exceeds = lambda value, bound: (value > bound).any()  # noqa: E731
