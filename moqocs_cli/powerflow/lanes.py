"""Numbers that hold eight candidates at once, for use inside kernels.

`Real` is an LLVM vector and `Complex` a pair of them. They take + − * and `.real` and `.imag`, and mix with ordinary
numbers. So a kernel reads like the scalar equations, and every operation in it is a vector instruction on whatever
processor compiles it. No lane ever affects another.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, make_attribute_wrapper, models, overload, register_model

from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.compiling import kernel_part

WIDTH = 8
Real = Any  # these two exist only in compiled code
Complex = Any
Typed = tuple[Any, Callable[..., Any]]  # a signature, and the function that emits its code

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _RealType(types.Type):
    pass


class _ComplexType(types.Type):
    pass


_REAL, _COMPLEX = _RealType("RealLanes"), _ComplexType("ComplexLanes")


@register_model(_RealType)
class _RealModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@register_model(_ComplexType)
class _ComplexModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("real", _REAL), ("imag", _REAL)])


make_attribute_wrapper(_ComplexType, "real", "real")
make_attribute_wrapper(_ComplexType, "imag", "imag")


def allocate(*shape: int) -> Floats:
    """Zeros of shape (*shape, WIDTH), aligned to cache lines. (n,) holds n reals and (n, 2) holds n complex values."""
    count = int(np.prod(shape)) * WIDTH
    room = np.zeros(count + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + count].reshape(*shape, WIDTH)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """`value` as a vector; an ordinary number goes into every lane."""
    if kind == _REAL:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, types.float64), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, vectors_a_row: int, part: int = 0) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    offset = builder.add(builder.mul(row, row.type(vectors_a_row)), row.type(part))
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [offset])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Typed:
    """Row `row` of an array from `allocate`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = array.ndim - 1
        parts = [
            builder.load(_pointer(context, builder, signature, arguments, count, k), align=8) for k in range(count)
        ]
        return parts[0] if count == 1 else cgutils.make_anonymous_struct(builder, parts)

    return (_REAL if array.ndim == 2 else _COMPLEX)(array, row), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Typed | None:
    """Set row `row` of an array from `allocate`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [arguments[2]] if value == _REAL else cgutils.unpack_tuple(builder, arguments[2], 2)
        for k, part in enumerate(parts):
            builder.store(part, _pointer(context, builder, signature, arguments, len(parts), k), align=8)
        return context.get_dummy_value()

    return (types.none(array, row, value), emit) if value == (_REAL if array.ndim == 2 else _COMPLEX) else None


@intrinsic
def join(typing: Any, real: Any, imag: Any) -> Typed:
    """real + j·imag."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return cgutils.make_anonymous_struct(builder, [_vector(context, builder, *pair) for pair in pairs])

    return _COMPLEX(real, imag), emit


@intrinsic
def lane(typing: Any, value: Any, index: Any) -> Typed:
    """One candidate's number."""
    return types.float64(value, index), lambda context, builder, _, arguments: builder.extract_element(*arguments)


def _on_vectors(emit: Callable[..., Any], *kinds: Any) -> Typed:
    def emit_vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_vector(context, builder, *pair) for pair in zip(arguments, kinds, strict=True)))

    return _REAL(*kinds), emit_vectors


def _call(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [value])

    return emit


@intrinsic
def spread(typing: Any, number: Any) -> Typed:
    """An ordinary number in every lane."""
    return _on_vectors(lambda builder, value: value, number)


@intrinsic
def sqrt(typing: Any, value: Any) -> Typed:
    return _on_vectors(_call("sqrt"), value)


@intrinsic
def absolute(typing: Any, value: Any) -> Typed:
    return _on_vectors(_call("fabs"), value)


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Typed:
    """`then` in the lanes where left < right; `otherwise` in the rest, which include those with NaN."""

    def emit(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _on_vectors(emit, left, right, then, otherwise)


@intrinsic
def any_positive(typing: Any, value: Any) -> Typed:
    """Whether any lane is above 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", arguments[0], _VECTOR(None)), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value), emit


def _define_operator(operators: tuple[Any, Any], instruction: str, on_complex: Callable[..., Any]) -> None:
    """`on_complex(left is complex, right is complex)` gives the implementation where either is."""

    @intrinsic
    def on_reals(typing: Any, left: Any, right: Any) -> Typed:
        # `contract` allows fused multiply-add and nothing else.
        return _on_vectors(lambda builder, *pair: getattr(builder, instruction)(*pair, flags=["contract"]), left, right)

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants it annotated like the lambdas: not at all
        if not {left, right} & {_REAL, _COMPLEX}:
            return None
        is_complex = [kind == _COMPLEX or isinstance(kind, types.Complex) for kind in (left, right)]
        return on_complex(*is_complex) if any(is_complex) else lambda left, right: on_reals(left, right)

    for function in operators:
        overload(function, jit_options={"forceinline": True})(choose)


def _complex_product(left_is_complex: bool, right_is_complex: bool) -> Callable[..., Any]:
    if not left_is_complex:
        return lambda left, right: join(left * right.real, left * right.imag)
    if not right_is_complex:
        return lambda left, right: join(left.real * right, left.imag * right)
    return lambda left, right: join(
        left.real * right.real - left.imag * right.imag, left.real * right.imag + left.imag * right.real
    )


_define_operator(
    (operator.add, operator.iadd),
    "fadd",
    lambda *_: lambda left, right: join(left.real + right.real, left.imag + right.imag),
)
_define_operator(
    (operator.sub, operator.isub),
    "fsub",
    lambda *_: lambda left, right: join(left.real - right.real, left.imag - right.imag),
)
_define_operator((operator.mul, operator.imul), "fmul", _complex_product)
_define_operator((operator.truediv, operator.itruediv), "fdiv", lambda *_: None)


@kernel_part
def times_conj(left: Complex, right: Complex) -> Complex:
    """left · conj(right): power from voltage and current."""
    return join(left.real * right.real + left.imag * right.imag, left.imag * right.real - left.real * right.imag)


@kernel_part
def squared_modulus(value: Complex) -> Real:
    return value.real * value.real + value.imag * value.imag


@kernel_part
def larger(left: Real, right: Real) -> Real:
    """The larger, or `left` if either is NaN."""
    return if_less(left, right, right, left)
