"""The machine-level twins of the few functions that compiled code cannot take from Python."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic, models, overload, register_model

from stormtail.numerics import elementary, marks, simd, special

_VECTOR = ir.VectorType(ir.DoubleType(), simd.WIDTH)
_INDEX = ir.IntType(32)


class _SimdType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("lanes")


_SIMD = _SimdType()
register_model(_SimdType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def _call_kernel(_: Any, address: Any, array: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type, arguments[2].type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data, arguments[2]])

    return types.void(types.intp, array, types.intp), generate


@intrinsic
def _reinterpret(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    other = types.int64 if value == types.float64 else types.float64
    return other(value), generate


@intrinsic
def _estrin(_: Any, x: Any, coefficients: Any) -> Any:
    """Estrin's scheme, unrolled: its chains of dependent steps are far shorter than Horner's."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        power, flags = arguments[0], ("contract",)
        terms = [builder.extract_value(arguments[1], k) for k in range(len(coefficients))]
        while len(terms) > 1:
            pairs = [
                builder.fadd(low, builder.fmul(high, power, flags=flags), flags=flags)
                for low, high in zip(terms[::2], terms[1::2], strict=False)
            ]
            terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
        return terms[0]

    return types.float64(types.float64, coefficients), generate


def _place(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def _load(_: Any, row: Any, start: Any) -> Any:
    return _SIMD(row, types.intp), lambda *call: call[1].load(_place(*call), align=8)


@intrinsic
def _store(_: Any, row: Any, start: Any, value: Any) -> Any:
    def generate(*call: Any) -> None:
        call[1].store(call[3][2], _place(*call), align=8)

    return types.void(row, types.intp, _SIMD), generate


@intrinsic
def _broadcast(_: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, simd.WIDTH)(None))

    return _SIMD(types.float64), generate


@intrinsic
def _times(_: Any, a: Any, b: Any) -> Any:
    return _SIMD(a, b), lambda _context, builder, _signature, both: builder.fmul(*both)


@intrinsic
def _plus_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fadd(
            arguments[0], builder.fmul(*arguments[1:], flags=("contract",)), flags=("contract",)
        )

    return _SIMD(total, a, b), generate


@intrinsic
def _summed(_: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _VECTOR])
        reduce = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.vector.reduce.fadd.v{simd.WIDTH}f64"
        )
        return builder.call(reduce, [ir.DoubleType()(-0.0), arguments[0]], fastmath=("reassoc",))

    return types.float64(value), generate


def _from_scipy(name: str) -> Any:
    """A symbol is looked up when code is loaded, so that unlike an address it can be cached."""
    symbol, double = f"stormtail_{name}", ir.DoubleType()
    binding.add_symbol(symbol, get_cython_function_address("scipy.special.cython_special", name))

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(double, [double, double, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, symbol)
        return builder.call(function, [*arguments, _INDEX(0)])

    return intrinsic(lambda _, a, x: (types.float64(types.float64, types.float64), generate))


def _implement(function: Callable[..., Any], primitive: Any) -> None:
    # Numba needs a Python function of the right length here.
    forms = (
        lambda a: primitive(a),  # noqa: PLW0108
        lambda a, b: primitive(a, b),  # noqa: PLW0108
        lambda a, b, c: primitive(a, b, c),  # noqa: PLW0108
    )
    options = {"forceinline": True, "_nrt": True}
    overload(function, strict=False, jit_options=options)(lambda *given: forms[len(given) - 1])


@cache
def register() -> None:
    twins: dict[Any, Any] = {
        elementary.to_bits: _reinterpret,
        elementary.from_bits: _reinterpret,
        elementary.polynomial: _estrin,
        marks.call_kernel: _call_kernel,
        marks.as_array: numba.carray,
        simd.load: _load,
        simd.store: _store,
        simd.broadcast: _broadcast,
        simd.times: _times,
        simd.plus_product: _plus_product,
        simd.summed: _summed,
        special.gamma_below: _from_scipy("gammainc"),
        special.gamma_above: _from_scipy("gammaincc"),
    }
    for function, primitive in twins.items():
        _implement(function, primitive)
