"""A number type for Numba that holds one value of each of several problems, in vector registers.

A work array of shape (k, WIDTH) holds k such numbers, and one of shape (k,) holds k numbers of a
single lane, so one source serves a batch and a lone problem. Saying so outright is faster to
compile and to run than leaving inner loops to the vectoriser. No index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gridform.linalg.kernels.switch import WIDTH

_LANE = ir.IntType(32)


class Lanes(types.Type):
    """``width`` floats, with +, -, * and / lane by lane. A float stands for all lanes."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _vector(kind))


def _vector(kind: Lanes) -> Any:
    return ir.VectorType(ir.DoubleType(), kind.width)


def _held_by(work: Any) -> Lanes:
    return Lanes(WIDTH if work.ndim == 2 else 1)


def _joined(builder: Any, kind: Lanes, values: list[Any]) -> Any:
    vector = ir.Constant(_vector(kind), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _LANE(lane))
    return vector


def _binary(function: Any, emit: Callable[..., Any]) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        def result(left, right):  # type: ignore[no-untyped-def]
            fits = isinstance(left, Lanes) and right in (left, types.float64)
            return left if fits else None

        return result

    @lower_builtin(function, Lanes, Lanes)
    @lower_builtin(function, Lanes, types.Float)
    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (left, right), kind = arguments, signature.return_type
        if signature.args[1] != kind:
            right = _joined(builder, kind, [right] * kind.width)
        return emit(builder, left, right)


def larger(left: Any, right: Any) -> Any:
    """Return the larger in each lane; ``left`` if either is NaN."""
    raise TypeError("This is for compiled code.")


def smaller(left: Any, right: Any) -> Any:
    """Return the smaller in each lane; ``left`` if either is NaN."""
    raise TypeError("This is for compiled code.")


def below(left: Any, right: Any) -> Any:
    """Return 1 in the lanes where left < right, and 0 in the others, as where either is NaN."""
    raise TypeError("This is for compiled code.")


def _choosing(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, b, a), b, a)


def _arithmetic(name: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-adds and nothing else, so NaN and infinity still spread.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _below(builder: Any, left: Any, right: Any) -> Any:
    one, zero = (ir.Constant(left.type, [value] * left.type.count) for value in (1.0, 0.0))
    return builder.select(builder.fcmp_ordered("<", left, right), one, zero)


_binary(operator.add, _arithmetic("fadd"))
_binary(operator.sub, _arithmetic("fsub"))
_binary(operator.mul, _arithmetic("fmul"))
_binary(operator.truediv, _arithmetic("fdiv"))
_binary(larger, _choosing(">"))
_binary(smaller, _choosing("<"))
_binary(below, _below)


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _calling(name: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0].type
        return _call(builder, f"llvm.{name}.v{vector.count}f64", vector, arguments)

    return emit


@intrinsic
def magnitude(typing: Any, value: Any) -> Any:
    """Return the absolute value of each lane."""
    return value(value), _calling("fabs")


@intrinsic
def root(typing: Any, value: Any) -> Any:
    """Return the square root of each lane."""
    return value(value), _calling("sqrt")


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """Return the sum of the lanes, as a float."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.DoubleType()(0.0)
        for lane in range(value.width):
            result = builder.fadd(result, builder.extract_element(arguments[0], _LANE(lane)))
        return result

    return types.float64(value), emit


@intrinsic
def filled(typing: Any, work: Any, value: Any) -> Any:
    """Return a float in as many lanes as ``work`` has."""
    kind = _held_by(work)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _joined(builder, kind, [arguments[1]] * kind.width)

    return kind(work, types.float64), emit


def _address(context: Any, builder: Any, work: Any, arguments: Any) -> Any:
    kind, data = _held_by(work), context.make_array(work)(context, builder, arguments[0]).data
    first = builder.gep(data, [builder.mul(arguments[1], arguments[1].type(kind.width))])
    return builder.bitcast(first, _vector(kind).as_pointer())


@intrinsic
def get(typing: Any, work: Any, index: Any) -> Any:
    """Return ``work[index]``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, work, arguments), align=8)

    return _held_by(work)(work, types.intp), emit


