"""Eight doubles as one value in a kernel. LLVM maps them to whatever vectors the processor has.

The search sums over a few rows for a few columns at a time. Left to itself, the compiler keeps
such sums in memory; with these they stay in registers. Offsets are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, register_model

WIDTH = 8

# Callers leave out the typing context, which numba's own annotations do not allow for.
intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="shimengine.float64x8")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _multiply_add(builder: Any, *args: Any) -> Any:
    shape, name = ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), args)


@intrinsic
def zeros(typing_context: Any) -> Any:
    """A vector of zeros."""
    return _vector(), lambda *_: ir.Constant(_VECTOR, [0.0] * WIDTH)


@intrinsic
def load(typing_context: Any, array: Any, offset: Any) -> Any:
    """The eight numbers from `offset` on, in a contiguous float64 array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return _vector(array, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _vector), generate


@intrinsic
def add_scaled(typing_context: Any, total: Any, scale: Any, vector: Any) -> Any:
    """total + scale · vector."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        blank = ir.Constant(_VECTOR, ir.Undefined)
        first = builder.insert_element(blank, args[1], ir.IntType(32)(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), [0] * WIDTH)
        scales = builder.shuffle_vector(first, blank, everywhere)
        return _multiply_add(builder, scales, args[2], args[0])

    return _vector(_vector, types.float64, _vector), generate


@intrinsic
def copy_into(typing_context: Any, target: Any, source: Any) -> Any:
    """Copy a contiguous vector to the front of another. Slice assignment is slow to compile."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, of = (context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 1))
        cgutils.raw_memmove(builder, to.data, of.data, of.nitems, of.itemsize)
        return context.get_dummy_value()

    if target.dtype == source.dtype and target.layout == source.layout == "C":
        return types.void(target, source), generate
    return None


@intrinsic
def add_product(typing_context: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left · right, number by number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _multiply_add(builder, args[1], args[2], args[0])

    return _vector(_vector, _vector, _vector), generate


@intrinsic
def add_up(typing_context: Any, vector: Any) -> Any:
    """The sum of the eight numbers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        part, width = args[0], WIDTH
        while width > 1:
            width //= 2
            index = ir.VectorType(ir.IntType(32), width)
            halves = (ir.Constant(index, list(range(at, at + width))) for at in (0, width))
            part = builder.fadd(*(builder.shuffle_vector(part, part, half) for half in halves))
        return builder.extract_element(part, ir.IntType(32)(0))

    return types.float64(_vector), generate


@intrinsic
def float_bits(typing_context: Any, number: Any) -> Any:
    """The bits of a float64, as an unsigned integer."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.uint64(types.float64), generate
