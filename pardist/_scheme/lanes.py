"""Vector arithmetic for the Numba kernels.

`Lanes` holds a value for each of four directions. A `Star` holds Lanes for all 2^d mirror
images of those directions, one per octant. In arithmetic, numbers widen to Lanes and Lanes
to Stars. So a kernel needs no loop over octants, loads each coefficient once for all of
them, and compiles to straight vector FMAs: upwinding and signs cost nothing.

Bit `axis` of an octant's number is set where it runs backwards along that axis.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from pardist._physics.quadrature import WIDTH

# For annotations only: the values exist in compiled code alone.
Lanes = Any
Star = Any
Row = Any  # a sequence of Stars

# An intrinsic is called without its first argument, which its Python signature cannot say.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ("contract", "nsz")  # fusing is allowed, reordering is not: results repeat bit for bit
_MOST_LOCALS = 16


class _Vectors(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(name=f"Vectors({count})")


@register_model(_Vectors)
class _VectorsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: _Vectors) -> None:
        super().__init__(manager, numba_type, ir.ArrayType(_VECTOR, numba_type.count))


def _split(context: Any, builder: Any, value: Any, numba_type: Any, count: int) -> list[Any]:
    """A number, Lanes or a Star as `count` vectors."""
    if isinstance(numba_type, _Vectors):
        return [builder.extract_value(value, n % numba_type.count) for n in range(count)]
    vector = ir.Constant(_VECTOR, ir.Undefined)
    number = context.cast(builder, value, numba_type, types.float64)
    for lane in range(WIDTH):
        vector = builder.insert_element(vector, number, cgutils.int32_t(lane))
    return [vector] * count


def _operation(
    signature: Any, count: int, compute: Callable[..., list[Any]]
) -> tuple[Any, Callable[..., Any]]:
    """Generate code by giving `compute` each Star as a list of vectors."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        arguments = [
            _split(context, builder, value, kind, count) if isinstance(kind, _Vectors) else value
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return cgutils.pack_array(builder, compute(builder, *arguments))

    return signature, generate


def _has(builder: Any, bits: Any, mask: int) -> Any:
    return builder.icmp_unsigned("!=", builder.and_(bits, bits.type(mask)), bits.type(0))


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typing(_: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            counts = [kind.count for kind in (a, b) if isinstance(kind, _Vectors)]
            return _Vectors(max(counts)) if counts else None

        return result

    @lower_builtin(operation, _Vectors, _Vectors)
    @lower_builtin(operation, _Vectors, types.Number)
    @lower_builtin(operation, types.Number, _Vectors)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = signature.return_type.count
        a, b = (_split(context, builder, values[n], signature.args[n], count) for n in (0, 1))
        emit = getattr(builder, instruction)
        return cgutils.pack_array(builder, [emit(a[n], b[n], flags=_FLAGS) for n in range(count)])


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), f"f{_name}")
    _define(getattr(operator, f"i{_name}"), f"f{_name}")
_define(operator.truediv, "fdiv")


@intrinsic
def zero(_: Any) -> Any:
    """Lanes of zeros."""
    return _operation(_Vectors(1)(), 1, lambda builder: [ir.Constant(_VECTOR, None)])


@intrinsic
def signed(_: Any, lanes: Any, bits: Any, axes: Any) -> Any:
    """Lanes as a Star, negated in the octants that run backwards along the axis in `bits`."""

    def compute(builder: Any, parts: list[Any], bits: Any, _: Any) -> list[Any]:
        return [
            builder.select(_has(builder, bits, octant), builder.fneg(part), part)
            for octant, part in enumerate(parts)
        ]

    star = _Vectors(2 ** len(axes))
    return _operation(star(lanes, types.intp, axes), star.count, compute)


@intrinsic
def by_direction(_: Any, forwards: Any, backwards: Any, axis: Any) -> Any:
    """One Star in the octants that run forwards along an axis, and another in the rest."""

    def compute(builder: Any, ahead: list[Any], back: list[Any], axis: Any) -> list[Any]:
        bit = builder.shl(axis.type(1), axis)
        return [builder.select(_has(builder, bit, n), back[n], ahead[n]) for n in range(len(ahead))]

    star = max(forwards, backwards, key=lambda kind: kind.count)
    return _operation(star(forwards, backwards, types.intp), star.count, compute)