@intrinsic
def put(typing: Any, work: Any, index: Any, value: Any) -> Any:
    """Set ``work[index]``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, work, arguments), align=8)

    return types.void(work, types.intp, _held_by(work)), emit


@intrinsic
def add(typing: Any, work: Any, index: Any, value: Any) -> Any:
    """Add to ``work[index]``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, work, arguments)
        summed = _arithmetic("fadd")(builder, builder.load(address, align=8), arguments[2])
        builder.store(summed, address, align=8)

    return types.void(work, types.intp, _held_by(work)), emit


def _cells(context: Any, builder: Any, table: Any, arguments: Any, width: int) -> list[Any]:
    array, (first, column) = (
        context.make_array(table)(context, builder, arguments[0]),
        arguments[1:3],
    )
    height, length = cgutils.unpack_tuple(builder, array.shape)
    last, cells = builder.sub(height, height.type(1)), []
    for lane in range(width):
        row = builder.add(first, first.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        cells.append(builder.gep(builder.gep(array.data, [builder.mul(row, length)]), [column]))
    return cells


@intrinsic
def gather(typing: Any, table: Any, first: Any, column: Any, work: Any) -> Any:
    """Return ``table[first:, column]`` in as many lanes as ``work`` has.

    The last row stands for all beyond it, so a table of one row is shared by every problem.
    """
    kind = _held_by(work)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cells = _cells(context, builder, table, arguments, kind.width)
        return _joined(builder, kind, [builder.load(cell) for cell in cells])

    return kind(table, types.intp, types.intp, work), emit


@intrinsic
def scatter(typing: Any, table: Any, first: Any, column: Any, value: Any) -> Any:
    """Set ``table[first:, column]``. Lanes beyond the last row must repeat it, as gathered."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        for lane, cell in enumerate(_cells(context, builder, table, arguments, value.width)):
            builder.store(builder.extract_element(arguments[3], _LANE(lane)), cell)

    return types.void(table, types.intp, types.intp, value), emit


def _row_and_mask(context: Any, builder: Any, table: Any, arguments: Any) -> tuple[Any, Any]:
    array = context.make_array(table)(context, builder, arguments[0])
    length = cgutils.unpack_tuple(builder, array.shape)[1]
    lanes = ir.VectorType(length.type, WIDTH)
    lengths = builder.shuffle_vector(
        builder.insert_element(lanes(ir.Undefined), length, _LANE(0)),
        lanes(ir.Undefined),
        ir.VectorType(_LANE, WIDTH)([0] * WIDTH),
    )
    mask = builder.icmp_signed("<", lanes(list(range(WIDTH))), lengths)
    first = builder.gep(array.data, [builder.mul(arguments[1], length)])
    return builder.bitcast(first, _vector(Lanes(WIDTH)).as_pointer()), mask


@intrinsic
def get_row(typing: Any, table: Any, index: Any) -> Any:
    """Return ``table[index]``, of at most WIDTH floats, with zeros in the lanes beyond."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, mask = _row_and_mask(context, builder, table, arguments)
        zeros = _vector(Lanes(WIDTH))([0.0] * WIDTH)
        name = f"llvm.masked.load.v{WIDTH}f64.p0"
        return _call(builder, name, zeros.type, [address, _LANE(8), mask, zeros])

    return Lanes(WIDTH)(table, types.intp), emit


@intrinsic
def put_row(typing: Any, table: Any, index: Any, value: Any) -> Any:
    """Set ``table[index]`` to the first lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address, mask = _row_and_mask(context, builder, table, arguments)
        name = f"llvm.masked.store.v{WIDTH}f64.p0"
        _call(builder, name, ir.VoidType(), [arguments[2], address, _LANE(8), mask])

    return types.void(table, types.intp, Lanes(WIDTH)), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Have ``array.flat[index]`` brought into the cache. It may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_item(context, builder, array, arguments), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [address, *map(_LANE, (0, 3, 1))])

    return types.void(array, types.intp), emit


def _item(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    return builder.gep(
        context.make_array(array)(context, builder, arguments[0]).data, [arguments[1]]
    )


@intrinsic
def read(typing: Any, array: Any, index: Any) -> Any:
    """Return ``array.flat[index]``, without Numba's test for an index that counts from the end."""
    # One type for all integers, so that no step is compiled twice.
    kind = types.intp if isinstance(array.dtype, types.Integer) else array.dtype

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_item(context, builder, array, arguments))
        return context.cast(builder, value, array.dtype, kind)

    return kind(array, types.intp), emit


@intrinsic
def write(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Set ``array.flat[index]``, likewise."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _item(context, builder, array, arguments))

    return types.void(array, types.intp, array.dtype), emit
