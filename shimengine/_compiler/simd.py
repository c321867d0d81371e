"""512 bits of floats as one value in a kernel. LLVM maps them to the processor's own vectors.

The search sums over a few rows for a few columns at a time. Left to itself, the compiler keeps
such sums in memory; with these they stay in registers. Offsets are not checked.

Each operation is decorated with its meaning in NumPy. That runs in its place when numba is switched
off, and is compiled in its place if numba lacks the private parts that the instructions need.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from shimengine._compiler import internals

#: Whether the operations are vector instructions, and not their NumPy forms.
NATIVE = not numba.config.DISABLE_JIT and internals.has(  # type: ignore[attr-defined]
    "base:BaseContext.make_array",
    "base:BaseContext.get_dummy_value",
    "cgutils:get_or_insert_function",
    "cgutils:raw_memmove",
)
if NATIVE:
    from numba.core import cgutils

#: The numbers in a vector of doubles, and in one of singles.
WIDTH, SINGLES = 8, 16

_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, number: Any, element: Any, width: int) -> None:
        super().__init__(name=f"shimengine.{number}x{width}")
        self.number, self.shape = number, ir.VectorType(element, width)


_doubles = _VectorType(types.float64, ir.DoubleType(), WIDTH)
_singles = _VectorType(types.float32, ir.FloatType(), SINGLES)
_VECTOR_OF = {types.float64: _doubles, types.float32: _singles}


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.shape)


def _operation(plain: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    return extending.intrinsic if NATIVE else lambda _: extending.register_jitable(plain)


@extending.register_jitable
def _cells(array: np.ndarray, offset: int, count: int) -> np.ndarray:
    return array.ravel()[offset : offset + count]


def _store(array: np.ndarray, offset: int, vector: np.ndarray) -> None:
    _cells(array, offset, len(vector))[:] = vector


def _add_singles(array: np.ndarray, offset: int, scale: float, vector: Any, fresh: bool) -> None:
    cells, terms = _cells(array, offset, SINGLES), scale * vector.astype(np.float64)
    cells[:] = terms if fresh else cells + terms


def _add_to_four(array: np.ndarray, offset: int, scale: float, vector: np.ndarray) -> None:
    _cells(array, offset, 4)[:] += scale * vector[:4]


def _copy_into(target: np.ndarray, source: np.ndarray) -> None:
    target[: len(source)] = source


def _emits(build: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator for numba, from one that takes only the builder and the operands."""
    return lambda context, builder, signature, args: build(builder, *args)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    shape = _VECTOR_OF[array_type.dtype].shape
    return builder.bitcast(builder.gep(data, [offset]), shape.as_pointer())


