"""Vector arithmetic for the Numba kernels.

`Lanes` holds a value for each of four directions. A `Bundle` holds Lanes for all 2^d mirror
images of those directions, one per octant. In arithmetic, numbers widen to Lanes and Lanes
to Bundles. So a kernel needs no loop over octants, loads each coefficient once for all of
them, and compiles to straight vector FMAs: upwinding and signs cost nothing.

Bit `axis` of an octant's number is set where it runs backwards along that axis. In single
precision, or with AVX-512, a vector has room for several octants. Lanes then repeat their four
values for each, as do `fours` when they meet Lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from pardist._compiler.processor import WIDTH, octants_in_vector

# For annotations only: the values exist in compiled code alone.
Lanes = Any
Bundle = Any
Row = Any  # a sequence of Bundles

# An intrinsic is called without its first argument, which its Python signature cannot say.
intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic

_FLAGS = ("contract", "nsz")  # fusing is allowed, reordering is not: results repeat bit for bit


class Vectors(types.Type):
    """The Numba type of Lanes and Bundles: `count` vectors, each with room for some octants."""

    def __init__(self, number: Any, octants: int, count: int = 1) -> None:
        self.number, self.octants, self.count = number, octants, count
        kinds = {types.float64: ir.DoubleType(), types.float32: ir.FloatType()}
        self.vector = ir.VectorType(kinds.get(number, ir.IntType(16)), octants * WIDTH)
        self.size = count * octants * WIDTH * number.bitwidth // 8  # in bytes
        super().__init__(name=f"Vectors({number}, {octants}, {count})")

    def times(self, count: int) -> "Vectors":
        return Vectors(self.number, self.octants, count)

    def bundle(self, axes: Any) -> "Vectors":
        return self.times(2 ** len(axes) // self.octants)


def lanes_of(like: Any) -> Vectors:
    """Return the type of the Lanes that go with an array, or with a sequence of vectors."""
    if isinstance(like, types.CPointer):
        return like.dtype.times(1)
    return _widest(like.dtype)


def _widest(number: Any) -> Vectors:
    return Vectors(number, octants_in_vector(8 if number == types.float64 else 4))


@register_model(Vectors)
class _Model(models.PrimitiveModel):
    """How LLVM holds Vectors."""

    def __init__(self, manager: Any, kind: Vectors) -> None:
        super().__init__(manager, kind, ir.ArrayType(kind.vector, kind.count))


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), order)
    return builder.shuffle_vector(vector, vector, indices)


def _repeated(builder: Any, value: Any, width: int) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, 1), ir.Undefined)
    return _shuffled(
        builder, builder.insert_element(vector, value, cgutils.int32_t(0)), [0] * width
    )


def _split(context: Any, builder: Any, value: Any, kind: Any, like: Vectors) -> list[Any]:
    """Return a number, Lanes or a Bundle, as the vectors of another."""
    if isinstance(kind, Vectors):
        parts = [builder.extract_value(value, n) for n in range(kind.count)]
        if kind.octants < like.octants:
            parts = [_shuffled(builder, parts[0], [*range(WIDTH)] * like.octants)]
    else:
        number = context.cast(builder, value, kind, like.number)
        parts = [_repeated(builder, number, like.vector.count)]
    return parts * (like.count // len(parts))


def _operation(
    signature: Any, like: Vectors, compute: Callable[..., list[Any]]
) -> tuple[Any, Callable[..., Any]]:
    """Generate code by giving `compute` each Bundle as a list of vectors."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        arguments = [
            _split(context, builder, value, kind, like) if isinstance(kind, Vectors) else value
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return cgutils.pack_array(builder, compute(builder, *arguments))

    return signature, generate


def _has(builder: Any, bits: Any, mask: Any) -> Any:
    mask = bits.type(mask) if isinstance(mask, int) else mask
    return builder.icmp_unsigned("!=", builder.and_(bits, mask), bits.type(None))