@intrinsic
def greater(_: Any, first: Any, second: Any) -> Any:
    """Lane by lane."""

    def compute(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
        pairs = zip(a, b, strict=True)
        return [builder.select(builder.fcmp_ordered(">", *pair), *pair) for pair in pairs]

    return _operation(first(first, second), first.count, compute)


@intrinsic
def mirrored(_: Any, star: Any, bits: Any) -> Any:
    """A Star reflected along the axes in `bits`."""

    def compute(builder: Any, parts: list[Any], bits: Any) -> list[Any]:
        for bit in (1, 2, 4)[: star.count.bit_length() - 1]:
            flips = _has(builder, bits, bit)
            parts = [builder.select(flips, parts[n ^ bit], parts[n]) for n in range(star.count)]
        return parts

    return _operation(star(star, types.intp), star.count, compute)


@intrinsic
def over_octants(_: Any, star: Any, bits: Any) -> Any:
    """The sum over the octants, with the signs of `signed`. Several such sums share terms."""

    def compute(builder: Any, parts: list[Any], bits: Any) -> list[Any]:
        for bit in (1, 2, 4)[: star.count.bit_length() - 1]:
            is_odd = _has(builder, bits, bit)
            parts = [
                builder.select(is_odd, builder.fsub(a, b), builder.fadd(a, b))
                for a, b in zip(parts[::2], parts[1::2], strict=True)
            ]
        return parts

    return _operation(_Vectors(1)(star, types.intp), star.count, compute)


@intrinsic
def over_lanes(_: Any, lanes: Any) -> Any:
    """The sum of the four lanes."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = builder.extract_value(values[0], 0)
        a, b, c, d = (builder.extract_element(vector, cgutils.int32_t(n)) for n in range(WIDTH))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(lanes), generate


def _pointer(count: int, array: Any, *others: Any) -> tuple[Any, Callable[..., Any]]:
    pointer = types.CPointer(_Vectors(count))

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        offset = builder.mul(values[1], builder.extract_value(parts.strides, 0))
        start = builder.gep(builder.bitcast(parts.data, cgutils.voidptr_t), [offset])
        return builder.bitcast(start, context.get_value_type(pointer))

    return pointer(array, types.intp, *others), generate


@intrinsic
def row(_: Any, array: Any, index: Any, axes: Any) -> Any:
    """`array[index]` as a sequence of Stars. The array must come from `rows.aligned`."""
    return _pointer(2 ** len(axes), array, axes)


@intrinsic
def entries(_: Any, table: Any, index: Any) -> Any:
    """`table[index]` as a sequence of Lanes."""
    return _pointer(1, table)


@intrinsic
def ahead(_: Any, sequence: Any, count: Any) -> Any:
    """`sequence[count:]`"""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return sequence(sequence, types.intp), generate


def _locals(element: Any, *arguments: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(element), size=_MOST_LOCALS)

    return types.CPointer(element)(*arguments), generate


@intrinsic
def local_lanes(_: Any) -> Any:
    """A few Lanes on the stack. Loops of fixed length over them end up in registers."""
    return _locals(_Vectors(1))


@intrinsic
def local_rows(_: Any, axes: Any) -> Any:
    """The same for rows."""
    return _locals(types.CPointer(_Vectors(2 ** len(axes))), axes)


@intrinsic
def prefetch(_: Any, stars: Any, index: Any) -> Any:
    """Ask for `stars[index]` to be brought into the cache. Any address is safe."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start = builder.bitcast(builder.gep(values[0], [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read_soon = [cgutils.int32_t(flag) for flag in (0, 2, 1)]
        for offset in range(0, stars.dtype.count * WIDTH * 8, 64):
            builder.call(function, [builder.gep(start, [cgutils.intp_t(offset)]), *read_soon])
        return context.get_dummy_value()

    return types.none(stars, types.intp), generate


@intrinsic
def call(_: Any, address: Any, argument: Any) -> Any:
    """Call the C function `void (*)(intptr_t)` at an address."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.intp_t])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1]])
        return context.get_dummy_value()

    return types.none(types.intp, types.intp), generate
