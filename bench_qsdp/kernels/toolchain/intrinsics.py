"""What kernels do in LLVM's own instructions: calls to BLAS, and loops that gather rows.

From plain loops, the compiler keeps the sums in memory and checks for overlaps at every entry.
"""

from functools import partial
from typing import Any

from llvmlite import binding as llvm
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from bench_qsdp.kernels.machine import BLAS, LAPACK, ROW_BYTES, SIMD_BYTES

INTRINSICS: dict[str, Any] = {}
_PREFIXES = {types.float32: "s", types.float64: "d", types.complex128: "z"}


def intrinsic(function: Any) -> None:
    INTRINSICS[function.__name__] = extending.intrinsic(prefer_literal=True)(function)


@intrinsic
def call_blas(_: Any, routine: Any, arguments: Any) -> Any:
    """SciPy's routine, with a tuple of arrays, numbers and flags. Returns LAPACK's `info`."""
    name = (BLAS + LAPACK)[routine.literal_value]
    prefix = next(_PREFIXES[kind.dtype] for kind in arguments if isinstance(kind, types.Array))
    symbol = f"scipy.linalg.cython_{'blas' if name in BLAS else 'lapack'}.{prefix}{name}"

    def generate(context: Any, b: Any, signature: Any, values: Any) -> Any:
        pointers, info = [], cgutils.alloca_once_value(b, cgutils.int32_t(0))
        for kind, value in zip(arguments, cgutils.unpack_tuple(b, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointers.append(context.make_array(kind)(context, b, value).data)
            else:
                is_long = value.type == ir.IntType(64)
                short = b.trunc(value, cgutils.int32_t) if is_long else value
                pointers.append(cgutils.alloca_once_value(b, short))
        pointers = [b.bitcast(p, cgutils.voidptr_t) for p in pointers + [info] * (name in LAPACK)]
        form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        b.call(cgutils.get_or_insert_function(b.module, form, symbol), pointers)
        return b.load(info)

    llvm.add_symbol(symbol, 1)  # Numba links what it compiles, though nothing is run here
    return types.int32(routine, arguments), generate


@intrinsic
def sum_rank_two(_: Any, rows: Any, columns: Any, values: Any, packed: Any, sums: Any) -> Any:
    """Re sums = Re Σ value·(pᵢq̄ⱼ + qᵢp̄ⱼ) for a batch of p and q. Row i of `packed` has pᵢ, qᵢ."""
    is_complex = isinstance(packed.dtype, types.Complex)
    real = packed.dtype.underlying_float if is_complex else packed.dtype
    width = 8 * SIMD_BYTES // real.bitwidth

    def generate(context: Any, b: Any, signature: Any, arguments: Any) -> None:
        arrays = zip(signature.args, arguments, strict=True)
        i, j, value, table, out = (context.make_array(kind)(context, b, a) for kind, a in arrays)
        vector = ir.VectorType(context.get_value_type(real), width)

        spread, times_plus = partial(_spread, b, vector), partial(_times_plus, b)

        def swapped(x: Any) -> Any:
            return _shuffled(b, x, [k ^ 1 for k in range(width)])

        def p_and_q(index: Any) -> list[Any]:
            start = b.mul(index, index.type(ROW_BYTES))
            row = cgutils.pointer_add(b, table.data, start, vector.as_pointer())
            return [b.load(b.gep(row, [index.type(side)]), align=4) for side in range(2)]

        total = cgutils.alloca_once(b, vector)
        b.store(vector(None), total)
        with cgutils.for_range(b, i.nitems) as loop:
            row, column, number = (b.load(b.gep(a.data, [loop.index])) for a in (i, j, value))
            (pi, qi), (pj, qj), found = p_and_q(row), p_and_q(column), b.load(total)
            if is_complex:
                crossed = times_plus(pi, swapped(qj), b.fmul(qi, swapped(pj)))
                signs = ir.Constant(vector, [1.0, -1.0] * (width // 2))
                found = times_plus(
                    b.fmul(spread(b.extract_value(number, 1)), signs), crossed, found
                )
                number = b.extract_value(number, 0)
            b.store(times_plus(spread(number), times_plus(pi, qj, b.fmul(qi, pj)), found), total)
        found = b.load(total)
        found = b.fadd(found, swapped(found)) if is_complex else found
        b.store(found, b.bitcast(out.data, vector.as_pointer()), align=4)

    return types.void(rows, columns, values, packed, sums), generate


@intrinsic
def add_rows(_: Any, indices: Any, values: Any, source: Any, total: Any) -> Any:
    """total += Σ value·source[index], for float64 rows of SIMD_BYTES."""
    width = SIMD_BYTES // 8

    def generate(context: Any, b: Any, signature: Any, arguments: Any) -> None:
        arrays = zip(signature.args, arguments, strict=True)
        index, value, table, out = (context.make_array(kind)(context, b, a) for kind, a in arrays)
        vector = ir.VectorType(ir.DoubleType(), width)
        rows, target = (b.bitcast(a.data, vector.as_pointer()) for a in (table, out))
        found = cgutils.alloca_once_value(b, b.load(target, align=8))
        with cgutils.for_range(b, index.nitems) as loop:
            at, number = (b.load(b.gep(a.data, [loop.index])) for a in (index, value))
            row = b.load(b.gep(rows, [at]), align=8)
            b.store(_times_plus(b, _spread(b, vector, number), row, b.load(found)), found)
        b.store(b.load(found), target, align=8)

    return types.void(indices, values, source, total), generate


def _shuffled(b: Any, x: Any, order: list[int]) -> Any:
    return b.shuffle_vector(x, x, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _spread(b: Any, vector: Any, number: Any) -> Any:
    first = b.insert_element(vector(None), number, ir.IntType(32)(0))
    return _shuffled(b, first, [0] * vector.count)


def _times_plus(b: Any, x: Any, y: Any, z: Any) -> Any:
    return b.fadd(b.fmul(x, y, flags=("contract",)), z, flags=("contract",))