def _backwards(builder: Any, bits: Any, bundle: Vectors, n: Any) -> Any:
    """Return which lanes of vector n run backwards along an axis in `bits`."""
    width, n = bundle.vector.count, bits.type(n) if isinstance(n, int) else n
    bits, first = (
        _repeated(builder, builder.trunc(value, cgutils.int32_t), width)
        for value in (bits, builder.mul(n, n.type(bundle.octants)))
    )
    return _has(builder, bits, builder.add(first, bits.type([m // WIDTH for m in range(width)])))


def _negated_within(builder: Any, vector: Any, bits: Any, bundle: Vectors) -> Any:
    """Negate the octants of a Bundle's first vector that run backwards along an axis in `bits`."""
    integers = ir.VectorType(ir.IntType(bundle.number.bitwidth), bundle.vector.count)
    signs = builder.zext(_backwards(builder, bits, bundle, 0), integers)
    signs = builder.shl(signs, integers([bundle.number.bitwidth - 1] * integers.count))
    return builder.bitcast(builder.xor(builder.bitcast(vector, integers), signs), vector.type)


def _negated_between(builder: Any, vector: Any, bits: Any, bundle: Vectors, n: int) -> Any:
    """Give vector n its sign along the axis in `bits`, relative to the first vector."""
    return builder.select(_has(builder, bits, n * bundle.octants), builder.fneg(vector), vector)


def _bits_between(bundle: Vectors) -> list[int]:
    """Return the bits of an octant's number that tell a Bundle's vectors apart."""
    return [bundle.octants << n for n in range(bundle.count.bit_length() - 1)]


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typing(_: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            vectors = [kind for kind in (a, b) if isinstance(kind, Vectors)]
            return max(vectors, key=lambda kind: kind.size, default=None)

        return result

    @lower_builtin(operation, Vectors, Vectors)
    @lower_builtin(operation, Vectors, types.Number)
    @lower_builtin(operation, types.Number, Vectors)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        like, emit = signature.return_type, getattr(builder, instruction)
        a, b = (_split(context, builder, values[n], signature.args[n], like) for n in (0, 1))
        return cgutils.pack_array(
            builder, [emit(*pair, flags=_FLAGS) for pair in zip(a, b, strict=True)]
        )


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), f"f{_name}")
    _define(getattr(operator, f"i{_name}"), f"f{_name}")
_define(operator.truediv, "fdiv")


@intrinsic
def lanes(_: Any, number: Any, like: Any) -> Any:
    """Repeat a number in all the Lanes that go with an array or a row."""
    kind = lanes_of(like)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, _split(context, builder, values[0], number, kind))

    return kind(number, like), generate


@intrinsic
def signed(_: Any, lanes: Any, factor: Any, bits: Any, axes: Any) -> Any:
    """Widen Lanes times a factor to a Bundle, negated in the octants that run backwards along the
    axis in `bits`, if any. In a loop that keeps the factor, the signs cost nothing."""
    bundle = _widest(lanes.number).bundle(axes)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_split(context, builder, values[n], signature.args[n], bundle)[0] for n in (0, 1))
        first = builder.fmul(a, _negated_within(builder, b, values[2], bundle), flags=_FLAGS)
        parts = [
            _negated_between(builder, first, values[2], bundle, n) for n in range(bundle.count)
        ]
        return cgutils.pack_array(builder, parts)

    return bundle(lanes, factor, types.intp, axes), generate


@intrinsic
def by_direction(_: Any, forwards: Any, backwards: Any, axis: Any) -> Any:
    """Take one Bundle in the octants that run forwards along an axis, and another in the rest."""
    bundle = max(forwards, backwards, key=lambda kind: kind.count)

    def compute(builder: Any, ahead: list[Any], back: list[Any], axis: Any) -> list[Any]:
        bit = builder.shl(axis.type(1), axis)
        return [
            builder.select(_backwards(builder, bit, bundle, n), back[n], ahead[n])
            for n in range(bundle.count)
        ]

    return _operation(bundle(forwards, backwards, types.intp), bundle, compute)


@intrinsic
def facing(_: Any, forwards: Any, backwards: Any, axis: Any, n: Any) -> Any:
    """Do what `by_direction` does, for vector n of a Bundle alone."""

    def compute(builder: Any, ahead: list[Any], back: list[Any], axis: Any, n: Any) -> list[Any]:
        bit = builder.shl(axis.type(1), axis)
        return [builder.select(_backwards(builder, bit, forwards, n), back[0], ahead[0])]

    return _operation(forwards(forwards, backwards, types.intp, types.intp), forwards, compute)


@intrinsic
def greater(_: Any, first: Any, second: Any) -> Any:
    """Return the greater of two values, lane by lane."""

    def compute(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
        pairs = zip(a, b, strict=True)
        return [builder.select(builder.fcmp_ordered(">", *pair), *pair) for pair in pairs]

    return _operation(first(first, second), first, compute)


@intrinsic
def mirrored(_: Any, bundle: Any, bits: Any) -> Any:
    """Reflect a Bundle along the axes in `bits`."""

    def compute(builder: Any, parts: list[Any], bits: Any) -> list[Any]:
        for bit in _bits_between(bundle):
            flips, other = _has(builder, bits, bit), bit // bundle.octants
            parts = [builder.select(flips, parts[n ^ other], parts[n]) for n in range(bundle.count)]
        for bit in (1, 2)[: bundle.octants // 2]:
            flips = _has(builder, bits, bit)
            swap = [lane ^ bit * WIDTH for lane in range(bundle.vector.count)]
            parts = [builder.select(flips, _shuffled(builder, part, swap), part) for part in parts]
        return parts

    return _operation(bundle(bundle, types.intp), bundle, compute)


@intrinsic
def rolled(_: Any, bundle: Any) -> Any:
    """Move each octant's values up by one lane, and the last to the first."""
    order = [lane - lane % WIDTH + (lane - 1) % WIDTH for lane in range(bundle.vector.count)]

    def compute(builder: Any, parts: list[Any]) -> list[Any]:
        return [_shuffled(builder, part, order) for part in parts]

    return _operation(bundle(bundle), bundle, compute)


@intrinsic
def over_octants(_: Any, bundle: Any, bits: Any) -> Any:
    """Return the sum over the octants, with the signs of `signed`. Several such sums share terms.

    Octants that share a vector stay apart, so it must end up in `over_lanes`.
    """

    def compute(builder: Any, parts: list[Any], bits: Any) -> list[Any]:
        for bit in _bits_between(bundle):
            is_odd = _has(builder, bits, bit)
            parts = [
                builder.select(is_odd, builder.fsub(a, b), builder.fadd(a, b))
                for a, b in zip(parts[::2], parts[1::2], strict=True)
            ]
        return [_negated_within(builder, parts[0], bits, bundle)]

    return _operation(bundle.times(1)(bundle, types.intp), bundle, compute)


@intrinsic
def over_lanes(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = builder.extract_value(values[0], 0)
        while half := vector.type.count // 2:
            halves = (_shuffled(builder, vector, [*range(n, n + half)]) for n in (0, half))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, cgutils.int32_t(0))

    return lanes.number(lanes), generate


@intrinsic
def converted(_: Any, bundle: Any, like: Any) -> Any:
    """Convert 16-bit integers to the numbers of a row, or those back to the nearest integers."""
    result = like.dtype

    def convert(builder: Any, part: Any) -> Any:
        if bundle.number == types.int16:
            return builder.sitofp(part, result.vector)
        kind, name = ir.FunctionType(part.type, [part.type]), f"llvm.rint.v{part.type.count}f32"
        nearest = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [part])
        return builder.fptosi(nearest, result.vector)

    return _operation(
        result(bundle, like), bundle, lambda builder, parts, _: [convert(builder, p) for p in parts]
    )
