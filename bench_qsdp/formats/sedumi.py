"""SeDuMi's MATLAB files: min cᵀx with Ax = b and x in the cone K."""

import io
import zlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from bench_qsdp.errors import InputError
from bench_qsdp.formats.limits import LARGEST_COUNT, LARGEST_ORDER, LARGEST_SIZE
from bench_qsdp.linalg.arrays import Array
from bench_qsdp.model.cone import Cone
from bench_qsdp.model.conic import ConicProblem
from bench_qsdp.model.linear import LinearMap, SparseCost

_OTHER_CONES = {"q": "second-order cones", "r": "rotated second-order cones"}


def parse_sedumi(content: bytes) -> ConicProblem:
    """A free variable becomes x⁺ − x⁻: the nonnegative block holds x⁻, x⁺, then those of K.l."""
    variables = _variables(content)
    free, nonnegative, orders = _cone_sizes(variables["K"])
    linear = 2 * free + nonnegative
    cone = Cone.of(*([-linear] if linear else []), *orders)
    if cone.size > LARGEST_SIZE:
        raise InputError(f"K has {cone.size:,} entries, above the limit of {LARGEST_SIZE:,}")
    length = cone.size - free
    b = _matrix(variables, "b").reshape((1, -1))
    if b.shape[1] > LARGEST_COUNT:
        raise InputError(f"b has {b.shape[1]:,} entries, above the limit of {LARGEST_COUNT:,}")
    c = _matrix(variables, "c").reshape((1, -1))
    if c.shape[1] != length:
        raise InputError(f"c has {c.shape[1]:,} entries, but K describes {length:,}")
    A = _matrix(variables, "A") if "A" in variables else _matrix(variables, "At").T
    if (expected := (b.shape[1], length)) not in (A.shape, A.shape[::-1]):
        raise InputError(f"A has the shape {A.shape}, but b and K call for {expected}")
    cost = _symmetric_map(c, cone, free).matrix
    return ConicProblem(
        cone,
        SparseCost(cone.size, cost.indices.astype(np.int64), cost.data),
        _symmetric_map(A if A.shape == expected else A.T, cone, free),
        b.toarray(),
    )


def _variables(content: bytes) -> dict[str, Any]:
    from scipy.io.matlab import MatReadError, loadmat

    try:
        variables: dict[str, Any] = loadmat(io.BytesIO(content))
    except NotImplementedError:
        raise InputError("MATLAB's format 7.3 is not supported; save with -v7") from None
    except (MatReadError, OSError, ValueError, TypeError, IndexError, zlib.error):
        raise InputError(
            "the file is truncated or damaged, or not in MATLAB's binary format"
        ) from None
    if "C" in variables:
        variables.setdefault("c", variables["C"])
    for name in ("At" if "At" in variables else "A", "b", "c", "K"):
        if name not in variables:
            raise InputError(f"there is no variable {name}; SeDuMi's are A or At, b, c and K")
    return variables


def _cone_sizes(K: Any) -> tuple[int, int, list[int]]:
    if not K.dtype.names or K.size != 1:
        raise InputError("K must be a structure with the fields f, l or s")
    sizes = {name: _sizes(K.flat[0][name], name) for name in K.dtype.names}
    for name in sizes.keys() - {"f", "l", "s"}:
        if sizes[name]:
            what = _OTHER_CONES.get(name, "a cone of another kind")
            raise InputError(f"K.{name} asks for {what}; only K.f, K.l and K.s are supported")
    return sum(sizes.get("f", [])), sum(sizes.get("l", [])), sizes.get("s", [])


def _sizes(field: Any, name: str) -> list[int]:
    values: Array = np.ravel(field.toarray() if sp.issparse(field) else field)
    limit = LARGEST_ORDER if name == "s" else LARGEST_COUNT
    if values.dtype.kind not in "iuf" or not all(0 <= v <= limit and v % 1 == 0 for v in values):
        raise InputError(f"K.{name} must hold whole numbers from 0 to the limit of {limit:,}")
    return [int(value) for value in values if value]


def _matrix(variables: dict[str, Any], name: str) -> sp.coo_array:
    """In float64: MATLAB stores whole numbers in the smallest type, of either byte order."""
    value = variables[name]
    if value.dtype.kind not in "biuf" or value.ndim != 2:
        raise InputError(f"{name} must be a real matrix or vector")
    if sp.issparse(value):
        value = sp.csc_array((value.data.astype(float), value.indices, value.indptr), value.shape)
    matrix = sp.coo_array(value.astype(float))
    if not np.isfinite(matrix.data).all():
        at = np.isfinite(matrix.data).argmin()
        raise InputError(f"{name}({matrix.row[at] + 1}, {matrix.col[at] + 1}) is infinite or NaN")
    return matrix


def _symmetric_map(matrix: sp.coo_array, cone: Cone, free: int) -> LinearMap:
    """SeDuMi uses the symmetric part of each block of a row, however the row is stored."""
    column = matrix.col.astype(np.int64)
    is_free = column < free
    row = np.concatenate([matrix.row, matrix.row[is_free]])
    position = np.concatenate([column + free, column[is_free]])
    value = np.concatenate([matrix.data, -matrix.data[is_free]])
    value[cone.mirror(position) != position] /= 2
    return LinearMap.from_entries(cone, matrix.shape[0], row, position, value)
