"""Sixteen float32 lanes as a numba type.

The loops of the engine keep their running values in registers and leave early, which no
auto-vectoriser does. LLVM lowers these vectors to whatever the processor has.

numba renews a loop's cached code only when that loop's own file changes. After a change here, or to a constant or a
compiled function that a loop imports, delete the `.nbi` files in `__pycache__`.
"""

from typing import Any

import numba  # noqa: F401, since two threads that enter it by different modules would each see half of it
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

from riskterrain.engine.kernels import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _greater(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4, typ=_VECTOR)

    return _lanes(array, types.intp), emit


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, _lanes), emit


def _spread(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _lanes(types.float32), emit


def _larger(_: Any, first: Any, second: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, values: _greater(builder, *values)


def _smaller(_: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values), *values)

    return _lanes(_lanes, _lanes), emit


def _times(_: Any, first: Any, second: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, values: builder.fmul(*values)


def _plus(_: Any, first: Any, second: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, values: builder.fadd(*values)


def _times_plus(_: Any, first: Any, second: Any, third: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f32"), values)

    return _lanes(_lanes, _lanes, _lanes), emit


def _reached(_: Any, value: Any, level: Any, mark: Any) -> Any:
    """The mark where the value is at least the level, and 0 elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">=", *values[:2]), values[2], _VECTOR(None))

    return _lanes(_lanes, _lanes, _lanes), emit


def _any_above(_: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(LANES)))

    return types.boolean(_lanes, _lanes), emit


def _folded(builder: Any, vector: Any, join: Any) -> Any:
    for shift in (8, 4, 2, 1):
        partners = ir.VectorType(_INDEX, LANES)([lane ^ shift for lane in range(LANES)])
        vector = join(builder, vector, builder.shuffle_vector(vector, vector, partners))
    return builder.extract_element(vector, _INDEX(0))


def _largest(_: Any, value: Any) -> Any:
    return types.float32(_lanes), lambda context, builder, signature, values: _folded(builder, values[0], _greater)


def _total(_: Any, value: Any) -> Any:
    add = ir.IRBuilder.fadd
    return types.float32(_lanes), lambda context, builder, signature, values: _folded(builder, values[0], add)


# `load` and `store` take a C-contiguous float32 array and a flat index, and check no bounds.
load, store, spread = intrinsic(_load), intrinsic(_store), intrinsic(_spread)
larger, smaller, times = intrinsic(_larger), intrinsic(_smaller), intrinsic(_times)
plus, times_plus, reached = intrinsic(_plus), intrinsic(_times_plus), intrinsic(_reached)
any_above, largest, total = intrinsic(_any_above), intrinsic(_largest), intrinsic(_total)