def _add_product(builder: Any, total: Any, left: Any, right: Any) -> Any:
    shape, args = total.type, (left, right, total)
    name = f"llvm.fmuladd.v{shape.count}{shape.element.intrinsic_name}"
    signature = ir.FunctionType(shape, [shape] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _pick(builder: Any, left: Any, right: Any, places: Any) -> Any:
    places = list(places)
    mask = ir.Constant(ir.VectorType(_INDEX, len(places)), places)
    return builder.shuffle_vector(left, right, mask)


def _spread(builder: Any, shape: Any, number: Any) -> Any:
    blank = ir.Constant(shape, ir.Undefined)
    first = builder.insert_element(blank, number, _INDEX(0))
    return _pick(builder, first, blank, [0] * shape.count)


def _add_scaled(builder: Any, total: Any, scale: Any, vector: Any) -> Any:
    return _add_product(builder, total, _spread(builder, total.type, scale), vector)


def _fold(builder: Any, vector: Any, join: Callable[[Any, Any, Any], Any]) -> Any:
    while (half := vector.type.count // 2) > 0:
        halves = (_pick(builder, vector, vector, range(at, at + half)) for at in (0, half))
        vector = join(builder, *halves)
    return builder.extract_element(vector, _INDEX(0))


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@_operation(lambda: np.zeros(WIDTH))
def zeros(typing_context: Any) -> Any:
    """A vector of double zeros."""
    return _doubles(), lambda *_: ir.Constant(_doubles.shape, [0.0] * WIDTH)


@_operation(lambda number: np.full(SINGLES, number, np.float32))
def singles(typing_context: Any, number: Any) -> Any:
    """A vector of singles that all equal `number`."""
    return _singles(types.float32), _emits(lambda builder, x: _spread(builder, _singles.shape, x))


@_operation(lambda array, offset: _cells(array, offset, 64 // array.itemsize).copy())
def load(typing_context: Any, array: Any, offset: Any) -> Any:
    """The vector from `offset` on, in a contiguous array."""
    vector = _VECTOR_OF[array.dtype]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4, typ=vector.shape)

    return vector(array, types.int64), generate


@_operation(lambda array, offset: np.concatenate((_cells(array, offset, 4), np.zeros(4))))
def load_four(typing_context: Any, array: Any, offset: Any) -> Any:
    """A vector whose first half holds the four doubles from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = ir.VectorType(ir.DoubleType(), 4)
        address = builder.bitcast(_address(context, builder, array, *args), shape.as_pointer())
        return _pick(builder, builder.load(address, align=8, typ=shape), shape(None), range(WIDTH))

    return _doubles(array, types.int64), generate


@_operation(_store)
def store(typing_context: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    return types.void(array, types.int64, _VECTOR_OF[array.dtype]), generate


@_operation(lambda array, offset: _cells(array, offset, SINGLES).astype(np.float32))
def load_as_singles(typing_context: Any, array: Any, offset: Any) -> Any:
    """The sixteen doubles from `offset` on, rounded to singles."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = ir.VectorType(ir.DoubleType(), SINGLES)
        address = builder.bitcast(_address(context, builder, array, *args), shape.as_pointer())
        return builder.fptrunc(builder.load(address, align=8, typ=shape), _singles.shape)

    return _singles(array, types.int64), generate


@_operation(_add_singles)
def add_singles(
    typing_context: Any, array: Any, offset: Any, scale: Any, vector: Any, fresh: Any
) -> Any:
    """Add scale · vector to the sixteen doubles from `offset` on, which count as 0 if `fresh`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = _doubles.shape
        for at in (0, WIDTH):
            place = builder.add(args[1], args[1].type(at))
            address = _address(context, builder, array, args[0], place)
            half = builder.fpext(_pick(builder, args[3], args[3], range(at, at + WIDTH)), shape)
            old = builder.select(args[4], shape(None), builder.load(address, align=8, typ=shape))
            builder.store(_add_scaled(builder, old, args[2], half), address, align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.float64, _singles, types.boolean), generate


@_operation(_add_to_four)
def add_to_four(typing_context: Any, array: Any, offset: Any, scale: Any, vector: Any) -> Any:
    """Add scale · the first half of a vector to the four doubles from `offset` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        half = _pick(builder, args[3], args[3], range(4))
        address = _address(context, builder, array, *args[:2])
        address = builder.bitcast(address, half.type.as_pointer())
        old = builder.load(address, align=8, typ=half.type)
        builder.store(_add_scaled(builder, old, args[2], half), address, align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.float64, _doubles), generate


@_operation(lambda scale, vector: scale * vector)
def scaled(typing_context: Any, scale: Any, vector: Any) -> Any:
    """scale · vector."""
    multiply = _emits(lambda builder, a, x: builder.fmul(_spread(builder, x.type, a), x))
    return vector(vector.number, vector), multiply


@_operation(lambda total, scale, vector: total + scale * vector)
def add_scaled(typing_context: Any, total: Any, scale: Any, vector: Any) -> Any:
    """total + scale · vector."""
    return total(total, total.number, total), _emits(_add_scaled)


@_operation(lambda total, left, right: total + left * right)
def add_product(typing_context: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left · right, number by number."""
    return total(total, total, total), _emits(_add_product)


@_operation(lambda vector: vector.sum())
def add_up(typing_context: Any, vector: Any) -> Any:
    """The sum of a vector's numbers."""
    return vector.number(vector), _emits(lambda builder, x: _fold(builder, x, ir.IRBuilder.fadd))


@_operation(lambda left, right: np.where(left > right, left, right))
def larger(typing_context: Any, left: Any, right: Any) -> Any:
    """The larger of two vectors, number by number."""
    return left(left, left), _emits(_larger)


@_operation(lambda vector: vector.max())
def largest(typing_context: Any, vector: Any) -> Any:
    """The largest of a vector's numbers."""
    return vector.number(vector), _emits(lambda builder, x: _fold(builder, x, _larger))


@_operation(_copy_into)
def copy_into(typing_context: Any, target: Any, source: Any) -> Any:
    """Copy a contiguous vector to the front of another. Slice assignment is slow to compile."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, of = (context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 1))
        cgutils.raw_memmove(builder, to.data, of.data, of.nitems, of.itemsize)
        return context.get_dummy_value()

    if target.dtype == source.dtype and target.layout == source.layout == "C":
        return types.void(target, source), generate
    return None
